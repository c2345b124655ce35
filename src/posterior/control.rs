//! Zero-variance control variates (Mira, Solgi and Imparato 2013).
//!
//! The derivative of the log posterior by a parameter has a posterior mean of exactly 0, and moves
//! with that parameter. Regressing a noisy average on such derivatives removes most of the error
//! that comes from where the chains happened to go. Each scalar gives two, of first and second order.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::Fitted;
use super::summary::mean_error;
use crate::compile::{Compiled, Parameter, Purpose, compile};
use crate::diagnostic::Result;
use crate::eval::{Native, Plan};
use crate::graph::{Binary, Op, Unary};
use crate::math::simd::{add_scaled, dot, sum};
use crate::sampler::Density;

/// With fewer blocks than this for each variate, the regression would fit noise.
const MIN_BLOCKS_A_VARIATE: usize = 10;
/// A variate whose average is more standard errors than this from 0 is not to be trusted: the
/// density may end at a wall, or the chains may not have converged.
const MAX_STANDARD_ERRORS: f64 = 4.0;

#[derive(Default)]
pub struct ControlVariates {
    /// Orthonormal and centred combinations of the variates' block sums, each with its total
    /// before centring.
    basis: Vec<(Vec<f64>, f64)>,
}

/// A parameter whose derivative has a mean of 0 once it is damped at these bounds.
struct Scalar {
    coordinate: usize,
    bounds: (f64, f64),
}

impl Scalar {
    /// The unconstrained value, and the log density's derivative by it.
    fn unconstrained(&self, x: f64, slope: f64) -> [f64; 2] {
        let (above, below) = (x - self.bounds.0, self.bounds.1 - x);
        match (above.is_finite(), below.is_finite()) {
            (false, false) => [x, slope],
            (true, false) => [above.ln(), above * slope + 1.0],
            (false, true) => [-below.ln(), below * slope - 1.0],
            (true, true) => {
                [(above / below).ln(), (above * below * slope + below - above) / (above + below)]
            }
        }
    }
}

impl ControlVariates {
    /// `blocks` are runs of draws, in order.
    pub fn new(fitted: &Fitted, blocks: &[Range<usize>]) -> Result<ControlVariates> {
        let compiled = compile(fitted.program, fitted.tables, fitted.gp, Purpose::Constrained)?;
        let (mut scalars, room) = (smooth_scalars(&compiled), blocks.len() / MIN_BLOCKS_A_VARIATE);
        scalars.truncate(room);
        let mut variates = ControlVariates::default();
        if scalars.is_empty() {
            return Ok(variates);
        }
        let scores = scores(fitted, &compiled, &scalars);
        let first = (0..scalars.len()).map(|at| scores.iter().map(|draw| draw[at][1]).collect());
        let second = (0..scalars.len()).map(|at| {
            let mean = scores.iter().map(|draw| draw[at][0]).sum::<f64>() / scores.len() as f64;
            scores.iter().map(|draw| (draw[at][0] - mean) * draw[at][1] + 1.0).collect()
        });
        for by_draw in first.chain(second).take(room) {
            let by_draw: Vec<f64> = by_draw;
            let sums = blocks.iter().map(|block| sum(&by_draw[block.clone()])).collect();
            variates.add(sums, fitted.draws.chains.len());
        }
        Ok(variates)
    }

    /// By Gram-Schmidt.
    fn add(&mut self, mut sums: Vec<f64>, chains: usize) {
        let mut total = sum(&sums);
        let mean = total / sums.len() as f64;
        let is_trusted = mean.abs() <= MAX_STANDARD_ERRORS * mean_error(&sums, chains);
        sums.iter_mut().for_each(|x| *x -= mean);
        let before = dot(&sums, &sums).sqrt();
        total -= self.explain(&mut sums);
        let length = dot(&sums, &sums).sqrt();
        if is_trusted && length > 1e-6 * before {
            sums.iter_mut().for_each(|x| *x /= length);
            self.basis.push((sums, total / length));
        }
    }

    /// Takes out of the blocks' `residuals` what the variates explain, and returns the error that
    /// this part made in the blocks' total.
    pub fn explain(&self, residuals: &mut [f64]) -> f64 {
        let of_one = |(variate, total): &(Vec<f64>, f64)| {
            let coefficient = dot(variate, residuals);
            add_scaled(residuals, -coefficient, variate);
            coefficient * total
        };
        self.basis.iter().map(of_one).sum()
    }

    /// What an error from the residuals is multiplied by, since the coefficients were estimated.
    pub fn inflation(&self, blocks: usize) -> f64 {
        blocks as f64 / (blocks - self.basis.len()) as f64
    }
}

/// Those that move no bound and no jump of the density, either of which breaks the identity.
fn smooth_scalars(compiled: &Compiled) -> Vec<Scalar> {
    let graph = &compiled.graph;
    let needed = graph.needed(graph.term_inputs());
    let jumps = (0..graph.nodes.len()).filter(|&at| {
        let op = &graph.nodes[at].op;
        needed[at]
            && matches!(
                op,
                Op::Binary(Binary::Less | Binary::Equal, ..) | Op::Unary(Unary::Floor, _)
            )
    });
    let bounds = compiled.parameters.iter().flat_map(|one| [one.bounds.0, one.bounds.1]).flatten();
    let is_rough = graph.needed(jumps.chain(bounds));
    let scalar = |one: &Parameter| {
        let bound = |node: Option<_>, or| node.map_or(Some(or), |node| graph.number(node));
        let bounds = (bound(one.bounds.0, f64::NEG_INFINITY)?, bound(one.bounds.1, f64::INFINITY)?);
        let is_smooth = one.quantity.elements.len() == 1 && !is_rough[one.quantity.node];
        is_smooth.then_some(Scalar { coordinate: one.offset, bounds })
    };
    compiled.parameters.iter().filter_map(scalar).collect()
}

/// For each draw and scalar, [`Scalar::unconstrained`]; NaN where there is no gradient.
fn scores(fitted: &Fitted, compiled: &Compiled, scalars: &[Scalar]) -> Vec<Vec<[f64; 2]>> {
    let (plan, dimension) = (Arc::new(Plan::density(&compiled.graph)), compiled.graph.dimension);
    let coordinates = compiled.parameters.iter().flat_map(|one| one.coordinates());
    let coordinates: Vec<usize> = coordinates.collect();
    let draws: Vec<&[f64]> = fitted.draws.rows().collect();
    let of_share = |draws: &[&[f64]]| {
        let mut density = Native::new(plan.clone(), 1);
        let (mut position, mut gradient) = (vec![0.0; dimension], vec![0.0; dimension]);
        let of_draw = |draw: &&[f64]| {
            coordinates.iter().zip(*draw).for_each(|(&at, &value)| position[at] = value);
            if !density.log_density_gradient(&position, &mut gradient).is_finite() {
                gradient.fill(f64::NAN);
            }
            let score = |one: &Scalar| {
                one.unconstrained(position[one.coordinate], gradient[one.coordinate])
            };
            scalars.iter().map(score).collect()
        };
        draws.iter().map(of_draw).collect::<Vec<_>>()
    };
    let each = draws.len().div_ceil(rayon::current_num_threads());
    draws.par_chunks(each).flat_map_iter(of_share).collect()
}
