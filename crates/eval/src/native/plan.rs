//! Decides what is computed whole, what is fused, and where each array lives.

use super::fuse::{self, Fused};
use super::slot::Slot;
use super::stage::Stage;
use phcdsl_gp::Covariance;
use phcdsl_graph::{Binary, Field, Graph, MISSING, NodeId, Op, Reduction, TermDensity, Unary};
use phcdsl_math::simd::Isa;
use phcdsl_math::stack::with_deep_stack;

/// Shorter arrays are not worth a fused pass.
const MIN_FUSED_ROWS: usize = 24;

pub(super) enum Step {
    /// Positions in the arena, for the many nodes that are one number.
    ScalarUnary {
        op: Unary,
        x: usize,
        out: usize,
    },
    ScalarBinary {
        op: Binary,
        a: usize,
        b: usize,
        out: usize,
    },
    /// A gather of consecutive elements.
    Copy {
        from: usize,
        out: Slot,
    },
    /// The sum of a whole array.
    Total {
        of: Slot,
        out: usize,
    },
    Array {
        op: Op,
        node: NodeId,
        workspace: usize,
    },
    Fused {
        stage: usize,
        out: Slot,
    },
}

/// A term that finds its value and derivatives by itself.
pub(super) enum Job {
    Rows(Stage),
    Field(Field, Slot),
}

pub struct Plan {
    pub(super) isa: Isa,
    pub(super) dimension: usize,
    pub(super) slots: Vec<Slot>,
    /// The arena before any step: constants in their places.
    pub(super) arena: Vec<f64>,
    pub(super) steps: Vec<Step>,
    /// The node that each step computes.
    pub(super) nodes: Vec<NodeId>,
    pub(super) stages: Vec<Stage>,
    /// For each node, whether it is data, whose adjoint nothing needs.
    pub(super) is_constant: Vec<bool>,
    pub(super) workspaces: usize,
    /// The log density is the constant, plus these arrays' weighted sums, plus the jobs.
    pub(super) constant: f64,
    pub(super) sums: Vec<(Slot, f64)>,
    pub(super) jobs: Vec<Job>,
}

impl Plan {
    /// For the log density and its gradient.
    pub fn density(graph: &Graph) -> Plan {
        with_deep_stack(|| Plan::density_with(graph, Isa::best(), MIN_FUSED_ROWS))
    }

    /// For the values of some nodes.
    pub fn values(graph: &Graph, roots: &[NodeId]) -> Plan {
        with_deep_stack(|| Plan::steps(graph, roots.to_vec(), Isa::best(), MIN_FUSED_ROWS))
    }

    pub(super) fn density_with(graph: &Graph, isa: Isa, least_fused: usize) -> Plan {
        let (mut sums, mut passes, mut fields) = (Vec::new(), Vec::new(), Vec::new());
        for term in &graph.terms {
            match &term.density {
                &TermDensity::Sum(node) if fuses(graph, node, least_fused) => {
                    let fused = fuse::sum(graph, node);
                    sums.extend_from_slice(&fused.scalars);
                    passes.push(fused);
                }
                &TermDensity::Sum(node) => sums.push((node, 1.0)),
                TermDensity::Field(field, values) => fields.push((field, *values, &term.density)),
            }
        }
        let mut roots: Vec<NodeId> = sums.iter().map(|sum| sum.0).collect();
        roots.extend(passes.iter().flat_map(|fused| &fused.inputs).map(|input| input.node));
        roots.extend(fields.iter().flat_map(|field| field.2.inputs()));
        let mut plan = Plan::steps(graph, roots, isa, least_fused);
        plan.sums = sums.into_iter().map(|(node, weight)| (plan.slots[node], weight)).collect();
        plan.constant = passes.iter().map(|fused| fused.constant).sum();
        for (field, values, _) in fields {
            plan.jobs.push(Job::Field(field.clone(), plan.slots[values]));
        }
        for fused in passes {
            plan.jobs.extend(Stage::parts(fused, &plan.slots).into_iter().map(Job::Rows));
        }
        plan
    }

