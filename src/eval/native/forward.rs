//! The forward sweep: the values of a plan's nodes.

use std::sync::Arc;

use super::kernels;
use super::plan::{Plan, Step};
use super::stage::{Registers, Stage};
use crate::gp::Workspace;
use crate::graph::{self, NodeId, Op};
use crate::math::phi_inverse;
use crate::random::{Rng, stream};

/// What a prediction graph takes from outside, besides the parameters.
pub trait Chance {
    /// Fills `out` with numbers in (0, 1). Within one prediction a node always gets the same.
    fn uniforms(&mut self, node: NodeId, out: &mut [f64]);
    /// For whatever else a node needs. Within one prediction it always starts the same.
    fn generator(&self, node: NodeId) -> Rng;
    /// Writes the rows of a column that have been simulated so far.
    fn simulated(&self, column: usize, rows: &mut [f64]);
}

/// The graphs of a fit have no random or simulated nodes.
struct NoChance;

impl Chance for NoChance {
    fn uniforms(&mut self, _: NodeId, out: &mut [f64]) {
        out.fill(f64::NAN);
    }

    fn generator(&self, _: NodeId) -> Rng {
        stream(0, 0)
    }

    fn simulated(&self, _: usize, _: &mut [f64]) {}
}

/// One thread's memory for evaluating a plan.
pub struct Forward {
    pub(super) plan: Arc<Plan>,
    pub(super) arena: Vec<f64>,
    pub(super) registers: Vec<Registers>,
    pub(super) workspaces: Vec<Workspace>,
    spare: Vec<f64>,
}

/// An element of an array that is either full length or one number.
#[inline(always)]
pub(super) fn element(values: &[f64], at: usize) -> f64 {
    values[at.min(values.len() - 1)]
}

impl Forward {
    pub fn new(plan: Arc<Plan>) -> Forward {
        Forward {
            arena: plan.arena.clone(),
            registers: plan.stages.iter().map(Stage::registers).collect(),
            workspaces: (0..plan.workspaces).map(|_| Workspace::default()).collect(),
            spare: Vec::new(),
            plan,
        }
    }

    /// The values of one of the plan's roots, from the last evaluation.
    pub fn values(&self, node: NodeId) -> &[f64] {
        self.plan.read(&self.arena, node)
    }

    pub fn evaluate(&mut self, position: &[f64]) {
        self.evaluate_with(position, &mut NoChance);
    }

    pub fn evaluate_with(&mut self, position: &[f64], chance: &mut dyn Chance) {
        self.evaluate_where(position, chance, |_| true);
    }

    /// Nodes that are not stale keep their values from the last evaluation.
    pub fn evaluate_where(
        &mut self,
        position: &[f64],
        chance: &mut dyn Chance,
        is_stale: impl Fn(NodeId) -> bool,
    ) {
        let Forward { plan, arena, registers, workspaces, spare } = self;
        for (step, _) in plan.steps.iter().zip(&plan.nodes).filter(|(_, node)| is_stale(**node)) {
            match *step {
                Step::ScalarUnary { op, x, out } => {
                    (arena[out], arena[out + 1]) = op.apply(arena[x])
                }
                Step::ScalarBinary { op, a, b, out } => {
                    (arena[out], arena[out + 1], arena[out + 2]) = op.apply(arena[a], arena[b]);
                }
                Step::Fused { stage, out } => {
                    let (earlier, later) = arena.split_at_mut(out.start);
                    let out = &mut later[..out.len];
                    plan.stages[stage].values(plan.isa, earlier, &mut registers[stage], out);
                }
                Step::Array { ref op, node, workspace } => {
                    let (earlier, later) = arena.split_at_mut(plan.slots[node].start);
                    let (out, slopes) = later.split_at_mut(plan.slots[node].len);
                    let workspace = &mut workspaces[workspace];
                    ArrayStep { plan, earlier, node, workspace, spare }
                        .run(op, position, chance, out, slopes);
                }
            }
        }
    }
}

