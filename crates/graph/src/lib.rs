//! The compiled model, as plain data: arrays of numbers, and the operations that make them.

mod arrays;
mod builder;
mod display;
mod formula;
mod maps;
mod matrix;

use std::sync::Arc;

pub use arrays::MAX_MASS_INPUTS;
pub use arrays::{MassInputs, Reduction, gather, log_mass, log_mass_partials, recurrence};
pub use builder::{Builder, Symbol};
pub use formula::Tape;
pub use maps::{Binary, Unary};
pub use matrix::Matrix;

use phcdsl_diagnostic::Span;
use phcdsl_dist::{Dist, Family};
use phcdsl_gp::{Preconditioner, Process, Separable};

/// A node's place in the graph. A node's inputs all come before it.
pub type NodeId = usize;

/// Positions in another array.
pub type Index = Arc<[u32]>;

/// In an [`Index`], no position: gathering it gives NaN, and a reduction skips it.
pub const MISSING: u32 = u32::MAX;

#[derive(Clone, Debug)]
pub struct Node {
    pub op: Op,
    pub len: usize,
}

/// NaN may stand in elements that nothing uses, so an adjoint of zero must stay zero whatever
/// derivative it meets.
#[derive(Clone, Debug)]
pub enum Op {
    Constant(Arc<[f64]>),
    /// A stretch of the vector that the graph is evaluated at.
    Free {
        offset: usize,
    },
    Unary(Unary, NodeId),
    /// An input of length 1 is repeated to the length of the other.
    Binary(Binary, NodeId, NodeId),
    Gather(NodeId, Index),
    /// The inputs' elements, one input after another.
    Concat(Arc<[NodeId]>),
    /// The index gives the group of each element of the input.
    Reduce(Reduction, NodeId, Index),
    /// The matrix times each of the vectors in the input, laid out as [`Matrix::width`] says.
    Product(Matrix, NodeId),
    /// `x[i] = input[i] + coefficient[i] * x[i - 1]`, or `input[i]` alone at a restart.
    Recurrence {
        input: NodeId,
        coefficient: NodeId,
        restarts: Arc<[bool]>,
    },
    /// The log probability between two bounds: lower, upper, then the family's arguments.
    LogMass(Family, MassInputs<NodeId>),
    /// Standard normal values made into a field.
    Colour(Field, NodeId),
    /// A partly centred field, and in one last element its log Jacobian.
    Precondition {
        transform: Arc<Preconditioner>,
        input: NodeId,
        log_roughness: NodeId,
    },
    /// One number: the log density of [`Separable::log_density`], which lists the inputs.
    Separable(Arc<Separable>, [NodeId; 5]),
    /// In prediction: a column whose rows are simulated in turn, and feed later ones.
    Outcome {
        column: usize,
        initial: Arc<[f64]>,
    },
    /// In prediction: `known`, with each NaN replaced by a draw.
    Draw {
        known: NodeId,
        dist: Dist<NodeId>,
        sorted: bool,
    },
    /// In prediction: a field, with the NaNs that end each replicate replaced by a kriged draw.
    Krige(Field, NodeId),
}

/// A zero-mean Gaussian process. Its values are one replicate after another.
#[derive(Clone, Debug)]
pub struct Field {
    pub process: Arc<Process>,
    pub sill: NodeId,
    pub range: NodeId,
    pub nugget: Option<NodeId>,
}

impl Field {
    fn inputs(&self, values: NodeId) -> Vec<NodeId> {
        [values, self.sill, self.range].into_iter().chain(self.nugget).collect()
    }
}

impl Op {
    pub fn inputs(&self) -> Vec<NodeId> {
        match self {
            Op::Constant(_) | Op::Free { .. } | Op::Outcome { .. } => Vec::new(),
            Op::Unary(_, input)
            | Op::Gather(input, _)
            | Op::Reduce(_, input, _)
            | Op::Product(_, input) => vec![*input],
            Op::Binary(_, a, b)
            | Op::Recurrence { input: a, coefficient: b, .. }
            | Op::Precondition { input: a, log_roughness: b, .. } => vec![*a, *b],
            Op::LogMass(_, inputs) => inputs.to_vec(),
            Op::Separable(_, inputs) => inputs.to_vec(),
            Op::Concat(inputs) => inputs.to_vec(),
            Op::Colour(field, input) | Op::Krige(field, input) => field.inputs(*input),
            Op::Draw { known, dist, .. } => [dist_inputs(dist), vec![*known]].concat(),
        }
    }

    pub fn is_elementwise(&self) -> bool {
        matches!(self, Op::Unary(..) | Op::Binary(..))
    }
}

pub fn dist_inputs(dist: &Dist<NodeId>) -> Vec<NodeId> {
    dist.arguments().into_iter().copied().collect()
}

/// One part of the log density.
#[derive(Clone, Debug)]
pub struct Term {
    pub density: TermDensity,
    pub role: Role,
    /// The parameter or column that it is about.
    pub subject: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum TermDensity {
    /// The sum of a node's elements.
    Sum(NodeId),
    /// The density of a process at a node's values.
    Field(Field, NodeId),
}

impl TermDensity {
    pub fn inputs(&self) -> Vec<NodeId> {
        match self {
            TermDensity::Sum(node) => vec![*node],
            TermDensity::Field(field, values) => field.inputs(*values),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Likelihood,
    Prior,
    Jacobian,
}

/// It may hold nodes that no term uses; [`Graph::needed`] finds those that matter.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    pub terms: Vec<Term>,
    /// The length of the vector that the graph is evaluated at.
    pub dimension: usize,
}

impl Graph {
    /// A node's value, if it is one fixed number.
    pub fn number(&self, node: NodeId) -> Option<f64> {
        match &self.nodes[node].op {
            Op::Constant(values) if values.len() == 1 => Some(values[0]),
            _ => None,
        }
    }

    /// For each node, whether any of the roots depends on it.
    pub fn needed(&self, roots: impl IntoIterator<Item = NodeId>) -> Vec<bool> {
        let mut needed = vec![false; self.nodes.len()];
        roots.into_iter().for_each(|root| needed[root] = true);
        for id in (0..self.nodes.len()).rev() {
            if needed[id] {
                self.nodes[id].op.inputs().into_iter().for_each(|input| needed[input] = true);
            }
        }
        needed
    }

    /// For each node, whether it depends on any of the sources.
    pub fn downstream(&self, sources: impl IntoIterator<Item = NodeId>) -> Vec<bool> {
        let mut reached = vec![false; self.nodes.len()];
        sources.into_iter().for_each(|source| reached[source] = true);
        for (id, node) in self.nodes.iter().enumerate() {
            reached[id] |= node.op.inputs().into_iter().any(|input| reached[input]);
        }
        reached
    }

    pub fn term_inputs(&self) -> impl Iterator<Item = NodeId> + '_ {
        self.terms.iter().flat_map(|term| term.density.inputs())
    }
}
