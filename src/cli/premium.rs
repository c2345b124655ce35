//! `phcdsl premium`

use std::path::PathBuf;

use rayon::prelude::*;

use super::arguments::{DataFlags, coverage};
use super::backtest::{baseline, load_yields};
use super::forecasting::{TargetFlags, listed};
use super::output::{Cell, Format, Sheet, warn};
use super::portfolio;
use super::runs::LoadedRun;
use crate::backtest::Yields;
use crate::compile::Program;
use crate::diagnostic::{Diagnostic, Result};
use crate::rating::{self, Baseline, Rated, SiteRates};
use crate::store::Run;

/// Rate each county: expected yield, expected indemnity and premium rate
#[derive(clap::Args)]
#[command(after_help = "Examples:
  phcdsl premium runs/iowa --coverage 0.7,0.9 --year 2018
  phcdsl premium runs/iowa --portfolio acres.csv
  phcdsl premium runs/iowa --baseline hckg
  phcdsl premium --baseline hckg --data corn.csv --state IA")]
pub struct Premium {
    /// A folder written by `sample`
    #[arg(required_unless_present_any = ["baseline", "DataFlags"], conflicts_with = "DataFlags")]
    run: Option<PathBuf>,
    /// Guarantees, as shares of the expected yield
    #[arg(long, value_name = "LEVELS", value_delimiter = ',', default_value = "0.7,0.9", value_parser = coverage)]
    coverage: Vec<f64>,
    #[command(flatten)]
    target: TargetFlags,
    /// Rate with this method instead of the model, on the run's yields or those of --data
    #[arg(long, value_name = "NAME", value_parser = baseline(), conflicts_with_all = ["sites", "all_sites", "fitted"])]
    baseline: Option<Baseline>,
    /// Give the total indemnity of this table of county, acres and perhaps price
    #[arg(long, value_name = "FILE", conflicts_with_all = ["baseline", "all_sites"])]
    portfolio: Option<PathBuf>,
    /// How results are printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    data: DataFlags,
}

impl Premium {
    pub fn run(self) -> Result<()> {
        let sheet = match (self.baseline, &self.run) {
            (Some(baseline), _) => self.by_baseline(baseline)?,
            (None, Some(folder)) => self.by_model(LoadedRun::open(folder)?)?,
            (None, None) => {
                return Err(Diagnostic::new("data alone can be rated only with a baseline")
                    .hint("add --baseline hckg, or `sample` a model and give its run"));
            }
        };
        sheet.print(self.format)
    }

    fn by_model(&self, mut loaded: LoadedRun) -> Result<Sheet> {
        if let Some(file) = &self.portfolio {
            return portfolio::rate(loaded, file, &self.target, &self.coverage);
        }
        let forecasts = self.target.forecast(&mut loaded)?;
        let rates = rating::rates(&loaded.fitted(), &forecasts, &self.coverage)?;
        rates.warnings.iter().for_each(|text| warn(text));
        Ok(self.sheet(forecasts.year, &rates.sites, true))
    }

    fn by_baseline(&self, baseline: Baseline) -> Result<Sheet> {
        let yields = match &self.run {
            Some(folder) => {
                let spec = Run::open(folder)?.spec;
                let mut program = Program::new(spec.model, &spec.constants)?;
                self.target.choose_outcome(&mut program)?;
                Yields::of_model(&program, &spec.dataset.tables)?
            }
            None if self.target.outcome.is_some() => {
                return Err(Diagnostic::new("--outcome chooses among the outcomes of a run")
                    .hint("to rate another column of a file, use --column yield=HEADER"));
            }
            None => load_yields(&self.data)?,
        };
        let year = self.target.year.unwrap_or(yields.span()?.1.saturating_add(1));
        let panel = yields.panel();
        let forecasts = baseline.forecast(&panel, year);
        let need =
            format!("{} needs {} yields before {year}", baseline.name(), baseline.least_years());
        if forecasts.by_county.is_empty() {
            return Err(Diagnostic::new(format!("no county can be rated: {need}"))
                .hint("give more years of data, or a later --year"));
        }
        if !forecasts.too_few_years.is_empty() {
            warn(&format!("no forecast for {}: {need}", listed(forecasts.too_few_years)));
        }
        let rated = forecasts.by_county.into_par_iter().map(|(site, forecast)| {
            let contract = |&coverage: &f64| Rated {
                premium: rating::premium(&*forecast, coverage),
                rate_mcse: f64::NAN,
                rate_q05: f64::NAN,
                rate_q95: f64::NAN,
            };
            let contracts = self.coverage.iter().map(contract).collect();
            SiteRates { record: panel.record(&site, year), site, invalid_share: 0.0, contracts }
        });
        Ok(self.sheet(Some(year), &rated.collect::<Vec<_>>(), false))
    }

    fn sheet(&self, year: Option<i32>, sites: &[SiteRates], has_posterior: bool) -> Sheet {
        let mut sheet = Sheet::new(&[
            "county",
            "year",
            "coverage",
            "expected_yield",
            "expected_indemnity",
            "rate",
            "rate_on_expected",
            "invalid_share",
            "rate_mcse",
            "rate_q05",
            "rate_q95",
            "yield_count",
            "last_yield_year",
        ]);
        for SiteRates { site, record, invalid_share, contracts } in sites {
            for (&coverage, rated) in self.coverage.iter().zip(contracts) {
                let Rated { premium, rate_mcse, rate_q05, rate_q95 } = *rated;
                let figures = [
                    coverage,
                    premium.expected_yield,
                    premium.expected_indemnity,
                    premium.rate,
                    premium.rate_on_expected,
                    *invalid_share,
                ];
                let mut row = vec![Cell::from(site), year.into()];
                row.extend(figures.map(Cell::from));
                row.extend(
                    [rate_mcse, rate_q05, rate_q95].map(|x| has_posterior.then_some(x).into()),
                );
                row.extend([record.count.into(), record.last_year.into()]);
                sheet.push(row);
            }
        }
        sheet
    }
}
