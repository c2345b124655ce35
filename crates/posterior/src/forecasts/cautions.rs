//! What the reader of a forecast should be told of it.

use crate::{Forecasts, SiteForecast};
use phcdsl_compile::ForecastPlan;
use phcdsl_table::text::listed;

/// A larger share of invalid draws at a site earns a warning.
const MAX_INVALID: f64 = 0.01;
const SITES_SHOWN: usize = 8;

/// A mean further from the data than this many times their range earns a warning, as does an sd
/// this large. The allowance grows with the horizon.
const MAX_PLAUSIBLE: f64 = 2.0;
/// One this much further still is no forecast at all, unless it looks past the data's own span.
const ABSURD: f64 = 500.0;

/// How far a forecast lies from the outcomes that were fitted, as a multiple of what is plausible.
pub(crate) fn implausibility(plan: &ForecastPlan, site_forecast: &SiteForecast) -> f64 {
    let (SiteForecast::Mixture(forecast), (least, greatest)) = (site_forecast, plan.observed_range)
    else {
        return 0.0;
    };
    let (mean, sd) = (forecast.mean(), forecast.variance().sqrt());
    let distance = (mean - greatest).max(least - mean);
    let range = (greatest - least).max(0.5 * greatest.abs().max(least.abs()));
    // Heavy tails may have no mean or no variance by design.
    let worst = [distance, sd].into_iter().filter(|x| x.is_finite()).fold(0.0, f64::max);
    if range > 0.0 { worst / (MAX_PLAUSIBLE * range * (1.0 + horizon(plan))) } else { 0.0 }
}

/// The steps past the data, as a share of the data's own.
fn horizon(plan: &ForecastPlan) -> f64 {
    plan.year.zip(plan.data_years).map_or(0.0, |(year, (first, last))| {
        f64::from(year - last).max(0.0) / f64::from(last - first + 1)
    })
}

pub(crate) fn is_absurd(plan: &ForecastPlan, implausibility: f64) -> bool {
    implausibility > ABSURD && horizon(plan) <= 1.0
}

impl Forecasts {
    /// Reasons to doubt the figures, in plain words.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings: Vec<String> = self.skipping().into_iter().collect();
        let lossy =
            self.sites.iter().filter(|(_, site_forecast)| site_forecast.dropped() > MAX_INVALID);
        let lossy: Vec<_> = lossy
            .map(|(site, site_forecast)| {
                format!("{site} ({:.1}%)", 100.0 * site_forecast.dropped())
            })
            .collect();
        if !lossy.is_empty() {
            warnings.push(format!(
                "draws with an invalid distribution, such as a negative sd, were left out for {}",
                listed(lossy, SITES_SHOWN)
            ));
        }
        if !self.implausible.is_empty() {
            warnings.push(format!(
                "the forecast lies or spreads far outside all the data for {}; the model may have \
                 too few years, or priors too vague, to reach so far",
                listed(self.implausible.iter().cloned(), SITES_SHOWN)
            ));
        }
        warnings
    }

    /// Which sites have no forecast, and why the first has none.
    pub fn skipping(&self) -> Option<String> {
        let (site, reason) = self.skipped.first()?;
        let sites = listed(self.skipped.iter().map(|(site, _)| site.clone()), SITES_SHOWN);
        Some(format!("no forecast for {sites}; for {site}, {reason}"))
    }
}
