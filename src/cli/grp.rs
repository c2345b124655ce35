//! `phcdsl grp`

mod yields;

use std::path::PathBuf;

use rayon::prelude::*;

use self::yields::{Outcome, Yields};
use super::arguments::coverage;
use super::forecasting::{TargetFlags, listed};
use super::output::{Cell, Format, Sheet, note, warn};
use super::runs::LoadedRun;
use crate::diagnostic::{Diagnostic, Result};
use crate::posterior::{Forecasts, Outlook};
use crate::rating::{Forecast, group_risk_payment};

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
}

impl Grp {
    pub fn run(self) -> Result<()> {
        let mut loaded = LoadedRun::open(&self.run)?;
        let mut forecasts = self.target.forecast(&mut loaded)?;
        let (outcome, year) = (Outcome::of(&loaded)?, forecasts.year);
        let read = |file: &Option<PathBuf>, header| -> Result<Option<Yields>> {
            let Some(file) = file else { return Ok(None) };
            let yields = outcome.read(file, header, year)?;
            check_overlap(&yields, &forecasts, &file.display().to_string())?;
            Ok(Some(yields))
        };
        let expected = read(&self.expected, "expected_yield")?;
        let observed = read(&self.observed, "observed_yield")?;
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
        if let Some(expected) = &expected {
            forecasts.sites.retain(|(county, _)| expected.contains_key(county));
        }
        let rows = forecasts.sites.into_par_iter().flat_map_iter(|(county, outlook)| {
            let expected = expected.as_ref().map(|expected| expected[&county]);
            self.rows(&county, year, outlook, expected, observed.get(&county).copied())
        });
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
        rows.collect::<Vec<_>>().into_iter().for_each(|row| sheet.push(row));
        sheet.print(self.format)
    }

    fn rows(
        &self,
        county: &str,
        year: Option<i32>,
        outlook: Outlook,
        expected: Option<f64>,
        observed: Option<f64>,
    ) -> Vec<Vec<Cell>> {
        let forecast = Box::<dyn Forecast>::from(outlook);
        let expected = expected.unwrap_or_else(|| forecast.mean());
        let mut rows = Vec::new();
        for &coverage in &self.coverage {
            let trigger = coverage * expected;
            // The payment is proportional to the shortfall, so its mean is the mean shortfall's.
            let typical = trigger - forecast.shortfall(trigger);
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

fn check_overlap(yields: &Yields, forecasts: &Forecasts, file: &str) -> Result<()> {
    let counties = forecasts.sites.iter().map(|(county, _)| county);
    let absent: Vec<String> = counties.filter(|one| !yields.contains_key(*one)).cloned().collect();
    let when = forecasts.year.map(|year| format!(" in {year}")).unwrap_or_default();
    if absent.len() == forecasts.sites.len() {
        return Err(Diagnostic::new(format!(
            "{file} has no yield{when} for any of the run's sites"
        ))
        .hint("check its codes and years; --year and --sites choose others"));
    }
    if !absent.is_empty() {
        warn(&format!("{file} has no yield{when} for {}", listed(absent)));
    }
    Ok(())
}

fn scale(text: &str) -> Result<f64, String> {
    let scale = text.trim().parse().ok().filter(|scale| 0.0 < *scale && *scale <= 10.0);
    scale.ok_or("a scale is above 0 and at most 10: write 1.5 for 150%".into())
}
