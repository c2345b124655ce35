//! `phcdsl correlation`

use std::path::PathBuf;

use super::arguments::years;
use super::forecasting::TargetFlags;
use super::output::{Format, Sheet, note};
use super::plan_flags::{SelectionFlags, remarking};
use super::runs::LoadedRun;
use phcdsl_diagnostic::Result;
use phcdsl_plan::{Outcome, correlations, read_prices};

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
        let (mut loaded, mut target) = (LoadedRun::open(&self.run)?, TargetFlags::default());
        target.outcome = self.outcome;
        target.choose_outcome(&mut loaded.program)?;
        let histories = Outcome::of(&loaded.fitted())?.histories();
        let sites: Vec<&str> = histories.keys().map(String::as_str).collect();
        let prices = remarking(|remarks| {
            read_prices(&self.prices, &sites, &self.selection.selection(), remarks)
        })?;
        let found = correlations(&histories, &prices, self.years.unwrap_or((i32::MIN, i32::MAX)))?;
        let mut sheet = Sheet::new(&["county", "years", "correlation", "pearson"]);
        for one in &found.sites {
            sheet.push(vec![
                (&one.site).into(),
                one.years.into(),
                one.correlation.into(),
                one.pearson.into(),
            ]);
        }
        sheet.print(self.format)?;
        if let left_out @ 1.. = sites.len() - found.sites.len() {
            note(&format!(
                "{left_out} of the {} sites have too few years for an estimate",
                sites.len()
            ));
        }
        note(&format!("{found}; rate with --correlation {:.2}", found.median));
        Ok(())
    }
}
