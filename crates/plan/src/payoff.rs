//! A contract's loss cost as a piecewise-linear function of the yield, which any forecast can price
//! through its shortfalls.
//!
//! A yield plan is two shortfalls, exactly. A revenue plan's mean payment at a given yield is a
//! curve. It is interpolated between knots, and then scaled so that its mean under the forecast is
//! the curve's own, which is found by Gauss-Legendre quadrature over the yield's normal score.

use crate::contract::Contract;
use crate::definition::Basis;
use crate::price::PriceRisk;
use phcdsl_math::{normal_density, phi_inverse};
use phcdsl_posterior::{Payoff, Payoffs};
use phcdsl_rating::{Forecast, Record};

/// The knots that a site's revenue plans share, in spreads from the mean. Losses lie to the left.
const OFFSETS: [f64; 18] = [
    -8.0, -6.0, -4.8, -3.9, -3.2, -2.6, -2.1, -1.65, -1.25, -0.85, -0.45, 0.0, 0.45, 0.9, 1.4, 2.0,
    2.8, 4.0,
];
/// The sd of a normal over its mean absolute deviation, which heavy tails leave finite.
const SD_PER_DEVIATION: f64 = 1.2533;
const MAX_SCORE: f64 = 7.5;
/// The widest range of scores that one two-point rule spans.
const MAX_PANEL: f64 = 0.5;

/// What pricing needs to know of a yield's distribution.
pub trait Marginal {
    fn mean(&self) -> f64;
    fn cdfs_and_shortfalls(&self, guarantees: &[f64]) -> Vec<(f64, f64)>;
}

impl Marginal for dyn Forecast + '_ {
    fn mean(&self) -> f64 {
        Forecast::mean(self)
    }

    fn cdfs_and_shortfalls(&self, guarantees: &[f64]) -> Vec<(f64, f64)> {
        Forecast::cdfs_and_shortfalls(self, guarantees)
    }
}

/// A backtest keeps only the shortfall, whose slope is the cdf.
impl Marginal for Record {
    fn mean(&self) -> f64 {
        self.expected_yield
    }

    fn cdfs_and_shortfalls(&self, guarantees: &[f64]) -> Vec<(f64, f64)> {
        let shortfall = |y: f64| self.premium(y / self.expected_yield).expected_indemnity;
        let step = 1e-5 * self.expected_yield;
        let cdf = |y| ((shortfall(y + step) - shortfall(y - step)) / (2.0 * step)).clamp(0.0, 1.0);
        guarantees.iter().map(|&y| (cdf(y), shortfall(y))).collect()
    }
}

/// `constant + sum(weight * max(0, knot - y))`
#[derive(Clone, Debug, PartialEq)]
pub struct Curve {
    pub constant: f64,
    /// Each knot and its weight.
    pub shortfalls: Vec<(f64, f64)>,
}

#[derive(Clone, Copy)]
struct Knot {
    y: f64,
    cdf: f64,
    shortfall: f64,
    score: f64,
}

impl Knot {
    /// `E[y; y <= knot]`
    fn partial_mean(self) -> f64 {
        self.y * self.cdf - self.shortfall
    }
}

/// One site's forecast, with the knots at which it has been evaluated so far.
pub struct Pricer<'a, M: Marginal + ?Sized> {
    forecast: &'a M,
    mean: f64,
    spread: f64,
    known: Vec<Knot>,
}

impl<'a, M: Marginal + ?Sized> Pricer<'a, M> {
    pub fn new(forecast: &'a M) -> Self {
        let mean = forecast.mean();
        let spread = 2.0 * SD_PER_DEVIATION * forecast.cdfs_and_shortfalls(&[mean])[0].1;
        Pricer { forecast, mean, spread: spread.max(1e-6 * mean.abs()), known: Vec::new() }
    }

    pub fn rate(&mut self, contract: &Contract, expected: f64, risk: &PriceRisk) -> f64 {
        let curve = self.curve(contract, expected, risk);
        self.mean_of(&curve).max(0.0)
    }

    /// Its mean is the fair rate. It does not depend on what other contracts are priced.
    pub fn curve(&mut self, contract: &Contract, expected: f64, risk: &PriceRisk) -> Curve {
        let kinks = contract.kinks(expected);
        if contract.plan.basis == Basis::Yield {
            let weight = 1.0 / (kinks[0] - kinks[1]);
            return Curve {
                constant: 0.0,
                shortfalls: vec![(kinks[0], weight), (kinks[1], -weight)],
            };
        }
        let knots = self.knots(kinks);
        let cost = |y: f64, score: f64| risk.loss_cost(contract, y / expected, score);
        let costs: Vec<f64> = knots.iter().map(|knot| cost(knot.y, knot.score)).collect();
        let mut curve = interpolate(&knots, &costs);
        let (exact, rough) = (self.integrate(&knots, cost), self.mean_of(&curve));
        if rough > 0.0 {
            curve.constant *= exact / rough;
            curve.shortfalls.iter_mut().for_each(|(_, weight)| *weight *= exact / rough);
        } else {
            curve.constant += exact - rough;
        }
        curve
    }

