//! `phcdsl grp`

use std::path::PathBuf;

use phcdsl_api::{GroupRisk, Result, Run};

use super::arguments::{coverage, options};
use super::forecasting::TargetFlags;
use super::output::{Format, print};
use super::plan_flags::SelectionFlags;
use super::terminal::Terminal;

/// Tabulate Group Risk Plan payments over coverage and scale
#[derive(clap::Args)]
#[command(after_help = "Example:
  phcdsl grp runs/iowa --observed corn_2018.csv --coverage 0.9 --scale 1,1.5")]
pub struct Grp {
    /// A folder written by `sample`
    run: PathBuf,
    /// Trigger yields, as shares of the expected yield
    #[arg(long, value_name = "LEVELS", value_delimiter = ',', default_value = "0.7,0.75,0.8,0.85,0.9,0.95", value_parser = coverage)]
    coverage: Vec<f64>,
    /// Protection bought, as multiples of the expected yield
    #[arg(long, value_name = "SCALES", value_delimiter = ',', default_value = "0.9,1,1.1,1.2,1.3,1.4,1.5", value_parser = scale)]
    scale: Vec<f64>,
    /// The yields that were realised [default: each county's mean in the run's data for the year]
    #[arg(long, value_name = "FILE")]
    observed: Option<PathBuf>,
    /// The contracts' expected yields [default: the forecast means]
    #[arg(long, value_name = "FILE")]
    expected: Option<PathBuf>,
    #[command(flatten)]
    target: TargetFlags,
    /// How results are printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    selection: SelectionFlags,
}

impl Grp {
    pub fn run(self) -> Result<()> {
        let options = options!(GroupRisk {
            coverage: self.coverage,
            scale: self.scale,
            observed: self.observed.map(Into::into),
            expected: self.expected.map(Into::into),
            target: self.target.target(),
            selection: self.selection.selection(),
        });
        print(&Run::open(self.run)?.grp(&options, &Terminal::new())?, self.format)
    }
}

fn scale(text: &str) -> Result<f64, String> {
    let scale = text.trim().parse().ok().filter(|scale| 0.0 < *scale && *scale <= 10.0);
    scale.ok_or("a scale is above 0 and at most 10: write 1.5 for 150%".into())
}
