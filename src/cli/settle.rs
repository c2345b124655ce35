//! `phcdsl settle`

use std::path::PathBuf;

use super::arguments::coverage;
use super::forecasting::TargetFlags;
use super::output::{Cell, Format, Sheet, WorkbookFlag};
use super::plan_flags::{ContractFlags, RatingFlags, SelectionFlags, remarking};
use super::runs::LoadedRun;
use phcdsl_diagnostic::Result;
use phcdsl_plan::{self as plan, Forecaster, Harvest, Outcome, Settlement, Yields};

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
    workbook: WorkbookFlag,
    #[command(flatten)]
    contract: ContractFlags,
    #[command(flatten)]
    selection: SelectionFlags,
}

impl Settle {
    pub fn run(self) -> Result<()> {
        self.workbook.check()?;
        let request = self.contract.request(
            &self.coverage,
            &RatingFlags::default(),
            self.selection.selection(),
        )?;
        let settle = |outcome: &Outcome, means: Option<&Yields>, year| {
            let harvest =
                Harvest { year, file: self.observed.as_deref(), price: self.harvest_price };
            let all =
                remarking(|remarks| plan::settle(&request, outcome, means, &harvest, remarks))?;
            self.workbook.publish(&sheet(year, &all), self.format)
        };
        let Some(folder) = &self.run else {
            return settle(&Outcome::USUAL, None, self.target.year);
        };
        let mut loaded = LoadedRun::open(folder)?;
        let (forecasts, fitted) = (self.target.forecast(&mut loaded)?, loaded.fitted());
        let forecaster = Forecaster::Model(&fitted, &forecasts);
        let means =
            forecaster.sites().into_iter().map(String::from).zip(forecaster.means()).collect();
        settle(&Outcome::of(&fitted)?, Some(&means), forecasts.year)
    }
}

fn sheet(year: Option<i32>, all: &[Settlement]) -> Sheet {
    let mut sheet = Sheet::new(&[
        "county",
        "year",
        "plan",
        "coverage",
        "floor",
        "expected_yield",
        "observed_yield",
        "price",
        "harvest_price",
        "index",
        "payment_factor",
        "protection",
        "payment",
    ]);
    for one in all {
        let mut row = vec![Cell::from(&one.site), year.into(), (&one.contract.plan.name).into()];
        row.extend(
            [one.contract.top, one.contract.bottom, one.expected_yield, one.observed_yield]
                .map(Cell::from),
        );
        row.extend([one.price, one.harvest_price].map(Cell::from));
        row.extend([one.index, one.payment_factor, one.protection, one.payment()].map(Cell::from));
        sheet.push(row);
    }
    sheet
}
