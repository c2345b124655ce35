//! Where an array lives.

use std::ops::Range;

/// A node's place in the arena of values, and in that of adjoints. An elementwise node's partial derivatives
/// follow its values.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Slot {
    pub start: usize,
    pub len: usize,
}

impl Slot {
    pub fn range(self) -> Range<usize> {
        self.start..self.start + self.len
    }
}
