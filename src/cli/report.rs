//! `phcdsl report`

use std::path::PathBuf;

use phcdsl_api::{self as api, Result};

use super::arguments::{coverage, options};
use super::forecasting::TargetFlags;
use super::plan_flags::{ContractFlags, RatingFlags, SelectionFlags};
use super::terminal::Terminal;

/// Write one HTML page of maps, premiums and diagnostics, which needs no network
#[derive(clap::Args)]
#[command(mut_args(|arg| match arg.get_long() {
    Some("crop" | "practice" | "where") => arg.requires("plans"),
    _ => arg,
}))]
#[command(after_help = "Examples:
  phcdsl report runs/iowa --plan eco-rp --price 4.62 --volatility 0.15 --correlation -0.4
  phcdsl report runs/iowa --out iowa.html --coverage 0.7,0.9 --units bu/acre")]
pub struct Report {
    /// A folder written by `sample`, `backtest` or `compare`
    run: PathBuf,
    /// The page; an earlier report is replaced, and no other file
    #[arg(long, value_name = "FILE", default_value = "report.html")]
    out: PathBuf,
    /// Guarantees, as shares of the expected yield [default: 0.7,0.9, or all that the plan offers]
    #[arg(long, value_name = "LEVELS", value_delimiter = ',', value_parser = coverage)]
    coverage: Vec<f64>,
    #[command(flatten)]
    target: TargetFlags,
    /// Outlines of the sites, each with its site's key as its id or in a property
    #[arg(long, value_name = "FILE")]
    geojson: Option<PathBuf>,
    /// The property of the outlines that holds the keys [default: the one that fits best]
    #[arg(long, value_name = "PROPERTY", requires = "geojson")]
    geojson_key: Option<String>,
    /// The unit of the yields, for labels, as in bu/acre [default: the one that the data state]
    #[arg(long, value_name = "TEXT")]
    units: Option<String>,
    #[command(flatten)]
    contract: ContractFlags,
    #[command(flatten)]
    rating: RatingFlags,
    #[command(flatten)]
    selection: SelectionFlags,
}

impl Report {
    pub fn run(self) -> Result<()> {
        let options = options!(api::Report {
            coverage: self.coverage,
            target: self.target.target(),
            geojson: self.geojson,
            geojson_key: self.geojson_key,
            units: self.units,
            contract: self.contract.contract(&self.rating),
            selection: self.selection.selection(),
        });
        api::report(self.run, self.out, &options, &Terminal::new())
    }
}
