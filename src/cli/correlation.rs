//! `phcdsl correlation`

use std::path::PathBuf;

use phcdsl_api::{self as api, Result, Run};

use super::arguments::{options, years};
use super::output::{Format, print};
use super::plan_flags::SelectionFlags;
use super::terminal::Terminal;

/// Estimate how each county's yield moves with the price, for `premium --correlation`
#[derive(clap::Args)]
#[command(after_help = "Example:
  phcdsl correlation runs/iowa --prices prices.csv --crop corn")]
pub struct Correlation {
    /// A folder written by `sample`, for its yields
    run: PathBuf,
    /// A table of year, projected price and harvest price
    #[arg(long, value_name = "FILE")]
    prices: PathBuf,
    /// Use these years, both ends included [default: all that have a yield and both prices]
    #[arg(long, value_name = "A..B", value_parser = years)]
    years: Option<(i32, i32)>,
    /// The outcome to use, where the model has several likelihoods
    #[arg(long, value_name = "COLUMN")]
    outcome: Option<String>,
    /// How results are printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    selection: SelectionFlags,
}

impl Correlation {
    pub fn run(self) -> Result<()> {
        let options = options!(api::Correlation {
            prices: Some(self.prices.into()),
            years: self.years,
            outcome: self.outcome,
            selection: self.selection.selection(),
        });
        let terminal = Terminal::new();
        terminal.hold();
        print(&Run::open(self.run)?.correlation(&options, &terminal)?, self.format)
    }
}
