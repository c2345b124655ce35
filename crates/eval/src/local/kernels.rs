//! Recomputes some runs of one node.

use super::plan::trace::{Cause, Run};
use super::plan::{LocalPlan, Slot};
use crate::for_each;
use phcdsl_gp::Workspace;
use phcdsl_graph::{self as graph, Binary, NodeId, Op, Reduction, Unary};
use phcdsl_math::pack::{Pack, flat_mut};
use phcdsl_math::simd::LANES;

/// Works on whole packs: a neighbour that has not moved gets the value that it had.
#[inline(always)]
fn lanewise(
    earlier: &[Pack],
    inputs: [Slot; 2],
    runs: &[Run],
    out: &mut [Pack],
    apply: impl Fn(f64, f64) -> f64,
) {
    let [a, b] = inputs;
    let (a_stride, b_stride) = (usize::from(a.len > 1), usize::from(b.len > 1));
    for run in runs {
        for pack in run.packs() {
            let (mut a, b) = (earlier[a.pack + a_stride * pack], earlier[b.pack + b_stride * pack]);
            for lane in 0..LANES {
                a.0[lane] = apply(a.0[lane], b.0[lane]);
            }
            out[pack] = a;
            // Keeps the compiler from vectorising across packs, which is slower.
            std::hint::black_box(());
        }
    }
}

impl LocalPlan {
    #[inline(always)]
    pub(super) fn compute(
        &self,
        (node, cause): (NodeId, Cause),
        runs: &[Run],
        arena: &mut [Pack],
        position: &[f64],
        workspaces: &mut [Workspace],
    ) {
        let (earlier, out) = arena.split_at_mut(self.slots[node].pack);
        match self.ops[node] {
            Op::Unary(op, x) => for_each!(
                op,
                Unary::{
                    Exp, Ln, Ln1p, Sqrt, Square, Abs, Logistic, Softplus, Lgamma, LogPhi, Positive,
                    Sin, Cos, Floor, Asin, Acos, Atan, Ln1pRatio, PhiInverse
                },
                |op| lanewise(earlier, [self.slots[x]; 2], runs, out, #[inline(always)] |x, _| op.apply(x).0)
            ),
            Op::Binary(op, a, b) => for_each!(
                op,
                Binary::{
                    Add, Subtract, Multiply, Divide, Power, Min, Max, Less, Equal, Mask, TimesLn,
                    NormalKernel, LogAddExp
                },
                |op| lanewise(earlier, [self.slots[a], self.slots[b]], runs, out, #[inline(always)] |a, b| op.apply(a, b).0)
            ),
            ref op => {
                let values = &mut flat_mut(out)[..self.slots[node].len];
                match (op, cause) {
                    (Op::Gather(input, _), Cause::Element(at)) => {
                        let value = self.slots[*input].read(earlier)[at as usize];
                        runs.iter().for_each(|run| values[run.elements()].fill(value));
                    }
                    _ => {
                        for run in runs {
                            self.compute_array(node, *run, earlier, values, position, workspaces);
                        }
                    }
                }
                if let [value] = *values {
                    out[0] = Pack::splat(value);
                }
            }
        }
    }

    #[inline(never)]
    fn compute_array(
        &self,
        node: NodeId,
        run: Run,
        earlier: &[Pack],
        out: &mut [f64],
        position: &[f64],
        workspaces: &mut [Workspace],
    ) {
        let (read, run) = (|input: NodeId| self.slots[input].read(earlier), run.elements());
        let element = |input: NodeId, at: usize| read(input)[at.min(self.slots[input].len - 1)];
        match self.ops[node] {
            Op::Free { offset } => run.for_each(|at| out[at] = position[offset + at]),
            Op::Gather(input, ref index) => {
                graph::gather(read(input), &index[run.clone()], &mut out[run]);
            }
            Op::Concat(ref parts) => {
                let mut start = 0;
                for &part in parts.iter() {
                    let end = start + self.slots[part].len;
                    let (from, to) = (start.max(run.start), end.min(run.end));
                    if from < to {
                        out[from..to].copy_from_slice(&read(part)[from - start..to - start]);
                    }
                    start = end;
                }
            }
            Op::Reduce(op, input, _) => {
                let values = read(input);
                for group in run {
                    let members = self.holders[node].of(group..group + 1);
                    out[group] = reduce(op, members.iter().map(|&at| values[at as usize]));
                }
            }
            Op::Product(ref matrix, input) => matrix.apply(read(input), out),
            Op::Recurrence { input, coefficient, ref restarts } => {
                for at in run {
                    out[at] = read(input)[at];
                    if !restarts[at] {
                        out[at] += element(coefficient, at) * out[at - 1];
                    }
                }
            }
            Op::LogMass(family, inputs) => run.for_each(|at| {
                out[at] = graph::log_mass(family, inputs.iter().map(|&input| element(input, at)));
            }),
            Op::Colour(ref field, input) => {
                out.copy_from_slice(read(input));
                let covariance = self.covariance(earlier, field);
                field.process.colour(out, |_| 0, covariance, &mut workspaces[node]);
            }
            Op::Precondition { ref transform, input, log_roughness } => {
                let (field, jacobian) = out.split_at_mut(out.len() - 1);
                field.copy_from_slice(read(input));
                jacobian[0] = transform.apply(field, read(log_roughness)[0], &mut workspaces[node]);
            }
            Op::Separable(ref process, inputs) => {
                out[0] = process.log_density(inputs.map(read), &mut Default::default());
            }
            Op::Constant(_) | Op::Unary(..) | Op::Binary(..) => unreachable!("not an array step"),
            Op::Outcome { .. } | Op::Draw { .. } | Op::Krige(..) => {
                unreachable!("a density has no nodes of prediction")
            }
        }
    }
}

fn reduce(op: Reduction, values: impl Iterator<Item = f64>) -> f64 {
    match op {
        Reduction::Sum => values.sum(),
        Reduction::Min => values.fold(f64::INFINITY, |a, b| Binary::Min.apply(a, b).0),
        Reduction::Max => values.fold(f64::NEG_INFINITY, |a, b| Binary::Max.apply(a, b).0),
    }
}
