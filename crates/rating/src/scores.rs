//! How near forecasts came, and whether they were calibrated.
//!
//! The continuous ranked probability score and the log score are proper scoring rules (Gneiting and
//! Raftery 2007). Calibration is the uniformity of each forecast's cdf at its outcome, the
//! probability integral transform (PIT), by the Kolmogorov-Smirnov test.

use std::collections::BTreeSet;
use std::f64::consts::PI;

use serde::Serialize;

use crate::Record;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Scores {
    pub forecasts: usize,
    /// The mean of expected less actual yield.
    pub bias: f64,
    pub rmse: f64,
    pub crps: f64,
    /// The mean log density, so higher is better. `None` for a method without a density.
    pub log_score: Option<f64>,
    /// The sum of squared errors and predictive variances.
    pub pmcc: f64,
}

/// The Kolmogorov-Smirnov test that the PITs are uniform.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct PitTest {
    pub statistic: f64,
    /// If every county-year were independent. Shared weather makes this too small.
    pub p_value: f64,
    /// If each year were a single observation, which errs the other way.
    pub p_value_by_year: f64,
}

/// For the records of one method at one omission.
pub fn scores(records: &[Record]) -> Scores {
    let count = records.len() as f64;
    let total = |measure: fn(&Record) -> f64| records.iter().map(measure).sum::<f64>();
    let squares = total(|record| (record.expected_yield - record.actual).powi(2));
    let log_score: Option<f64> = records.iter().map(|record| record.log_score).sum();
    Scores {
        forecasts: records.len(),
        bias: total(|record| record.expected_yield - record.actual) / count,
        rmse: (squares / count).sqrt(),
        crps: total(|record| record.crps) / count,
        log_score: log_score.map(|total| total / count),
        pmcc: squares + total(|record| record.variance),
    }
}

/// For the records of one method at one omission.
pub fn pit_test(records: &[Record]) -> PitTest {
    let mut pits: Vec<f64> = records.iter().map(|record| record.pit).collect();
    pits.sort_by(f64::total_cmp);
    let step = 1.0 / pits.len() as f64;
    let gap = |(below, pit): (usize, &f64)| (pit - (below as f64 + 0.5) * step).abs() + 0.5 * step;
    let statistic = pits.iter().enumerate().map(gap).max_by(f64::total_cmp).unwrap_or(f64::NAN);
    let years: BTreeSet<i32> = records.iter().map(|record| record.case.year).collect();
    PitTest {
        statistic,
        p_value: kolmogorov_p_value(statistic, pits.len()),
        p_value_by_year: kolmogorov_p_value(statistic, years.len()),
    }
}

/// Kolmogorov's limit, with Stephens's correction for the sample size.
fn kolmogorov_p_value(statistic: f64, count: usize) -> f64 {
    let root = (count as f64).sqrt();
    let x = statistic * (root + 0.12 + 0.11 / root);
    let terms = (1..=6).map(f64::from);
    // Each series converges within these few terms on its own side.
    if x < 1.0 {
        let term = |k: f64| (-((2.0 * k - 1.0) * PI / x).powi(2) / 8.0).exp();
        1.0 - (2.0 * PI).sqrt() / x * terms.map(term).sum::<f64>()
    } else {
        2.0 * terms.rev().fold(0.0, |rest, k| (-2.0 * (k * x).powi(2)).exp() - rest)
    }
}