    /// Curves, each with its expected yield, on the knots that they share.
    pub fn payoffs(&mut self, curves: &[(Curve, f64)]) -> Payoffs {
        let used = curves.iter().flat_map(|(curve, _)| &curve.shortfalls);
        let mut knots: Vec<f64> = used.map(|(knot, _)| *knot).collect();
        knots.sort_by(f64::total_cmp);
        knots.dedup();
        let payoff = |(curve, expected): &(Curve, f64)| {
            let (mut weights, mut stretch) = (vec![0.0; knots.len()], 0.0);
            for &(y, weight) in &curve.shortfalls {
                weights[knots.partition_point(|knot| *knot < y)] += weight;
                stretch += weight * self.knot(y).partial_mean();
            }
            // A higher expected yield stretches the curve, which is a function of y over it.
            let mean_sensitivity = if *expected == self.mean { stretch / expected } else { 0.0 };
            Payoff { constant: curve.constant, weights, mean_sensitivity }
        };
        Payoffs { payoffs: curves.iter().map(payoff).collect(), knots }
    }

    fn mean_of(&mut self, curve: &Curve) -> f64 {
        let terms = curve.shortfalls.iter().map(|(y, weight)| weight * self.knot(*y).shortfall);
        curve.constant + terms.sum::<f64>()
    }

    /// Makes knots of those of these yields that are not yet known. Many together cost far less.
    pub fn evaluate(&mut self, yields: impl IntoIterator<Item = f64>) {
        let is_new = |y: &f64| self.known.iter().all(|knot| knot.y != *y);
        let mut new: Vec<f64> = yields.into_iter().filter(is_new).collect();
        if new.is_empty() {
            return;
        }
        new.sort_by(f64::total_cmp);
        new.dedup();
        for (&y, (cdf, shortfall)) in new.iter().zip(self.forecast.cdfs_and_shortfalls(&new)) {
            let score = phi_inverse(cdf).clamp(-MAX_SCORE, MAX_SCORE);
            self.known.push(Knot { y, cdf, shortfall, score });
        }
    }

    fn knot(&mut self, y: f64) -> Knot {
        if let Some(knot) = self.known.iter().find(|knot| knot.y == y) {
            return *knot;
        }
        self.evaluate([y]);
        self.known[self.known.len() - 1]
    }

    /// In rising order. No plan pays more below a yield of 0, so they start there.
    fn knots(&mut self, kinks: [f64; 2]) -> Vec<Knot> {
        let mut places = vec![0.0, kinks[0], kinks[1]];
        let is_apart =
            |y: &f64| *y > 0.0 && places.iter().all(|at| (y - at).abs() > 0.02 * self.spread);
        let grid = OFFSETS.iter().map(|offset| self.mean + offset * self.spread);
        let grid: Vec<f64> = grid.filter(is_apart).collect();
        places.extend(grid);
        places.sort_by(f64::total_cmp);
        places.dedup();
        self.evaluate(places.iter().copied());
        places.into_iter().map(|y| self.knot(y)).collect()
    }

    /// The mean of a function of the yield and its score. Between two knots the yield is taken as
    /// linear in its score, with the mean that it truly has there. That is exact for a normal, and
    /// gives a yield that has a probability of its own the whole range of its scores.
    fn integrate(&self, knots: &[Knot], function: impl Fn(f64, f64) -> f64) -> f64 {
        let (first, last) = (knots[0], knots[knots.len() - 1]);
        let mut total = over_scores(-MAX_SCORE, first.score, first.cdf, |u| function(first.y, u));
        for pair in knots.windows(2).filter(|pair| pair[0].score < pair[1].score) {
            let (low, high, mass) = (pair[0], pair[1], pair[1].cdf - pair[0].cdf);
            let y = ((high.partial_mean() - low.partial_mean()) / mass).clamp(low.y, high.y);
            let score = (normal_density(low.score) - normal_density(high.score)) / mass;
            let score = score.clamp(low.score, high.score);
            let slope =
                ((y - low.y) / (score - low.score)).min((high.y - y) / (high.score - score));
            let slope = if slope.is_finite() { slope } else { 0.0 };
            total +=
                over_scores(low.score, high.score, mass, |u| function(y + slope * (u - score), u));
        }
        let mass = 1.0 - last.cdf;
        let y = ((self.mean - last.partial_mean()) / mass).max(last.y);
        total + over_scores(last.score, MAX_SCORE, mass, |u| function(y, u))
    }
}

/// `mass` times the mean of a function of a standard normal that lies between two scores.
fn over_scores(from: f64, to: f64, mass: f64, function: impl Fn(f64) -> f64) -> f64 {
    if from >= to {
        return 0.0;
    }
    let panels = ((to - from) / MAX_PANEL).ceil();
    let (width, offset) = ((to - from) / panels, 0.5 / 3f64.sqrt());
    let (mut total, mut weights) = (0.0, 0.0);
    for panel in 0..panels as usize {
        for place in [0.5 - offset, 0.5 + offset] {
            let score = from + (panel as f64 + place) * width;
            let weight = normal_density(score);
            (total, weights) = (total + weight * function(score), weights + weight);
        }
    }
    mass * total / weights
}

/// Through these values, and level beyond the outer knots.
fn interpolate(knots: &[Knot], values: &[f64]) -> Curve {
    let slope_after = |at: usize| match knots.get(at + 1) {
        Some(next) => (values[at + 1] - values[at]) / (next.y - knots[at].y),
        None => 0.0,
    };
    let bend = |at: usize| slope_after(at) - at.checked_sub(1).map_or(0.0, slope_after);
    Curve {
        constant: values[values.len() - 1],
        shortfalls: (0..knots.len()).map(|at| (knots[at].y, bend(at))).collect(),
    }
}
