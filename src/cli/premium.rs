//! `phcdsl premium`

use std::path::PathBuf;

use phcdsl_api::{self as api, Rating, Result, Run};

use super::arguments::{DataFlags, coverage, options};
use super::backtest::baseline;
use super::forecasting::TargetFlags;
use super::output::Format;
use super::plan_flags::{ContractFlags, RatingFlags, SeriesFlags};
use super::terminal::Terminal;
use super::workbook::WorkbookFlag;

/// Rate each county: expected yield, expected indemnity and premium rate
#[derive(clap::Args)]
#[command(mut_group("SeriesFlags", |group| group.requires("plans")))]
#[command(after_help = "Examples:
  phcdsl premium runs/iowa --coverage 0.7,0.9 --year 2018
  phcdsl premium runs/iowa --plan eco-rp --price 4.62 --volatility 0.15 --correlation -0.4
  phcdsl premium runs/iowa --portfolio acres.csv
  phcdsl premium runs/iowa --baseline hckg
  phcdsl premium --baseline hckg --data corn.csv --state IA")]
pub struct Premium {
    /// A folder written by `sample`
    #[arg(required_unless_present_any = ["baseline", "DataFlags"])]
    run: Option<PathBuf>,
    /// Guarantees, as shares of the expected yield [default: 0.7,0.9, or all that the plan offers]
    #[arg(long, value_name = "LEVELS", value_delimiter = ',', value_parser = coverage)]
    coverage: Vec<f64>,
    #[command(flatten)]
    target: TargetFlags,
    /// Rate with this method instead of the model, on the run's yields or those of --data
    #[arg(long, value_name = "NAME", value_parser = baseline(), conflicts_with_all = ["sites", "all_sites", "fitted"])]
    baseline: Option<String>,
    /// Give the total indemnity of this table of county, acres and perhaps price; with --plan, of terms too
    #[arg(long, value_name = "FILE", conflicts_with_all = ["baseline", "all_sites"])]
    portfolio: Option<PathBuf>,
    /// How results are printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    pub workbook: WorkbookFlag,
    #[command(flatten)]
    contract: ContractFlags,
    #[command(flatten)]
    rating: RatingFlags,
    /// The reinsurance fund of a portfolio's rows: commercial or assigned-risk [default: commercial]
    #[arg(long, value_name = "NAME", requires_all = ["plans", "portfolio"])]
    fund: Option<String>,
    /// The share of the Commercial Fund that the insurer retains [default: 1]
    #[arg(long, value_name = "SHARE", requires_all = ["plans", "portfolio"])]
    retention: Option<f64>,
    #[command(flatten)]
    series: SeriesFlags,
    #[command(flatten)]
    data: DataFlags,
}

impl Premium {
    /// A run has its data already. With a plan, `--where` selects rows of the plan's files.
    pub fn check_usage(&self) -> Result<(), clap::Error> {
        let mut data = self.data.clone();
        if self.contract.reads_files() || (self.contract.has_plans() && self.portfolio.is_some()) {
            data.conditions.clear();
        }
        if self.run.is_none() || data == DataFlags::default() {
            return Ok(());
        }
        let message = "a run cannot be used with --data and the other flags of data, since it holds its own\n";
        Err(clap::Error::raw(clap::error::ErrorKind::ArgumentConflict, message))
    }

    pub fn run(self) -> Result<()> {
        self.workbook.check()?;
        let conditions = if self.run.is_some() { self.data.conditions.clone() } else { Vec::new() };
        let options = options!(Rating {
            coverage: self.coverage,
            target: self.target.target(),
            baseline: self.baseline,
            portfolio: self.portfolio.map(Into::into),
            contract: self.contract.contract(&self.rating),
            selection: self.series.selection(conditions),
            fund: self.fund,
            retention: self.retention,
        });
        let terminal = Terminal::new();
        let table = match self.run {
            Some(folder) => Run::open(folder)?.premium(&options, &terminal)?,
            None => api::premium(&self.data.data(), &options, &terminal)?,
        };
        self.workbook.publish(&table, self.format, &terminal)
    }
}
