//! Weighted sums of each site's payoffs over simulations.

use super::Payoffs;
use crate::Predictor;
use phcdsl_compile::Subject;
use phcdsl_dist::{Dist, add_shortfalls};
use phcdsl_math::simd::dot;

/// Where each site's sums stand in a row: the weight of its valid simulations, its mean, its payoffs.
pub struct Layout<'a> {
    subject: Subject,
    sites: Vec<Site<'a>>,
    pub width: usize,
}

struct Site<'a> {
    /// Its row of the observation, or its element of the quantity.
    place: usize,
    payoffs: &'a Payoffs,
    start: usize,
}

impl<'a> Layout<'a> {
    pub fn new(subject: Subject, placed: Vec<(usize, &'a Payoffs)>) -> Layout<'a> {
        let mut width = 0;
        let site = |(place, payoffs): (usize, &'a Payoffs)| {
            let start = width;
            width += 2 + payoffs.payoffs.len();
            Site { place, payoffs, start }
        };
        let sites = placed.into_iter().map(site).collect();
        Layout { subject, sites, width }
    }

    /// A site's payoffs, and its first column.
    pub fn site(&self, site: usize) -> (&Payoffs, usize) {
        (self.sites[site].payoffs, self.sites[site].start)
    }

    pub fn payoff_columns(&self) -> impl Iterator<Item = usize> {
        self.sites.iter().flat_map(|site| (site.start + 2..).take(site.payoffs.payoffs.len()))
    }

    /// Each site's mean under the last simulation; NaN where that is not valid.
    pub fn means(&self, predictor: &Predictor) -> Vec<f64> {
        let mean = |site: &Site| match self.subject {
            Subject::Observation(at) => predictor.dist(at, site.place).map_or(f64::NAN, |dist| {
                let row = &predictor.compiled.observations[at].rows[site.place];
                row.shift + row.scale * dist.mean()
            }),
            Subject::Quantity(node) => predictor.values(node)[site.place],
        };
        self.sites.iter().map(mean).collect()
    }
}

/// Simulations are held until a sum is asked for, so that their shortfalls are found together.
#[derive(Default)]
pub struct Accumulator {
    sites: Vec<Held>,
    knots: Vec<f64>,
    shortfalls: Vec<f64>,
}

/// Each with its weight.
#[derive(Default)]
struct Held {
    dists: Vec<(f64, Dist<f64>)>,
    values: Vec<(f64, f64)>,
    /// From a distribution's variable to the outcome.
    shift: f64,
    scale: f64,
}

impl Accumulator {
    pub fn add(&mut self, layout: &Layout, predictor: &Predictor, weight: f64) {
        self.sites.resize_with(layout.sites.len(), Held::default);
        for (held, site) in self.sites.iter_mut().zip(&layout.sites) {
            match layout.subject {
                Subject::Observation(at) => {
                    let row = &predictor.compiled.observations[at].rows[site.place];
                    (held.shift, held.scale) = (row.shift, row.scale);
                    held.dists.extend(predictor.dist(at, site.place).map(|dist| (weight, dist)));
                }
                Subject::Quantity(node) => {
                    let value = predictor.values(node)[site.place];
                    held.values.extend(value.is_finite().then_some((weight, value)));
                }
            }
        }
    }

    /// Writes the sums over what was added since the last call. `out` holds zeros.
    pub fn drain(&mut self, layout: &Layout, out: &mut [f64]) {
        let Accumulator { sites, knots, shortfalls } = self;
        for (held, site) in sites.iter_mut().zip(&layout.sites) {
            let (mut valid, mut mean) = (0.0, 0.0);
            shortfalls.clear();
            shortfalls.resize(site.payoffs.knots.len(), 0.0);
            if !held.dists.is_empty() {
                knots.clear();
                knots.extend(site.payoffs.knots.iter().map(|y| (y - held.shift) / held.scale));
                add_shortfalls(&held.dists, knots, shortfalls);
                shortfalls.iter_mut().for_each(|shortfall| *shortfall *= held.scale);
            }
            for (weight, dist) in held.dists.drain(..) {
                valid += weight;
                mean += weight * (held.shift + held.scale * dist.mean());
            }
            for (weight, value) in held.values.drain(..) {
                valid += weight;
                mean += weight * value;
                for (shortfall, knot) in shortfalls.iter_mut().zip(&site.payoffs.knots) {
                    *shortfall += weight * (knot - value).max(0.0);
                }
            }
            let out = &mut out[site.start..];
            (out[0], out[1]) = (valid, mean);
            for (out, payoff) in out[2..].iter_mut().zip(&site.payoffs.payoffs) {
                *out = valid * payoff.constant + dot(&payoff.weights, shortfalls);
            }
        }
    }
}
