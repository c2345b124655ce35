//! Empirical rates from a county's own detrended and rescaled yields, after Harri, Coble, Ker and
//! Goodwin.

use super::History;
use super::line::Line;
use super::spline::Spline;
use crate::Empirical;

/// No knot is within `margin` years of either end.
pub fn forecast(history: &History, margin: f64) -> Empirical {
    let trend = Spline::fit(history, margin);
    let expected = trend.at(0.0);
    let fitted: Vec<f64> = history.times.iter().map(|time| trend.at(*time)).collect();
    let residuals: Vec<f64> = history.yields.iter().zip(&fitted).map(|(y, fit)| y - fit).collect();
    let has_logs = expected > 0.0 && fitted.iter().all(|fit| *fit > 0.0);
    let power = if has_logs { variance_power(&fitted, &residuals) } else { 0.0 };
    let rescaled = |(residual, fit): (&f64, &f64)| residual * (expected / fit).powf(0.5 * power);
    Empirical::new(residuals.iter().zip(&fitted).map(|pair| expected + rescaled(pair)).collect())
}

/// The power of the trend that the variance follows: 0 is a constant sd, 2 a proportional one.
fn variance_power(fitted: &[f64], residuals: &[f64]) -> f64 {
    // A residual that is zero but for rounding has no meaningful log.
    let usable =
        fitted.iter().zip(residuals).filter(|(fit, residual)| residual.abs() > 1e-9 * *fit);
    let (log_fitted, log_squares): (Vec<f64>, Vec<f64>) =
        usable.map(|(fit, residual)| (fit.ln(), 2.0 * residual.abs().ln())).unzip();
    Line::fit(&log_fitted, &log_squares).slope.clamp(0.0, 2.0)
}
