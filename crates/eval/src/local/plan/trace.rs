//! Follows one coordinate through the graph, to the elements that depend on it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::LocalPlan;
use phcdsl_graph::{MISSING, NodeId, Op, TermDensity};
use phcdsl_math::simd::LANES;

/// Consecutive elements of a node.
#[derive(Clone, Copy)]
pub(crate) struct Run {
    start: u32,
    end: u32,
}

impl Run {
    fn new(elements: Range<usize>) -> Run {
        Run { start: elements.start as u32, end: elements.end as u32 }
    }

    #[inline(always)]
    pub fn elements(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    #[inline(always)]
    pub fn packs(&self) -> Range<usize> {
        self.start as usize / LANES..(self.end as usize).div_ceil(LANES)
    }
}

/// A node or a term to recompute.
pub(crate) struct Step {
    pub target: u32,
    /// Its stretch of the runs: a node's own elements, or those of a term's values.
    pub runs: Range<u32>,
    pub cause: Cause,
}

/// What is known of why a step is taken, where that saves work.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cause {
    Other,
    /// Of a gather's input, this element alone has moved.
    Element(u32),
    /// A field's sill, range or nugget has moved.
    Covariance,
}

#[derive(Default)]
pub(crate) struct Dependencies {
    pub steps: Vec<Step>,
    runs: Vec<Run>,
}

impl Dependencies {
    pub fn size(&self) -> usize {
        self.steps.len() + self.runs.len()
    }

    pub fn clear(&mut self) {
        self.steps.clear();
        self.runs.clear();
    }

    /// Makes these the steps that compute every node whole.
    pub fn cover(&mut self, plan: &LocalPlan) {
        self.clear();
        for (run, &node) in (0..).zip(&plan.computed) {
            self.runs.push(Run::new(0..plan.slots[node].len));
            self.steps.push(Step { target: node as u32, runs: run..run + 1, cause: Cause::Other });
        }
    }

    #[inline(always)]
    pub fn runs(&self, stretch: &Range<u32>) -> &[Run] {
        &self.runs[stretch.start as usize..stretch.end as usize]
    }

    /// Stores runs in order, joining those that meet.
    fn add_runs(&mut self, runs: &mut Vec<Run>) -> Range<u32> {
        let first = self.runs.len();
        runs.sort_unstable_by_key(|run| run.start);
        for run in runs.drain(..) {
            match self.runs[first..].last_mut() {
                Some(last) if run.start <= last.end => last.end = last.end.max(run.end),
                _ => self.runs.push(run),
            }
        }
        first as u32..self.runs.len() as u32
    }
}

pub(crate) struct Tracer {
    /// For each node, its stretch of the runs; empty unless the coordinate moves it.
    moved: Vec<Range<u32>>,
    waiting: BinaryHeap<Reverse<u32>>,
    found: Vec<Run>,
}

impl Tracer {
    pub fn new(plan: &LocalPlan) -> Tracer {
        Tracer { moved: vec![0..0; plan.ops.len()], waiting: BinaryHeap::new(), found: Vec::new() }
    }

    /// Adds a coordinate's steps to `touches`, each after those that it depends on.
    pub fn trace(&mut self, plan: &LocalPlan, coordinate: usize, touches: &mut Dependencies) {
        let Some((home, element)) = plan.homes[coordinate] else { return };
        let first = touches.steps.len();
        self.found.push(Run::new(element..element + 1));
        self.waiting.push(Reverse(home as u32));
        while let Some(Reverse(target)) = self.waiting.pop() {
            while self.waiting.peek() == Some(&Reverse(target)) {
                self.waiting.pop();
            }
            let node = target as usize;
            if let Some(term) = node.checked_sub(plan.ops.len()) {
                touches.steps.push(self.term_step(target, &plan.terms[term]));
                continue;
            }
            let runs =
                self.find(plan, node, touches).unwrap_or_else(|| touches.add_runs(&mut self.found));
            if runs.is_empty() {
                continue;
            }
            let cause = match plan.ops[node] {
                Op::Gather(input, _) => match touches.runs(&self.moved[input]) {
                    [run] if run.elements().len() == 1 => Cause::Element(run.start),
                    _ => Cause::Other,
                },
                _ => Cause::Other,
            };
            self.moved[node] = runs.clone();
            touches.steps.push(Step { target, runs, cause });
            self.waiting.extend(plan.readers[node].iter().copied().map(Reverse));
        }
        for step in &touches.steps[first..] {
            if let Some(moved) = self.moved.get_mut(step.target as usize) {
                *moved = 0..0;
            }
        }
    }

    fn has_moved(&self, node: NodeId) -> bool {
        !self.moved[node].is_empty()
    }

    fn term_step(&self, target: u32, term: &TermDensity) -> Step {
        let (values, reshaped) = match term {
            TermDensity::Sum(node) => (*node, false),
            TermDensity::Field(field, values) => {
                let mut parts = [field.sill, field.range].into_iter().chain(field.nugget);
                (*values, parts.any(|part| self.has_moved(part)))
            }
        };
        let cause = if reshaped { Cause::Covariance } else { Cause::Other };
        Step { target, runs: self.moved[values].clone(), cause }
    }

    /// The runs of an input that a node shares, or else `None`, with its own runs in `found`.
    fn find(
        &mut self,
        plan: &LocalPlan,
        node: NodeId,
        touches: &Dependencies,
    ) -> Option<Range<u32>> {
        let len = plan.slots[node].len;
        let moved = |input: NodeId| touches.runs(&self.moved[input]);
        let found = &mut self.found;
        let mut elementwise = |inputs: &[NodeId]| {
            let inputs = || inputs.iter().copied().filter(|&input| !moved(input).is_empty());
            let first = &self.moved[inputs().next()?];
            if inputs().any(|input| plan.slots[input].len != len) {
                found.push(Run::new(0..len));
            } else if inputs().all(|input| self.moved[input] == *first) {
                return Some(first.clone());
            } else {
                inputs().for_each(|input| found.extend_from_slice(moved(input)));
            }
            None
        };
        let single = |&at: &u32| Run { start: at, end: at + 1 };
        match plan.ops[node] {
            Op::Free { .. } => {}
            Op::Unary(_, x) => return elementwise(&[x]),
            Op::Binary(_, a, b) => return elementwise(&[a, b]),
            Op::LogMass(_, inputs) => return elementwise(&inputs),
            Op::Gather(input, _) => {
                let takers =
                    moved(input).iter().flat_map(|run| plan.holders[node].of(run.elements()));
                found.extend(takers.map(single));
            }
            Op::Concat(ref parts) => {
                let mut start = 0;
                for &part in parts.iter() {
                    found.extend(
                        moved(part)
                            .iter()
                            .map(|run| Run { start: start + run.start, end: start + run.end }),
                    );
                    start += plan.slots[part].len as u32;
                }
            }
            Op::Reduce(_, input, ref groups) => {
                let groups = moved(input).iter().flat_map(|run| &groups[run.elements()]);
                found.extend(groups.filter(|&&group| group != MISSING).map(single));
            }
            Op::Recurrence { input, coefficient, ref restarts }
                if plan.slots[coefficient].len == len || moved(coefficient).is_empty() =>
            {
                for runs in [moved(input), moved(coefficient)] {
                    let mut end = 0;
                    for run in runs.iter().map(Run::elements) {
                        // A move carries on to the end of its series.
                        end = end.max(run.end);
                        end += restarts[end..].iter().take_while(|restart| !**restart).count();
                        found.push(Run::new(run.start..end));
                    }
                }
            }
            _ => found.push(Run::new(0..len)),
        }
        None
    }
}
