//! Builds a graph, folding constants and merging equal nodes as it goes.

mod narrow;
mod symbol;

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::sync::Arc;

use crate::{
    Binary, Graph, Index, MISSING, MassInputs, Matrix, Node, NodeId, Op, Reduction, Term, Unary,
};
use phcdsl_dist::Family;
pub use symbol::Symbol;

/// What makes two nodes equal. Indexes are interned, so their numbers stand for them.
#[derive(PartialEq, Eq, Hash)]
enum Key {
    Unary(Unary, NodeId),
    Binary(Binary, NodeId, NodeId),
    Gather(NodeId, usize),
    Narrowed(NodeId, usize),
    Reduce(Reduction, NodeId, usize, usize),
}

#[derive(Default)]
pub struct Builder {
    nodes: RefCell<Vec<Node>>,
    known: RefCell<HashMap<Key, NodeId>>,
    /// By checksum.
    constants: RefCell<HashMap<u32, Vec<NodeId>>>,
    indexes: RefCell<HashMap<Index, usize>>,
    dimension: Cell<usize>,
    elements: Cell<usize>,
}

impl Builder {
    pub fn finish(&self, terms: Vec<Term>) -> Graph {
        Graph { nodes: self.nodes.take(), terms, dimension: self.dimension.get() }
    }

    /// The number of nodes, and of elements in them all.
    pub fn size(&self) -> (usize, usize) {
        (self.nodes.borrow().len(), self.elements.get())
    }

