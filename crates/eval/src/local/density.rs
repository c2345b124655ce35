//! One chain's values, and the change in log density that a move makes.

use std::ops::Range;
use std::sync::Arc;

use super::plan::LocalPlan;
use super::plan::trace::{Cause, Dependencies, Run, Step, Tracer};
use phcdsl_gp::{LocalField, Workspace};
use phcdsl_graph::{Op, TermDensity};
use phcdsl_math::pack::Pack;
use phcdsl_math::simd::{Isa, LANES, lane_sum, sum};
use phcdsl_sampler::LocalDensity;

/// It allocates only while its buffers grow, or a table of a Gaussian process gains a piece.
pub struct Local {
    plan: Arc<LocalPlan>,
    state: State,
    /// For coordinates whose touches the plan has not stored.
    tracer: Tracer,
    traced: Dependencies,
    /// The coordinate that is being moved, and the value that it had.
    moved: (usize, f64),
}

/// Between proposals, the two arenas are the same.
struct State {
    position: Vec<f64>,
    accepted: Vec<Pack>,
    proposed: Vec<Pack>,
    /// By term.
    fields: Vec<Option<LocalField>>,
    /// By node, up to the last that needs one.
    workspaces: Vec<Workspace>,
}

impl Local {
    pub fn new(plan: Arc<LocalPlan>) -> Local {
        let fields = plan.terms.iter().zip(&plan.columns).map(|(term, columns)| match term {
            TermDensity::Sum(_) => None,
            TermDensity::Field(_, values) => {
                Some(LocalField::new(columns.clone()?, plan.slots[*values].len))
            }
        });
        let needs_room = |op: &Op| matches!(op, Op::Colour(..) | Op::Precondition { .. });
        let workspaces = plan.ops.iter().rposition(needs_room).map_or(0, |last| last + 1);
        let state = State {
            position: vec![0.0; plan.homes.len()],
            accepted: plan.arena.clone(),
            proposed: plan.arena.clone(),
            fields: fields.collect(),
            workspaces: (0..workspaces).map(|_| Workspace::default()).collect(),
        };
        let (tracer, traced) = (Tracer::new(&plan), Dependencies::default());
        Local { plan, state, tracer, traced, moved: (0, 0.0) }
    }

    /// What the coordinate that is being moved touches.
    fn touched(&mut self) -> (&LocalPlan, &Dependencies, &[Step], &mut State) {
        let Local { plan, state, traced, moved, .. } = self;
        match plan.stored.get(moved.0) {
            Some(steps) => (plan, &plan.touches, &plan.touches.steps[steps.clone()], state),
            None => (plan, traced, &traced.steps, state),
        }
    }

    fn settle(&mut self, is_accepted: bool) {
        let (plan, touches, steps, State { accepted, proposed, fields, .. }) = self.touched();
        let (from, to) = if is_accepted { (proposed, accepted) } else { (accepted, proposed) };
        for step in steps {
            let target = step.target as usize;
            if let Some(slot) = plan.slots.get(target) {
                for run in touches.runs(&step.runs) {
                    match run.packs() {
                        Range { start, end } if end == start + 1 => {
                            to[slot.pack + start] = from[slot.pack + start];
                        }
                        packs => to[slot.pack..][packs.clone()]
                            .copy_from_slice(&from[slot.pack..][packs]),
                    }
                }
            } else if let Some(field) = &mut fields[target - plan.slots.len()]
                && is_accepted
            {
                field.accept();
            }
        }
    }
}

impl State {
    /// Takes the steps in the proposed arena, and returns the change in the terms among them.
    #[inline(never)]
    fn take(&mut self, plan: &LocalPlan, touches: &Dependencies, steps: &[Step]) -> f64 {
        let State { position, accepted, proposed, fields, workspaces } = self;
        Isa::best().run(
            #[inline(always)]
            || {
                let mut change = 0.0;
                for step in steps {
                    let (target, runs) = (step.target as usize, touches.runs(&step.runs));
                    let Some(term) = target.checked_sub(plan.ops.len()) else {
                        plan.compute((target, step.cause), runs, proposed, position, workspaces);
                        continue;
                    };
                    let arenas = [&accepted[..], &proposed[..]];
                    change += match (&plan.terms[term], &mut fields[term]) {
                        (TermDensity::Field(field, values), Some(local)) => local.propose(
                            arenas.map(|arena| plan.slots[*values].read(arena)),
                            runs.iter().flat_map(Run::elements),
                            plan.covariance(proposed, field),
                            step.cause == Cause::Covariance,
                        ),
                        (TermDensity::Sum(node) | TermDensity::Field(_, node), _) => {
                            let slot = plan.slots[*node];
                            difference(slot.read(accepted), slot.read(proposed), runs)
                        }
                    };
                }
                change
            },
        )
    }
}

#[inline(always)]
fn difference(old: &[f64], new: &[f64], runs: &[Run]) -> f64 {
    let (mut lanes, mut rest) = ([0.0; LANES], 0.0);
    for run in runs {
        let (old, old_rest) = old[run.elements()].as_chunks::<LANES>();
        let (new, new_rest) = new[run.elements()].as_chunks::<LANES>();
        for (old, new) in old.iter().zip(new) {
            for lane in 0..LANES {
                lanes[lane] += new[lane] - old[lane];
            }
        }
        for (old, new) in old_rest.iter().zip(new_rest) {
            rest += new - old;
        }
    }
    lane_sum(lanes) + rest
}

impl LocalDensity for Local {
    fn reset(&mut self, position: &[f64]) -> f64 {
        let Local { plan, state, traced, .. } = self;
        state.position.copy_from_slice(position);
        traced.cover(plan);
        state.take(plan, traced, &traced.steps);
        let State { accepted, proposed, fields, .. } = state;
        accepted.copy_from_slice(proposed);
        let terms = plan.terms.iter().zip(fields).map(|both| match both {
            (TermDensity::Field(field, values), Some(local)) => {
                local.reset(plan.slots[*values].read(accepted), plan.covariance(accepted, field))
            }
            (TermDensity::Sum(node) | TermDensity::Field(_, node), _) => {
                sum(plan.slots[*node].read(accepted))
            }
        });
        terms.sum()
    }

    fn propose(&mut self, coordinate: usize, value: f64) -> f64 {
        self.moved = (coordinate, std::mem::replace(&mut self.state.position[coordinate], value));
        if coordinate >= self.plan.stored.len() {
            self.traced.clear();
            self.tracer.trace(&self.plan, coordinate, &mut self.traced);
        }
        let (plan, touches, steps, state) = self.touched();
        state.take(plan, touches, steps)
    }

    fn accept(&mut self) {
        self.settle(true);
    }

    fn reject(&mut self) {
        self.state.position[self.moved.0] = self.moved.1;
        self.settle(false);
    }
}
