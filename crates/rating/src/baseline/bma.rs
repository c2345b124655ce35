//! Bayesian model averaging over counties, after Ker, Tolhurst and Liu (2016).
//!
//! A county's forecast is a mixture of every county's fit, with the weights `exp(-BIC / 2)` on its
//! own yields. This follows the outline in Park, Harri and Coble (2022).

use super::History;
use super::mixture::Fit;
use phcdsl_dist::{Dist, Family};
use phcdsl_posterior::Predictive;

/// Relative to the best fit's. A lighter fit would change no premium, and only cost time.
const MIN_WEIGHT: f64 = 1e-12;

/// Each county's forecast averages every county's fit, by how well it explains this one's yields.
pub fn forecasts(histories: &[History], fit: fn(&History) -> Fit) -> Vec<Predictive> {
    let fits: Vec<Fit> = histories.iter().map(fit).collect();
    histories.iter().map(|history| average(&fits, history)).collect()
}

fn average(fits: &[Fit], history: &History) -> Predictive {
    let bics: Vec<f64> = fits.iter().map(|fit| fit.bic(history)).collect();
    let best = bics.iter().copied().fold(f64::INFINITY, f64::min);
    let weighted = fits.iter().zip(bics).map(|(fit, bic)| (fit, (0.5 * (best - bic)).exp()));
    let parts = weighted.filter(|(_, weight)| *weight > MIN_WEIGHT).flat_map(|(fit, weight)| {
        fit.components().iter().map(move |part| {
            (weight * part.weight, Dist::of(Family::Normal, [part.trend.at(0.0), part.sd]))
        })
    });
    Predictive { dists: vec![Dist::Mixture(parts.collect())], shift: 0.0, scale: 1.0, dropped: 0.0 }
}
