//! One forecast set beside its outcome. Every statistic of a backtest is a function of these.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::curve::PriceCurve;
use crate::{Forecast, Premium};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Case {
    pub method: String,
    /// The share of training rows dropped.
    pub omission: f64,
    pub county: String,
    pub year: i32,
}

/// A variance or a log score can be infinite, so save these in a binary format and not as JSON.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    pub case: Case,
    pub actual: f64,
    pub expected_yield: f64,
    pub variance: f64,
    pub crps: f64,
    pub pit: f64,
    /// The log density at the actual yield, if the method has one.
    pub log_score: Option<f64>,
    curve: PriceCurve,
}

impl Record {
    /// Its premiums are exact at `coverages`, and interpolated at any other.
    pub fn new(case: Case, forecast: &dyn Forecast, actual: f64, coverages: &[f64]) -> Record {
        let expected_yield = forecast.mean();
        let guarantees: Vec<f64> = coverages.iter().map(|level| level * expected_yield).collect();
        Record {
            case,
            actual,
            expected_yield,
            variance: forecast.variance(),
            crps: forecast.crps(actual),
            pit: forecast.cdf(actual),
            log_score: forecast.log_density(actual),
            curve: PriceCurve::of(forecast, &guarantees),
        }
    }

    pub fn premium(&self, coverage: f64) -> Premium {
        Premium::new(self.expected_yield, coverage, |guarantee| self.price(guarantee))
    }

    /// What the contract paid.
    pub fn indemnity(&self, coverage: f64) -> f64 {
        (coverage * self.expected_yield - self.actual).max(0.0)
    }

    /// This method's expected indemnity for any guarantee.
    pub(crate) fn price(&self, guarantee: f64) -> f64 {
        self.curve.price(guarantee)
    }

    fn key(&self) -> (i32, &str) {
        (self.case.year, &self.case.county)
    }
}

/// Two methods' records of the county-years that both forecast, in order of year and county.
pub(crate) fn paired<'a>(a: &'a [Record], b: &'a [Record]) -> Vec<(&'a Record, &'a Record)> {
    let index = |records: &'a [Record]| -> BTreeMap<_, _> {
        records.iter().map(|record| (record.key(), record)).collect()
    };
    let b = index(b);
    index(a).into_iter().filter_map(|(key, record)| Some((record, *b.get(&key)?))).collect()
}
