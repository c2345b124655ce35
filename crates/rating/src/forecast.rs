//! What rating needs to know of any method's forecast.

use crate::curve::PriceCurve;
use phcdsl_posterior::{Predictive, SiteForecast};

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

    /// The shortfall at any guarantee, small enough to save. It is exact at `guarantees`.
    fn price_curve(&self, guarantees: &[f64]) -> PriceCurve {
        PriceCurve::tabulate(self, guarantees)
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

    fn quantile(&self, p: f64) -> f64 {
        Predictive::quantile(self, p)
    }

    fn log_density(&self, y: f64) -> Option<f64> {
        Some(Predictive::log_density(self, y))
    }

    fn crps(&self, y: f64) -> f64 {
        Predictive::crps(self, y)
    }
}

impl From<SiteForecast> for Box<dyn Forecast> {
    fn from(site_forecast: SiteForecast) -> Self {
        match site_forecast {
            SiteForecast::Mixture(predictive) => Box::new(predictive),
            SiteForecast::Values(values, _) => Box::new(super::Empirical::new(values)),
        }
    }
}

/// Asks a question of a site's forecast, however it is held.
pub fn with_forecast<T>(site: &SiteForecast, ask: impl FnOnce(&dyn Forecast) -> T) -> T {
    match site {
        SiteForecast::Mixture(predictive) => ask(predictive),
        SiteForecast::Values(values, _) => ask(&super::Empirical::new(values.clone())),
    }
}
