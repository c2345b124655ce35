//! Checks on each row's probability integral transform (PIT) under single posterior draws.
//!
//! If the model is true, the PITs under any one draw are independent and uniform, however many
//! parameters were fitted. The PIT under the whole posterior is not: it crowds the middle, as the
//! fit has seen the row.
//!
//! The variance of a standardised PIT between draws is near 0 for a row that has no say in its own
//! prediction, and 1 for a row that alone decides it. In a linear model the variance of the
//! standardised residual is the row's leverage, so it goes by that name here.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::figures::{Bins, Figures};

const PIT_BINS: usize = 10;
const MAX_LAG: usize = 5;
const MIN_PAIRS: usize = 10;
/// A check fails if it is off by this many standard errors, and by enough to matter.
const STANDARD_ERRORS: f64 = 3.3;
const MIN_SHARE_OFF: f64 = 0.025;
const MIN_CORRELATION: f64 = 0.15;
/// Of a uniform variable.
const VARIANCE: f64 = 1.0 / 12.0;

pub struct Residuals {
    /// Each row's site and time. A site's rows are together, in order of time.
    places: Vec<(usize, Option<i32>)>,
    /// For each draw and row, the probabilities of less than the outcome and of no more than it.
    /// They are NaN where the draw gives the row no valid distribution.
    draws: Vec<Vec<[f32; 2]>>,
}

#[derive(Serialize)]
pub struct Calibration {
    /// The share of the rows in each tenth of their own distribution.
    ranks: Figures,
    /// The shares of the rows in the lowest and highest twentieth.
    below: f64,
    above: f64,
    fails: bool,
}

#[derive(Serialize)]
pub struct Persistence {
    /// Between a site's PITs at lags of 1 and more.
    correlations: Figures,
    /// The greatest size that passes, at each lag.
    limits: Figures,
    fails: bool,
}

/// The middle of a PIT, about 0.
fn centred(pit: &[f32; 2]) -> f64 {
    f64::from(pit[0] + pit[1]) / 2.0 - 0.5
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let present = values.filter(|value| !value.is_nan());
    let (total, count) = present.fold((0.0, 0.0), |(total, count), x| (total + x, count + 1.0));
    total / count
}

impl Residuals {
    pub fn new(places: Vec<(usize, Option<i32>)>) -> Residuals {
        Residuals { places, draws: Vec::new() }
    }

    pub fn add(&mut self, pits: Vec<[f32; 2]>) {
        self.draws.push(pits);
    }

    /// The leverage of the mean of these rows.
    fn leverage(&self, rows: &[usize]) -> f64 {
        let of_draw = |pits: &Vec<[f32; 2]>| mean(rows.iter().map(|&row| centred(&pits[row])));
        let means: Vec<f64> = self.draws.iter().map(of_draw).collect();
        let (centre, draws) = (mean(means.iter().copied()), means.len() as f64);
        let variance = mean(means.iter().map(|x| (x - centre).powi(2))) * draws / (draws - 1.0);
        variance * rows.len() as f64 / VARIANCE
    }

    pub fn row_leverage(&self) -> f64 {
        mean((0..self.places.len()).map(|row| self.leverage(&[row])))
    }

    pub fn time_leverage(&self) -> f64 {
        let mut rows: BTreeMap<Option<i32>, Vec<usize>> = BTreeMap::new();
        for (row, (_, time)) in self.places.iter().enumerate() {
            rows.entry(*time).or_default().push(row);
        }
        mean(rows.values().map(|rows| self.leverage(rows)))
    }

    /// Nothing if no draw gave any row a distribution.
    pub fn calibration(&self) -> Option<Calibration> {
        // A count's PIT is spread evenly over its atom, so that a true model gives level bars.
        let share_below = |p: f64| {
            mean(self.draws.iter().flatten().map(|pit| match pit.map(f64::from) {
                [from, to] if from == to => f64::from(p >= 1.0 || from < p),
                [from, to] => ((p - from) / (to - from)).clamp(0.0, 1.0),
            }))
        };
        let (below, above) = (share_below(0.05), 1.0 - share_below(0.95));
        let ranks = Bins::new(0.0, 1.0, PIT_BINS).masses(share_below);
        let is_off = |share: f64, ideal: f64| {
            let error = (ideal * (1.0 - ideal) / self.places.len() as f64).sqrt();
            (share - ideal).abs() > (STANDARD_ERRORS * error).max(MIN_SHARE_OFF)
        };
        let fails = is_off(below, 0.05)
            || is_off(above, 0.05)
            || ranks.iter().any(|share| is_off(*share, 1.0 / PIT_BINS as f64));
        (!below.is_nan()).then_some(Calibration { ranks: Figures(ranks), below, above, fails })
    }

    /// Nothing unless the sites have rows at successive times.
    pub fn persistence(&self) -> Option<Persistence> {
        let (mut correlations, mut limits) = (Vec::new(), Vec::new());
        for lag in 1..=MAX_LAG {
            let pair = |(row, &(site, time)): (usize, &(usize, Option<i32>))| {
                let later = (site, Some(time?.checked_add(lag as i32)?));
                Some((row, self.places.binary_search(&later).ok()?))
            };
            let pairs: Vec<_> = self.places.iter().enumerate().filter_map(pair).collect();
            if pairs.len() < MIN_PAIRS {
                break;
            }
            let moment = |of: fn(f64, f64) -> f64| {
                mean(self.draws.iter().flat_map(|pits| {
                    pairs.iter().map(move |&(a, b)| of(centred(&pits[a]), centred(&pits[b])))
                }))
            };
            correlations.push(moment(|a, b| a * b) / moment(|a, b| (a * a + b * b) / 2.0));
            limits.push((STANDARD_ERRORS / (pairs.len() as f64).sqrt()).max(MIN_CORRELATION));
        }
        let fails = correlations.iter().zip(&limits).any(|(own, limit)| own.abs() > *limit);
        (!limits.is_empty()).then_some(Persistence {
            correlations: Figures(correlations),
            limits: Figures(limits),
            fails,
        })
    }
}
