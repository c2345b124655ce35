//! `phcdsl grp`

use std::path::PathBuf;

use super::arguments::coverage;
use super::forecasting::TargetFlags;
use super::output::{Cell, Format, Sheet, note};
use super::plan_flags::{SelectionFlags, remarking};
use super::runs::LoadedRun;
use phcdsl_diagnostic::Result;
use phcdsl_plan::{Forecaster, Outcome, Role, Yields, mean_shortfalls};
use phcdsl_rating::group_risk_payment;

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
        let mut loaded = LoadedRun::open(&self.run)?;
        let (forecasts, fitted) = (self.target.forecast(&mut loaded)?, loaded.fitted());
        let forecaster = Forecaster::Model(&fitted, &forecasts);
        let (outcome, year, sites) = (Outcome::of(&fitted)?, forecasts.year, forecaster.sites());
        let read = |file: &Option<PathBuf>, role| -> Result<Option<Yields>> {
            let Some(file) = file else { return Ok(None) };
            let selection = self.selection.selection();
            let found =
                remarking(|remarks| outcome.read(file, role, (year, &sites), &selection, remarks))?;
            Ok(Some(found.yields))
        };
        let expected = read(&self.expected, Role::Expected)?;
        let observed = read(&self.observed, Role::Observed)?;
        let observed = observed.unwrap_or_else(|| outcome.in_data(year));
        match (year, &self.observed) {
            (Some(year), None) if observed.is_empty() => note(&format!(
                "the data have no yields for {year}, so `payment` is blank; give them with --observed"
            )),
            (Some(year), None) if expected.is_none() => {
                note(&format!("the expected yields come from a fit that has seen {year}"));
            }
            _ => {}
        }
        let expected: Vec<(&str, f64)> = match &expected {
            Some(file) => sites.iter().filter_map(|&site| Some((site, *file.get(site)?))).collect(),
            None => sites.iter().copied().zip(forecaster.means()).collect(),
        };
        let shortfalls = mean_shortfalls(&fitted, &forecasts, &expected, &self.coverage)?;
        let mut sheet = Sheet::new(&[
            "county",
            "year",
            "coverage",
            "scale",
            "expected_yield",
            "observed_yield",
            "payment",
            "expected_payment",
        ]);
        for ((county, expected), shortfalls) in expected.iter().zip(shortfalls) {
            let rows =
                self.rows(county, year, *expected, observed.get(*county).copied(), &shortfalls);
            rows.into_iter().for_each(|row| sheet.push(row));
        }
        sheet.print(self.format)
    }

    fn rows(
        &self,
        county: &str,
        year: Option<i32>,
        expected: f64,
        observed: Option<f64>,
        shortfalls: &[f64],
    ) -> Vec<Vec<Cell>> {
        let mut rows = Vec::new();
        for (&coverage, shortfall) in self.coverage.iter().zip(shortfalls) {
            // The payment is proportional to the shortfall, so its mean is the mean shortfall's.
            let typical = coverage * expected - shortfall;
            for &scale in &self.scale {
                let payment = |observed| group_risk_payment(expected, observed, coverage, scale);
                let figures =
                    [Some(expected), observed, observed.map(payment), Some(payment(typical))];
                let mut row = vec![county.into(), year.into(), coverage.into(), scale.into()];
                row.extend(figures.map(Cell::from));
                rows.push(row);
            }
        }
        rows
    }
}

fn scale(text: &str) -> Result<f64, String> {
    let scale = text.trim().parse().ok().filter(|scale| 0.0 < *scale && *scale <= 10.0);
    scale.ok_or("a scale is above 0 and at most 10: write 1.5 for 150%".into())
}
