//! The expected payoff of contracts on each site's outcome: the posterior mean, its Monte Carlo
//! error, and the posterior interval.
//!
//! Given one draw, a payoff's expectation is an integral over the year's random effects, by
//! [`ShockRule`], of shortfalls in closed form. Draws are taken in blocks. The blocks' means give
//! the estimate and its error, and each block's first draw, integrated finely, gives the interval.
//! Where there are such effects, the rate in the tail swings widely with their parameters, and
//! [`ControlVariates`] steady its mean.

mod accumulator;

use std::collections::HashMap;

use rayon::prelude::*;

use self::accumulator::{Accumulator, Layout};
use super::control::ControlVariates;
use super::shocks::ShockRule;
use super::summary::mean_error;
use super::{Fitted, Replay, Sweep};
use crate::compile::Request;
use crate::diagnostic::{Diagnostic, Result};
use crate::math::simd::{add_scaled, sum};
use crate::random::stream;

/// For a draw that counts only towards the mean.
const COARSE_NODES: usize = 8;
/// For one that counts towards the interval: the first of these that is fine enough.
const FINE_NODES: [usize; 3] = [32, 128, 512];
/// The share of the variance between draws that may be noise from the rule.
const MAX_NOISE_SHARE: f64 = 0.1;
/// Noise below this share of a payoff is harmless, however alike the draws are.
const NEGLIGIBLE_NOISE: f64 = 0.02;
/// The share of an estimate by which control variates may move it.
const MAX_ADJUSTMENT: f64 = 0.5;
const PILOT_DRAWS: usize = 32;
const PILOT_PAIRS: usize = 256;

/// Limits on the fine rule's nodes in all, and on the numbers held (128 MB), set the blocks.
const MAX_FINE_REPLAYS: usize = 32_000;
const MAX_VALUES: usize = 1 << 24;
const MIN_BLOCKS: usize = 200;

/// Clear of the streams of chains, starts and replays.
const SHOCK_STREAM: u64 = 1 << 39;

/// Piecewise-linear functions of one site's outcome `y`, on shared knots.
#[derive(Clone, Debug, Default)]
pub struct Payoffs {
    pub knots: Vec<f64>,
    pub payoffs: Vec<Payoff>,
}

/// `constant + sum(weights[k] * max(0, knots[k] - y))`
#[derive(Clone, Debug, Default)]
pub struct Payoff {
    pub constant: f64,
    pub weights: Vec<f64>,
    /// Where the contract's terms were set from the forecast's mean: the derivative of the expected
    /// payoff by that figure, whose own Monte Carlo error then counts. Otherwise 0.
    pub mean_sensitivity: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Expectation {
    pub mean: f64,
    pub mcse: f64,
    /// Posterior quantiles of the expected payoff given the parameters.
    pub q05: f64,
    pub q95: f64,
}

pub struct Expectations {
    /// In the order asked for.
    pub by_site: Vec<Vec<Expectation>>,
    /// Whether noise from the finest rule still widens the intervals.
    pub is_noisy: bool,
}

impl Fitted<'_> {
    /// `request` is that of the forecasts which `sites` come from.
    pub fn expectations(
        &self,
        request: &Request,
        sites: &[(String, Payoffs)],
    ) -> Result<Expectations> {
        let draws: Vec<&[f64]> = self.draws.rows().collect();
        let mut sweep = Sweep::new(*self, request, draws.len())?;
        let layout = layout(sweep.first(), sites)?;
        let job = Job { draws: &draws, layout: &layout, seed: self.seed };
        let (rules, is_noisy, max_blocks) = if sweep.first().has_shocks() {
            let direction = job.steepest_direction(sweep.first());
            let (nodes, is_noisy) = job.fine_nodes(&mut sweep, &direction);
            let rule = |nodes| ShockRule::new(direction.clone(), nodes, self.seed);
            ([nodes, COARSE_NODES].map(rule), is_noisy, MAX_FINE_REPLAYS / nodes)
        } else {
            ([1, 1].map(|nodes| ShockRule::new(Vec::new(), nodes, self.seed)), false, usize::MAX)
        };
        let width = 2 * layout.width;
        let blocks = max_blocks.min(MAX_VALUES / width.max(1)).max(MIN_BLOCKS).min(draws.len());
        let edge = |block: usize| block * draws.len() / blocks;
        let ranges: Vec<_> = (0..blocks).map(|block| edge(block)..edge(block + 1)).collect();
        let mut values = vec![0.0; blocks * width];
        sweep.for_each_part(
            &mut values,
            blocks,
            Accumulator::default,
            |replay, sums, block, out| {
                let (all, first) = out.split_at_mut(layout.width);
                let std::ops::Range { start, end } = ranges[block];
                job.add_draw(replay, sums, &rules[0], start, block);
                sums.drain(&layout, first);
                for draw in start + 1..end {
                    job.add_draw(replay, sums, &rules[1], draw, draw - block);
                }
                sums.drain(&layout, all);
                add_scaled(all, 1.0, first);
            },
        );
        let variates = match sweep.first().has_shocks() {
            true => ControlVariates::new(self, &ranges)?,
            false => ControlVariates::default(),
        };
        let chains = self.draws.chains.len();
        let of_site = |site: usize| summarize_site(&values, &layout, site, &variates, chains);
        Ok(Expectations {
            by_site: (0..sites.len()).into_par_iter().map(of_site).collect(),
            is_noisy,
        })
    }
}

