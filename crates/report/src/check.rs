//! The posterior predictive checks: the data beside data sets simulated from the fit.
//!
//! A check that the model would pass by construction is withheld. See [`super::residuals`].

use serde::Serialize;

use crate::figures::{Bins, Figures, quantile, sorted};
use crate::residuals::{Calibration, Persistence, Residuals};
use phcdsl_compile::Row;

const MAX_BINS: usize = 40;
/// A quantity with more leverage than this is mostly fitted to itself, so a check of it cannot fail.
const MAX_LEVERAGE: f64 = 0.5;
/// A histogram fails if it is further from the model's than this share of the simulated ones,
/// and if at least the second share of the rows would have to move, beyond chance.
const HISTOGRAM_LEVEL: f64 = 0.99;
const MIN_MISPLACED: f64 = 0.05;

/// Those that are absent are withheld, or need times that the data lack.
#[derive(Default, Serialize)]
pub struct Checks {
    /// The model has an effect for each row, or nearly so.
    fits_each_row: bool,
    fits_each_time: bool,
    histogram: Option<Histogram>,
    calibration: Option<Calibration>,
    means: Option<Means>,
    persistence: Option<Persistence>,
}

#[derive(Serialize)]
struct Histogram {
    bins: Bins,
    /// The share of the rows in each bin.
    shares: Statistic,
    /// The share of the rows that would have to change bins to match the model, less that of
    /// a typical simulated data set.
    misplaced: f64,
    fails: bool,
}

#[derive(Serialize)]
struct Means {
    times: Vec<i32>,
    /// The mean of the rows at each time.
    means: Statistic,
    /// The number of them outside their 90% band.
    outside: usize,
    fails: bool,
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
        let count = (outcomes.len().isqrt() * 3 / 2).clamp(6, MAX_BINS);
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

    /// One value for each row; NaN where its distribution is not valid.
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

    pub fn checks(&self, residuals: &Residuals) -> Option<Checks> {
        let calibration = residuals.calibration()?;
        if residuals.row_leverage() > MAX_LEVERAGE {
            return Some(Checks { fits_each_row: true, ..Checks::default() });
        }
        let has_times = self.times.len() > 1;
        let fits_each_time = has_times && residuals.time_leverage() > MAX_LEVERAGE;
        Some(Checks {
            fits_each_row: false,
            fits_each_time,
            histogram: Some(self.histogram()),
            calibration: Some(calibration),
            means: (has_times && !fits_each_time).then(|| self.yearly_means()),
            persistence: residuals.persistence(),
        })
    }

    fn histogram(&self) -> Histogram {
        let shares = statistic(self.bins.shares(self.outcomes.clone()), &self.histograms);
        // The total variation distance. What lies outside the bins counts as one more.
        let distance = |own: &Vec<f64>| {
            let differences = own.iter().zip(&shares.middle.0).map(|(own, usual)| own - usual);
            (differences.clone().map(f64::abs).sum::<f64>() + differences.sum::<f64>().abs()) / 2.0
        };
        let by_chance = sorted(self.histograms.iter().map(distance));
        let own = distance(&shares.observed.0);
        let misplaced = (own - quantile(&by_chance, 0.5)).max(0.0);
        let fails = own > quantile(&by_chance, HISTOGRAM_LEVEL) && misplaced > MIN_MISPLACED;
        Histogram { bins: self.bins, shares, misplaced, fails }
    }

    fn yearly_means(&self) -> Means {
        let means = statistic(self.means_by_time(&self.outcomes), &self.means);
        let is_outside = |at: &usize| {
            means.observed.0[*at] < means.low.0[*at] || means.observed.0[*at] > means.high.0[*at]
        };
        let outside = (0..self.times.len()).filter(is_outside).count();
        // Three binomial standard deviations above the one in ten that should be.
        let count = self.times.len() as f64;
        let fails = outside as f64 > 0.1 * count + 3.0 * (0.09 * count).sqrt();
        Means { times: self.times.clone(), means, outside, fails }
    }
}

fn statistic(observed: Vec<f64>, simulated: &[Vec<f64>]) -> Statistic {
    let columns: Vec<Vec<f64>> =
        (0..observed.len()).map(|at| sorted(simulated.iter().map(|one| one[at]))).collect();
    let at = |p| columns.iter().map(|column| quantile(column, p)).collect();
    Statistic { observed: Figures(observed), low: at(0.05), middle: at(0.5), high: at(0.95) }
}
