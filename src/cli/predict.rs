//! `phcdsl predict`

use std::path::PathBuf;

use rayon::prelude::*;

use super::forecasting::TargetFlags;
use super::output::{Cell, Format, Sheet};
use super::runs::LoadedRun;
use phcdsl_diagnostic::Result;
use phcdsl_rating::Forecast;

/// Forecast each county's yield: mean, sd and quantiles
#[derive(clap::Args)]
#[command(after_help = "Example:
  phcdsl predict runs/iowa --year 2025 --quantiles 0.025,0.5,0.975")]
pub struct Predict {
    /// A folder written by `sample`
    run: PathBuf,
    /// Probabilities, each of which gets a column
    #[arg(long, value_name = "LEVELS", value_delimiter = ',', default_value = "0.05,0.25,0.5,0.75,0.95", value_parser = probability)]
    quantiles: Vec<f64>,
    #[command(flatten)]
    target: TargetFlags,
    /// How results are printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Predict {
    pub fn run(mut self) -> Result<()> {
        self.quantiles.sort_by(f64::total_cmp);
        self.quantiles.dedup_by_key(|level| header(*level));
        let forecasts = self.target.forecast(&mut LoadedRun::open(&self.run)?)?;
        let rows = forecasts.sites.into_par_iter().map(|(county, site_forecast)| {
            let (dropped, forecast) =
                (site_forecast.dropped(), Box::<dyn Forecast>::from(site_forecast));
            let mut row: Vec<Cell> = vec![county.into(), forecasts.year.into()];
            row.extend([forecast.mean(), forecast.variance().sqrt()].map(Cell::from));
            row.extend(self.quantiles.iter().map(|&level| Cell::from(forecast.quantile(level))));
            row.push(dropped.into());
            row
        });
        let quantiles: Vec<String> = self.quantiles.iter().copied().map(header).collect();
        let mut headers = vec!["county", "year", "mean", "sd"];
        headers.extend(quantiles.iter().map(String::as_str));
        headers.push("invalid_share");
        let mut sheet = Sheet::new(&headers);
        rows.collect::<Vec<_>>().into_iter().for_each(|row| sheet.push(row));
        sheet.print(self.format)
    }
}

/// The level in percent, as in `q05` and `q97.5`.
fn header(level: f64) -> String {
    format!("q{:013.10}", 100.0 * level).trim_end_matches('0').trim_end_matches('.').into()
}

fn probability(text: &str) -> Result<f64, String> {
    let level = text.trim().parse().ok().filter(|level| 0.0 < *level && *level < 1.0);
    level.ok_or("a quantile's level is between 0 and 1: write 0.05 for 5%".into())
}
