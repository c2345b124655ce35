//! How well a forecast foresaw the way that counties fail together.
//!
//! The variogram score is that of Scheuerer and Hamill (2015), "Variogram-based proper scoring rules
//! for probabilistic forecasts of multivariate quantities", of order 1/2 and with equal weights.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::{Empirical, Forecast, Record};
use phcdsl_math::random::Rng;

/// Simulated years for the variogram score alone, and for a portfolio's rare losses.
const VARIOGRAM_YEARS: usize = 1000;
const PORTFOLIO_YEARS: usize = 20_000;
/// The score takes pairs among at most this many counties, evenly spaced in order of their keys.
const MAX_PAIRED: usize = 120;

/// What a unit of lost yield costs in each county: acres, times any price.
pub type Exposures = BTreeMap<String, f64>;

/// One year's joint forecast, beside what happened.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct JointRecord {
    paired: Vec<String>,
    /// Each paired county's term with each earlier one.
    squared_errors: Vec<f32>,
    /// One for each coverage, if there is a portfolio and any of its counties has a yield.
    pub portfolio: Vec<PortfolioYear>,
}

/// The total indemnity of a portfolio.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct PortfolioYear {
    pub coverage: f64,
    pub actual: f64,
    pub mean: f64,
    pub one_in_20: f64,
    pub one_in_100: f64,
    /// The chance of a smaller total, plus half that of an equal one, since many years pay nothing.
    pub pit: f64,
}

/// Simulated years, one after another, each with a yield for every county.
pub struct Ensemble {
    pub counties: Vec<String>,
    pub yields: Vec<f64>,
}

impl Ensemble {
    pub fn years_needed(exposures: &Exposures) -> usize {
        if exposures.is_empty() { VARIOGRAM_YEARS } else { PORTFOLIO_YEARS }
    }

    /// For a method that says nothing of how counties go together.
    pub fn independent(all: &[(&str, &dyn Forecast)], years: usize, rng: &mut Rng) -> Ensemble {
        let series: Vec<_> = all.iter().map(|(_, own)| own.draws(years, rng)).collect();
        let yields = (0..years).flat_map(|year| series.iter().map(move |own| own[year])).collect();
        Ensemble { counties: all.iter().map(|(county, _)| county.to_string()).collect(), yields }
    }

    fn years(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.yields.chunks_exact(self.counties.len().max(1))
    }
}

impl JointRecord {
    /// `counties` are all that have a yield that year, so that every method pairs the same ones.
    pub fn new(
        ensemble: &Ensemble,
        (counties, records): (&[String], &[Record]),
        exposures: &Exposures,
        coverages: &[f64],
    ) -> JointRecord {
        let placed = |county: &String| {
            let record = records.iter().find(|record| record.case.county == *county)?;
            Some((ensemble.counties.iter().position(|own| own == county)?, record))
        };
        let spaced = counties.iter().step_by(counties.len().div_ceil(MAX_PAIRED).max(1));
        let paired: Vec<(usize, &Record)> = spaced.filter_map(placed).collect();
        let held = exposures.iter().filter_map(|(county, size)| Some((placed(county)?, *size)));
        let held: Vec<_> = held.collect();
        let coverages = coverages.iter().filter(|_| !held.is_empty());
        JointRecord {
            paired: paired.iter().map(|(_, record)| record.case.county.clone()).collect(),
            squared_errors: squared_errors(ensemble, &paired),
            portfolio: coverages.map(|&level| portfolio_year(ensemble, &held, level)).collect(),
        }
    }

    /// The mean over the pairs among `counties`; `None` if there is no pair. Lower is better.
    pub fn variogram_score(&self, counties: &BTreeSet<&str>) -> Option<f64> {
        let counts = |at: usize| counties.contains(&self.paired[at][..]);
        let pairs = (0..self.paired.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        let terms = pairs.zip(&self.squared_errors).filter(|((a, b), _)| counts(*a) && counts(*b));
        let terms: Vec<f64> = terms.map(|(_, term)| f64::from(*term)).collect();
        (!terms.is_empty()).then(|| terms.iter().sum::<f64>() / terms.len() as f64)
    }
}

fn squared_errors(ensemble: &Ensemble, paired: &[(usize, &Record)]) -> Vec<f32> {
    let years = || ensemble.years().step_by((ensemble.years().len() / VARIOGRAM_YEARS).max(1));
    let series: Vec<Vec<f64>> =
        paired.iter().map(|(at, _)| years().map(|year| year[*at]).collect()).collect();
    let root = |a: f64, b: f64| (a - b).abs().sqrt();
    let term = |a: usize, b: usize| {
        let total: f64 = series[a].iter().zip(&series[b]).map(|(x, y)| root(*x, *y)).sum();
        (root(paired[a].1.actual, paired[b].1.actual) - total / series[a].len() as f64).powi(2)
            as f32
    };
    (0..paired.len()).flat_map(|a| (0..a).map(move |b| (a, b))).map(|(a, b)| term(a, b)).collect()
}

fn portfolio_year(
    ensemble: &Ensemble,
    held: &[((usize, &Record), f64)],
    coverage: f64,
) -> PortfolioYear {
    let total = |each: &dyn Fn(usize, &Record) -> f64| -> f64 {
        held.iter().map(|((at, record), exposure)| exposure * each(*at, record)).sum()
    };
    let of_year =
        |year: &[f64]| total(&|at, record| (coverage * record.expected_yield - year[at]).max(0.0));
    let totals: Vec<f64> = ensemble.years().map(of_year).collect();
    let actual = total(&|_, record| record.indemnity(coverage));
    let below =
        totals.iter().map(|&one| f64::from(one < actual).midpoint(f64::from(one <= actual)));
    let pit = below.sum::<f64>() / totals.len() as f64;
    let totals = Empirical::new(totals);
    PortfolioYear {
        coverage,
        actual,
        mean: total(&|_, record| record.premium(coverage).expected_indemnity),
        one_in_20: totals.quantile(0.95),
        one_in_100: totals.quantile(0.99),
        pit,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Case;

    #[test]
    fn scores_are_those_worked_by_hand() {
        // Two equally likely years: a bad one for both counties, and a good one.
        let ensemble = Ensemble {
            counties: vec!["a".into(), "b".into()],
            yields: vec![60.0, 64.0, 140.0, 156.0],
        };
        let record = |county: &str, values: [f64; 2], actual: f64| {
            let case = Case { method: "m".into(), omission: 0.0, county: county.into(), year: 1 };
            Record::new(case, &Empirical::new(values.into()), actual, &[0.9])
        };
        let records = [record("a", [60.0, 140.0], 80.0), record("b", [64.0, 156.0], 105.0)];
        let exposures = [("a".into(), 2.0), ("b".into(), 1.0), ("absent".into(), 9.0)].into();
        let joint = JointRecord::new(&ensemble, (&ensemble.counties, &records), &exposures, &[0.9]);
        // The root of the gap is 5, and was expected to be (2 + 4) / 2.
        assert_eq!(joint.variogram_score(&["a", "b"].into()), Some(4.0));
        assert_eq!(joint.variogram_score(&["a"].into()), None);
        // The guarantees are 90 and 99, so the bad year costs 2 * 30 + 35.
        let PortfolioYear { actual, mean, pit, .. } = joint.portfolio[0];
        assert_eq!((actual, mean, pit), (20.0, 47.5, 0.5));
    }
}
