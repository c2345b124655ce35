//! `phcdsl premium`

use std::path::PathBuf;

use rayon::prelude::*;

use super::arguments::coverage;
use super::forecasting::TargetFlags;
use super::loading::LoadedRun;
use super::output::{Cell, Format, Sheet};
use crate::diagnostic::Result;
use crate::rating::{self, Forecast};

/// Rate each county: expected yield, expected indemnity and premium rate
#[derive(clap::Args)]
#[command(after_help = "Example:
  phcdsl premium runs/iowa --coverage 0.7,0.9 --year 2018")]
pub struct Premium {
    /// A folder written by `sample`
    run: PathBuf,
    /// Guarantees, as shares of the expected yield
    #[arg(long, value_name = "LEVELS", value_delimiter = ',', default_value = "0.7,0.9", value_parser = coverage)]
    coverage: Vec<f64>,
    #[command(flatten)]
    target: TargetFlags,
    /// How results are printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Premium {
    pub fn run(self) -> Result<()> {
        let forecasts = self.target.forecast(&mut LoadedRun::open(&self.run)?)?;
        let year = forecasts.year.map_or(Cell::Empty, |year| Cell::Int(year.into()));
        let rows = forecasts.sites.into_par_iter().flat_map_iter(|(county, outlook)| {
            let (dropped, forecast) = (outlook.dropped(), Box::<dyn Forecast>::from(outlook));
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
                [Cell::Text(county.clone()), year.clone()]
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
        sheet.print(self.format)
    }
}
