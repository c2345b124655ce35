//! The log density and its gradient.

use std::collections::HashMap;
use std::sync::Arc;

use super::arrays::{self, Positions};
use super::custom::guard;
use super::fields::{self, Dense, FieldAt};
use super::terms::{WeightedSum, known_number};
use super::{Tensor, elementwise, length, numbers, row, spread};
use phcdsl_gp::Process;
use phcdsl_graph::{Binary, Field, Graph, NodeId, Op, Reduction, TermDensity};
use phcdsl_sampler::Density;

/// One chain's evaluator.
pub struct Burn<'a> {
    graph: &'a Graph,
    /// The nodes to compute, in order, and the constants by node.
    computed: Vec<NodeId>,
    constants: Vec<Option<Tensor>>,
    positions: HashMap<NodeId, Positions>,
    dense: Vec<(&'a Arc<Process>, Dense)>,
    /// The log density is the constant plus the weighted sum of these nodes' sums and of the
    /// fields' densities.
    summed: Vec<NodeId>,
    fields: Vec<(&'a Field, NodeId)>,
    weights: Tensor,
    constant: f64,
    /// Whether the model is known to have undefined elements that nothing uses.
    always_guards: bool,
}

impl<'a> Burn<'a> {
    /// `typical` is a point of positive density.
    pub fn new(graph: &'a Graph, typical: &[f64]) -> Burn<'a> {
        let WeightedSum { parts, constant } = WeightedSum::new(graph);
        let (summed, mut weights): (Vec<NodeId>, Vec<f64>) = parts.into_iter().unzip();
        let (mut roots, mut fields) = (summed.clone(), Vec::new());
        for term in &graph.terms {
            if let TermDensity::Field(field, values) = &term.density {
                roots.extend(term.density.inputs());
                fields.push((field, *values));
            }
        }
        // One more weight, of 0, keeps the result on the tape even if no parameter bears on it.
        weights.extend(fields.iter().map(|_| 1.0).chain([0.0]));
        let mut burn = Burn {
            graph,
            computed: Vec::new(),
            constants: vec![None; graph.nodes.len()],
            positions: HashMap::new(),
            dense: Vec::new(),
            summed,
            fields: fields.clone(),
            weights: row(weights),
            constant,
            always_guards: false,
        };
        let needed = graph.needed(roots);
        (0..needed.len()).filter(|&node| needed[node]).for_each(|node| burn.add_node(node));
        fields.into_iter().for_each(|(field, _)| burn.add_field(field));
        burn.always_guards = burn.evaluate(typical, &mut typical.to_vec(), false).is_none();
        burn
    }

    fn add_node(&mut self, node: NodeId) {
        match &self.graph.nodes[node].op {
            Op::Constant(values) => return self.constants[node] = Some(row(values.to_vec())),
            Op::Gather(_, index) | Op::Reduce(Reduction::Sum, _, index) => {
                self.positions.insert(node, Positions::new(index));
            }
            Op::Colour(field, _) => self.add_field(field),
            _ => {}
        }
        self.computed.push(node);
    }

    fn add_field(&mut self, field: &'a Field) {
        if Dense::is_for(field) && self.dense_of(field).is_none() {
            self.dense.push((&field.process, Dense::new(&field.process)));
        }
    }

    fn dense_of(&self, field: &Field) -> Option<&Dense> {
        let found = self.dense.iter().find(|(process, _)| Arc::ptr_eq(process, &field.process));
        found.filter(|_| Dense::is_for(field)).map(|(_, dense)| dense)
    }

    /// `None` if the density is positive but its gradient is not finite.
    fn evaluate(&self, position: &[f64], gradient: &mut [f64], guards: bool) -> Option<f64> {
        let position = row(position.to_vec()).require_grad();
        let total = self.log_density(&position, guards);
        let value = numbers(&total)[0] + self.constant;
        // Even where the density is zero: it is this that frees the tape.
        let partials = position.grad(&total.backward()).expect("the total depends on the position");
        gradient.copy_from_slice(&numbers(&partials));
        (!value.is_finite() || gradient.iter().all(|derivative| derivative.is_finite()))
            .then_some(value)
    }

    fn log_density(&self, position: &Tensor, guards: bool) -> Tensor {
        let mut sweep = Sweep { burn: self, values: vec![None; self.constants.len()], guards };
        for &node in &self.computed {
            sweep.values[node] = Some(sweep.compute(node, position));
        }
        let sum = |x: Tensor| if length(&x) == 1 { x } else { x.sum_dim(1) };
        let sums = self.summed.iter().map(|&node| sum(sweep.read(node)));
        let fields =
            self.fields.iter().map(|(field, at)| sweep.field(field).log_density(sweep.read(*at)));
        let parts = sums.chain(fields).chain([position.clone().narrow(1, 0, 1)]).collect();
        Tensor::cat(parts, 1).mul(self.weights.clone()).sum_dim(1)
    }
}

/// The values of one evaluation.
struct Sweep<'a> {
    burn: &'a Burn<'a>,
    values: Vec<Option<Tensor>>,
    guards: bool,
}

impl<'a> Sweep<'a> {
    fn read(&self, node: NodeId) -> Tensor {
        let value = self.values[node].as_ref().or(self.burn.constants[node].as_ref());
        value.expect("a node's inputs come before it").clone()
    }

    /// An operand of a node of this length, whose derivative may be undefined.
    fn operand(&self, node: NodeId, len: usize) -> Tensor {
        match self.read(node) {
            x if self.guards && x.is_tracked() => guard(spread(x, len)),
            x => x,
        }
    }

    fn field(&self, field: &'a Field) -> FieldAt<'a> {
        FieldAt {
            process: &field.process,
            dense: self.burn.dense_of(field),
            sill: self.read(field.sill),
            range: self.read(field.range),
            nugget: field.nugget.map(|nugget| self.read(nugget)),
        }
    }

    fn compute(&self, node: NodeId, position: &Tensor) -> Tensor {
        let Burn { graph, positions, .. } = self.burn;
        let len = graph.nodes[node].len;
        match graph.nodes[node].op {
            Op::Free { offset } => position.clone().narrow(1, offset, len),
            Op::Unary(op, x) => elementwise::unary(op, self.operand(x, len)),
            Op::Binary(op, a, b) => {
                let known = [a, b].map(|input| known_number(graph, input));
                let [a, b] = match op {
                    Binary::Add | Binary::Subtract => [a, b].map(|input| self.read(input)),
                    _ => [a, b].map(|input| self.operand(input, len)),
                };
                elementwise::binary(op, a, b, known)
            }
            Op::Gather(input, _) => positions[&node].gather(self.read(input), f64::NAN),
            Op::Concat(ref parts) => {
                Tensor::cat(parts.iter().map(|&part| self.read(part)).collect(), 1)
            }
            Op::Reduce(Reduction::Sum, input, _) => {
                positions[&node].sum_by_group(self.read(input), len)
            }
            Op::Reduce(op, input, ref groups) => {
                arrays::extremes(op, self.read(input), groups, len)
            }
            Op::Product(ref matrix, input) => {
                arrays::product(matrix.clone(), self.read(input), len)
            }
            Op::Recurrence { input, coefficient, ref restarts } => {
                arrays::recurrence(self.read(input), self.read(coefficient), restarts.clone())
            }
            Op::LogMass(family, inputs) => {
                let padded = |at: usize| self.read(inputs[at.min(inputs.len() - 1)]);
                arrays::log_mass(family, std::array::from_fn(padded))
            }
            Op::Colour(ref field, input) => self.field(field).colour(self.read(input)),
            Op::Precondition { ref transform, input, log_roughness } => {
                fields::precondition(transform.clone(), self.read(input), self.read(log_roughness))
            }
            Op::Separable(ref process, inputs) => {
                fields::separable(process, inputs.map(|input| self.read(input)))
            }
            Op::Constant(_) => self.read(node),
            Op::Outcome { .. } | Op::Draw { .. } | Op::Krige(..) => {
                unreachable!("a density has no nodes of prediction")
            }
        }
    }
}

impl Density for Burn<'_> {
    fn log_density_gradient(&mut self, position: &[f64], gradient: &mut [f64]) -> f64 {
        // Guards double the steps, and most models never need them.
        let unguarded = (!self.always_guards).then(|| self.evaluate(position, gradient, false));
        unguarded.flatten().or_else(|| self.evaluate(position, gradient, true)).unwrap_or(f64::NAN)
    }
}
