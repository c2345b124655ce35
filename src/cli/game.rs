//! `phcdsl game`

use std::path::PathBuf;

use phcdsl_api::{self as api, Result};

use super::arguments::options;
use super::output::Format;
use super::plan_flags::SelectionFlags;
use super::terminal::Terminal;
use super::workbook::WorkbookFlag;

/// Play a backtest's forecasts against RMA's rates: retain or cede, judged by what was paid
#[derive(clap::Args)]
#[command(after_help = "Example:
  phcdsl game backtests/iowa --business area_business.csv --crop corn \\
    --prices prices.csv --correlation -0.4")]
pub struct Game {
    /// A folder written by `backtest`
    backtest: PathBuf,
    /// RMA's business: county, year, plan, coverage, liability, premium and indemnity
    #[arg(long, value_name = "FILE")]
    business: PathBuf,
    /// The plans to play, by name or file
    #[arg(long = "plan", value_name = "NAME|FILE", value_delimiter = ',', default_value = "all")]
    plans: Vec<String>,
    /// RMA's expected yields, by county and year
    #[arg(long, value_name = "FILE")]
    expected: Option<PathBuf>,
    /// The method whose means stand in for them, or `own` [default: hckg if it is there, else own]
    #[arg(long, value_name = "METHOD", conflicts_with = "expected")]
    stand_in: Option<String>,
    /// A table of each year's volatility, without which revenue plans are not played
    #[arg(long, value_name = "FILE")]
    prices: Option<PathBuf>,
    /// Of a county's yield with the price [default: 0]
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    correlation: Option<f64>,
    /// Give each year's accounts instead of the totals and tests
    #[arg(long)]
    by_year: bool,
    /// How results are printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    pub workbook: WorkbookFlag,
    #[command(flatten)]
    selection: SelectionFlags,
}

impl Game {
    pub fn run(self) -> Result<()> {
        self.workbook.check()?;
        let options = options!(api::Game {
            business: Some(self.business.into()),
            plans: self.plans,
            expected: self.expected.map(Into::into),
            stand_in: self.stand_in,
            prices: self.prices.map(Into::into),
            correlation: self.correlation,
            by_year: self.by_year,
            selection: self.selection.selection(),
        });
        let terminal = Terminal::new();
        self.workbook.publish(
            &api::game(self.backtest, &options, &terminal)?,
            self.format,
            &terminal,
        )
    }
}
