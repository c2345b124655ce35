//! Each site's forecast: its premiums, and the shape of its distribution.

use rayon::prelude::*;
use serde::Serialize;

use crate::figures::{Bins, Figures, thinned};
use crate::remarks::Remarks;
use crate::sites::Sites;
use phcdsl_diagnostic::Result;
use phcdsl_dist::Dist;
use phcdsl_posterior::{Fitted, Forecasts, Predictive, SiteForecast};
use phcdsl_rating::{Forecast, Rated, SiteRates, rates};

const CURVE_POINTS: usize = 60;
const HISTOGRAM_BINS: usize = 30;
/// The share of the distribution that a plot leaves off each end.
const TAIL: f64 = 0.001;
/// Curves are drawn from this many distributions over all sites, within the bounds for one site.
const CURVE_DISTS: usize = 100_000;
const CURVE_DISTS_PER_SITE: (usize, usize) = (100, 1000);

#[derive(Serialize)]
pub struct ForecastSummaries {
    year: Option<i32>,
    coverages: Vec<f64>,
    sites: Vec<Option<ForecastSummary>>,
}

#[derive(Serialize)]
struct ForecastSummary {
    expected: f64,
    /// Its 5% and 95% points.
    interval: Figures,
    /// One for each coverage.
    contracts: Vec<Contract>,
    invalid_share: f64,
    /// The number of the site's yields, and the year of the last.
    count: usize,
    last_year: Option<i32>,
    bins: Bins,
    /// At the middle of each bin.
    density: Figures,
    /// Whether the density is a curve, and not a histogram.
    is_smooth: bool,
}

#[derive(Serialize)]
struct Contract {
    indemnity: f64,
    rate: f64,
    rate_mcse: f64,
    rate_q05: f64,
    rate_q95: f64,
    /// The chance that it pays.
    chance: f64,
}

impl ForecastSummaries {
    /// Adds the reasons to doubt them to `remarks`.
    pub fn new(
        fitted: &Fitted,
        forecasts: Forecasts,
        coverages: &[f64],
        sites: &Sites,
        remarks: &mut Remarks,
    ) -> Result<ForecastSummaries> {
        let rates = rates(fitted, &forecasts, coverages)?;
        remarks.warnings.extend(forecasts.warnings().into_iter().chain(rates.warnings));
        let (least, most) = CURVE_DISTS_PER_SITE;
        let dists = (CURVE_DISTS / forecasts.sites.len().max(1)).clamp(least, most);
        let rate = |((key, outlook), rates): ((String, SiteForecast), SiteRates)| {
            Some((sites.place(&key)?, ForecastSummary::new(outlook, &rates, dists)))
        };
        let rated: Vec<_> =
            forecasts.sites.into_par_iter().zip(rates.sites).filter_map(rate).collect();
        let mut by_site: Vec<_> = sites.keys.iter().map(|_| None).collect();
        rated.into_iter().for_each(|(site, outlook)| by_site[site] = Some(outlook));
        Ok(ForecastSummaries {
            year: forecasts.year,
            coverages: coverages.to_vec(),
            sites: by_site,
        })
    }
}

impl ForecastSummary {
    /// The curve uses `dists` of the draws.
    fn new(outlook: SiteForecast, rates: &SiteRates, dists: usize) -> ForecastSummary {
        let few = match &outlook {
            SiteForecast::Mixture(all) => {
                Some(Predictive { dists: thinned(&all.dists, dists).cloned().collect(), ..*all })
            }
            SiteForecast::Values(..) => None,
        };
        let forecast = Box::<dyn Forecast>::from(outlook);
        let shape: &dyn Forecast = few.as_ref().map_or(&*forecast, |few| few);
        let (low, high) = (shape.quantile(TAIL), shape.quantile(1.0 - TAIL));
        let (bins, is_smooth) = match few.as_ref().map(|few| few.dists.iter().any(Dist::has_atoms))
        {
            Some(false) => (Bins::new(low, high, CURVE_POINTS), true),
            Some(true) => (Bins::of_whole_numbers(low, high, HISTOGRAM_BINS), false),
            None => (Bins::new(low, high, HISTOGRAM_BINS), false),
        };
        let density = if is_smooth {
            let at = |bin| shape.log_density(bins.edge(bin) + bins.width / 2.0);
            (0..bins.count).map(|bin| at(bin).map_or(f64::NAN, f64::exp)).collect()
        } else {
            bins.masses(|y| shape.cdf(y)).into_iter().map(|mass| mass / bins.width).collect()
        };
        let contract = |&Rated { premium, rate_mcse, rate_q05, rate_q95 }: &Rated| Contract {
            indemnity: premium.expected_indemnity,
            rate: premium.rate,
            rate_mcse,
            rate_q05,
            rate_q95,
            chance: forecast.cdf(premium.guarantee.next_down()),
        };
        ForecastSummary {
            expected: forecast.mean(),
            interval: Figures(vec![shape.quantile(0.05), shape.quantile(0.95)]),
            contracts: rates.contracts.iter().map(contract).collect(),
            invalid_share: rates.invalid_share,
            count: rates.record.count,
            last_year: rates.record.last_year,
            bins,
            density,
            is_smooth,
        }
    }
}
