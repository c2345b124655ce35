//! The posterior predictive check: the data beside data sets simulated from the fit.

use serde::Serialize;

use super::figures::{Bins, Figures, quantile, sorted};
use super::history::Band;
use crate::compile::Row;

const MOST_BINS: usize = 40;
const RANK_BINS: usize = 10;

#[derive(Serialize)]
pub struct Check {
    bins: Bins,
    /// The share of the rows in each bin.
    histogram: Statistic,
    times: Vec<i32>,
    /// The mean of the rows at each time.
    means: Statistic,
    /// The share of the rows in each tenth of their own predictive distribution.
    ranks: Figures,
    /// The shares of the rows below and above their 90% band.
    below: f64,
    above: f64,
}

/// Its value in the data, and the 5%, 50% and 95% points of its values in the simulated data.
#[derive(Serialize)]
struct Statistic {
    observed: Figures,
    low: Figures,
    middle: Figures,
    high: Figures,
}

/// The statistics of each simulated data set.
pub struct Replicates {
    outcomes: Vec<f64>,
    bins: Bins,
    times: Vec<i32>,
    /// Each row's place among the times, if it has one.
    periods: Vec<usize>,
    histograms: Vec<Vec<f64>>,
    means: Vec<Vec<f64>>,
}

impl Replicates {
    pub fn new<'r>(rows: impl Iterator<Item = &'r Row> + Clone) -> Replicates {
        let outcomes: Vec<f64> = rows.clone().map(|row| row.outcome).collect();
        let mut times: Vec<i32> = rows.clone().filter_map(|row| row.time).collect();
        times.sort_unstable();
        times.dedup();
        let periods = rows.filter_map(|row| times.binary_search(&row.time?).ok()).collect();
        let ordered = sorted(outcomes.iter().copied());
        let (low, high) = (quantile(&ordered, 0.001), quantile(&ordered, 0.999));
        let count = (outcomes.len().isqrt() * 3 / 2).clamp(6, MOST_BINS);
        let margin = 0.1 * (high - low);
        let bins = if outcomes.iter().all(|outcome| outcome.fract() == 0.0) {
            Bins::of_whole_numbers(low, high, count)
        } else {
            Bins::new(low - margin, high + margin, count)
        };
        Replicates { outcomes, bins, times, periods, histograms: Vec::new(), means: Vec::new() }
    }

    pub fn count(&self) -> usize {
        self.histograms.len()
    }

    /// One value for each row; NaN where its law is not valid.
    pub fn add(&mut self, replicate: &[f64]) {
        self.histograms.push(self.bins.shares(replicate.iter().copied()));
        self.means.push(self.means_by_time(replicate));
    }

    fn means_by_time(&self, values: &[f64]) -> Vec<f64> {
        let mut totals = vec![(0.0, 0.0); self.times.len()];
        for (&period, value) in self.periods.iter().zip(values).filter(|pair| !pair.1.is_nan()) {
            totals[period] = (totals[period].0 + value, totals[period].1 + 1.0);
        }
        totals.into_iter().map(|(total, count)| total / count).collect()
    }

    pub fn check(self, bands: &[Band]) -> Option<Check> {
        let ranks: Vec<(f64, f64)> =
            bands.iter().map(|band| band.ranks).filter(|ranks| !ranks.0.is_nan()).collect();
        // A row's rank is spread evenly over its ties, and over the gap between two draws, so that
        // a true model gives level bars even for counts.
        let draws = self.count() as f64;
        let share_below = |p: f64| {
            let of_row = |&(below, within): &(f64, f64)| {
                let (from, to) = (below * draws, within * draws + 1.0);
                ((p * (draws + 1.0) - from) / (to - from)).clamp(0.0, 1.0)
            };
            ranks.iter().map(of_row).sum::<f64>() / ranks.len() as f64
        };
        (!ranks.is_empty()).then(|| Check {
            bins: self.bins,
            histogram: statistic(self.bins.shares(self.outcomes.clone()), &self.histograms),
            means: statistic(self.means_by_time(&self.outcomes), &self.means),
            times: self.times.clone(),
            ranks: Figures(Bins::new(0.0, 1.0, RANK_BINS).masses(share_below)),
            below: share_below(0.05),
            above: 1.0 - share_below(0.95),
        })
    }
}

fn statistic(observed: Vec<f64>, simulated: &[Vec<f64>]) -> Statistic {
    let columns: Vec<Vec<f64>> =
        (0..observed.len()).map(|at| sorted(simulated.iter().map(|one| one[at]))).collect();
    let at = |p| columns.iter().map(|column| quantile(column, p)).collect();
    Statistic { observed: Figures(observed), low: at(0.05), middle: at(0.5), high: at(0.95) }
}
