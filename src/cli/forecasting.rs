//! The choice of year and sites that `premium` and its kin share.

use std::path::PathBuf;

use super::output::{note, warn};
use super::runs::LoadedRun;
use super::sites::read_sites;
use phcdsl_compile::{Program, Sites};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_posterior::Forecasts;

#[derive(clap::Args, Clone, Default, PartialEq)]
pub struct TargetFlags {
    /// The year to forecast [default: the one after the data]
    #[arg(long, value_name = "Y")]
    pub year: Option<i32>,
    /// Forecast the sites in this file, kriging those without yields; it may give their coordinates
    #[arg(long, value_name = "FILE")]
    sites: Option<PathBuf>,
    /// Also forecast the sites without yields in the states that were fitted
    #[arg(long, conflicts_with = "sites")]
    all_sites: bool,
    /// The outcome to forecast, where the model has several likelihoods
    #[arg(long, value_name = "COLUMN")]
    pub outcome: Option<String>,
    /// For a year in the data, keep the effects fitted to that year instead of drawing them anew
    #[arg(long, alias = "fitted-effects", requires = "year")]
    fitted: bool,
}

impl TargetFlags {
    /// Says which outcome is used, if there is a choice.
    pub fn choose_outcome(&self, program: &mut Program) -> Result<()> {
        self.outcome.iter().try_for_each(|name| program.choose_outcome(name))?;
        if let Some((used, others)) = program.outcome_among_several() {
            let others = others.join(" or ");
            note(&format!("the figures are for `{used}`; --outcome chooses {others} instead"));
        }
        Ok(())
    }

    /// Readies the run for these flags. A file's facts about new sites are added to its tables, in
    /// memory.
    pub fn sites(&self, loaded: &mut LoadedRun) -> Result<Sites> {
        self.choose_outcome(&mut loaded.program)?;
        loaded.fitted_effects = self.fitted;
        match &self.sites {
            Some(file) => read_sites(file, loaded).map(Sites::Listed),
            None => Ok(if self.all_sites { Sites::All } else { Sites::InData }),
        }
    }

    /// Warns of sites that were skipped or lost many draws.
    pub fn forecast(&self, loaded: &mut LoadedRun) -> Result<Forecasts> {
        let sites = self.sites(loaded)?;
        self.forecast_at(loaded, sites)
    }

    pub fn forecast_at(&self, loaded: &LoadedRun, sites: Sites) -> Result<Forecasts> {
        let forecasts = loaded.fitted().forecast(sites, self.year, usize::MAX)?;
        if let Some(message) = forecasts.skipping().filter(|_| forecasts.sites.is_empty()) {
            let hint = "choose a year nearer the data, or fit more years or a simpler model";
            return Err(Diagnostic::new(message).with_hint(hint));
        }
        self.remark(&forecasts).iter().for_each(|text| note(text));
        forecasts.warnings().iter().for_each(|text| warn(text));
        Ok(forecasts)
    }

    /// What a forecast for a year in the data knows of that year.
    pub fn remark(&self, forecasts: &Forecasts) -> Option<String> {
        let year = forecasts.year.filter(|_| forecasts.is_past)?;
        Some(match self.fitted {
            true => format!(
                "these figures use the effects fitted to {year}, so they know its weather and are no forecast"
            ),
            false => format!(
                "{year} is in the data: any effects of that year are drawn anew (--fitted keeps \
                 them), but the trends have seen it; a fit with --years up to {} has not",
                year - 1
            ),
        })
    }
}

/// The first few, and a count of the rest.
pub fn listed(items: Vec<String>) -> String {
    const SHOWN: usize = 8;
    match items.len().checked_sub(SHOWN) {
        Some(rest @ 1..) => format!("{} and {rest} more", items[..SHOWN].join(", ")),
        _ => items.join(", "),
    }
}
