//! Each site's forecast: its premiums, and the shape of its distribution.

use rayon::prelude::*;
use serde::Serialize;

use super::figures::{Bins, Figures, thinned};
use super::sites::Sites;
use crate::dist::Law;
use crate::posterior::{Forecasts, Outlook, Predictive};
use crate::rating::{Forecast, premium};

const CURVE_POINTS: usize = 60;
const HISTOGRAM_BINS: usize = 30;
/// The share of the distribution that a plot leaves off each end.
const TAIL: f64 = 0.001;
/// Curves are drawn from this many laws over all sites, within the bounds for one site.
const CURVE_LAWS: usize = 100_000;
const CURVE_LAWS_A_SITE: (usize, usize) = (100, 1000);

#[derive(Serialize)]
pub struct Outlooks {
    year: Option<i32>,
    coverages: Vec<f64>,
    sites: Vec<Option<SiteOutlook>>,
    skipped: Vec<(String, String)>,
}

#[derive(Serialize)]
struct SiteOutlook {
    expected: f64,
    /// Its 5% and 95% points.
    interval: Figures,
    /// One for each coverage.
    contracts: Vec<Contract>,
    invalid_share: f64,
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
    /// The chance that it pays.
    chance: f64,
}

impl Outlooks {
    pub fn new(forecasts: Forecasts, coverages: &[f64], sites: &Sites) -> Outlooks {
        let (least, most) = CURVE_LAWS_A_SITE;
        let laws = (CURVE_LAWS / forecasts.sites.len().max(1)).clamp(least, most);
        let rate = |(key, outlook): (String, Outlook)| {
            Some((sites.place(&key)?, SiteOutlook::new(outlook, coverages, laws)))
        };
        let rated: Vec<_> = forecasts.sites.into_par_iter().filter_map(rate).collect();
        let mut by_site: Vec<_> = sites.keys.iter().map(|_| None).collect();
        rated.into_iter().for_each(|(site, outlook)| by_site[site] = Some(outlook));
        Outlooks {
            year: forecasts.year,
            coverages: coverages.to_vec(),
            sites: by_site,
            skipped: forecasts.skipped,
        }
    }
}

impl SiteOutlook {
    /// Prices use every draw, as `premium` does; the curve uses `laws` of them.
    fn new(outlook: Outlook, coverages: &[f64], laws: usize) -> SiteOutlook {
        let invalid_share = outlook.dropped();
        let few = match &outlook {
            Outlook::Laws(all) => {
                Some(Predictive { laws: thinned(&all.laws, laws).cloned().collect(), ..*all })
            }
            Outlook::Values(..) => None,
        };
        let forecast = Box::<dyn Forecast>::from(outlook);
        let shape: &dyn Forecast = few.as_ref().map_or(&*forecast, |few| few);
        let (low, high) = (shape.quantile(TAIL), shape.quantile(1.0 - TAIL));
        let (bins, is_smooth) = match few.as_ref().map(|few| few.laws.iter().any(Law::has_atoms)) {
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
        let contract = |&coverage: &f64| {
            let priced = premium(&*forecast, coverage);
            let chance = forecast.cdf(priced.guarantee.next_down());
            Contract { indemnity: priced.expected_indemnity, rate: priced.rate, chance }
        };
        SiteOutlook {
            expected: forecast.mean(),
            interval: Figures(vec![shape.quantile(0.05), shape.quantile(0.95)]),
            contracts: coverages.iter().map(contract).collect(),
            invalid_share,
            bins,
            density,
            is_smooth,
        }
    }
}
