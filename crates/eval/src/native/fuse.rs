//! Turns a tree of elementwise nodes into the instructions of one pass over its rows.

use std::collections::HashMap;
use std::sync::Arc;

use phcdsl_graph::{Binary, Graph, Index, NodeId, Op, Unary};

/// Instruction `i` writes register `i`.
#[derive(Debug)]
pub enum Instruction {
    Linear(Vec<Summand>),
    Unary(Unary, Operand),
    Binary(Binary, [Operand; 2]),
    /// Adds a register's rows to the total. Nothing else reads that register.
    Sum(usize),
    /// Adds the Normal kernel of a residual and an sd to the total. Nothing else reads them.
    NormalSum(usize, usize),
}

#[derive(Clone, Copy, Debug)]
pub struct Operand {
    pub register: usize,
    /// The backward pass comes here first, so it sets the adjoint where others add to it.
    pub sets_adjoint: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Summand {
    pub source: Source,
    pub factor: Coefficient,
}

#[derive(Clone, Copy, Debug)]
pub enum Source {
    One,
    Register(Operand),
    Input(usize),
}

#[derive(Clone, Copy, Debug)]
pub enum Coefficient {
    Fixed(f64),
    Column(usize),
}

/// A node computed before the pass, and which of its elements each row takes.
pub struct Input {
    pub node: NodeId,
    pub index: Index,
}

#[derive(Default)]
pub struct Fused {
    pub rows: usize,
    pub instructions: Vec<Instruction>,
    pub inputs: Vec<Input>,
    pub columns: Vec<Arc<[f64]>>,
    /// For a sum: scalars that every row adds, each with its weight, and a constant.
    pub scalars: Vec<(NodeId, f64)>,
    pub constant: f64,
}

/// A constant that multiplies a node.
#[derive(Clone)]
enum Weight {
    Fixed(f64),
    Column(Arc<[f64]>),
}

impl Weight {
    fn at(&self, row: usize) -> f64 {
        match self {
            Weight::Fixed(value) => *value,
            Weight::Column(values) => values[row],
        }
    }

    fn with(&self, other: &Weight, rows: usize, combine: fn(f64, f64) -> f64) -> Weight {
        match (self, other) {
            (Weight::Fixed(a), Weight::Fixed(b)) => Weight::Fixed(combine(*a, *b)),
            _ => {
                Weight::Column((0..rows).map(|row| combine(self.at(row), other.at(row))).collect())
            }
        }
    }
}

/// A node as a weighted sum of others, plus a constant.
#[derive(Default)]
struct Expansion {
    terms: Vec<(NodeId, Weight)>,
    constant: Option<Weight>,
}

struct Fuser<'a> {
    graph: &'a Graph,
    uses: HashMap<NodeId, usize>,
    registers: HashMap<NodeId, usize>,
    inputs: HashMap<NodeId, usize>,
    fused: Fused,
}

/// A pass that leaves the node's values in its last register.
pub fn values(graph: &Graph, root: NodeId) -> Fused {
    let mut fuser = Fuser::new(graph, root);
    fuser.register(root);
    fuser.finish()
}

/// A pass that sums the node's elements.
pub fn sum(graph: &Graph, root: NodeId) -> Fused {
    let mut fuser = Fuser::new(graph, root);
    let rows = fuser.fused.rows;
    let Expansion { terms, constant } = fuser.expand(root, true);
    fuser.fused.constant = constant.map_or(0.0, |all| (0..rows).map(|row| all.at(row)).sum());
    let mut rest = Expansion::default();
    for (node, weight) in terms {
        match (&graph.nodes[node].op, &weight) {
            _ if graph.nodes[node].len == 1 => {
                fuser.fused.scalars.push((node, (0..rows).map(|row| weight.at(row)).sum()));
            }
            (&Op::Binary(Binary::NormalKernel, residual, sd), Weight::Fixed(1.0)) => {
                let [residual, sd] = [residual, sd].map(|node| {
                    let expansion = fuser.expand(node, false);
                    fuser.linear(expansion)
                });
                fuser.emit(Instruction::NormalSum(residual, sd));
            }
            _ => rest.terms.push((node, weight)),
        }
    }
    if !rest.terms.is_empty() {
        let register = fuser.linear(rest);
        fuser.emit(Instruction::Sum(register));
    }
    fuser.finish()
}

impl<'a> Fuser<'a> {
    fn new(graph: &'a Graph, root: NodeId) -> Self {
        let fused = Fused { rows: graph.nodes[root].len, ..Fused::default() };
        let (registers, inputs) = Default::default();
        let mut fuser = Fuser { graph, uses: HashMap::new(), registers, inputs, fused };
        let mut open = vec![root];
        while let Some(node) = open.pop() {
            let uses = fuser.uses.entry(node).or_default();
            *uses += 1;
            if *uses == 1 && fuser.is_inside(node) {
                open.extend(graph.nodes[node].op.inputs());
            }
        }
        fuser
    }

    fn is_inside(&self, node: NodeId) -> bool {
        let node = &self.graph.nodes[node];
        node.op.is_elementwise() && node.len == self.fused.rows
    }

