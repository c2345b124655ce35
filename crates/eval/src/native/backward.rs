//! The reverse sweep: adjoints from the terms back to the coordinates.

use super::forward::{Forward, element};
use super::kernels::{self, chain};
use super::plan::{Plan, Step};
use super::slot::Slot;
use phcdsl_gp::{Partials, Workspace};
use phcdsl_graph::{Field, MISSING, NodeId, Op, Reduction, log_mass_partials};
use phcdsl_math::simd::add_scaled;

impl Forward {
    /// `adjoints` holds those of the terms' inputs; `gradient` is added to.
    pub(super) fn pull_back(&mut self, adjoints: &mut [f64], gradient: &mut [f64]) {
        let Forward { plan, arena, registers, workspaces, .. } = self;
        for step in plan.steps.iter().rev() {
            match *step {
                Step::ScalarUnary { x, out, .. } => {
                    adjoints[x] += chain(adjoints[out], arena[out + 1])
                }
                Step::ScalarBinary { a, b, out, .. } => {
                    adjoints[a] += chain(adjoints[out], arena[out + 1]);
                    adjoints[b] += chain(adjoints[out], arena[out + 2]);
                }
                Step::Copy { from, out } => {
                    let (earlier, later) = adjoints.split_at_mut(out.start);
                    add_scaled(&mut earlier[from..][..out.len], 1.0, &later[..out.len]);
                }
                Step::Total { of, out } => {
                    let adjoint = adjoints[out];
                    adjoints[of.range()].iter_mut().for_each(|total| *total += adjoint);
                }
                Step::Fused { stage, out } => {
                    let (stage, registers) = (&plan.stages[stage], &mut registers[stage]);
                    stage.pull_back(plan.isa, arena, registers, &adjoints[out.range()]);
                    stage.add_adjoints(registers, adjoints);
                }
                Step::Array { ref op, node, workspace } => {
                    let out = plan.slots[node];
                    let (earlier, later) = adjoints.split_at_mut(out.start);
                    let step = Pullback { plan, arena, out, earlier };
                    step.run(op, &mut later[..out.len], &mut workspaces[workspace], gradient);
                }
            }
        }
    }
}

impl Plan {
    pub(super) fn add_partials(&self, field: &Field, partials: &Partials, adjoints: &mut [f64]) {
        adjoints[self.slots[field.sill].start] += partials.sill;
        adjoints[self.slots[field.range].start] += partials.range;
        if let Some(nugget) = field.nugget {
            add_scaled(&mut adjoints[self.slots[nugget].range()], 1.0, &partials.nugget);
        }
    }
}

struct Pullback<'a> {
    plan: &'a Plan,
    arena: &'a [f64],
    out: Slot,
    /// The adjoints of all nodes before this one.
    earlier: &'a mut [f64],
}

