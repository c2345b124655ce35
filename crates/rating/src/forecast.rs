//! What rating needs to know of any method's forecast.

use rand::RngExt;
use rand::distr::weighted::WeightedIndex;

use phcdsl_dist::Dist;
use phcdsl_math::random::Rng;
use phcdsl_posterior::Predictive;

/// The distribution of one county's yield in one year.
pub trait Forecast: Send + Sync {
    fn mean(&self) -> f64;
    fn variance(&self) -> f64;
    fn cdf(&self, y: f64) -> f64;
    /// E[max(0, guarantee - y)]
    fn shortfall(&self, guarantee: f64) -> f64;
    fn quantile(&self, p: f64) -> f64;
    /// `None` for a method that has no density.
    fn log_density(&self, y: f64) -> Option<f64>;
    fn crps(&self, y: f64) -> f64;

    fn cdfs_and_shortfalls(&self, guarantees: &[f64]) -> Vec<(f64, f64)> {
        guarantees.iter().map(|&y| (self.cdf(y), self.shortfall(y))).collect()
    }

    fn draws(&self, count: usize, rng: &mut Rng) -> Vec<f64> {
        (0..count).map(|_| self.quantile(rng.random())).collect()
    }

    /// Its equally likely values, if it consists of those.
    fn values(&self) -> Option<&[f64]> {
        None
    }
}

impl Forecast for Predictive {
    fn mean(&self) -> f64 {
        Predictive::mean(self)
    }

    fn variance(&self) -> f64 {
        Predictive::variance(self)
    }

    fn cdf(&self, y: f64) -> f64 {
        Predictive::cdf(self, y)
    }

    fn shortfall(&self, guarantee: f64) -> f64 {
        Predictive::shortfall(self, guarantee)
    }

    fn cdfs_and_shortfalls(&self, guarantees: &[f64]) -> Vec<(f64, f64)> {
        Predictive::cdfs_and_shortfalls(self, guarantees)
    }

    fn quantile(&self, p: f64) -> f64 {
        Predictive::quantile(self, p)
    }

    /// A baseline's mixture has hundreds of parts, so they are weighed once for all draws.
    fn draws(&self, count: usize, rng: &mut Rng) -> Vec<f64> {
        if let [Dist::Mixture(parts)] = &self.dists[..]
            && let Ok(choice) = WeightedIndex::new(parts.iter().map(|part| part.0))
        {
            let draw = |_| self.shift + self.scale * parts[rng.sample(&choice)].1.draw(rng);
            return (0..count).map(draw).collect();
        }
        (0..count).map(|_| self.draw_from(rng.random::<u32>() as usize, rng)).collect()
    }

    fn log_density(&self, y: f64) -> Option<f64> {
        Some(Predictive::log_density(self, y))
    }

    fn crps(&self, y: f64) -> f64 {
        Predictive::crps(self, y)
    }
}
