//! `phcdsl backtest` and `phcdsl merge`

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use phcdsl_api::{self as api, Backtested, Result};

use super::arguments::{DataFlags, SamplingFlags, coverage, options, years};
use super::output::{Format, print};
use super::terminal::Terminal;

/// Forecast each test year from the years before it, and compare the methods
#[derive(clap::Args)]
#[command(
    after_help = "A model's fits are short: by default 2 chains of 300 warm-up steps and 300 draws.
Each is saved as it ends, so the same command goes on where it stopped.

Example:
  phcdsl backtest model.phc --data corn.csv --state IA --test-years 1998..2017 \\
    --baselines hckg,bma-mixture --omit 0,0.3 --out backtests/iowa"
)]
pub struct Backtest {
    /// The .phc files
    #[arg(value_name = "MODEL", required_unless_present = "baselines")]
    models: Vec<PathBuf>,
    /// The years to forecast, both ends included
    #[arg(long, value_name = "A..B", value_parser = years)]
    test_years: (i32, i32),
    /// Methods to compare with; they need no model
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = baseline())]
    baselines: Vec<String>,
    /// Shares of the training yields to drop at random
    #[arg(long, value_name = "SHARES", value_delimiter = ',', default_value = "0", value_parser = omission)]
    omit: Vec<f64>,
    /// Guarantees, as shares of the expected yield
    #[arg(long, value_name = "LEVELS", value_delimiter = ',', default_value = "0.7,0.9", value_parser = coverage)]
    coverage: Vec<f64>,
    /// For the economic gain: a table of coverage, unit_indemnity_loss, unit_subsidy_loss and acres
    #[arg(long, value_name = "FILE")]
    gain: Option<PathBuf>,
    /// Also score the total indemnity of this table of county, acres and perhaps price
    #[arg(long, value_name = "FILE")]
    portfolio: Option<PathBuf>,
    /// Make only part I of N of the fits, counting from 1; `merge` joins the parts
    #[arg(long, value_name = "I/N", value_parser = shard)]
    shard: Option<(usize, usize)>,
    /// Flag a fit that has not converged, and do not make a longer one
    #[arg(long)]
    no_retry: bool,
    /// The folder for the fits and the tables
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// How the comparison is printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    data: DataFlags,
    #[command(flatten)]
    sampling: SamplingFlags,
}

impl Backtest {
    pub fn run(self) -> Result<()> {
        let options = options!(api::Backtest {
            models: self.models,
            test_years: Some(self.test_years),
            baselines: self.baselines,
            omit: self.omit,
            coverage: self.coverage,
            gain: self.gain.map(Into::into),
            portfolio: self.portfolio.map(Into::into),
            shard: self.shard,
            no_retry: self.no_retry,
        });
        let sampling = self.sampling.sampling().out(self.out);
        let terminal = Terminal::new();
        let tables = api::backtest(&options, &self.data.data(), &sampling, &terminal)?;
        tables.map_or(Ok(()), |tables| show(tables, self.format, terminal))
    }
}

/// Join the shards of a backtest into the tables of a single run
#[derive(clap::Args)]
#[command(after_help = "Example:
  phcdsl backtest model.phc --test-years 1998..2017 --shard 1/2 --out part1
  phcdsl backtest model.phc --test-years 1998..2017 --shard 2/2 --out part2
  phcdsl merge part1 part2 --out whole")]
pub struct Merge {
    /// The folders that the shards wrote, or the one that they shared
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    /// The folder for the fits and the tables [default: the first DIR]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// How the comparison is printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Merge {
    pub fn run(self) -> Result<()> {
        let terminal = Terminal::new();
        terminal.hold();
        show(api::merge(&self.folders, self.out.as_deref(), &terminal)?, self.format, terminal)
    }
}

/// What the terminal holds back is said after the table.
fn show(tables: Backtested, format: Format, terminal: Terminal) -> Result<()> {
    print(&tables.comparison, format)?;
    drop(terminal);
    tables.failure.map_or(Ok(()), Err)
}

pub fn baseline() -> PossibleValuesParser {
    PossibleValuesParser::new(api::baselines())
}

fn omission(text: &str) -> Result<f64, String> {
    let share = text.trim().parse().ok().filter(|share| (0.0..1.0).contains(share));
    share.ok_or("omission is a share from 0 to below 1: write 0.3 for 30%".into())
}

fn shard(text: &str) -> Result<(usize, usize), String> {
    let parts = text.split_once('/').map(|(number, count)| (number.parse(), count.parse()));
    match parts {
        Some((Ok(number), Ok(count))) if (1..=count).contains(&number) => Ok((number, count)),
        _ => Err("write a part and the number of parts, from 1/8 to 8/8 for eight".into()),
    }
}
