//! Leave-one-out scores by Pareto-smoothed importance sampling (Vehtari, Gelman and Gabry 2017).
//!
//! Draws are weighted by the inverse of a row's likelihood. The largest weights are replaced by the
//! quantiles of a generalised Pareto distribution that is fitted to them, whose shape `k` says
//! whether the estimate can be trusted. The details are ArviZ's.

#[cfg(test)]
mod tests;

use crate::{Draws, Summary};
use phcdsl_math::simd::{Isa, LANES, lane_sum};
use phcdsl_math::{exp, ln_1p};

/// One observation's part of the score.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LooPoint {
    pub elpd: f64,
    pub pareto_k: f64,
    /// Its log predictive density when it is not left out.
    pub lppd: f64,
}

impl LooPoint {
    /// From the observation's log likelihood at every draw, which this reorders.
    pub fn new(log_likelihood: &mut [f64], relative_efficiency: f64) -> LooPoint {
        let most = log_likelihood.iter().copied().fold(f64::NAN, f64::max);
        let total = sum_of(
            log_likelihood,
            #[inline(always)]
            |log| exp(log - most),
        );
        let lppd =
            if most.is_finite() { most + (total / log_likelihood.len() as f64).ln() } else { most };
        let (elpd, pareto_k) = psis_loo(log_likelihood, relative_efficiency);
        LooPoint { elpd, pareto_k, lppd }
    }

    /// For an observation whose likelihood was raised to the power `weight` in the fit. All of that
    /// is taken out of the posterior, and the observation is then scored once.
    pub fn weighted(log_likelihood: &mut [f64], weight: f64, relative_efficiency: f64) -> LooPoint {
        let point = LooPoint::new(log_likelihood, relative_efficiency);
        if weight == 1.0 {
            return point;
        }
        if weight == 0.0 {
            return LooPoint { elpd: point.lppd, pareto_k: 0.0, ..point };
        }
        log_likelihood.iter_mut().for_each(|log| *log *= weight);
        let (elpd, pareto_k) = psis(log_likelihood, 1.0 / weight, relative_efficiency);
        LooPoint { elpd, pareto_k, ..point }
    }
}

/// The score of all observations, on the log scale: higher is better.
#[derive(Clone, Debug, PartialEq)]
pub struct Loo {
    pub elpd: f64,
    pub se: f64,
    /// The effective number of parameters.
    pub p_loo: f64,
    pub worst_k: f64,
    /// The largest Pareto k that so many draws can be trusted with.
    pub good_k: f64,
    /// The number of observations whose k is above that.
    pub unreliable: usize,
}

impl Loo {
    pub fn new(points: &[LooPoint], draws: usize) -> Loo {
        let (elpd, se) = total_and_error(points.iter().map(|point| point.elpd).collect());
        let good_k = (1.0 - 1.0 / (draws as f64).log10()).min(0.7);
        let shapes = points.iter().map(|point| point.pareto_k);
        Loo {
            elpd,
            se,
            p_loo: points.iter().map(|point| point.lppd).sum::<f64>() - elpd,
            worst_k: shapes.clone().fold(f64::NAN, f64::max),
            good_k,
            unreliable: shapes.filter(|k| k.is_nan() || *k > good_k).count(),
        }
    }

    /// How far `best` is ahead of `other` on the same observations, and the standard error.
    pub fn difference(best: &[LooPoint], other: &[LooPoint]) -> (f64, f64) {
        total_and_error(best.iter().zip(other).map(|(a, b)| a.elpd - b.elpd).collect())
    }
}

fn total_and_error(terms: Vec<f64>) -> (f64, f64) {
    let total: f64 = terms.iter().sum();
    let mean = total / terms.len() as f64;
    (total, terms.iter().map(|term| (term - mean).powi(2)).sum::<f64>().sqrt())
}

/// The average ESS of the means as a share of the draws; 1 for a single chain.
pub fn relative_efficiency(summaries: &[Summary], draws: &Draws) -> f64 {
    let sizes = summaries.iter().map(|summary| summary.ess_mean).filter(|ess| ess.is_finite());
    match (sizes.clone().count(), draws.chains.len()) {
        (0, _) | (_, 1) => 1.0,
        (count, _) => sizes.sum::<f64>() / (count * draws.count()) as f64,
    }
}

/// One observation's expected log predictive density and Pareto k. It reorders the draws. With too
/// short a tail to fit, the weights are left as they are and k is infinite.
pub fn psis_loo(log_likelihood: &mut [f64], relative_efficiency: f64) -> (f64, f64) {
    psis(log_likelihood, 1.0, relative_efficiency)
}

