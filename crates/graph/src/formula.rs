//! A formula of a model's own distribution, which gives numbers and builds nodes alike.

use std::any::Any;
use std::ops::Range;

use crate::{Binary, Builder, NodeId, Op, Unary};
use phcdsl_dist::Formula;

/// Each step reads earlier ones, and the last gives the result.
pub struct Tape(Vec<Step>);

enum Step {
    Point,
    Argument(usize),
    Number(f64),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
}

impl Tape {
    /// The builder holds only elementwise operations on scalars. Its first coordinate is the point,
    /// and the others are the arguments.
    pub fn new(builder: &Builder, result: NodeId) -> Tape {
        let graph = builder.finish(Vec::new());
        let (needed, mut places, mut steps) = (graph.needed([result]), Vec::new(), Vec::new());
        for (node, is_needed) in graph.nodes.iter().zip(needed) {
            places.push(steps.len());
            steps.extend(is_needed.then(|| match node.op {
                Op::Free { offset } => offset.checked_sub(1).map_or(Step::Point, Step::Argument),
                Op::Constant(ref values) => Step::Number(values[0]),
                Op::Unary(op, x) => Step::Unary(op, places[x]),
                Op::Binary(op, a, b) => Step::Binary(op, places[a], places[b]),
                _ => unreachable!("a formula is elementwise"),
            }));
        }
        Tape(steps)
    }
}

impl Formula for Tape {
    fn evaluate(&self, x: f64, arguments: &[f64]) -> f64 {
        let (mut small, mut large) = ([0.0; 48], Vec::new());
        let values = small.get_mut(..self.0.len()).unwrap_or_else(|| {
            large.resize(self.0.len(), 0.0);
            &mut large
        });
        for (at, step) in self.0.iter().enumerate() {
            values[at] = match *step {
                Step::Point => x,
                Step::Argument(which) => arguments[which],
                Step::Number(value) => value,
                Step::Unary(op, x) => op.apply(values[x]).0,
                Step::Binary(op, a, b) => op.apply(values[a], values[b]).0,
            };
        }
        values[self.0.len() - 1]
    }

    fn evaluate_all(&self, points: &mut [f64], arguments: &[f64]) {
        // A step that does not depend on the point has one value, and is done once.
        let mut values: Vec<f64> = Vec::with_capacity(self.0.len() * points.len());
        let mut places: Vec<Range<usize>> = Vec::with_capacity(self.0.len());
        for step in &self.0 {
            let start = values.len();
            match *step {
                Step::Point => values.extend_from_slice(points),
                Step::Argument(which) => values.push(arguments[which]),
                Step::Number(value) => values.push(value),
                Step::Unary(op, x) => {
                    values.extend_from_within(places[x].clone());
                    map_in_place(op, &mut values[start..]);
                }
                Step::Binary(op, a, b) => {
                    let (a, b) = (places[a].clone(), places[b].clone());
                    values.resize(start + a.len().max(b.len()), 0.0);
                    let (earlier, out) = values.split_at_mut(start);
                    combine(op, [&earlier[a], &earlier[b]], out);
                }
            }
            places.push(start..values.len());
        }
        let result = &values[places[self.0.len() - 1].clone()];
        points.iter_mut().zip(result.iter().cycle()).for_each(|(point, value)| *point = *value);
    }
}

/// The common operations have loops of their own, which the compiler vectorises.
fn map_in_place(op: Unary, values: &mut [f64]) {
    #[inline(always)]
    fn each(op: Unary, values: &mut [f64]) {
        values.iter_mut().for_each(|value| *value = op.apply(*value).0);
    }
    match op {
        Unary::Exp => each(Unary::Exp, values),
        Unary::Ln => each(Unary::Ln, values),
        Unary::Square => each(Unary::Square, values),
        Unary::Sqrt => each(Unary::Sqrt, values),
        _ => each(op, values),
    }
}

/// As [`map_in_place`]. An operand is one number, or as long as `out`.
fn combine(op: Binary, operands: [&[f64]; 2], out: &mut [f64]) {
    #[inline(always)]
    fn each(op: Binary, operands: [&[f64]; 2], out: &mut [f64]) {
        match operands {
            [&[a], b] => out.iter_mut().zip(b).for_each(|(out, &b)| *out = op.apply(a, b).0),
            [a, &[b]] => out.iter_mut().zip(a).for_each(|(out, &a)| *out = op.apply(a, b).0),
            [a, b] => {
                out.iter_mut().zip(a).zip(b).for_each(|((out, &a), &b)| *out = op.apply(a, b).0)
            }
        }
    }
    match op {
        Binary::Add => each(Binary::Add, operands, out),
        Binary::Subtract => each(Binary::Subtract, operands, out),
        Binary::Multiply => each(Binary::Multiply, operands, out),
        Binary::Divide => each(Binary::Divide, operands, out),
        _ => each(op, operands, out),
    }
}

impl Builder {
    /// A formula of these nodes, each of which is one number or as long as the others.
    pub fn apply(&self, formula: &dyn Formula, x: NodeId, arguments: &[NodeId]) -> NodeId {
        let tape: &Tape = (formula as &dyn Any).downcast_ref().expect("every formula is a tape");
        let mut nodes: Vec<NodeId> = Vec::new();
        for step in &tape.0 {
            nodes.push(match *step {
                Step::Point => x,
                Step::Argument(which) => arguments[which],
                Step::Number(value) => self.number(value),
                Step::Unary(op, x) => self.unary(op, nodes[x]),
                Step::Binary(op, a, b) => self.binary(op, nodes[a], nodes[b]),
            });
        }
        nodes[nodes.len() - 1]
    }
}
