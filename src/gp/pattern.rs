//! Which entries of a whitening matrix are stored, and where.

use std::ops::Range;

use super::Points;
use crate::math::simd::LANES;

/// Row `r` conditions site `order[r]` on sites of earlier rows. Rows are stored in whole packs.
#[derive(Debug)]
pub(super) struct Pattern {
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
        let ordered = points.select(&order);
        let wanted = width * LANES - 1;
        let mut squared = vec![0.0; order.len()];
        let mut sites = Vec::with_capacity(order.len() * width * LANES);
        let mut nearest: Vec<(f64, usize)> = Vec::with_capacity(wanted + 1);
        for (row, &site) in order.iter().enumerate() {
            ordered.squared_distances(row, &mut squared[..row]);
            nearest.clear();
            let mut furthest = f64::INFINITY;
            for (earlier, &distance) in squared[..row].iter().enumerate() {
                if distance < furthest {
                    let place = nearest.partition_point(|near| near.0 <= distance);
                    nearest.insert(place, (distance, earlier));
                    nearest.truncate(wanted);
                    furthest = nearest.get(wanted - 1).map_or(f64::INFINITY, |near| near.0);
                }
            }
            sites.extend(nearest.iter().map(|&(_, earlier)| order[earlier]));
            sites.resize((row + 1) * width * LANES, site);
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

/// Each site is the one furthest from all before it, so early rows carry the coarse scales.
fn max_min_order(points: &Points, leading: usize) -> Vec<u32> {
    let count = points.len();
    let leading = if leading == 0 { count } else { leading };
    let mut gap = vec![f64::INFINITY; count];
    let mut squared = vec![0.0; count];
    let mut order = Vec::with_capacity(count);
    let mut next = points.central(leading);
    for placed in 1..=count {
        order.push(next as u32);
        points.squared_distances(next, &mut squared);
        gap.iter_mut().zip(&squared).for_each(|(gap, &to_next)| *gap = gap.min(to_next));
        gap[next] = -1.0;
        let open = &gap[..if placed < leading { leading } else { count }];
        let widest = open.iter().copied().fold(-1.0, f64::max);
        next = open.iter().position(|&gap| gap == widest).unwrap_or(0);
    }
    order
}
