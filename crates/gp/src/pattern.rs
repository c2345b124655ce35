//! Which entries of a whitening matrix are stored, and where.

use std::ops::Range;

use crate::Points;
use crate::search::{max_min_order, nearest_earlier};
use phcdsl_math::simd::LANES;

/// Row `r` conditions site `order[r]` on sites of earlier rows. Rows are stored in whole packs.
#[derive(Debug)]
pub(crate) struct Pattern {
    pub order: Vec<u32>,
    /// For a sparse pattern, the site behind each stored entry: a row's neighbours, then its own
    /// site in all the places left. Empty for a dense one, whose rows hold sites 0, 1, 2...
    pub sites: Vec<[u32; LANES]>,
    /// Packs in a row of a sparse pattern: 1 or 2.
    pub width: usize,
}

impl Pattern {
    pub fn dense(count: usize) -> Pattern {
        Pattern { order: (0..count as u32).collect(), sites: Vec::new(), width: 0 }
    }

    /// Max-min order with the nearest earlier sites. The first `leading` sites come first.
    pub fn nearest(points: &Points, width: usize, leading: usize) -> Pattern {
        let order = max_min_order(points, leading);
        let mut sites = Vec::with_capacity(order.len() * width * LANES);
        for (row, near) in nearest_earlier(&points.select(&order), width * LANES - 1).enumerate() {
            sites.extend(near.into_iter().map(|earlier| order[earlier]));
            sites.resize((row + 1) * width * LANES, order[row]);
        }
        Pattern { order, sites: sites.as_chunks().0.to_vec(), width }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.order.len()
    }

    #[inline(always)]
    pub fn is_dense(&self) -> bool {
        self.width == 0
    }

    #[inline(always)]
    pub fn packs(&self, row: usize) -> Range<usize> {
        if self.is_dense() {
            let band = row / LANES;
            let start = LANES * band * (band + 1) / 2 + (row % LANES) * (band + 1);
            start..start + band + 1
        } else {
            row * self.width..(row + 1) * self.width
        }
    }

    pub fn pack_count(&self) -> usize {
        self.packs(self.len()).start
    }

    /// The sites of a sparse row, its own last.
    pub fn members(&self, row: usize) -> &[u32] {
        let sites = self.sites[self.packs(row)].as_flattened();
        &sites[..sites.len().min(row + 1)]
    }

    /// Where a row's diagonal entry is, counted in numbers from the start of the matrix.
    pub fn diagonal(&self, row: usize) -> usize {
        let within = if self.is_dense() { row } else { self.members(row).len() - 1 };
        self.packs(row).start * LANES + within
    }
}
