//! Lists of numbers for plots: rounded, binned and ranked.

use serde::{Serialize, Serializer};

/// Written with as many digits as a plot or a label can show. What is not finite is `null`.
#[derive(Clone, Default)]
pub struct Figures(pub Vec<f64>);

impl Serialize for Figures {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (least, greatest) = extent(self.0.iter().copied());
        // Values that are close together, far from zero, need their later digits.
        let shared = (least.abs().max(greatest.abs()) / (greatest - least)).log10();
        let decimals = if shared.is_finite() { 3 + shared.clamp(0.0, 12.0) as usize } else { 5 };
        let rounded = |value: &f64| format!("{value:.decimals$e}").parse().unwrap_or(f64::NAN);
        serializer.collect_seq(self.0.iter().map(rounded))
    }
}

impl FromIterator<f64> for Figures {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Figures {
        Figures(values.into_iter().collect())
    }
}

/// Of the finite values; NaN if there are none.
pub fn extent(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.fold((f64::NAN, f64::NAN), |(least, greatest), x| (least.min(x), greatest.max(x)))
}

/// The finite values, in order.
pub fn sorted(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.into_iter().filter(|value| value.is_finite()).collect();
    values.sort_unstable_by(f64::total_cmp);
    values
}

/// Each value stands at the middle of its share of the probability, which suits stratified draws.
pub fn quantile(sorted: &[f64], p: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
    let position = (p * sorted.len() as f64 - 0.5).clamp(0.0, last as f64);
    let (low, high) = (sorted[position as usize], sorted[position.ceil() as usize]);
    low + position.fract() * (high - low)
}

/// Up to `most` evenly spaced items.
pub fn thinned<T>(items: &[T], most: usize) -> impl Iterator<Item = &T> {
    items.iter().step_by(items.len().div_ceil(most.max(1)).max(1))
}

/// Equal bins, side by side.
#[derive(Clone, Copy, Serialize)]
pub struct Bins {
    pub start: f64,
    pub width: f64,
    pub count: usize,
}

impl Bins {
    pub fn new(low: f64, high: f64, count: usize) -> Bins {
        let (low, high) = if high > low { (low, high) } else { (low - 0.5, low + 0.5) };
        Bins { start: low, width: (high - low) / count as f64, count }
    }

    /// Up to `most` bins, each about the same number of whole numbers.
    pub fn of_whole_numbers(low: f64, high: f64, most: usize) -> Bins {
        let span = high.ceil() - low.floor() + 1.0;
        let width = (span / most as f64).ceil();
        Bins { start: low.floor() - 0.5, width, count: (span / width).ceil() as usize }
    }

    pub fn edge(&self, at: usize) -> f64 {
        self.start + self.width * at as f64
    }

    /// The share of the values in each bin. Those outside all bins count in the total alone.
    pub fn shares(&self, values: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let (mut counts, mut total) = (vec![0.0; self.count], 0.0);
        for value in values.into_iter().filter(|value| !value.is_nan()) {
            let position = (value - self.start) / self.width;
            if (0.0..=self.count as f64 + 1e-9).contains(&position) {
                counts[(position as usize).min(self.count - 1)] += 1.0;
            }
            total += 1.0;
        }
        counts.into_iter().map(|count| count / total).collect()
    }

    /// The probability of each bin.
    pub fn masses(&self, cdf: impl Fn(f64) -> f64) -> Vec<f64> {
        let below: Vec<f64> = (0..=self.count).map(|at| cdf(self.edge(at))).collect();
        below.windows(2).map(|pair| pair[1] - pair[0]).collect()
    }
}