/// As [`psis_loo`], for the expectation of the likelihood raised to `power`.
fn psis(log_likelihood: &mut [f64], power: f64, relative_efficiency: f64) -> (f64, f64) {
    if log_likelihood.is_empty() || log_likelihood.iter().any(|log| log.is_nan()) {
        return (f64::NAN, f64::NAN);
    }
    // A draw's weight is the inverse of its likelihood, scaled so that the largest is 1.
    let count = log_likelihood.len();
    let wanted = (count as f64 / 5.0).min(3.0 * (count as f64 / relative_efficiency).sqrt());
    let edge = (wanted.ceil() as usize).min(count - 1);
    log_likelihood.select_nth_unstable_by(edge, f64::total_cmp).0.sort_unstable_by(f64::total_cmp);
    let least = log_likelihood[0];
    if least.is_infinite() {
        return (least, f64::INFINITY);
    }
    let cutoff = (least - log_likelihood[edge]).max(f64::MIN_POSITIVE.ln());
    let tail_length = log_likelihood[..edge].partition_point(|log| least - log > cutoff);
    let (tail, body) = log_likelihood.split_at(tail_length);

    let raw: Vec<f64> = tail.iter().rev().map(|log| (least - log).exp()).collect();
    let floor = cutoff.exp();
    let excesses: Vec<f64> = raw.iter().map(|weight| weight - floor).collect();
    let fit = Pareto::fit(&excesses);
    let mut weights = sum_of(
        body,
        #[inline(always)]
        |log| exp(least - log),
    );
    // Where a weight is not smoothed, its product with the likelihood is exp(least).
    // Under another power it is a multiple of that, which is scaled so that none overflows.
    let rise = |log: f64| if power == 1.0 { 0.0 } else { (power - 1.0) * (log - least) };
    let (mut top, mut products) = (0.0, body.len() as f64);
    if power != 1.0 {
        top = body.iter().map(|log| rise(*log)).fold(0.0, f64::max);
        products = body.iter().map(|log| exp(rise(*log) - top)).sum();
    }
    for (rank, &raw) in raw.iter().enumerate() {
        let p = (rank as f64 + 0.5) / tail_length as f64;
        let weight = fit.as_ref().map_or(raw, |fit| (floor + fit.quantile(p)).min(1.0));
        weights += weight;
        products += weight / raw * exp(rise(tail[tail_length - 1 - rank]) - top);
    }
    (power * least + top + (products / weights).ln(), fit.map_or(f64::INFINITY, |fit| fit.shape))
}

/// The generalised Pareto distribution.
struct Pareto {
    shape: f64,
    scale: f64,
}

impl Pareto {
    /// Zhang and Stephens' (2009) estimate, with the shape drawn a little toward 0.5.
    fn fit(ascending: &[f64]) -> Option<Pareto> {
        let count = ascending.len();
        if count <= 4 {
            return None;
        }
        let (n, points) = (count as f64, 30 + count.isqrt());
        let (quartile, largest) = (ascending[(count + 2) / 4 - 1], ascending[count - 1]);
        let shape_at = |b: f64| {
            let total = sum_of(
                ascending,
                #[inline(always)]
                |excess| ln_1p(-b * excess),
            );
            total / n
        };
        let profile = |point: usize| {
            let step = 1.0 - (points as f64 / (point as f64 + 0.5)).sqrt();
            let b = step / (3.0 * quartile) + 1.0 / largest;
            let shape = shape_at(b);
            (b, n * ((-b / shape).ln() - shape - 1.0))
        };
        let grid: Vec<(f64, f64)> = (0..points).map(profile).collect();
        let peak = grid.iter().map(|point| point.1).fold(f64::NAN, f64::max);
        let weighted = grid.iter().map(|&(b, log)| (b, (log - peak).exp()));
        let total: f64 = weighted.clone().map(|(_, weight)| weight).sum();
        let b = weighted.map(|(b, weight)| b * weight).sum::<f64>() / total;
        let shape = shape_at(b);
        let fit = Pareto { shape: (n * shape + 5.0) / (n + 10.0), scale: -shape / b };
        (fit.shape.is_finite() && fit.scale > 0.0).then_some(fit)
    }

    fn quantile(&self, p: f64) -> f64 {
        let exponential = -(-p).ln_1p();
        if self.shape.abs() < f64::EPSILON {
            return self.scale * exponential;
        }
        self.scale * (self.shape * exponential).exp_m1() / self.shape
    }
}

fn sum_of(values: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    Isa::best().run(
        #[inline(always)]
        || {
            let (chunks, rest) = values.as_chunks::<LANES>();
            let mut total = [0.0; LANES];
            for chunk in chunks {
                for lane in 0..LANES {
                    total[lane] += term(chunk[lane]);
                }
            }
            rest.iter().fold(lane_sum(total), |total, &value| total + term(value))
        },
    )
}
