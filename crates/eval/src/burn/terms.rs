//! The terms that are sums, as one weighted sum of as few nodes as may be.
//!
//! A step of burn costs microseconds however short its tensors are, and most of a prior's steps
//! only add and scale.

use phcdsl_graph::{Binary, Graph, NodeId, Op, TermDensity};

#[derive(Default)]
pub struct WeightedSum {
    /// Each node's elements are added up, and multiplied by its weight.
    pub parts: Vec<(NodeId, f64)>,
    pub constant: f64,
}

pub fn known_number(graph: &Graph, node: NodeId) -> Option<f64> {
    match &graph.nodes[node].op {
        Op::Constant(values) if values.len() == 1 => Some(values[0]),
        _ => None,
    }
}

impl WeightedSum {
    pub fn new(graph: &Graph) -> WeightedSum {
        let mut weights: Vec<Option<f64>> = vec![None; graph.nodes.len()];
        for term in &graph.terms {
            if let TermDensity::Sum(node) = term.density {
                *weights[node].get_or_insert(0.0) += 1.0;
            }
        }
        let mut total = WeightedSum::default();
        for (id, node) in graph.nodes.iter().enumerate().rev() {
            let Some(weight) = weights[id] else { continue };
            let mut pass = |input: NodeId, factor: f64| {
                let repeats = if graph.nodes[input].len == node.len { 1 } else { node.len };
                *weights[input].get_or_insert(0.0) += weight * factor * repeats as f64;
            };
            match node.op {
                Op::Constant(ref values) => total.constant += weight * values.iter().sum::<f64>(),
                Op::Binary(op @ (Binary::Add | Binary::Subtract), a, b) => {
                    pass(a, 1.0);
                    pass(b, if op == Binary::Add { 1.0 } else { -1.0 });
                }
                Op::Binary(Binary::Multiply, a, b) => {
                    match (known_number(graph, a), known_number(graph, b)) {
                        (Some(factor), _) => pass(b, factor),
                        (_, Some(factor)) => pass(a, factor),
                        _ => total.parts.push((id, weight)),
                    }
                }
                _ => total.parts.push((id, weight)),
            }
        }
        total
    }
}
