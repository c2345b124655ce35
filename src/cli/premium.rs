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
use crate::rating::{self, Baseline, Forecast};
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
    #[arg(long, value_name = "NAME", value_parser = baseline(), conflicts_with_all = ["sites", "all_sites"])]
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

/// A county, its forecast, and the share of draws that were invalid.
type Rated = (String, Box<dyn Forecast>, f64);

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
        let rated = forecasts.sites.into_iter().map(|(county, outlook)| {
            let dropped = outlook.dropped();
            (county, outlook.into(), dropped)
        });
        Ok(self.sheet(forecasts.year, rated.collect()))
    }

    fn by_baseline(&self, baseline: Baseline) -> Result<Sheet> {
        let yields = match &self.run {
            Some(folder) => {
                let spec = Run::open(folder)?.spec;
                Yields::of_model(&Program::new(spec.model, &spec.constants)?, &spec.dataset.tables)?
            }
            None => load_yields(&self.data)?,
        };
        let year = self.target.year.unwrap_or(yields.span()?.1.saturating_add(1));
        let forecasts = baseline.forecast(&yields.panel(), year);
        let need =
            format!("{} needs {} yields before {year}", baseline.name(), baseline.least_years());
        if forecasts.by_county.is_empty() {
            return Err(Diagnostic::new(format!("no county can be rated: {need}"))
                .hint("give more years of data, or a later --year"));
        }
        if !forecasts.too_few_years.is_empty() {
            warn(&format!("no forecast for {}: {need}", listed(forecasts.too_few_years)));
        }
        let rated =
            forecasts.by_county.into_iter().map(|(county, forecast)| (county, forecast, 0.0));
        Ok(self.sheet(Some(year), rated.collect()))
    }

    fn sheet(&self, year: Option<i32>, rated: Vec<Rated>) -> Sheet {
        let rows = rated.into_par_iter().flat_map_iter(|(county, forecast, dropped)| {
            let row = |&coverage: &f64| {
                let premium = rating::premium(&*forecast, coverage);
                let figures = [
                    coverage,
                    premium.expected_yield,
                    premium.expected_indemnity,
                    premium.rate,
                    premium.rate_on_expected,
                    dropped,
                ];
                [Cell::from(&county), year.into()]
                    .into_iter()
                    .chain(figures.map(Cell::from))
                    .collect()
            };
            self.coverage.iter().map(row).collect::<Vec<Vec<Cell>>>()
        });
        let mut sheet = Sheet::new(&[
            "county",
            "year",
            "coverage",
            "expected_yield",
            "expected_indemnity",
            "rate",
            "rate_on_expected",
            "invalid_share",
        ]);
        rows.collect::<Vec<_>>().into_iter().for_each(|row| sheet.push(row));
        sheet
    }
}
