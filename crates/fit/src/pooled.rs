//! The pooled fit: the model with every field and group effect held at its prior's mean.
//!
//! It has few unknowns, so random search finds a point of positive density and an optimiser the
//! right units.

use std::ops::Range;
use std::sync::Arc;

use rand::RngExt;

use crate::lbfgs::{Point, singles};
use phcdsl_compile::{Compiled, Parameter, Program};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_eval::{Native, Plan};
use phcdsl_graph::{Graph, Op, Role};
use phcdsl_sampler::Density;

const CANDIDATES: usize = 150;
const MAX_CANDIDATES: usize = 3000;

/// The best few candidates are each climbed, since a mixture has local tops.
const OPTIMISED: usize = 4;

pub struct Pooled {
    pub(crate) compiled: Compiled,
    pub(crate) native: Native,
    pub(crate) position: Vec<f64>,
    /// For each node, whether a likelihood depends on it.
    pub(crate) used: Vec<bool>,
}

/// A density over one number for each block, which all its coordinates take; the rest stay put.
pub(crate) struct Tied<'a> {
    density: &'a mut dyn Density,
    blocks: Vec<Range<usize>>,
    position: Vec<f64>,
    gradient: Vec<f64>,
    pub evaluations: usize,
}

impl<'a> Tied<'a> {
    pub fn new(density: &'a mut dyn Density, moved: &[&Parameter], position: Vec<f64>) -> Tied<'a> {
        let blocks = moved.iter().map(|one| one.coordinates()).collect();
        Tied { density, blocks, gradient: position.clone(), position, evaluations: 0 }
    }

    /// Where it was last evaluated, or was made.
    pub fn point(&mut self) -> Point {
        let tied = self.blocks.iter().map(|block| self.position[block.start]).collect();
        Point::at(self, tied)
    }

    pub fn untie(&mut self, tied: &[f64]) -> &[f64] {
        self.blocks
            .iter()
            .zip(tied)
            .for_each(|(block, &value)| self.position[block.clone()].fill(value));
        &self.position
    }
}

impl Density for Tied<'_> {
    fn log_density_gradient(&mut self, tied: &[f64], gradient: &mut [f64]) -> f64 {
        self.untie(tied);
        self.evaluations += 1;
        let value = self.density.log_density_gradient(&self.position, &mut self.gradient);
        for (slope, block) in gradient.iter_mut().zip(&self.blocks) {
            *slope = self.gradient[block.clone()].iter().sum();
        }
        value
    }
}

/// How a coordinate's candidates are drawn.
#[derive(Clone, Copy, PartialEq)]
enum Search {
    /// The likelihood does not use it.
    Unused,
    /// It passes through a log or a logit.
    Bounded,
    Unbounded,
}

fn candidate(searches: &[Search], number: usize) -> Vec<f64> {
    let mut rng = phcdsl_math::random::stream(0, number as u64);
    let draw = |search: &Search| match search {
        _ if number == 0 || rng.random_bool(0.25) => 0.0,
        Search::Unused if number < CANDIDATES => 0.0,
        Search::Bounded | Search::Unused => {
            rng.random_range(-1.0..1.0) * rng.random_range(1.0..10.0)
        }
        Search::Unbounded => {
            10f64.powf(rng.random_range(-3.0..4.0)) * if rng.random_bool(0.8) { 1.0 } else { -1.0 }
        }
    };
    searches.iter().map(draw).collect()
}

pub fn fit(program: &Program, compiled: Compiled) -> Result<Pooled> {
    let graph = &compiled.graph;
    let mut native = Native::new(Arc::new(Plan::density(graph)), 1);
    let likelihood = graph.terms.iter().filter(|term| term.role == Role::Likelihood);
    let used = graph.needed(likelihood.flat_map(|term| term.density.inputs()));
    let is_used = |parameter: &Parameter| {
        let mut nodes = graph.nodes.iter().zip(&used);
        nodes.any(|(node, &used)| {
            used && matches!(node.op, Op::Free { offset } if offset == parameter.offset)
        })
    };
    let search = |parameter: &Parameter| match graph.nodes[parameter.quantity.node].op {
        _ if !is_used(parameter) => Search::Unused,
        Op::Free { .. } => Search::Unbounded,
        _ if parameter.form.is_some() => Search::Unbounded,
        _ => Search::Bounded,
    };
    let mut tried = Vec::new();
    // Effects leave their means only if they must, as when a field with mean 0 is an sd.
    for frees_effects in [false, true] {
        let moved: Vec<_> = compiled
            .parameters
            .iter()
            .filter(|one| one.form.is_none() || (frees_effects && !one.is_integrated()))
            .collect();
        let searches: Vec<Search> = moved.iter().map(|one| search(one)).collect();
        let mut tied = Tied::new(&mut native, &moved, vec![0.0; graph.dimension]);
        if let Some(top) = highest(&mut tied, &searches) {
            let position = tied.untie(&top).to_vec();
            return Ok(Pooled { compiled, native, position, used });
        }
        tried.extend(
            (0..CANDIDATES).map(|number| tied.untie(&candidate(&searches, number)).to_vec()),
        );
    }
    Err(no_start(program, &compiled, &tried))
}