impl Pullback<'_> {
    fn of(&mut self, node: NodeId) -> &mut [f64] {
        &mut self.earlier[self.plan.slots[node].range()]
    }

    /// Adds to one element of an input that is either full length or one number.
    fn add(&mut self, node: NodeId, at: usize, amount: f64) {
        let slot = self.plan.slots[node];
        self.earlier[slot.start + at.min(slot.len - 1)] += amount;
    }

    fn through_partials(&mut self, input: NodeId, which: usize, adjoint: &[f64]) {
        let partials = &self.arena[self.out.start + (1 + which) * self.out.len..];
        let amounts =
            adjoint.iter().zip(partials).map(|(&adjoint, &derivative)| chain(adjoint, derivative));
        match self.of(input) {
            [total] => *total += amounts.sum::<f64>(),
            totals => totals.iter_mut().zip(amounts).for_each(|(total, amount)| *total += amount),
        }
    }

    fn run(
        mut self,
        op: &Op,
        adjoint: &mut [f64],
        workspace: &mut Workspace,
        gradient: &mut [f64],
    ) {
        let (plan, arena) = (self.plan, self.arena);
        let (read, values) = (|node: NodeId| plan.read(arena, node), &arena[self.out.range()]);
        match *op {
            Op::Constant(_) | Op::Outcome { .. } | Op::Draw { .. } | Op::Krige(..) => {}
            Op::Free { offset } => add_scaled(&mut gradient[offset..], 1.0, adjoint),
            Op::Unary(_, x) => self.through_partials(x, 0, adjoint),
            Op::Binary(_, a, b) => {
                self.through_partials(a, 0, adjoint);
                self.through_partials(b, 1, adjoint);
            }
            Op::Gather(input, ref index) => {
                let totals = self.of(input);
                for (&at, amount) in index.iter().zip(adjoint).filter(|(at, _)| **at != MISSING) {
                    totals[at as usize] += *amount;
                }
            }
            Op::Concat(ref parts) => {
                let mut amounts = adjoint.iter();
                for &part in parts.iter() {
                    self.of(part)
                        .iter_mut()
                        .zip(&mut amounts)
                        .for_each(|(total, amount)| *total += amount);
                }
            }
            Op::Reduce(op, input, ref groups) => {
                let members = self.of(input).iter_mut().zip(read(input)).zip(groups.iter());
                for ((total, &value), &group) in members.filter(|(_, group)| **group != MISSING) {
                    let group = group as usize;
                    if op == Reduction::Sum {
                        *total += adjoint[group];
                    } else if value == values[group] {
                        // Of tied extremes, the first takes it all.
                        *total += std::mem::take(&mut adjoint[group]);
                    }
                }
            }
            Op::Product(ref matrix, input) => {
                kernels::product_adjoint(plan.isa, matrix, adjoint, self.of(input));
            }
            Op::Recurrence { input, coefficient, ref restarts }
                if plan.is_constant[coefficient] =>
            {
                let (coefficients, mut carried) = (read(coefficient), 0.0);
                let steps = self.of(input).iter_mut().zip(&*adjoint).zip(restarts.iter());
                for (at, ((total, adjoint), &restart)) in steps.enumerate().rev() {
                    let own = adjoint + carried;
                    *total += own;
                    carried = if restart { 0.0 } else { chain(own, element(coefficients, at)) };
                }
            }
            Op::Recurrence { input, coefficient, ref restarts } => {
                let (coefficients, mut carried, mut shared) = (read(coefficient), 0.0, 0.0);
                for at in (0..adjoint.len()).rev() {
                    adjoint[at] += std::mem::take(&mut carried);
                    if !restarts[at] {
                        carried = chain(adjoint[at], element(coefficients, at));
                        let derivative = chain(adjoint[at], values[at - 1]);
                        if coefficients.len() == 1 {
                            shared += derivative;
                        } else {
                            self.add(coefficient, at, derivative);
                        }
                    }
                }
                self.add(coefficient, 0, shared);
                add_scaled(self.of(input), 1.0, adjoint);
            }
            Op::LogMass(family, inputs) => {
                for (at, &adjoint) in adjoint.iter().enumerate() {
                    let partials = log_mass_partials(
                        family,
                        inputs.iter().map(|&input| element(read(input), at)),
                    );
                    for (input, derivative) in inputs.into_iter().zip(partials) {
                        self.add(input, at, chain(adjoint, derivative));
                    }
                }
            }
            Op::Colour(ref field, input) => {
                field.process.colour_adjoint(
                    values,
                    adjoint,
                    plan.covariance(arena, field),
                    workspace,
                );
                add_scaled(self.of(input), 1.0, adjoint);
                plan.add_partials(field, &workspace.partials, self.earlier);
            }
            Op::Separable(_, inputs) => {
                for (input, partials) in inputs.into_iter().zip(&workspace.separable) {
                    add_scaled(self.of(input), adjoint[0], partials);
                }
            }
            Op::Precondition { ref transform, input, log_roughness } => {
                let (field, jacobian) = adjoint.split_at_mut(values.len() - 1);
                let (values, at) = (&values[..field.len()], read(log_roughness)[0]);
                let derivative = transform.adjoint(values, (field, jacobian[0]), at, workspace);
                self.add(log_roughness, 0, derivative);
                add_scaled(self.of(input), 1.0, field);
            }
        }
    }
}
