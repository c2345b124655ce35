//! Where each node lives, what depends on it, and what each coordinate touches.

pub(super) mod trace;

use std::ops::Range;
use std::sync::Arc;

use self::trace::{Dependencies, Tracer};
use phcdsl_gp::{Columns, Covariance};
use phcdsl_graph::{Field, Graph, MISSING, NodeId, Op, TermDensity};
use phcdsl_math::pack::{Pack, flat, flat_mut};
use phcdsl_math::simd::LANES;

/// Stored touches may take this many entries for each element of the graph, and this many besides.
/// Coordinates beyond that are traced at every proposal, so that memory stays linear.
const STORED_PER_ELEMENT: usize = 4;
const STORED_ANYWAY: usize = 1 << 20;

/// A node's place in an arena. It starts on a whole pack, and one number fills its pack.
#[derive(Clone, Copy, Default)]
pub(super) struct Slot {
    pub pack: usize,
    pub len: usize,
}

impl Slot {
    #[inline(always)]
    pub fn read(self, arena: &[Pack]) -> &[f64] {
        &flat(arena)[self.pack * LANES..][..self.len]
    }
}

/// An index turned round: for each value, the positions that hold it.
#[derive(Default)]
pub(super) struct InverseIndex {
    starts: Vec<u32>,
    positions: Vec<u32>,
}

impl InverseIndex {
    fn new(index: &[u32], values: usize) -> InverseIndex {
        let mut positions: Vec<u32> =
            (0..index.len() as u32).filter(|&at| index[at as usize] != MISSING).collect();
        positions.sort_by_key(|&at| index[at as usize]);
        let start = |value| positions.partition_point(|&at| index[at as usize] < value) as u32;
        InverseIndex { starts: (0..=values as u32).map(start).collect(), positions }
    }

    #[inline(always)]
    pub fn of(&self, values: Range<usize>) -> &[u32] {
        &self.positions[self.starts[values.start] as usize..self.starts[values.end] as usize]
    }
}

/// Shared by the chains. Terms are numbered after the nodes.
pub struct LocalPlan {
    pub(super) ops: Vec<Op>,
    pub(super) terms: Vec<TermDensity>,
    pub(super) slots: Vec<Slot>,
    /// Constants in their places.
    pub(super) arena: Vec<Pack>,
    /// The nodes that the terms depend on, in order, without the constants.
    pub(super) computed: Vec<NodeId>,
    /// For each node, the nodes and terms that read it.
    pub(super) readers: Vec<Vec<u32>>,
    /// For each gather and reduction, its index turned round.
    pub(super) holders: Vec<InverseIndex>,
    /// For each term that is a field.
    pub(super) columns: Vec<Option<Arc<Columns>>>,
    /// For each coordinate that matters, its node and its element there.
    pub(super) homes: Vec<Option<(NodeId, usize)>>,
    pub(super) touches: Dependencies,
    /// The steps of the first so many coordinates.
    pub(super) stored: Vec<Range<usize>>,
}

impl LocalPlan {
    pub fn new(graph: &Graph) -> LocalPlan {
        let count = graph.nodes.len();
        let mut plan = LocalPlan {
            ops: graph.nodes.iter().map(|node| node.op.clone()).collect(),
            terms: graph.terms.iter().map(|term| term.density.clone()).collect(),
            slots: vec![Slot::default(); count],
            arena: Vec::new(),
            computed: Vec::new(),
            readers: vec![Vec::new(); count],
            holders: (0..count).map(|_| InverseIndex::default()).collect(),
            columns: Vec::new(),
            homes: vec![None; graph.dimension],
            touches: Dependencies::default(),
            stored: Vec::new(),
        };
        let needed = graph.needed(graph.term_inputs());
        (0..count).filter(|&node| needed[node]).for_each(|node| plan.add_node(graph, node));
        for (reader, term) in (count as u32..).zip(&graph.terms) {
            term.density.inputs().into_iter().for_each(|input| plan.readers[input].push(reader));
            let columns = match &term.density {
                TermDensity::Sum(_) => None,
                TermDensity::Field(field, _) => Some(plan.columns_of(field)),
            };
            plan.columns.push(columns);
        }
        plan.store_touches(STORED_ANYWAY + STORED_PER_ELEMENT * LANES * plan.arena.len());
        plan
    }

    fn add_node(&mut self, graph: &Graph, node: NodeId) {
        let (op, len) = (&graph.nodes[node].op, graph.nodes[node].len);
        let pack = self.arena.len();
        self.slots[node] = Slot { pack, len };
        self.arena.resize(pack + len.div_ceil(LANES).max(1), Pack::ZERO);
        op.inputs().into_iter().for_each(|input| self.readers[input].push(node as u32));
        match op {
            Op::Constant(values) if len == 1 => return self.arena[pack] = Pack::splat(values[0]),
            Op::Constant(values) => {
                return flat_mut(&mut self.arena[pack..])[..len].copy_from_slice(values);
            }
            Op::Free { offset } => {
                (0..len).for_each(|at| self.homes[offset + at] = Some((node, at)))
            }
            Op::Gather(input, index) => {
                self.holders[node] = InverseIndex::new(index, graph.nodes[*input].len);
            }
            Op::Reduce(_, _, groups) => self.holders[node] = InverseIndex::new(groups, len),
            _ => {}
        }
        self.computed.push(node);
    }

    fn columns_of(&self, field: &Field) -> Arc<Columns> {
        let known = self.columns.iter().flatten().find(|columns| columns.are_of(&field.process));
        known.cloned().unwrap_or_else(|| Arc::new(Columns::new(field.process.clone())))
    }

    fn store_touches(&mut self, most: usize) {
        let (mut tracer, mut touches) = (Tracer::new(self), Dependencies::default());
        self.stored.clear();
        while self.stored.len() < self.homes.len() && touches.size() < most {
            let first = touches.steps.len();
            tracer.trace(self, self.stored.len(), &mut touches);
            self.stored.push(first..touches.steps.len());
        }
        self.touches = touches;
    }

    #[inline(always)]
    pub(super) fn covariance<'a>(&self, arena: &'a [Pack], field: &Field) -> Covariance<'a> {
        Covariance {
            sill: self.slots[field.sill].read(arena)[0],
            range: self.slots[field.range].read(arena)[0],
            nugget: field.nugget.map_or(&[], |nugget| self.slots[nugget].read(arena)),
        }
    }
}