fn layout<'a>(replay: &Replay, sites: &'a [(String, Payoffs)]) -> Result<Layout<'a>> {
    let found = replay.compiled.forecast.as_ref().and_then(|plan| {
        let all: HashMap<&str, usize> =
            plan.sites.iter().map(|(site, at)| (&**site, *at)).collect();
        let placed = sites.iter().map(|(site, payoffs)| Some((*all.get(&**site)?, payoffs)));
        Some(Layout::new(plan.subject, placed.collect::<Option<_>>()?))
    });
    found.ok_or_else(|| Diagnostic::new("the model does not forecast all the sites to be priced"))
}

struct Job<'a> {
    draws: &'a [&'a [f64]],
    layout: &'a Layout<'a>,
    seed: u64,
}

impl Job<'_> {
    fn add_draw(
        &self,
        replay: &mut Replay,
        sums: &mut Accumulator,
        rule: &ShockRule,
        draw: usize,
        turn: usize,
    ) {
        let mut rng = stream(self.seed, SHOCK_STREAM + ((turn as u64) << 28) + draw as u64);
        rule.for_each_node(turn, &mut rng, |node, weight, normals| {
            replay.run_shocked(draw, self.draws[draw], (turn, node), normals);
            sums.add(self.layout, replay, weight);
        });
    }

    /// The mean gradient of the sites' total by the shocks, from Stein's identity E[f'] = E[z f].
    fn steepest_direction(&self, replay: &mut Replay) -> Vec<f64> {
        use rand::RngExt;
        let mut rng = stream(self.seed, SHOCK_STREAM - 1);
        let mut direction = vec![0.0; replay.shock_dimension()];
        let mut normals = direction.clone();
        for pair in 0..PILOT_PAIRS {
            let draw = pair * self.draws.len() / PILOT_PAIRS;
            normals.iter_mut().for_each(|z| *z = rng.sample(rand_distr::StandardNormal));
            let [opposite, own] = [0, 1].map(|node| {
                normals.iter_mut().for_each(|z| *z = -*z);
                replay.run_shocked(draw, self.draws[draw], (0, node), &normals);
                self.layout.means(replay)
            });
            let changes = own.iter().zip(opposite).map(|(own, opposite)| own - opposite);
            add_scaled(&mut direction, changes.filter(|x| x.is_finite()).sum(), &normals);
        }
        direction
    }

    /// Integrates a few draws twice each. The two differ by noise alone.
    fn fine_nodes(&self, sweep: &mut Sweep, direction: &[f64]) -> (usize, bool) {
        let width = self.layout.width;
        let is_fine = |nodes: &usize| {
            let rule = ShockRule::new(direction.to_vec(), *nodes, self.seed);
            let mut values = vec![0.0; 2 * PILOT_DRAWS * width];
            let parts = 2 * PILOT_DRAWS;
            sweep.for_each_part(
                &mut values,
                parts,
                Accumulator::default,
                |replay, sums, at, out| {
                    self.add_draw(replay, sums, &rule, at / 2 * self.draws.len() / PILOT_DRAWS, at);
                    sums.drain(self.layout, out);
                },
            );
            let is_quiet = |column: usize| {
                let own: Vec<f64> = values[column..].iter().step_by(width).copied().collect();
                let (count, mean) = (own.len() as f64, sum(&own) / own.len() as f64);
                let noise = own.chunks(2).map(|two| (two[0] - two[1]).powi(2)).sum::<f64>() / count;
                let variance = own.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / count;
                noise <= MAX_NOISE_SHARE * variance + (NEGLIGIBLE_NOISE * mean).powi(2)
            };
            let quiet: Vec<bool> = self.layout.payoff_columns().map(is_quiet).collect();
            // Some payoffs are all but 0, and no rule makes those quiet.
            2 * quiet.iter().filter(|is| **is).count() >= quiet.len()
        };
        let finest = FINE_NODES[FINE_NODES.len() - 1];
        FINE_NODES.into_iter().find(is_fine).map_or((finest, true), |nodes| (nodes, false))
    }
}

