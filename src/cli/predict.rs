//! `phcdsl predict`

use std::path::PathBuf;

use phcdsl_api::{Result, Run};

use super::forecasting::TargetFlags;
use super::output::{Format, print};
use super::terminal::Terminal;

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
    pub fn run(self) -> Result<()> {
        let (run, target) = (Run::open(self.run)?, self.target.target());
        print(&run.predict(&target, &self.quantiles, &Terminal::new())?, self.format)
    }
}

fn probability(text: &str) -> Result<f64, String> {
    let level = text.trim().parse().ok().filter(|level| 0.0 < *level && *level < 1.0);
    level.ok_or("a quantile's level is between 0 and 1: write 0.05 for 5%".into())
}