    pub fn symbol(&self, node: NodeId) -> Symbol<'_> {
        Symbol { builder: self, node }
    }

    pub fn len(&self, node: NodeId) -> usize {
        self.nodes.borrow()[node].len
    }

    pub fn op(&self, node: NodeId) -> Op {
        self.nodes.borrow()[node].op.clone()
    }

    pub fn as_constant(&self, node: NodeId) -> Option<Arc<[f64]>> {
        match &self.nodes.borrow()[node].op {
            Op::Constant(values) => Some(values.clone()),
            _ => None,
        }
    }

    pub fn as_number(&self, node: NodeId) -> Option<f64> {
        self.as_constant(node).filter(|values| values.len() == 1).map(|values| values[0])
    }

    /// Adds a node as it is.
    pub fn push(&self, op: Op, len: usize) -> NodeId {
        self.elements.set(self.elements.get() + len);
        let mut nodes = self.nodes.borrow_mut();
        nodes.push(Node { op, len });
        nodes.len() - 1
    }

    /// The next `len` coordinates, and the first one's position.
    pub fn free(&self, len: usize) -> (NodeId, usize) {
        let offset = self.dimension.get();
        (self.coordinates(offset..offset + len), offset)
    }

    pub fn coordinates(&self, range: std::ops::Range<usize>) -> NodeId {
        self.dimension.set(self.dimension.get().max(range.end));
        self.push(Op::Free { offset: range.start }, range.len())
    }

    pub fn number(&self, value: f64) -> NodeId {
        self.constant(vec![value])
    }

    pub fn constant(&self, values: Vec<f64>) -> NodeId {
        let bytes: &[u8] = bytemuck::cast_slice(&values);
        let mut constants = self.constants.borrow_mut();
        let alike = constants.entry(crc32fast::hash(bytes)).or_default();
        let same = |node: &&NodeId| {
            self.as_constant(**node)
                .is_some_and(|other| bytemuck::cast_slice::<_, u8>(&other) == bytes)
        };
        if let Some(&node) = alike.iter().find(same) {
            return node;
        }
        let len = values.len();
        let node = self.push(Op::Constant(values.into()), len);
        alike.push(node);
        node
    }

    fn merged(&self, key: Key, make: impl FnOnce() -> NodeId) -> NodeId {
        if let Some(&node) = self.known.borrow().get(&key) {
            return node;
        }
        let node = make();
        self.known.borrow_mut().insert(key, node);
        node
    }

    fn intern(&self, index: &Index) -> usize {
        let mut indexes = self.indexes.borrow_mut();
        let next = indexes.len();
        *indexes.entry(index.clone()).or_insert(next)
    }

    pub fn unary(&self, op: Unary, x: NodeId) -> NodeId {
        self.merged(Key::Unary(op, x), || match (op, self.op(x)) {
            (_, Op::Constant(values)) => {
                self.constant(values.iter().map(|&x| op.apply(x).0).collect())
            }
            (Unary::Ln, Op::Unary(Unary::Exp, inner)) => inner,
            (Unary::Ln, _) if let Some(log) = self.of_logistic(x, Builder::log_logistic) => log,
            (Unary::Ln1p, Op::Binary(Binary::Multiply, p, sign))
                if self.as_number(sign) == Some(-1.0)
                    && let Some(rest) = self.of_logistic(p, Builder::complement) =>
            {
                self.unary(Unary::Ln, rest)
            }
            (Unary::Positive, Op::Unary(Unary::Exp | Unary::Positive, _)) => x,
            _ => self.push(Op::Unary(op, x), self.len(x)),
        })
    }

    /// A function of a probability, as a function of its logit. Near 1 the probability itself has
    /// rounded, and the log of what is left would be minus infinity.
    fn of_logistic(&self, p: NodeId, make: fn(&Builder, NodeId) -> NodeId) -> Option<NodeId> {
        match self.op(p) {
            Op::Unary(Unary::Logistic, logit) => Some(make(self, logit)),
            Op::Gather(source, index) => Some(self.gather(self.of_logistic(source, make)?, &index)),
            _ => None,
        }
    }

    fn log_logistic(&self, logit: NodeId) -> NodeId {
        (-(-self.symbol(logit)).map(Unary::Softplus)).node
    }

    fn complement(&self, logit: NodeId) -> NodeId {
        (-self.symbol(logit)).map(Unary::Logistic).node
    }

    pub fn binary(&self, op: Binary, a: NodeId, b: NodeId) -> NodeId {
        let commutes = matches!(op, Binary::Add | Binary::Multiply);
        let key =
            if commutes { Key::Binary(op, a.min(b), a.max(b)) } else { Key::Binary(op, a, b) };
        let len = self.len(a).max(self.len(b));
        self.merged(key, || {
            if let (Some(a), Some(b)) = (self.as_constant(a), self.as_constant(b)) {
                let at = |values: &[f64], at: usize| values[at.min(values.len() - 1)];
                return self.constant((0..len).map(|i| op.apply(at(&a, i), at(&b, i)).0).collect());
            }
            self.simplified(op, a, b).unwrap_or_else(|| self.push(Op::Binary(op, a, b), len))
        })
    }

    /// A cheaper node with the same value.
    fn simplified(&self, op: Binary, a: NodeId, b: NodeId) -> Option<NodeId> {
        use phcdsl_dist::Real;
        let (x, y) = (self.symbol(a), self.symbol(b));
        // Work on `b` alone is then done once, and not for every element or every gradient.
        let hoistable = self.len(b) < self.len(a) || self.as_constant(b).is_some();
        let all = |node: NodeId, test: fn(f64) -> bool| {
            self.as_constant(node).is_some_and(|values| values.iter().all(|&value| test(value)))
        };
        Some(match (op, self.as_number(a), self.as_number(b)) {
            (Binary::Add, Some(0.0), _) | (Binary::Multiply, Some(1.0), _) => b,
            (Binary::Add | Binary::Subtract, _, Some(0.0))
            | (Binary::Multiply | Binary::Divide | Binary::Power, _, Some(1.0)) => a,
            (Binary::Multiply, ..) if a == b => x.square().node,
            (Binary::Power, _, Some(2.0)) => x.square().node,
            (Binary::Power, _, Some(3.0)) => (x.square() * x).node,
            (Binary::Power, _, Some(0.5)) => self.unary(Unary::Sqrt, a),
            (Binary::Power, ..) if all(a, |base| base > 0.0) => (y * x.ln()).exp().node,
            (Binary::Divide, ..) if hoistable => (x * (y.constant(1.0) / y)).node,
            (Binary::NormalKernel, ..) if hoistable => {
                (x.square() * (y.constant(-0.5) / y.square()) - y.ln()).node
            }
            (Binary::TimesLn, ..) if all(b, |value| value > 0.0) => (x * y.ln()).node,
            (Binary::TimesLn, ..) => match self.op(b) {
                Op::Unary(Unary::Exp, log) => self.binary(Binary::Multiply, a, log),
                _ => self.binary(Binary::Multiply, a, self.of_logistic(b, Builder::log_logistic)?),
            },
            (Binary::Subtract, Some(1.0), _) => self.of_logistic(b, Builder::complement)?,
            (Binary::Mask, ..) if self.len(b) <= self.len(a) && all(b, |on| on.abs() > 0.0) => a,
            (Binary::Mask, ..) if all(b, |on| on == 0.0) && self.len(b) >= self.len(a) => b,
            _ => return None,
        })
    }

    /// `yes` where the condition is not 0, else `no`. What is not chosen may be NaN.
    pub fn select(&self, condition: NodeId, yes: NodeId, no: NodeId) -> NodeId {
        let otherwise = self.binary(Binary::Equal, condition, self.number(0.0));
        let (yes, no) =
            (self.binary(Binary::Mask, yes, condition), self.binary(Binary::Mask, no, otherwise));
        self.binary(Binary::Add, yes, no)
    }

    pub fn gather(&self, input: NodeId, index: &Index) -> NodeId {
        self.gather_interned(input, index, self.intern(index))
    }

    fn gather_interned(&self, input: NodeId, index: &Index, interned: usize) -> NodeId {
        self.merged(Key::Gather(input, interned), || {
            let len = self.len(input);
            if index.len() == len && index.iter().zip(0..).all(|(&at, place)| at == place) {
                return input;
            }
            // Gathering the operands costs no more than this, and lets the whole expression fuse.
            let distributes = len > 1 && 2 * len > index.len() && !index.contains(&MISSING);
            let operand = |node: NodeId| match self.len(node) {
                1 => node,
                _ => self.gather_interned(node, index, interned),
            };
            match self.op(input) {
                Op::Constant(values) => {
                    let mut gathered = vec![0.0; index.len()];
                    super::gather(&values, index, &mut gathered);
                    self.constant(gathered)
                }
                Op::Gather(source, inner) => {
                    let through = |&at: &u32| inner.get(at as usize).copied().unwrap_or(MISSING);
                    self.gather(source, &index.iter().map(through).collect())
                }
                Op::Unary(op, x) if distributes => self.unary(op, operand(x)),
                Op::Binary(op, a, b) if distributes => self.binary(op, operand(a), operand(b)),
                _ => self.push(Op::Gather(input, index.clone()), index.len()),
            }
        })
    }

    /// Even of one part it is a node of its own, so nothing is fused or simplified across it.
    pub fn concat(&self, parts: &[NodeId]) -> NodeId {
        match parts.iter().map(|&part| self.as_constant(part)).collect::<Option<Vec<_>>>() {
            Some(constants) => self.constant(constants.concat()),
            None => {
                self.push(Op::Concat(parts.into()), parts.iter().map(|&part| self.len(part)).sum())
            }
        }
    }

    /// A node of length 1 repeated; any other as it is.
    pub fn spread(&self, node: NodeId, len: usize) -> NodeId {
        if self.len(node) == len { node } else { self.gather(node, &vec![0; len].into()) }
    }

    pub fn reduce(&self, op: Reduction, input: NodeId, groups: &Index, len: usize) -> NodeId {
        self.merged(Key::Reduce(op, input, self.intern(groups), len), || match self.op(input) {
            Op::Constant(values) => {
                let mut reduced = vec![0.0; len];
                op.apply(&values, groups, &mut reduced);
                self.constant(reduced)
            }
            _ => self.push(Op::Reduce(op, input, groups.clone()), len),
        })
    }

    pub fn product(&self, matrix: &Matrix, input: NodeId) -> NodeId {
        let (rows, columns) = matrix.shape();
        let len = self.len(input) / columns * rows;
        let Some(values) = self.as_constant(input) else {
            return self.push(Op::Product(matrix.clone(), input), len);
        };
        let mut product = vec![0.0; len];
        matrix.apply(&values, &mut product);
        self.constant(product)
    }

    pub fn recurrence(&self, input: NodeId, coefficient: NodeId, restarts: Vec<bool>) -> NodeId {
        let len = restarts.len();
        let input = self.spread(input, len);
        match (self.as_constant(input), self.as_constant(coefficient)) {
            (Some(input), Some(coefficient)) => {
                let mut values = vec![0.0; len];
                super::recurrence(&input, &coefficient, &restarts, &mut values);
                self.constant(values)
            }
            _ => self.push(Op::Recurrence { input, coefficient, restarts: restarts.into() }, len),
        }
    }

    pub fn log_mass(&self, family: Family, bounds: [NodeId; 2], arguments: &[NodeId]) -> NodeId {
        let inputs: MassInputs<NodeId> = bounds.iter().chain(arguments).copied().collect();
        let len = inputs.iter().map(|&input| self.len(input)).max().unwrap_or(1);
        let constants: Option<Vec<_>> =
            inputs.iter().map(|&input| self.as_constant(input)).collect();
        let Some(constants) = constants else { return self.push(Op::LogMass(family, inputs), len) };
        let at = |i: usize| constants.iter().map(move |all| all[i.min(all.len() - 1)]);
        self.constant((0..len).map(|i| super::log_mass(family, at(i))).collect())
    }
}
