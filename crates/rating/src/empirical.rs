//! A forecast that is a list of equally likely yields.

use serde::{Deserialize, Serialize};

use crate::Forecast;
use phcdsl_posterior::SiteForecast;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Empirical {
    sorted: Vec<f64>,
}

impl Empirical {
    pub fn new(mut yields: Vec<f64>) -> Empirical {
        yields.sort_by(f64::total_cmp);
        Empirical { sorted: yields }
    }

    fn average(&self, measure: impl Fn(f64) -> f64) -> f64 {
        self.sorted.iter().map(|y| measure(*y)).sum::<f64>() / self.sorted.len() as f64
    }
}

impl Forecast for Empirical {
    fn mean(&self) -> f64 {
        self.average(|y| y)
    }

    fn variance(&self) -> f64 {
        let mean = self.mean();
        self.average(|y| (y - mean).powi(2))
    }

    fn cdf(&self, limit: f64) -> f64 {
        self.average(|y| f64::from(y <= limit))
    }

    fn shortfall(&self, guarantee: f64) -> f64 {
        self.average(|y| (guarantee - y).max(0.0))
    }

    fn quantile(&self, p: f64) -> f64 {
        let count = self.sorted.len() as f64;
        let rank = (1..=self.sorted.len()).find(|rank| p >= 0.0 && *rank as f64 / count >= p);
        rank.map_or(f64::NAN, |rank| self.sorted[rank - 1])
    }

    fn log_density(&self, _: f64) -> Option<f64> {
        None
    }

    fn crps(&self, actual: f64) -> f64 {
        // In the sum over pairs, a yield is added once for each below it and taken for each above.
        let count = self.sorted.len() as f64;
        let ranked = self.sorted.iter().enumerate();
        let pairs: f64 = ranked.map(|(below, y)| (2.0 * below as f64 + 1.0 - count) * y).sum();
        self.average(|y| (y - actual).abs()) - pairs / (count * count)
    }

    fn values(&self) -> Option<&[f64]> {
        Some(&self.sorted)
    }
}

impl From<SiteForecast> for Box<dyn Forecast> {
    fn from(site_forecast: SiteForecast) -> Self {
        match site_forecast {
            SiteForecast::Mixture(predictive) => Box::new(predictive),
            SiteForecast::Values(values, _) => Box::new(Empirical::new(values)),
        }
    }
}

/// Asks a question of a site's forecast, however it is held.
pub fn with_forecast<T>(site: &SiteForecast, ask: impl FnOnce(&dyn Forecast) -> T) -> T {
    match site {
        SiteForecast::Mixture(predictive) => ask(predictive),
        SiteForecast::Values(values, _) => ask(&Empirical::new(values.clone())),
    }
}
