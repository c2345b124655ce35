//! `phcdsl settle`

use std::path::PathBuf;

use phcdsl_api::{Result, Run, Settlement, settle};

use super::arguments::{coverage, options};
use super::forecasting::TargetFlags;
use super::output::Format;
use super::plan_flags::{ContractFlags, RatingFlags, SelectionFlags};
use super::terminal::Terminal;
use super::workbook::WorkbookFlag;

/// Give what each plan paid in a past year, from the final yields and prices
#[derive(clap::Args)]
#[command(mut_arg("plans", |plans| plans.required(true)))]
#[command(mut_arg("sites", |arg| arg.requires("run")), mut_arg("outcome", |arg| arg.requires("run")))]
#[command(after_help = "Examples:
  phcdsl settle runs/iowa --plan eco-rp --observed corn.csv --price 5.91 --harvest-price 4.88
  phcdsl settle --plan arc-co --year 2023 --expected arcco_2023.xlsx --crop corn")]
pub struct Settle {
    /// A folder written by `sample`, for the yields that no file gives
    #[arg(required_unless_present = "year", required_if_eq_any = [("all_sites", "true"), ("fitted", "true")])]
    run: Option<PathBuf>,
    /// Where cover begins, as shares of what is expected [default: all that the plan offers]
    #[arg(long, value_name = "TOP", value_delimiter = ',', value_parser = coverage)]
    coverage: Vec<f64>,
    /// The final yields [default: those beside FSA's expected ones, or else the run's]
    #[arg(long, value_name = "FILE")]
    observed: Option<PathBuf>,
    /// The harvest price, or for ARC-CO the marketing year's
    #[arg(long, value_name = "H", allow_negative_numbers = true)]
    harvest_price: Option<f64>,
    #[command(flatten)]
    target: TargetFlags,
    /// How results are printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    pub workbook: WorkbookFlag,
    #[command(flatten)]
    contract: ContractFlags,
    #[command(flatten)]
    selection: SelectionFlags,
}

impl Settle {
    pub fn run(self) -> Result<()> {
        self.workbook.check()?;
        let options = options!(Settlement {
            coverage: self.coverage,
            observed: self.observed.map(Into::into),
            harvest_price: self.harvest_price,
            target: self.target.target(),
            contract: self.contract.contract(&RatingFlags::default()),
            selection: self.selection.selection(),
        });
        let terminal = Terminal::new();
        let table = match self.run {
            Some(folder) => Run::open(folder)?.settle(&options, &terminal)?,
            None => settle(&options, &terminal)?,
        };
        self.workbook.publish(&table, self.format, &terminal)
    }
}
