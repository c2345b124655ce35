//! The values that a draw holds, with the fields that were integrated out drawn given the rest.

use std::ops::Range;
use std::sync::Arc;

use rand::RngExt;
use rand_distr::StandardNormal;

use phcdsl_compile::Compiled;
use phcdsl_eval::{Forward, Native, Plan};
use phcdsl_graph::NodeId;
use phcdsl_math::random::Rng;

/// What all chains share.
pub(crate) struct Recovery {
    values: Arc<Plan>,
    nodes: Vec<NodeId>,
    conditional: Option<Conditional>,
}

/// See [`phcdsl_compile::Purpose::Recover`].
struct Conditional {
    density: Arc<Plan>,
    dimension: usize,
    /// Each parameter's coordinates in the sampler, and its first one here.
    copies: Vec<(Range<usize>, usize)>,
    variates: Vec<Range<usize>>,
}

impl Recovery {
    /// `recovering` is needed if `sampled` integrates out a parameter.
    pub fn new(sampled: &Compiled, recovering: Option<&Compiled>) -> Recovery {
        let conditional = recovering.map(|own| {
            let pairs = sampled.parameters.iter().zip(&own.parameters);
            Conditional {
                density: Arc::new(Plan::density(&own.graph)),
                dimension: own.graph.dimension,
                copies: pairs.map(|(from, to)| (from.coordinates(), to.offset)).collect(),
                variates: own.parameters.iter().map(|one| one.variates.clone()).collect(),
            }
        });
        let compiled = recovering.unwrap_or(sampled);
        let nodes: Vec<_> = compiled.quantities().map(|quantity| quantity.node).collect();
        Recovery { values: Arc::new(Plan::values(&compiled.graph, &nodes)), nodes, conditional }
    }

    pub fn drawer(&self) -> Drawer<'_> {
        Drawer {
            recovery: self,
            values: Forward::new(self.values.clone()),
            density: self.conditional.as_ref().map(|own| Native::new(own.density.clone(), 1)),
            draw: Vec::new(),
        }
    }
}

/// One chain's memory.
pub(crate) struct Drawer<'a> {
    recovery: &'a Recovery,
    values: Forward,
    density: Option<Native>,
    draw: Vec<f64>,
}

impl Drawer<'_> {
    pub fn draw(&mut self, position: &[f64], rng: &mut Rng) -> &[f64] {
        match self.recovery.conditional.as_ref().zip(self.density.as_mut()) {
            Some((conditional, density)) => {
                self.values.evaluate(&conditional.extend(position, density, rng))
            }
            None => self.values.evaluate(position),
        }
        self.draw.clear();
        for &node in &self.recovery.nodes {
            self.draw.extend_from_slice(self.values.values(node));
        }
        &self.draw
    }
}

impl Conditional {
    fn extend(&self, position: &[f64], density: &mut Native, rng: &mut Rng) -> Vec<f64> {
        let mut whole: Vec<f64> = (0..self.dimension).map(|_| rng.sample(StandardNormal)).collect();
        for (from, to) in &self.copies {
            whole[*to..][..from.len()].copy_from_slice(&position[from.clone()]);
        }
        let mut gradient = vec![0.0; self.dimension];
        // A field that cannot be drawn must not pass for one from its prior.
        if !density.evaluate(&whole, &mut gradient).is_finite() {
            gradient.fill(f64::NAN);
        }
        self.variates.iter().cloned().flatten().for_each(|at| whole[at] += gradient[at]);
        whole
    }
}
