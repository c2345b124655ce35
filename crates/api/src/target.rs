//! The choice of year and sites that forecasts, premiums and reports share.

use phcdsl_compile::{Program, Sites};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_posterior::Forecasts;

use crate::ranges::{Given, check_excludes, check_needs};
use crate::run::Posterior;
use crate::sites::read_sites;
use crate::{Input, Observer};

/// What to forecast. By default, the sites in the data in the year after them.
#[derive(Clone, Debug, Default, PartialEq, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Target {
    /// Another year.
    pub year: Option<i32>,
    /// The sites in this table, which may give their coordinates. Those without yields are kriged.
    pub sites: Option<Input>,
    /// Whether to add the sites without yields in the states that were fitted.
    pub all_sites: bool,
    /// The column to forecast, where the model has several likelihoods.
    pub outcome: Option<String>,
    /// For a year in the data, whether to keep the effects fitted to it instead of drawing them anew.
    pub fitted: bool,
}

impl Target {
    /// The options that only a model can honour.
    pub(crate) fn of_model(&self) -> [Given; 3] {
        [
            ("⟦sites⟧", self.sites.is_some()),
            ("⟦all-sites⟧", self.all_sites),
            ("⟦fitted⟧", self.fitted),
        ]
    }

    /// Says which outcome is used, if there is a choice.
    pub(crate) fn choose_outcome(
        &self,
        program: &mut Program,
        observer: &dyn Observer,
    ) -> Result<()> {
        self.outcome.iter().try_for_each(|name| program.choose_outcome(name))?;
        if let Some((used, others)) = program.outcome_among_several() {
            let others = others.join(" or ");
            observer
                .say(&format!("the figures are for `{used}`; ⟦outcome⟧ chooses {others} instead"));
        }
        Ok(())
    }

    /// Readies the posterior for this target. What is given of new sites is added to its tables.
    pub(crate) fn prepare(
        &self,
        posterior: &mut Posterior,
        observer: &dyn Observer,
    ) -> Result<Sites> {
        let [sites, all_sites, fitted] = self.of_model();
        check_excludes(sites, &[all_sites])?;
        check_needs(&[fitted], ("⟦year⟧", self.year.is_some()))?;
        self.choose_outcome(&mut posterior.program, observer)?;
        posterior.fitted_effects = self.fitted;
        match &self.sites {
            Some(input) => read_sites(&input.0, posterior, observer).map(Sites::Listed),
            None => Ok(if self.all_sites { Sites::All } else { Sites::InData }),
        }
    }

    /// Warns of sites that were skipped or lost many draws.
    pub(crate) fn forecast(
        &self,
        posterior: &mut Posterior,
        observer: &dyn Observer,
    ) -> Result<Forecasts> {
        let sites = self.prepare(posterior, observer)?;
        self.forecast_at(posterior, sites, observer)
    }

    pub(crate) fn forecast_at(
        &self,
        posterior: &Posterior,
        sites: Sites,
        observer: &dyn Observer,
    ) -> Result<Forecasts> {
        let forecasts = posterior.fitted().forecast(sites, self.year, usize::MAX)?;
        if let Some(message) = forecasts.skipping().filter(|_| forecasts.sites.is_empty()) {
            let hint = "choose a year nearer the data, or fit more years or a simpler model";
            return Err(Diagnostic::new(message).with_hint(hint));
        }
        observer.relay(self.remark(&forecasts).as_slice(), &forecasts.warnings());
        Ok(forecasts)
    }

    /// What a forecast for a year in the data knows of that year.
    pub(crate) fn remark(&self, forecasts: &Forecasts) -> Option<String> {
        let year = forecasts.year.filter(|_| forecasts.is_past)?;
        Some(match self.fitted {
            true => format!(
                "these figures use the effects fitted to {year}, so they know its weather and are no forecast"
            ),
            false => format!(
                "{year} is in the data: any effects of that year are drawn anew (⟦fitted⟧ keeps \
                 them), but the trends have seen it; a fit with ⟦years⟧ up to {} has not",
                year - 1
            ),
        })
    }
}