    fn as_weight(&self, node: NodeId) -> Option<Weight> {
        match &self.graph.nodes[node].op {
            Op::Constant(values) if values.len() == 1 => Some(Weight::Fixed(values[0])),
            Op::Constant(values) => Some(Weight::Column(values.clone())),
            _ => None,
        }
    }

    /// A shared node is opened only when `forced`; elsewhere its register serves.
    fn expand(&self, root: NodeId, forced: bool) -> Expansion {
        let (mut expansion, rows) = (Expansion::default(), self.fused.rows);
        let times = |a: &Weight, b: &Weight| a.with(b, rows, |a, b| a * b);
        // A factor that is not finite must go through the guarded chain rule.
        let factor =
            |node| self.as_weight(node).filter(|w| (0..rows).all(|row| w.at(row).is_finite()));
        let mut open = vec![(root, Weight::Fixed(1.0))];
        while let Some((node, weight)) = open.pop() {
            if let Some(value) = self.as_weight(node) {
                let before = expansion.constant.take().unwrap_or(Weight::Fixed(0.0));
                expansion.constant = Some(before.with(&times(&weight, &value), rows, |a, b| a + b));
                continue;
            }
            let opens = self.is_inside(node) && (self.uses[&node] == 1 || (forced && node == root));
            match self.graph.nodes[node].op {
                Op::Binary(Binary::Add, a, b) if opens => {
                    open.extend([(b, weight.clone()), (a, weight)])
                }
                Op::Binary(Binary::Subtract, a, b) if opens => {
                    open.extend([(b, times(&weight, &Weight::Fixed(-1.0))), (a, weight)]);
                }
                Op::Binary(Binary::Multiply, a, b) if opens => match (factor(a), factor(b)) {
                    (Some(factor), _) => open.push((b, times(&weight, &factor))),
                    (_, Some(factor)) => open.push((a, times(&weight, &factor))),
                    _ => expansion.terms.push((node, weight)),
                },
                _ => expansion.terms.push((node, weight)),
            }
        }
        expansion
    }

    fn emit(&mut self, instruction: Instruction) -> usize {
        self.fused.instructions.push(instruction);
        self.fused.instructions.len() - 1
    }

    fn operand(&mut self, node: NodeId) -> Operand {
        Operand { register: self.register(node), sets_adjoint: false }
    }

    fn register(&mut self, node: NodeId) -> usize {
        if let Some(&register) = self.registers.get(&node) {
            return register;
        }
        let expansion = self.expand(node, true);
        let is_itself = self.is_inside(node) && expansion.terms.iter().any(|term| term.0 == node);
        let register = match self.graph.nodes[node].op {
            Op::Unary(op, x) if is_itself => {
                let operand = self.operand(x);
                self.emit(Instruction::Unary(op, operand))
            }
            Op::Binary(op, a, b) if is_itself => {
                let operands = [self.operand(a), self.operand(b)];
                self.emit(Instruction::Binary(op, operands))
            }
            _ => self.linear(expansion),
        };
        self.registers.insert(node, register);
        register
    }

    fn linear(&mut self, expansion: Expansion) -> usize {
        let mut summands = Vec::new();
        if let Some(constant) = expansion.constant {
            summands.push(Summand { source: Source::One, factor: self.coefficient(constant) });
        }
        for (node, weight) in expansion.terms {
            let source = match self.is_inside(node) {
                true => Source::Register(self.operand(node)),
                false => Source::Input(self.input(node)),
            };
            summands.push(Summand { source, factor: self.coefficient(weight) });
        }
        self.emit(Instruction::Linear(summands))
    }

    fn coefficient(&mut self, weight: Weight) -> Coefficient {
        match weight {
            Weight::Fixed(value) => Coefficient::Fixed(value),
            Weight::Column(values) => {
                let columns = &mut self.fused.columns;
                let known = columns.iter().position(|column| *column == values);
                Coefficient::Column(known.unwrap_or_else(|| {
                    columns.push(values);
                    columns.len() - 1
                }))
            }
        }
    }

    fn input(&mut self, node: NodeId) -> usize {
        let (graph, fused) = (self.graph, &mut self.fused);
        *self.inputs.entry(node).or_insert_with(|| {
            fused.inputs.push(match &graph.nodes[node].op {
                _ if graph.nodes[node].len == 1 => {
                    Input { node, index: vec![0; fused.rows].into() }
                }
                Op::Gather(source, index) => Input { node: *source, index: index.clone() },
                _ => Input { node, index: (0..fused.rows as u32).collect() },
            });
            fused.inputs.len() - 1
        })
    }

    fn finish(mut self) -> Fused {
        let mut reached = vec![false; self.fused.instructions.len()];
        let mut reach = |operand: &mut Operand| {
            operand.sets_adjoint = !std::mem::replace(&mut reached[operand.register], true);
        };
        for instruction in self.fused.instructions.iter_mut().rev() {
            match instruction {
                Instruction::Linear(summands) => {
                    for summand in summands {
                        if let Source::Register(operand) = &mut summand.source {
                            reach(operand);
                        }
                    }
                }
                Instruction::Unary(_, operand) => reach(operand),
                Instruction::Binary(_, operands) => operands.iter_mut().for_each(&mut reach),
                Instruction::Sum(_) | Instruction::NormalSum(..) => {}
            }
        }
        self.fused
    }
}