/// `values` has, for each block, the sums over all its draws and then those of its first.
fn summarize_site(
    values: &[f64],
    layout: &Layout,
    site: usize,
    variates: &ControlVariates,
    chains: usize,
) -> Vec<Expectation> {
    let (payoffs, start) = layout.site(site);
    let column = |at: usize| -> Vec<f64> {
        values[start + at..].iter().step_by(2 * layout.width).copied().collect()
    };
    let (valid, first_valid) = (column(0), column(layout.width));
    let total = sum(&valid);
    // A ratio estimate, since invalid draws are left out; and each block's part in its error.
    let estimate = |mut sums: Vec<f64>| {
        let mean = sum(&sums) / total;
        add_scaled(&mut sums, -mean, &valid);
        (mean, sums)
    };
    let (_, mean_residuals) = estimate(column(1));
    let of_payoff = |(at, payoff): (usize, &Payoff)| {
        let (mean, mut residuals) = estimate(column(2 + at));
        if payoff.mean_sensitivity != 0.0 {
            add_scaled(&mut residuals, payoff.mean_sensitivity, &mean_residuals);
        }
        let plain = residuals.clone();
        let steadied = mean - variates.explain(&mut residuals) / total;
        // A price that rests on a handful of draws is beyond a regression's help.
        let (mean, error) = match (steadied - mean).abs() <= MAX_ADJUSTMENT * mean.abs() {
            true => (steadied, mean_error(&residuals, chains) * variates.inflation(valid.len())),
            false => (mean, mean_error(&plain, chains)),
        };
        let mcse = error * valid.len() as f64 / total;
        let firsts = column(layout.width + 2 + at).into_iter().zip(&first_valid);
        let mut firsts: Vec<f64> =
            firsts.filter(|(_, valid)| **valid > 0.0).map(|(x, valid)| x / valid).collect();
        let [q05, q95] = [0.05, 0.95].map(|p| quantile(&mut firsts, p));
        Expectation { mean, mcse, q05, q95 }
    };
    payoffs.payoffs.iter().enumerate().map(of_payoff).collect()
}

/// The order statistic nearest to R's type 7; NaN of no values.
fn quantile(values: &mut [f64], p: f64) -> f64 {
    let Some(last) = values.len().checked_sub(1) else { return f64::NAN };
    *values.select_nth_unstable_by((p * last as f64).round() as usize, f64::total_cmp).1
}
