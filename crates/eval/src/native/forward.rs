//! The forward sweep: the values of a plan's nodes.

use std::sync::Arc;

use super::kernels;
use super::plan::{Plan, Step};
use super::stage::{Registers, Stage};
use phcdsl_gp::Workspace;
use phcdsl_graph::{self as graph, NodeId, Op};
use phcdsl_math::phi_inverse;
use phcdsl_math::random::{Rng, stream};

/// What a prediction graph takes from outside, besides the parameters.
pub trait RandomSource {
    /// Fills `out` with numbers in (0, 1). Within one prediction a node always gets the same.
    fn uniforms(&mut self, node: NodeId, out: &mut [f64]);
    /// For whatever else a node needs. Within one prediction it always starts the same.
    fn generator(&self, node: NodeId) -> Rng;
    /// Writes the rows of a column that have been simulated so far.
    fn simulated(&self, column: usize, rows: &mut [f64]);
}

/// The graphs of a fit have no random or simulated nodes.
struct NoRandomness;

impl RandomSource for NoRandomness {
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
        self.evaluate_with(position, &mut NoRandomness);
    }

    pub fn evaluate_with(&mut self, position: &[f64], source: &mut dyn RandomSource) {
        self.evaluate_where(position, source, |_| true);
    }

    /// Nodes that are not stale keep their values from the last evaluation.
    pub fn evaluate_where(
        &mut self,
        position: &[f64],
        source: &mut dyn RandomSource,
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
                Step::Copy { from, out } => arena.copy_within(from..from + out.len, out.start),
                Step::Total { of, out } => {
                    arena[out] = arena[of.range()].iter().fold(0.0, |total, x| total + x)
                }
                Step::Fused { stage, out } => {
                    let (earlier, later) = arena.split_at_mut(out.start);
                    let out = &mut later[..out.len];
                    plan.stages[stage].values(plan.isa, earlier, &mut registers[stage], out);
                }
                Step::Array { ref op, node, workspace } => {
                    let (earlier, later) = arena.split_at_mut(plan.slots[node].start);
                    let (out, partials) = later.split_at_mut(plan.slots[node].len);
                    let workspace = &mut workspaces[workspace];
                    ArrayStep { plan, earlier, node, workspace, spare }
                        .run(op, position, source, out, partials);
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
        source: &mut dyn RandomSource,
        out: &mut [f64],
        partials: &mut [f64],
    ) {
        let ArrayStep { plan, earlier, node, workspace, spare } = self;
        let (read, len) = (|node: &NodeId| plan.read(earlier, *node), out.len());
        match op {
            Op::Constant(values) => out.copy_from_slice(values),
            Op::Free { offset } => out.copy_from_slice(&position[*offset..][..len]),
            Op::Unary(op, x) => kernels::unary(plan.isa, *op, read(x), out, partials),
            Op::Binary(op, a, b) => {
                let mut inputs = [read(a), read(b)];
                if let Some(short) = inputs.iter_mut().find(|input| input.len() < len) {
                    spare.clear();
                    spare.resize(len, short[0]);
                    *short = spare;
                }
                let (by_a, by_b) = partials.split_at_mut(len);
                kernels::binary(plan.isa, *op, inputs, out, [by_a, by_b]);
            }
            Op::Gather(input, index) => graph::gather(read(input), index, out),
            Op::Concat(parts) => {
                let mut start = 0;
                for part in parts.iter().map(read) {
                    out[start..][..part.len()].copy_from_slice(part);
                    start += part.len();
                }
            }
            Op::Reduce(op, input, groups) => op.apply(read(input), groups, out),
            Op::Product(matrix, input) => kernels::product(plan.isa, matrix, read(input), out),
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
            Op::Separable(process, inputs) => {
                out[0] = process.log_density(inputs.each_ref().map(read), &mut workspace.separable);
            }
            Op::Outcome { column, initial } => {
                out.copy_from_slice(initial);
                source.simulated(*column, out);
            }
            Op::Draw { known, dist, sorted } => {
                fill_unknown(read(known), node, source, spare, out, |at, uniform| {
                    let dist = dist.map(&mut |input| element(read(input), at));
                    if dist.is_valid() { dist.quantile(uniform) } else { f64::NAN }
                });
                if *sorted {
                    out.sort_by(f64::total_cmp);
                }
            }
            Op::Krige(field, known) => {
                let (known, sites) = (read(known), field.process.sites());
                fill_unknown(known, node, source, spare, out, |_, uniform| phi_inverse(uniform));
                let count = |replicate: usize| {
                    known[replicate * sites..][..sites].iter().take_while(|x| !x.is_nan()).count()
                };
                let (covariance, rng) =
                    (plan.covariance(earlier, field), &mut source.generator(node));
                field.process.krige(out, count, covariance, rng, workspace);
            }
        }
    }
}

/// Copies `known`, and makes each of its NaNs from a uniform number.
fn fill_unknown(
    known: &[f64],
    node: NodeId,
    source: &mut dyn RandomSource,
    uniforms: &mut Vec<f64>,
    out: &mut [f64],
    make: impl Fn(usize, f64) -> f64,
) {
    out.copy_from_slice(known);
    uniforms.resize(known.iter().filter(|value| value.is_nan()).count(), 0.0);
    source.uniforms(node, uniforms);
    let unknown = out.iter_mut().enumerate().filter(|(_, value)| value.is_nan());
    unknown.zip(uniforms).for_each(|((at, value), uniform)| *value = make(at, *uniform));
}
