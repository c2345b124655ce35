//! The expected payoff of contracts on each site's outcome: the posterior mean, its Monte Carlo
//! error, and the posterior interval.
//!
//! Given one draw, a payoff's expectation is an integral over the year's random effects, by
//! [`ShockRule`], of shortfalls in closed form. Draws are taken in blocks. The blocks' means give
//! the estimate and its error, and each block's first draw, integrated finely, gives the interval.
//! Where there are such effects, the rate in the tail swings widely with their parameters, and
//! [`ControlVariates`] steady its mean.

mod accumulator;
mod pilot;

use std::collections::HashMap;

use rayon::prelude::*;

use self::accumulator::{Accumulator, Layout};
use self::pilot::Pilot;
use crate::control::ControlVariates;
use crate::shocks::ShockRule;
use crate::summary::mean_error;
use crate::{Fitted, Predictor, Sweep};
use phcdsl_compile::{Request, Subject};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_math::random::stream;
use phcdsl_math::simd::{add_scaled, sum};

/// For a draw that counts only towards the mean.
const COARSE_NODES: usize = 8;
/// The share of an estimate by which control variates may move it.
const MAX_ADJUSTMENT: f64 = 0.5;

/// Limits on the fine rule's nodes in all, and on the numbers held (128 MB), set the blocks.
const MAX_FINE_SIMULATIONS: usize = 32_000;
const MAX_VALUES: usize = 1 << 24;
const MIN_BLOCKS: usize = 200;

/// Clear of the streams of chains, starts and simulations.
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
        let (subject, mut placed) = place(sweep.first(), sites)?;
        let job =
            Job { draws: &draws, layout: &Layout::new(subject, placed.clone()), seed: self.seed };
        let pilot = sweep.first().has_shocks().then(|| Pilot::run(&job, sweep.first()));
        let (rules, is_noisy, max_blocks) = match &pilot {
            Some(Pilot { direction, .. }) => {
                let (nodes, is_noisy) = pilot::fine_nodes(&job, &mut sweep, direction);
                let rule = |nodes| ShockRule::new(direction.clone(), nodes, self.seed);
                ([nodes, COARSE_NODES].map(rule), is_noisy, MAX_FINE_SIMULATIONS / nodes)
            }
            None => (
                [1, 1].map(|nodes| ShockRule::new(Vec::new(), nodes, self.seed)),
                false,
                usize::MAX,
            ),
        };
        for (site, payoffs) in pilot.iter().flat_map(|pilot| &pilot.typical) {
            placed.push((placed[*site].0, payoffs));
        }
        let (count, layout) = (placed.len(), Layout::new(subject, placed));
        let job = Job { layout: &layout, ..job };
        let width = 2 * layout.width;
        let blocks = max_blocks.min(MAX_VALUES / width.max(1)).max(MIN_BLOCKS).min(draws.len());
        let edge = |block: usize| block * draws.len() / blocks;
        let ranges: Vec<_> = (0..blocks).map(|block| edge(block)..edge(block + 1)).collect();
        let mut values = vec![0.0; blocks * width];
        sweep.for_each_part(
            &mut values,
            blocks,
            Accumulator::default,
            |predictor, sums, block, out| {
                let (all, first) = out.split_at_mut(layout.width);
                let std::ops::Range { start, end } = ranges[block];
                job.add_draw(predictor, sums, &rules[0], start, block);
                sums.drain(&layout, first);
                for draw in start + 1..end {
                    job.add_draw(predictor, sums, &rules[1], draw, draw - block);
                }
                sums.drain(&layout, all);
                add_scaled(all, 1.0, first);
            },
        );
        let mut typical = vec![0.0; blocks];
        for site in sites.len()..count {
            let (mean, residuals) = Sums { values: &values, layout: &layout, site }.estimate(2);
            add_scaled(&mut typical, if mean > 0.0 { mean.recip() } else { 0.0 }, &residuals);
        }
        let variates = match pilot {
            Some(_) => ControlVariates::new(self, &ranges, &typical)?,
            None => ControlVariates::default(),
        };
        let chains = self.draws.chains.len();
        let of_site = |site: usize| {
            Sums { values: &values, layout: &layout, site }.summarize(&variates, chains)
        };
        Ok(Expectations {
            by_site: (0..sites.len()).into_par_iter().map(of_site).collect(),
            is_noisy,
        })
    }
}