    fn steps(graph: &Graph, roots: Vec<NodeId>, isa: Isa, least_fused: usize) -> Plan {
        let mut needed = vec![false; graph.nodes.len()];
        roots.into_iter().for_each(|root| needed[root] = true);
        let mut chosen: Vec<(NodeId, Option<Fused>)> = Vec::new();
        for node in (0..graph.nodes.len()).rev() {
            if !needed[node] {
                continue;
            }
            let fused = fuses(graph, node, least_fused).then(|| fuse::values(graph, node));
            match &fused {
                Some(fused) => fused.inputs.iter().for_each(|input| needed[input.node] = true),
                None => graph.nodes[node].op.inputs().into_iter().for_each(|at| needed[at] = true),
            }
            chosen.push((node, fused));
        }
        let mut plan = Plan {
            isa,
            dimension: graph.dimension,
            slots: vec![Slot::default(); graph.nodes.len()],
            arena: Vec::new(),
            steps: Vec::new(),
            nodes: Vec::new(),
            stages: Vec::new(),
            is_constant: graph
                .nodes
                .iter()
                .map(|node| matches!(node.op, Op::Constant(_)))
                .collect(),
            workspaces: 0,
            constant: 0.0,
            sums: Vec::new(),
            jobs: Vec::new(),
        };
        chosen.into_iter().rev().for_each(|(node, fused)| plan.add_step(graph, node, fused));
        plan
    }

    fn add_step(&mut self, graph: &Graph, node: NodeId, fused: Option<Fused>) {
        let (op, len) = (&graph.nodes[node].op, graph.nodes[node].len);
        let slot = Slot { start: self.arena.len(), len };
        self.slots[node] = slot;
        let partials = if op.is_elementwise() && fused.is_none() { op.inputs().len() } else { 0 };
        self.arena.resize(slot.start + len * (1 + partials), 0.0);
        let (at, out) = (|input: NodeId| self.slots[input].start, slot.start);
        let step = match (op, fused) {
            (_, Some(fused)) => {
                self.stages.push(Stage::whole(fused, &self.slots));
                Step::Fused { stage: self.stages.len() - 1, out: slot }
            }
            (Op::Constant(values), _) => return self.arena[slot.range()].copy_from_slice(values),
            (&Op::Unary(op, x), _) if len == 1 => Step::ScalarUnary { op, x: at(x), out },
            (&Op::Binary(op, a, b), _) if len == 1 => {
                Step::ScalarBinary { op, a: at(a), b: at(b), out }
            }
            (&Op::Gather(input, ref index), _) if is_consecutive(index) => {
                Step::Copy { from: at(input) + index[0] as usize, out: slot }
            }
            (&Op::Reduce(Reduction::Sum, input, ref groups), _)
                if len == 1 && !groups.contains(&MISSING) =>
            {
                Step::Total { of: self.slots[input], out }
            }
            _ => {
                self.workspaces += 1;
                Step::Array { op: op.clone(), node, workspace: self.workspaces - 1 }
            }
        };
        self.steps.push(step);
        self.nodes.push(node);
    }

    pub(super) fn read<'a>(&self, arena: &'a [f64], node: NodeId) -> &'a [f64] {
        &arena[self.slots[node].range()]
    }

    pub(super) fn covariance<'a>(&self, arena: &'a [f64], field: &Field) -> Covariance<'a> {
        Covariance {
            sill: self.read(arena, field.sill)[0],
            range: self.read(arena, field.range)[0],
            nugget: field.nugget.map_or(&[], |nugget| self.read(arena, nugget)),
        }
    }
}

fn is_consecutive(index: &[u32]) -> bool {
    !index.is_empty()
        && !index.contains(&MISSING)
        && index.windows(2).all(|pair| pair[0] + 1 == pair[1])
}

fn fuses(graph: &Graph, node: NodeId, least_fused: usize) -> bool {
    graph.nodes[node].op.is_elementwise() && graph.nodes[node].len >= least_fused
}