struct ArrayStep<'a> {
    plan: &'a Plan,
    earlier: &'a [f64],
    node: NodeId,
    workspace: &'a mut Workspace,
    spare: &'a mut Vec<f64>,
}

impl ArrayStep<'_> {
    fn run(
        self,
        op: &Op,
        position: &[f64],
        chance: &mut dyn Chance,
        out: &mut [f64],
        slopes: &mut [f64],
    ) {
        let ArrayStep { plan, earlier, node, workspace, spare } = self;
        let (read, len) = (|node: &NodeId| plan.read(earlier, *node), out.len());
        match op {
            Op::Constant(values) => out.copy_from_slice(values),
            Op::Free { offset } => out.copy_from_slice(&position[*offset..][..len]),
            Op::Unary(op, x) => kernels::unary(plan.isa, *op, read(x), out, slopes),
            Op::Binary(op, a, b) => {
                let mut inputs = [read(a), read(b)];
                if let Some(short) = inputs.iter_mut().find(|input| input.len() < len) {
                    spare.clear();
                    spare.resize(len, short[0]);
                    *short = spare;
                }
                let (by_a, by_b) = slopes.split_at_mut(len);
                kernels::binary(plan.isa, *op, inputs, out, [by_a, by_b]);
            }
            Op::Gather(input, index) => graph::gather(read(input), index, out),
            Op::Reduce(op, input, groups) => op.apply(read(input), groups, out),
            Op::Recurrence { input, coefficient, restarts } => {
                graph::recurrence(read(input), read(coefficient), restarts, out);
            }
            Op::LogMass(family, inputs) => {
                for (at, out) in out.iter_mut().enumerate() {
                    *out = graph::log_mass(
                        *family,
                        inputs.iter().map(|input| element(read(input), at)),
                    );
                }
            }
            Op::Colour(field, input) => {
                out.copy_from_slice(read(input));
                field.process.colour(out, |_| 0, plan.covariance(earlier, field), workspace);
            }
            Op::Precondition { transform, input, log_roughness } => {
                let (field, jacobian) = out.split_at_mut(len - 1);
                field.copy_from_slice(read(input));
                jacobian[0] = transform.apply(field, read(log_roughness)[0], workspace);
            }
            Op::Outcome { column, initial } => {
                out.copy_from_slice(initial);
                chance.simulated(*column, out);
            }
            Op::Draw { known, law, sorted } => {
                fill_unknown(read(known), node, chance, spare, out, |at, uniform| {
                    let law = law.map(&mut |input| element(read(input), at));
                    if law.is_valid() { law.quantile(uniform) } else { f64::NAN }
                });
                if *sorted {
                    out.sort_by(f64::total_cmp);
                }
            }
            Op::Krige(field, known) => {
                let (known, sites) = (read(known), field.process.sites());
                fill_unknown(known, node, chance, spare, out, |_, uniform| phi_inverse(uniform));
                let count = |replicate: usize| {
                    known[replicate * sites..][..sites].iter().take_while(|x| !x.is_nan()).count()
                };
                let (covariance, rng) =
                    (plan.covariance(earlier, field), &mut chance.generator(node));
                field.process.krige(out, count, covariance, rng, workspace);
            }
        }
    }
}

/// Copies `known`, and makes each of its NaNs from a uniform number.
fn fill_unknown(
    known: &[f64],
    node: NodeId,
    chance: &mut dyn Chance,
    uniforms: &mut Vec<f64>,
    out: &mut [f64],
    make: impl Fn(usize, f64) -> f64,
) {
    out.copy_from_slice(known);
    uniforms.resize(known.iter().filter(|value| value.is_nan()).count(), 0.0);
    chance.uniforms(node, uniforms);
    let unknown = out.iter_mut().enumerate().filter(|(_, value)| value.is_nan());
    unknown.zip(uniforms).for_each(|((at, value), uniform)| *value = make(at, *uniform));
}
