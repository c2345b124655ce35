//! Group Risk Plan payments over coverage and scale.

use phcdsl_diagnostic::Result;
use phcdsl_plan::{Forecaster, Outcome, Role, Yields, mean_shortfalls};
use phcdsl_rating::group_risk_payment;

use crate::ranges::{check_coverages, check_each, or_default};
use crate::{Cell, Input, Observer, Run, Selection, Table, Target};

const DEFAULT_COVERAGES: [f64; 6] = [0.7, 0.75, 0.8, 0.85, 0.9, 0.95];
const DEFAULT_SCALES: [f64; 7] = [0.9, 1.0, 1.1, 1.2, 1.3, 1.4, 1.5];

/// The options of [`Run::grp`].
#[derive(Clone, Debug, Default, PartialEq, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct GroupRisk {
    /// Trigger yields, as shares of the expected yield; 0.7 to 0.95 by default.
    pub coverage: Vec<f64>,
    /// Protection bought, as multiples of the expected yield; 0.9 to 1.5 by default.
    pub scale: Vec<f64>,
    /// The yields that were realised; by default, those of the year in the run's data.
    pub observed: Option<Input>,
    /// The contracts' expected yields; the forecast means by default.
    pub expected: Option<Input>,
    /// The year and the sites.
    pub target: Target,
    /// The rows of `observed` and `expected` to read.
    pub selection: Selection,
}

impl Run {
    /// Tabulates what the Group Risk Plan paid, and what it was expected to pay.
    ///
    /// # Errors
    /// If an option is out of range, a table has a fault, or the model has nothing to forecast.
    pub fn grp(&self, options: &GroupRisk, observer: &dyn Observer) -> Result<Table> {
        check_coverages(&options.coverage)?;
        let hint = "it is above 0 and at most 10: write 1.5 for 150%";
        check_each("a scale", &options.scale, |scale| 0.0 < scale && scale <= 10.0, hint)?;
        let coverages = or_default(&options.coverage, &DEFAULT_COVERAGES);
        let scales = or_default(&options.scale, &DEFAULT_SCALES);
        let mut posterior = self.posterior(observer)?;
        let forecasts = options.target.forecast(&mut posterior, observer)?;
        let fitted = posterior.fitted();
        let forecaster = Forecaster::Model(&fitted, &forecasts);
        let (outcome, year, sites) = (Outcome::of(&fitted)?, forecasts.year, forecaster.sites());
        let read = |input: &Option<Input>, role| -> Result<Option<Yields>> {
            let Some(Input(input)) = input else { return Ok(None) };
            let selection = options.selection.of_plan();
            let found = observer.relaying(|remarks| {
                outcome.read(input, role, (year, &sites), &selection, remarks)
            })?;
            Ok(Some(found.yields))
        };
        let expected = read(&options.expected, Role::Expected)?;
        let observed = read(&options.observed, Role::Observed)?;
        let observed = observed.unwrap_or_else(|| outcome.in_data(year));
        match (year, &options.observed) {
            (Some(year), None) if observed.is_empty() => observer.say(&format!(
                "the data have no yields for {year}, so `payment` is blank; give them with ⟦observed⟧"
            )),
            (Some(year), None) if expected.is_none() => {
                observer.say(&format!("the expected yields come from a fit that has seen {year}"));
            }
            _ => {}
        }
        let expected: Vec<(&str, f64)> = match &expected {
            Some(file) => sites.iter().filter_map(|&site| Some((site, *file.get(site)?))).collect(),
            None => sites.iter().copied().zip(forecaster.means()).collect(),
        };
        let shortfalls = mean_shortfalls(&fitted, &forecasts, &expected, &coverages)?;
        let mut table = Table::new(&[
            "county",
            "year",
            "coverage",
            "scale",
            "expected_yield",
            "observed_yield",
            "payment",
            "expected_payment",
        ]);
        for (&(county, expected), shortfalls) in expected.iter().zip(shortfalls) {
            let observed = observed.get(county).copied();
            for (&coverage, shortfall) in coverages.iter().zip(shortfalls) {
                // The payment is proportional to the shortfall, so its mean is the mean shortfall's.
                let typical = coverage * expected - shortfall;
                for &scale in &scales {
                    let payment =
                        |observed| group_risk_payment(expected, observed, coverage, scale);
                    let figures =
                        [Some(expected), observed, observed.map(payment), Some(payment(typical))];
                    let mut row = vec![county.into(), year.into(), coverage.into(), scale.into()];
                    row.extend(figures.map(Cell::from));
                    table.push(row);
                }
            }
        }
        Ok(table)
    }
}
