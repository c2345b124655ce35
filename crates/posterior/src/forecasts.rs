//! Each site's forecast, from a finished fit.

mod cautions;

use std::collections::HashMap;

use rayon::prelude::*;

use crate::{Fitted, Predictive, Sweep};
use phcdsl_compile::{Request, SiteRecord, Sites, Subject};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_dist::Dist;

/// A short run's draws are each used several times, so that a forecast has about this many shocks.
const MIN_SHOCKS: usize = 2400;

pub struct Forecasts {
    /// `None` for a model without time.
    pub year: Option<i32>,
    pub sites: Vec<(String, SiteForecast)>,
    /// Sites that cannot be forecast, and why.
    pub skipped: Vec<(String, String)>,
    /// What was asked of the model, for [`Fitted::expectations`].
    pub request: Request,
    /// Whether the year is one of the data's.
    pub is_past: bool,
    pub has_negative_data: bool,
    /// Whether the year has random effects. Without any, the forecasts are exact given the draws.
    pub has_shocks: bool,
    pub(crate) implausible: Vec<String>,
    records: HashMap<String, SiteRecord>,
}

impl Forecasts {
    pub fn record(&self, site: &str) -> SiteRecord {
        self.records.get(site).copied().unwrap_or_default()
    }
}

/// One site's valid draws: distributions of an outcome, or values of a quantity.
type Gathered = (Vec<Dist<f64>>, Vec<f64>);

/// One site's forecast.
pub enum SiteForecast {
    /// Of an outcome: a distribution for each draw.
    Mixture(Predictive),
    /// Of a derived quantity: its value in each draw, and the share of draws that gave none.
    Values(Vec<f64>, f64),
}

impl SiteForecast {
    /// The share of draws left out as invalid.
    pub fn dropped(&self) -> f64 {
        match self {
            SiteForecast::Mixture(predictive) => predictive.dropped,
            SiteForecast::Values(_, dropped) => *dropped,
        }
    }
}

impl Fitted<'_> {
    /// From up to `most` simulations, each with one value of the year's shocks. That is enough for
    /// moments and quantiles; prices far in the tail need [`Fitted::expectations`].
    pub fn forecast(&self, sites: Sites, year: Option<i32>, most: usize) -> Result<Forecasts> {
        let request = Request::Forecast { sites, year, fitted_effects: self.fitted_effects };
        let mut count = self.draws.count().min(most);
        let mut sweep = Sweep::new(*self, &request, count)?;
        if sweep.first().has_shocks() {
            count = (count * (MIN_SHOCKS / count).max(1)).min(most);
            sweep.recount(count);
        }
        let Some(plan) = sweep.compiled().forecast.clone() else {
            return Err(Diagnostic::new("the model has nothing to forecast"));
        };
        let observation = match plan.subject {
            Subject::Observation(at) => Some(sweep.compiled().observations[at].clone()),
            Subject::Quantity(_) => None,
        };
        observation.iter().try_for_each(|observation| observation.require_invertible())?;
        let mut shares = sweep.fold(|share: &mut Vec<Gathered>, predictor| {
            share.resize_with(plan.sites.len(), Gathered::default);
            for ((dists, values), (_, place)) in share.iter_mut().zip(&plan.sites) {
                match plan.subject {
                    Subject::Observation(at) => dists.extend(predictor.dist(at, *place)),
                    Subject::Quantity(node) => values
                        .extend(Some(predictor.values(node)[*place]).filter(|x| x.is_finite())),
                }
            }
        });
        let site_forecast = |(site, (_, place)): (usize, &(String, usize))| {
            let own = shares.iter_mut().filter_map(|share| share.get_mut(site));
            let (mut dists, mut values) = Gathered::default();
            for (more_dists, more_values) in own.map(std::mem::take) {
                dists.extend(more_dists);
                values.extend(more_values);
            }
            let dropped = 1.0 - (dists.len() + values.len()) as f64 / count as f64;
            match observation.as_ref().map(|observation| &observation.rows[*place]) {
                Some(row) => SiteForecast::Mixture(Predictive {
                    dists,
                    shift: row.shift,
                    scale: row.scale,
                    dropped,
                }),
                None => SiteForecast::Values(values, dropped),
            }
        };
        let site_forecasts: Vec<SiteForecast> =
            plan.sites.iter().enumerate().map(site_forecast).collect();
        let doubts: Vec<f64> = site_forecasts
            .par_iter()
            .map(|site_forecast| cautions::implausibility(&plan, site_forecast))
            .collect();
        let mut forecasts = Forecasts {
            year: plan.year,
            sites: Vec::new(),
            skipped: plan.skipped.clone(),
            request,
            is_past: plan.year.zip(plan.data_years).is_some_and(|(year, (_, last))| year <= last),
            has_negative_data: plan.observed_range.0 < 0.0,
            has_shocks: sweep.first().has_shocks(),
            implausible: Vec::new(),
            records: plan.records.clone(),
        };
        for (((site, _), site_forecast), doubt) in plan.sites.iter().zip(site_forecasts).zip(doubts)
        {
            if site_forecast.dropped() == 1.0 {
                let reason = "no draw gives it a valid distribution";
                forecasts.skipped.push((site.clone(), reason.into()));
            } else if cautions::is_absurd(&plan, doubt) {
                let reason = "the model's forecast is a thousand times as far out as all the data";
                forecasts.skipped.push((site.clone(), reason.into()));
            } else {
                forecasts.implausible.extend((doubt > 1.0).then(|| site.clone()));
                forecasts.sites.push((site.clone(), site_forecast));
            }
        }
        Ok(forecasts)
    }
}
