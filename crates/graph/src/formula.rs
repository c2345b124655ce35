//! A formula of a model's own distribution, which gives numbers and builds nodes alike.

use std::any::Any;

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
