//! Some elements of a node, computed from only those of its inputs that they need.
//!
//! A forecast is evaluated again for each of many draws of next year's shocks. A product over all
//! years would be too, with all that follows from it, though only its last year changes.

use super::{Builder, Key};
use crate::{Index, MISSING, NodeId, Op};

impl Builder {
    /// As [`Builder::gather`]. It shares no work with other uses of the node, so it pays only where
    /// there is a product of two matrices, and few elements are wanted.
    pub fn gather_narrowly(&self, input: NodeId, index: &Index) -> NodeId {
        let is_wide = |op: &Op| matches!(op, Op::Product(matrix, _) if matrix.width() > 1);
        let pays = self.nodes.borrow().iter().any(|node| is_wide(&node.op));
        if pays { self.narrowed(input, index) } else { self.gather(input, index) }
    }

    fn narrowed(&self, input: NodeId, index: &[u32]) -> NodeId {
        let wanted = distinct(index.iter().copied());
        if wanted.is_empty() || wanted.len() == self.len(input) {
            return self.gather(input, &index.into());
        }
        let key = Key::Narrowed(input, self.intern(&wanted));
        let narrow = self.merged(key, || self.spread(self.only(input, &wanted), wanted.len()));
        self.gather(narrow, &index.iter().map(|&at| place(&wanted, at)).collect())
    }

    /// `wanted` ascends.
    fn only(&self, node: NodeId, wanted: &Index) -> NodeId {
        let operand = |input: NodeId, wanted: &[u32]| match self.len(input) {
            1 => input,
            _ => self.narrowed(input, wanted),
        };
        match self.op(node) {
            Op::Unary(op, x) => self.unary(op, operand(x, wanted)),
            Op::Binary(op, a, b) => self.binary(op, operand(a, wanted), operand(b, wanted)),
            Op::Gather(source, inner) => self
                .narrowed(source, &wanted.iter().map(|&at| inner[at as usize]).collect::<Index>()),
            Op::Product(matrix, input) if matrix.width() > 1 => {
                let width = matrix.width() as u32;
                let kept = distinct(wanted.iter().map(|at| at % width));
                let rows = (0..self.len(input) as u32).step_by(width as usize);
                let inputs: Index =
                    rows.flat_map(|row| kept.iter().map(move |at| row + at)).collect();
                let product =
                    self.product(&matrix.with_width(kept.len()), self.narrowed(input, &inputs));
                let moved = |at: &u32| at / width * kept.len() as u32 + place(&kept, at % width);
                self.gather(product, &wanted.iter().map(moved).collect())
            }
            Op::Recurrence { input, coefficient, restarts } => {
                let mut is_needed = vec![false; restarts.len()];
                wanted.iter().for_each(|&at| is_needed[at as usize] = true);
                for at in (1..restarts.len()).rev() {
                    is_needed[at - 1] |= is_needed[at] && !restarts[at];
                }
                let kept: Index =
                    (0..).zip(is_needed).filter(|one| one.1).map(|one| one.0).collect();
                let restarts = kept.iter().map(|&at| restarts[at as usize]).collect();
                let series =
                    self.recurrence(operand(input, &kept), operand(coefficient, &kept), restarts);
                self.gather(series, &wanted.iter().map(|&at| place(&kept, at)).collect())
            }
            Op::Draw { known, sorted: false, .. } if self.is_stored(known, wanted) => {
                self.gather(known, wanted)
            }
            _ => self.gather(node, wanted),
        }
    }

    /// Whether these elements come from the vector that the graph is evaluated at.
    fn is_stored(&self, node: NodeId, wanted: &[u32]) -> bool {
        matches!(self.op(node), Op::Gather(source, places)
            if matches!(self.op(source), Op::Free { .. })
                && wanted.iter().all(|&at| places[at as usize] != MISSING))
    }
}

fn distinct(elements: impl Iterator<Item = u32>) -> Index {
    let mut elements: Vec<u32> = elements.filter(|at| *at != MISSING).collect();
    elements.sort_unstable();
    elements.dedup();
    elements.into()
}

fn place(ascending: &[u32], element: u32) -> u32 {
    ascending.binary_search(&element).map_or(MISSING, |at| at as u32)
}
