//! The correlation of yields with the change from projected to harvest price.
//!
//! A Gaussian copula's parameter is estimated by the correlation of normal scores (the van der
//! Waerden coefficient), which one drought sways less than it does Pearson's.

use std::collections::BTreeMap;
use std::fmt;

use rand::RngExt;
use rayon::prelude::*;

use crate::price_table::PriceTable;
use crate::quantile;
use crate::yield_file::Histories;
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_math::phi_inverse;
use phcdsl_math::random::stream;

const MIN_YEARS: usize = 10;
const RESAMPLES: u64 = 400;

pub struct SiteCorrelation {
    pub site: String,
    pub years: usize,
    /// Of normal scores.
    pub correlation: f64,
    pub pearson: f64,
}

pub struct Correlations {
    pub sites: Vec<SiteCorrelation>,
    pub span: (i32, i32),
    pub median: f64,
    /// Its 5% and 95% points when whole years are resampled, since sites share their years.
    pub interval: (f64, f64),
}

/// For each year, its place among the table's years, the yield's residual and the price's change.
type Pairs = Vec<(usize, f64, f64)>;

/// Over the years of `span` that have yields and both prices.
pub fn correlations(
    histories: &Histories,
    prices: &PriceTable,
    span: (i32, i32),
) -> Result<Correlations> {
    let priced = prices
        .years
        .range(span.0..=span.1)
        .filter_map(|(year, prices)| Some((*year, (prices.harvest? / prices.projected?).ln())));
    let priced =
        priced.filter(|(year, _)| histories.values().flatten().any(|(own, _)| own == year));
    let changes: BTreeMap<i32, (usize, f64)> =
        priced.enumerate().map(|(at, (year, change))| (year, (at, change))).collect();
    let (mut sites, mut scored, mut used) = (Vec::new(), Vec::new(), Vec::new());
    let equal = vec![1.0; changes.len()];
    for (site, history) in histories {
        let history: Vec<(i32, f64)> =
            history.iter().copied().filter(|(year, _)| changes.contains_key(year)).collect();
        if history.len() < MIN_YEARS {
            continue;
        }
        let residuals = residuals(&history);
        let (places, own_changes): (Vec<usize>, Vec<f64>) =
            history.iter().map(|(year, _)| changes[year]).unzip();
        let paired = |a: &[f64], b: &[f64]| -> Pairs {
            (0..a.len()).map(|at| (places[at], a[at], b[at])).collect()
        };
        let scores = paired(&normal_scores(&residuals), &normal_scores(&own_changes));
        let correlation = weighted_correlation(&scores, &equal);
        if correlation.is_finite() {
            let pearson = weighted_correlation(&paired(&residuals, &own_changes), &equal);
            sites.push(SiteCorrelation {
                site: site.clone(),
                years: history.len(),
                correlation,
                pearson,
            });
            scored.push(scores);
            used.extend(history.iter().map(|(year, _)| *year));
        }
    }
    let Some((&first, &last)) = used.iter().min().zip(used.iter().max()) else {
        let file = &prices.file;
        return Err(Diagnostic::new(format!(
            "a correlation needs {MIN_YEARS} years with a yield and with both prices in {file}, and no site has them"
        ))
        .with_hint("give more years, or state it with ⟦correlation⟧"));
    };
    let median = |weights: &[f64]| {
        quantile(scored.iter().map(|pairs| weighted_correlation(pairs, weights)).collect(), 0.5)
    };
    let resampled = (0..RESAMPLES).into_par_iter().map(|number| {
        let (mut rng, mut counts) = (stream(1, number), vec![0.0; changes.len()]);
        (0..changes.len()).for_each(|_| counts[rng.random_range(0..changes.len())] += 1.0);
        median(&counts)
    });
    let resampled: Vec<f64> = resampled.collect();
    let interval = (quantile(resampled.clone(), 0.05), quantile(resampled, 0.95));
    Ok(Correlations { median: median(&equal), sites, span: (first, last), interval })
}

impl fmt::Display for Correlations {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Correlations { median, interval: (low, high), span: (first, last), .. } = self;
        write!(
            out,
            "the correlation of yield and price is {median:.2} in the median site, over {first} to {last} (90% interval {low:.2} to {high:.2})"
        )
    }
}

/// About the least-squares line, and as shares of it, since swings grow with the yield. They are
/// left in units of yield if the line does not stay above 0.
fn residuals(history: &[(i32, f64)]) -> Vec<f64> {
    let mean = |part: &dyn Fn(f64, f64) -> f64| {
        history.iter().map(|&(year, value)| part(year.into(), value)).sum::<f64>()
            / history.len() as f64
    };
    let (mid, level) = (mean(&|year, _| year), mean(&|_, value| value));
    let slope = mean(&|year, value| (year - mid) * value) / mean(&|year, _| (year - mid).powi(2));
    let trend = |year: i32| level + slope * (f64::from(year) - mid);
    let is_positive = history.iter().all(|&(year, _)| trend(year) > 0.0);
    let unit = |year| if is_positive { trend(year) } else { 1.0 };
    history.iter().map(|&(year, value)| (value - trend(year)) / unit(year)).collect()
}

/// The normal quantile of each value's rank over n + 1. Equal values share their mean rank.
pub fn normal_scores(values: &[f64]) -> Vec<f64> {
    let quantile = |rank: f64| phi_inverse(rank / (values.len() + 1) as f64);
    ranks(values).into_iter().map(quantile).collect()
}

/// From 1.
pub fn ranks(values: &[f64]) -> Vec<f64> {
    let mut order: Vec<(f64, usize)> = values.iter().copied().zip(0..).collect();
    order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let (mut ranks, mut below) = (vec![0.0; values.len()], 0);
    for equal in order.chunk_by(|a, b| a.0 == b.0) {
        equal.iter().for_each(|(_, at)| ranks[*at] = below as f64 + (equal.len() + 1) as f64 / 2.0);
        below += equal.len();
    }
    ranks
}

fn weighted_correlation(pairs: &Pairs, weights: &[f64]) -> f64 {
    let sum = |part: &dyn Fn(f64, f64) -> f64| -> f64 {
        pairs.iter().map(|&(at, a, b)| weights[at] * part(a, b)).sum()
    };
    let count = sum(&|_, _| 1.0);
    let (mean_a, mean_b) = (sum(&|a, _| a) / count, sum(&|_, b| b) / count);
    let spreads = sum(&|a, _| (a - mean_a).powi(2)) * sum(&|_, b| (b - mean_b).powi(2));
    sum(&|a, b| (a - mean_a) * (b - mean_b)) / spreads.sqrt()
}
