//! Zero-variance control variates (Mira, Solgi and Imparato 2013).
//!
//! The derivative of the log posterior by a parameter has a posterior mean of exactly 0, and moves
//! with that parameter. Regressing a noisy average on such derivatives removes most of the error
//! that comes from where the chains happened to go. Each scalar gives one. So does a shift of each
//! array, and a tilt of each series, since those often stand in for a scalar such as a mean.
//! NUTS finds a posterior's spread less well than its centre, so each of those also gives one of
//! second order: its product with the combination of scalars that a typical payoff follows.

use std::ops::Range;
use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use crate::Fitted;
use crate::summary::mean_error;
use phcdsl_compile::{Compiled, Purpose, compile};
use phcdsl_diagnostic::Result;
use phcdsl_eval::{Native, Plan};
use phcdsl_graph::{Binary, Op, Unary};
use phcdsl_math::simd::{add_scaled, dot, sum};
use phcdsl_sampler::Density;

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

/// A way to move a parameter, along which the log density's derivative has a mean of 0.
enum Direction {
    /// Damped towards these bounds, where the density need not vanish.
    Scalar { coordinate: usize, bounds: (f64, f64) },
    /// Of an array without bounds, from its first coordinate.
    Array { offset: usize, weights: Vec<f64> },
}

/// What one draw says along one direction.
#[derive(Clone, Copy)]
struct Reading {
    /// The variate of first order.
    derivative: f64,
    /// A scalar's value, and how fast the direction moves it. Both are 0 for an array.
    value: f64,
    speed: f64,
}

impl Direction {
    fn read(&self, position: &[f64], gradient: &[f64]) -> Reading {
        match *self {
            Direction::Array { offset, ref weights } => {
                Reading { derivative: dot(weights, &gradient[offset..]), value: 0.0, speed: 0.0 }
            }
            Direction::Scalar { coordinate, bounds: (lower, upper) } => {
                let value = position[coordinate];
                let (above, below) = (value - lower, upper - value);
                let (speed, its_slope) = match (lower.is_finite(), upper.is_finite()) {
                    (false, false) => (1.0, 0.0),
                    (true, false) => (above, 1.0),
                    (false, true) => (below, -1.0),
                    (true, true) => (above * below, below - above),
                };
                Reading { derivative: speed * gradient[coordinate] + its_slope, value, speed }
            }
        }
    }
}

/// The least-squares slopes of `target` on centred columns. One that is all 0 gets none.
fn slopes(columns: &DMatrix<f64>, target: &[f64]) -> Option<DVector<f64>> {
    let mut normal = columns.tr_mul(columns);
    normal.set_diagonal(
        &normal.diagonal().map(|own| if own > 0.0 { own * (1.0 + 1e-6) } else { 1.0 }),
    );
    Some(normal.cholesky()?.solve(&columns.tr_mul(&DVector::from_column_slice(target))))
}

impl ControlVariates {
    /// `blocks` are runs of draws, in order, and `typical` has each one's error in a typical payoff.
    pub fn new(
        fitted: &Fitted,
        blocks: &[Range<usize>],
        typical: &[f64],
    ) -> Result<ControlVariates> {
        let compiled = compile(fitted.program, fitted.tables, fitted.gp, Purpose::Constrained)?;
        let (mut directions, room) = (directions(&compiled), blocks.len() / MIN_BLOCKS_A_VARIATE);
        directions.truncate(room);
        let (mut variates, chains) = (ControlVariates::default(), fitted.draws.chains.len());
        if directions.is_empty() {
            return Ok(variates);
        }
        let (readings, count) = (readings(fitted, &compiled, &directions), directions.len());
        let by_block = |of: &dyn Fn(usize) -> f64| -> Vec<f64> {
            blocks.iter().map(|block| block.clone().map(of).sum()).collect()
        };
        (0..count)
            .for_each(|at| variates.add(by_block(&|draw| readings[draw][at].derivative), chains));
        let mut values =
            DMatrix::from_fn(readings.len(), count, |draw, at| readings[draw][at].value);
        values.column_iter_mut().for_each(|mut column| column.add_scalar_mut(-column.mean()));
        let sums = (0..count).flat_map(|at| by_block(&|draw| values[(draw, at)]));
        if let Some(slopes) = slopes(&DMatrix::from_iterator(blocks.len(), count, sums), typical) {
            let combination = &values * &slopes;
            for at in 0..count.min(room - count) {
                let product = |draw: usize| {
                    let Reading { derivative, speed, .. } = readings[draw][at];
                    combination[draw] * derivative + slopes[at] * speed
                };
                variates.add(by_block(&product), chains);
            }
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

/// For the parameters that move no bound and no jump of the density, either of which would give the
/// derivative a mean.
fn directions(compiled: &Compiled) -> Vec<Direction> {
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
    let mut directions = Vec::new();
    for one in compiled.parameters.iter().filter(|one| !is_rough[one.quantity.node]) {
        let bound = |node: Option<_>, or| node.map_or(Some(or), |node| graph.number(node));
        let bounds = bound(one.bounds.0, f64::NEG_INFINITY).zip(bound(one.bounds.1, f64::INFINITY));
        let (offset, len) = (one.offset, one.quantity.elements.len());
        if len == 1 {
            directions
                .extend(bounds.map(|bounds| Direction::Scalar { coordinate: offset, bounds }));
        } else if one.bounds == (None, None) {
            directions.push(Direction::Array { offset, weights: vec![1.0; len] });
            // Time is an array's last dimension.
            let mut times = compiled.axes.iter().filter(|axis| axis.is_time);
            if let Some(axis) = times.find(|axis| one.quantity.dims.last() == Some(&axis.name)) {
                let weights = (0..len).map(|at| (at % axis.labels.len()) as f64).collect();
                directions.push(Direction::Array { offset, weights });
            }
        }
    }
    directions
}

/// For each draw and direction; NaN where there is no gradient.
fn readings(fitted: &Fitted, compiled: &Compiled, directions: &[Direction]) -> Vec<Vec<Reading>> {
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
            directions.iter().map(|one| one.read(&position, &gradient)).collect()
        };
        draws.iter().map(of_draw).collect::<Vec<_>>()
    };
    let each = draws.len().div_ceil(rayon::current_num_threads());
    draws.par_chunks(each).flat_map_iter(of_share).collect()
}
