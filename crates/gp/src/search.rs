//! Searches among sites that do not look at every pair.
//!
//! Ties go to the earlier site, so that a stored run's neighbours never depend on the tree.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use kdtree::KdTree;
use kdtree::distance::squared_euclidean;

use crate::Points;

/// Coordinates are held within this, so that no squared distance overflows.
const FARTHEST: f64 = 1e150;

/// Sites by number. A search fails only on a coordinate that is not finite, and there are none.
struct Tree(KdTree<f64, usize, Vec<f64>>);

fn place(points: &Points, site: usize) -> Vec<f64> {
    let bounded = |x: f64| if x.is_nan() { 0.0 } else { x.clamp(-FARTHEST, FARTHEST) };
    points.coordinates().iter().map(|values| bounded(values[site])).collect()
}

impl Tree {
    fn of(points: &Points, sites: impl Iterator<Item = usize>) -> Tree {
        let mut tree = Tree(KdTree::new(points.coordinates().len()));
        sites.for_each(|site| tree.add(place(points, site), site));
        tree
    }

    fn add(&mut self, place: Vec<f64>, site: usize) {
        self.0.add(place, site).expect("finite coordinates");
    }

    /// Squared distances, the least first.
    fn nearest(&self, place: &[f64], count: usize) -> Vec<(f64, &usize)> {
        self.0.nearest(place, count, &squared_euclidean).expect("finite coordinates")
    }

    fn within(&self, place: &[f64], squared: f64) -> Vec<(f64, &usize)> {
        self.0.within(place, squared, &squared_euclidean).expect("finite coordinates")
    }
}

/// Each site is the one furthest from all before it, so early ones carry the coarse scales. The
/// first `leading` sites come first.
pub(crate) fn max_min_order(points: &Points, leading: usize) -> Vec<u32> {
    let leading = if leading == 0 { points.len() } else { leading };
    let mut order = vec![points.central(leading) as u32];
    extend_order(points, 0..leading, &mut order);
    if leading < points.len() {
        extend_order(points, leading..points.len(), &mut order);
    }
    order
}

fn extend_order(points: &Points, group: Range<usize>, order: &mut Vec<u32>) {
    let placed = Tree::of(points, order.iter().map(|&site| site as usize));
    let first = order[0] as usize;
    let open = || group.clone().filter(|&site| site != first);
    // The squared distance to the nearest placed site, as bits, which sort as the numbers do.
    let mut gaps = vec![None; points.len()];
    open().for_each(|at| gaps[at] = Some(placed.nearest(&place(points, at), 1)[0].0.to_bits()));
    let mut widest: BinaryHeap<_> = open().map(|site| (gaps[site], Reverse(site))).collect();
    let tree = Tree::of(points, open());
    while let Some((gap, Reverse(site))) = widest.pop() {
        let Some(gap) = gap.filter(|_| gap == gaps[site]) else { continue };
        order.push(site as u32);
        gaps[site] = None;
        // No gap is wider than this one, so a site further away keeps its own.
        for (squared, &near) in tree.within(&place(points, site), f64::from_bits(gap)) {
            if Some(squared.to_bits()) < gaps[near] {
                gaps[near] = Some(squared.to_bits());
                widest.push((gaps[near], Reverse(near)));
            }
        }
    }
}

/// For each site in turn, up to `count` of the sites before it, the nearest first.
pub(crate) fn nearest_earlier(points: &Points, count: usize) -> impl Iterator<Item = Vec<usize>> {
    let mut earlier = Tree::of(points, 0..0);
    (0..points.len()).map(move |site| {
        let place = place(points, site);
        let mut near = earlier.nearest(&place, count + 1);
        if near.len() > count && near[count].0 == near[count - 1].0 {
            near = earlier.within(&place, near[count].0);
        }
        near.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(b.1)));
        let near = near.iter().take(count).map(|(_, site)| **site).collect();
        earlier.add(place, site);
        near
    })
}

impl Points {
    /// The least and the greatest distance between two sites.
    pub fn extreme_distances(&self) -> (f64, f64) {
        let to_nearest = nearest_earlier(self, 1)
            .enumerate()
            .filter_map(|(site, near)| Some(self.distance(site, *near.first()?)));
        (to_nearest.fold(f64::INFINITY, f64::min), self.diameter())
    }

    fn diameter(&self) -> f64 {
        /// Covers rounding in the triangle inequality.
        const SLACK: f64 = 1.0 + 1e-9;
        let centre = self.central(self.len());
        let mut outermost: Vec<(f64, usize)> =
            (0..self.len()).map(|site| (self.distance(centre, site), site)).collect();
        outermost.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut greatest = 0f64;
        for (rank, &(radius, site)) in outermost.iter().enumerate() {
            for &(other_radius, other) in &outermost[..rank] {
                if (radius + other_radius) * SLACK < greatest {
                    break;
                }
                greatest = greatest.max(self.distance(site, other));
            }
        }
        greatest
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    /// Scattered in one to three dimensions; and on a small grid, with ties and shared places.
    fn layouts() -> Vec<Points> {
        let mut rng = phcdsl_math::random::stream(3, 0);
        let mut layout = |dimensions: usize, cells: u32| {
            let coordinate = |_| (0..150).map(|_| rng.random_range(0..cells).into()).collect();
            Points::new((0..dimensions).map(coordinate).collect())
        };
        vec![
            layout(1, 1 << 20),
            layout(2, 1 << 20),
            layout(3, 1 << 20),
            layout(2, 12),
            layout(1, 3),
        ]
    }

    #[test]
    fn each_site_in_the_order_is_the_furthest_from_those_before() {
        for (points, leading) in layouts().iter().flat_map(|one| [(one, 150), (one, 40)]) {
            let order = max_min_order(points, leading);
            assert_eq!(order.len(), points.len());
            for at in 1..order.len() {
                let (before, group) = (&order[..at], if at < leading { leading } else { 150 });
                let gap = |&site: &u32| {
                    let each =
                        before.iter().map(|&one| points.distance(site as usize, one as usize));
                    Reverse(each.fold(f64::INFINITY, f64::min).to_bits())
                };
                let open = (0..group as u32).filter(|site| !before.contains(site));
                assert_eq!(open.min_by_key(gap), Some(order[at]));
            }
        }
    }

    #[test]
    fn neighbours_and_extremes_are_those_of_all_pairs() {
        for points in layouts() {
            for (site, found) in nearest_earlier(&points, 15).enumerate() {
                let mut earlier: Vec<usize> = (0..site).collect();
                earlier.sort_by_key(|&other| points.distance(site, other).to_bits());
                assert_eq!(found, earlier[..site.min(15)]);
            }
            let all = || points.pairs().map(|(_, _, distance)| distance);
            let expected = (all().fold(f64::INFINITY, f64::min), all().fold(0.0, f64::max));
            assert_eq!(points.extreme_distances(), expected);
        }
    }

    #[test]
    fn huge_coordinates_are_still_ordered() {
        let points = Points::new(vec![(0..40).map(|at| f64::from(at - 20) * 8e306).collect()]);
        let mut order = max_min_order(&points, 0);
        order.sort();
        assert_eq!(order, (0..40).collect::<Vec<_>>());
    }
}
