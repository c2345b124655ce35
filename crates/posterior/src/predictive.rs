//! The forecast of one outcome: its posterior predictive distribution, as a mixture over the draws.
//!
//! The cdf, density, mean and shortfall are averages of each draw's own, so no outcome is simulated.
//! A quantile is a root of the averaged cdf.

mod spread;
#[cfg(test)]
mod tests;

use phcdsl_dist::{Dist, average_cdf, average_cdfs_and_shortfalls, average_shortfall, rising_root};
use phcdsl_math::random::Rng;

/// `y = shift + scale * x`, with `x` from the equal-weight mixture of `dists`.
#[derive(Clone, Debug, PartialEq)]
pub struct Predictive {
    /// One for each valid posterior draw. With none, every answer is NaN.
    pub dists: Vec<Dist<f64>>,
    pub shift: f64,
    /// Positive.
    pub scale: f64,
    /// The share of posterior draws left out as invalid.
    pub dropped: f64,
}

impl Predictive {
    pub fn mean(&self) -> f64 {
        self.outcome(self.average(Dist::mean))
    }

    pub fn variance(&self) -> f64 {
        let mean = self.average(Dist::mean);
        if mean.is_infinite() {
            return f64::INFINITY;
        }
        self.scale.powi(2) * self.average(|dist| dist.variance() + (dist.mean() - mean).powi(2))
    }

    pub fn cdf(&self, y: f64) -> f64 {
        average_cdf(&self.dists, self.unscaled(y))
    }

    /// E[max(0, guarantee - y)]
    pub fn shortfall(&self, guarantee: f64) -> f64 {
        self.scale * average_shortfall(&self.dists, self.unscaled(guarantee))
    }

    /// At each of many guarantees, in one pass over the draws.
    pub fn cdfs_and_shortfalls(&self, guarantees: &[f64]) -> Vec<(f64, f64)> {
        let points: Vec<f64> = guarantees.iter().map(|y| self.unscaled(*y)).collect();
        let both = average_cdfs_and_shortfalls(&self.dists, &points);
        both.into_iter().map(|(cdf, shortfall)| (cdf, self.scale * shortfall)).collect()
    }

    pub fn log_density(&self, y: f64) -> f64 {
        let x = self.unscaled(y);
        let logs: Vec<f64> =
            self.dists.iter().map(|dist| dist.log_density_at_scale(x, self.scale)).collect();
        let largest = logs.iter().copied().fold(f64::NAN, f64::max);
        if !largest.is_finite() {
            return largest;
        }
        let total: f64 = logs.iter().map(|log| (log - largest).exp()).sum();
        largest + (total / logs.len() as f64).ln()
    }

    /// The least y with `cdf(y) >= p`.
    pub fn quantile(&self, p: f64) -> f64 {
        let own = self.dists.iter().map(|dist| dist.quantile(p));
        self.outcome(match (p, self.dists.as_slice()) {
            (0.0, _) | (_, [] | [_]) => own.fold(f64::NAN, f64::min),
            (1.0, _) => own.fold(f64::NAN, f64::max),
            (_, [first, ..]) => {
                let width = first.quantile(0.9) - first.quantile(0.1);
                let excess = |x| {
                    // Near 1, the cdf has lost the digits that matter.
                    if p <= 0.999 {
                        average_cdf(&self.dists, x) / p - 1.0
                    } else {
                        1.0 - self.average(|dist| dist.survival(x)) / (1.0 - p)
                    }
                };
                rising_root(excess, first.quantile(p), if width > 0.0 { width } else { 1.0 })
            }
        })
    }

    /// A draw from distribution number `index`, counting round again past the last.
    pub fn draw_from(&self, index: usize, rng: &mut Rng) -> f64 {
        let index = index.checked_rem(self.dists.len());
        index.map_or(f64::NAN, |index| self.outcome(self.dists[index].draw(rng)))
    }

    /// The continuous ranked probability score, E|Y - y| - E|Y - Y'| / 2, to about 0.1%. It is
    /// NaN where there is no mean.
    pub fn crps(&self, y: f64) -> f64 {
        self.scale * spread::crps(&self.dists, self.unscaled(y))
    }

    fn average(&self, measure: impl Fn(&Dist<f64>) -> f64) -> f64 {
        self.dists.iter().map(measure).sum::<f64>() / self.dists.len() as f64
    }

    fn unscaled(&self, y: f64) -> f64 {
        (y - self.shift) / self.scale
    }

    fn outcome(&self, x: f64) -> f64 {
        self.shift + self.scale * x
    }
}