fn highest(tied: &mut Tied, searches: &[Search]) -> Option<Vec<f64>> {
    let mut points: Vec<Point> = Vec::new();
    for number in 0..MAX_CANDIDATES {
        points
            .extend(Some(Point::at(tied, candidate(searches, number))).filter(Point::is_feasible));
        if number >= CANDIDATES && points.len() >= OPTIMISED {
            break;
        }
    }
    points.sort_by(|a, b| b.log_density.total_cmp(&a.log_density));
    points.truncate(OPTIMISED);
    points.iter_mut().for_each(|point| point.find_mode(tied, &singles(searches.len())));
    let best = points.into_iter().max_by(|a, b| a.log_density.total_cmp(&b.log_density))?;
    // With only a flat prior to hold it, an unused coordinate has run off.
    let is_adrift = |&at: &usize| {
        searches[at] == Search::Unused && best.curvatures(tied, at..at + 1)[0].abs() < 1e-9
    };
    let mut position = best.position.clone();
    (0..searches.len()).filter(is_adrift).for_each(|at| position[at] = 0.0);
    Some(position)
}

impl Pooled {
    pub fn parameter(&self, name: &str) -> Option<&Parameter> {
        self.compiled.parameters.iter().find(|one| one.quantity.name == name)
    }

    /// Of all its likelihoods.
    pub fn rows(&self) -> usize {
        self.compiled.observations.iter().map(|one| one.rows.len()).sum()
    }

    /// Whether a likelihood depends on the parameter even with the effects at their means.
    pub fn uses(&self, name: &str) -> bool {
        self.parameter(name).is_some_and(|one| self.used[one.quantity.node])
    }
}

/// Names a parameter without a gradient, or else the term that is zero or undefined at the most of
/// the points tried.
pub fn no_start(program: &Program, compiled: &Compiled, tried: &[Vec<f64>]) -> Diagnostic {
    let graph = &compiled.graph;
    let (mut whole, mut gradient) =
        (Native::new(Arc::new(Plan::density(graph)), 1), vec![0.0; graph.dimension]);
    for position in tried {
        let has_density = whole.evaluate(position, &mut gradient).is_finite();
        let lacks_gradient =
            |one: &&Parameter| !gradient[one.coordinates()].iter().all(|x| x.is_finite());
        if let Some(parameter) =
            compiled.parameters.iter().find(lacks_gradient).filter(|_| has_density)
        {
            let name = &parameter.quantity.name;
            let message = format!(
                "no starting values were found: the gradient of `{name}` is infinite or undefined"
            );
            let hint = format!(
                "the density itself is fine; look for a root or a power of 0 that `{name}` enters"
            );
            return program.parameter_error(name, message).with_hint(hint);
        }
    }
    let failures = |at: &usize| {
        let alone = Graph { terms: vec![graph.terms[*at].clone()], ..graph.clone() };
        let mut native = Native::new(Arc::new(Plan::density(&alone)), 1);
        tried
            .iter()
            .filter(|position| !Point::at(&mut native, position.to_vec()).is_feasible())
            .count()
    };
    let Some(worst) = (0..graph.terms.len()).rev().max_by_key(failures).map(|at| &graph.terms[at])
    else {
        return Diagnostic::new("no starting values were found");
    };
    let part = if worst.role == Role::Likelihood { "likelihood" } else { "prior" };
    let hint = match worst.density {
        phcdsl_graph::TermDensity::Field(..) => {
            "its covariance may be singular: add a small `nugget`, or use a rougher kernel"
        }
        _ => {
            "check that its scale or shapes can be positive at every row, and that its bounds hold the data"
        }
    };
    let message = format!(
        "no starting values were found: the {part} of `{}` is zero or undefined",
        worst.subject
    );
    program.source.error(worst.span, message).with_hint(hint)
}