/// What is forecast, and where each site is in it.
fn place<'a>(
    predictor: &Predictor,
    sites: &'a [(String, Payoffs)],
) -> Result<(Subject, Vec<(usize, &'a Payoffs)>)> {
    let found = predictor.compiled.forecast.as_ref().and_then(|plan| {
        let all: HashMap<&str, usize> =
            plan.sites.iter().map(|(site, at)| (&**site, *at)).collect();
        let placed = sites.iter().map(|(site, payoffs)| Some((*all.get(&**site)?, payoffs)));
        Some((plan.subject, placed.collect::<Option<_>>()?))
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
        predictor: &mut Predictor,
        sums: &mut Accumulator,
        rule: &ShockRule,
        draw: usize,
        turn: usize,
    ) {
        let mut rng = stream(self.seed, SHOCK_STREAM + ((turn as u64) << 28) + draw as u64);
        rule.for_each_node(turn, &mut rng, |node, weight, normals| {
            predictor.run_shocked(draw, self.draws[draw], (turn, node), normals);
            sums.add(self.layout, predictor, weight);
        });
    }
}

/// One site's sums. `values` has, for each block, those over all its draws and then those of its first.
struct Sums<'a> {
    values: &'a [f64],
    layout: &'a Layout<'a>,
    site: usize,
}

impl Sums<'_> {
    fn column(&self, at: usize) -> Vec<f64> {
        let start = self.layout.site(self.site).1;
        self.values[start + at..].iter().step_by(2 * self.layout.width).copied().collect()
    }

    /// A ratio estimate, since invalid draws are left out; and each block's part in its error.
    fn estimate(&self, at: usize) -> (f64, Vec<f64>) {
        let (valid, mut sums) = (self.column(0), self.column(at));
        let mean = sum(&sums) / sum(&valid);
        add_scaled(&mut sums, -mean, &valid);
        (mean, sums)
    }

    fn summarize(&self, variates: &ControlVariates, chains: usize) -> Vec<Expectation> {
        let (valid, first_valid) = (self.column(0), self.column(self.layout.width));
        let (total, (_, mean_residuals)) = (sum(&valid), self.estimate(1));
        let of_payoff = |(at, payoff): (usize, &Payoff)| {
            let (mean, mut residuals) = self.estimate(2 + at);
            if payoff.mean_sensitivity != 0.0 {
                add_scaled(&mut residuals, payoff.mean_sensitivity, &mean_residuals);
            }
            let plain = residuals.clone();
            let steadied = mean - variates.explain(&mut residuals) / total;
            // A price that rests on a handful of draws is beyond a regression's help.
            let (mean, error) = match (steadied - mean).abs() <= MAX_ADJUSTMENT * mean.abs() {
                true => {
                    (steadied, mean_error(&residuals, chains) * variates.inflation(valid.len()))
                }
                false => (mean, mean_error(&plain, chains)),
            };
            let mcse = error * valid.len() as f64 / total;
            let firsts = self.column(self.layout.width + 2 + at).into_iter().zip(&first_valid);
            let mut firsts: Vec<f64> =
                firsts.filter(|(_, valid)| **valid > 0.0).map(|(x, valid)| x / valid).collect();
            let [q05, q95] = [0.05, 0.95].map(|p| quantile(&mut firsts, p));
            Expectation { mean, mcse, q05, q95 }
        };
        self.layout.site(self.site).0.payoffs.iter().enumerate().map(of_payoff).collect()
    }
}

/// The order statistic nearest to R's type 7; NaN of no values.
fn quantile(values: &mut [f64], p: f64) -> f64 {
    let Some(last) = values.len().checked_sub(1) else { return f64::NAN };
    *values.select_nth_unstable_by((p * last as f64).round() as usize, f64::total_cmp).1
}
