//! The CRPS of a mixture of thousands of distributions, without visiting every pair of them.
//!
//! E|X - x| is exact, from the shortfalls. The spread E|X - X'| / 2, which is the integral of
//! F (1 - F), is found for a few of the distributions and then corrected towards all of them.

use std::f64::consts::GOLDEN_RATIO;

use phcdsl_dist::{Dist, average_cdf, average_shortfall};

const THINNED_SIZE: usize = 128;
/// The mean of each sixth of a normal, in mean absolute deviations.
const SIXTHS: [f64; 6] = [-1.878, -0.856, -0.266, 0.266, 0.856, 1.878];
/// The doubt allowed, as a share of the spread. At a jump of the cdf most of the doubt becomes
/// error; where the cdf is smooth, very little does.
const TOLERANCE_WITH_ATOMS: f64 = 5e-4;
const TOLERANCE: f64 = 5e-3;
const MAX_NODES: usize = 200;

pub fn crps(dists: &[Dist<f64>], x: f64) -> f64 {
    let mut all = Mixture { parts: dists.iter().map(|dist| (dist.mean(), dist)).collect() };
    if !all.mean().is_finite() {
        return f64::NAN;
    }
    if dists.len() <= 2 * THINNED_SIZE {
        return (all.distance(x) - all.spread()).max(0.0);
    }
    let few = all.thinned();
    // To first order, the spread changes by the change in E|X - X'| with X' held fixed. Six
    // points stand in for X'.
    let (centre, deviation) = (few.mean(), few.distance(few.mean()));
    let points = SIXTHS.map(|offset| centre + offset * deviation);
    let change: f64 = points.iter().map(|x| all.distance(*x) - few.distance(*x)).sum();
    let spread = few.spread() + change / points.len() as f64;
    let crps = all.distance(x) - spread;
    if crps < 0.0 { 0.0 } else { crps }
}

/// Equally weighted distributions, each with its mean.
struct Mixture<'a> {
    parts: Vec<(f64, &'a Dist<f64>)>,
}

#[derive(Clone, Copy)]
struct Node {
    x: f64,
    cdf: f64,
    shortfall: f64,
}

/// The stretch between two nodes, or beyond the outermost.
struct Cell {
    integral: f64,
    /// The most by which the cdf's course inside the cell could change the integral.
    doubt: f64,
    split_at: f64,
}

impl<'a> Mixture<'a> {
    /// One distribution from each stratum of the means. Stepping through the ranks of their widths by the
    /// golden ratio covers those evenly too.
    fn thinned(&mut self) -> Mixture<'a> {
        self.parts.sort_by(|a, b| a.0.total_cmp(&b.0));
        let edge = |stratum| stratum * self.parts.len() / THINNED_SIZE;
        let pick = |stratum: usize| {
            let members = self.parts[edge(stratum)..edge(stratum + 1)].iter();
            let mut widths: Vec<_> = members.map(|part| (part.1.shortfall(part.0), part)).collect();
            let rank = ((stratum as f64 + 0.5) * GOLDEN_RATIO).fract() * widths.len() as f64;
            *widths.select_nth_unstable_by(rank as usize, |a, b| a.0.total_cmp(&b.0)).1.1
        };
        Mixture { parts: (0..THINNED_SIZE).map(pick).collect() }
    }

    fn mean(&self) -> f64 {
        self.parts.iter().map(|(mean, _)| mean).sum::<f64>() / self.parts.len() as f64
    }

    fn dists(&self) -> impl Iterator<Item = &'a Dist<f64>> {
        self.parts.iter().map(|(_, dist)| *dist)
    }

    /// E|X - x|
    fn distance(&self, x: f64) -> f64 {
        2.0 * average_shortfall(self.dists(), x) + (self.mean() - x)
    }

    fn node(&self, x: f64) -> Node {
        let shortfall = average_shortfall(self.dists(), x);
        Node { x, cdf: average_cdf(self.dists(), x), shortfall }
    }

    /// Splits the most doubtful cell until little doubt is left.
    fn spread(&self) -> f64 {
        let mean = self.mean();
        let tolerance =
            if self.dists().any(Dist::has_atoms) { TOLERANCE_WITH_ATOMS } else { TOLERANCE };
        let mut nodes = vec![self.node(mean)];
        loop {
            let (first, last) = (nodes[0], nodes[nodes.len() - 1]);
            let mut cells = vec![outer_cell(first.x, first.cdf, first.shortfall, -1.0)];
            cells.extend(nodes.windows(2).map(|pair| inner_cell(pair[0], pair[1])));
            cells.push(outer_cell(last.x, 1.0 - last.cdf, last.shortfall + (mean - last.x), 1.0));

            let integral: f64 = cells.iter().map(|cell| cell.integral).sum();
            let doubt: f64 = cells.iter().map(|cell| cell.doubt).sum();
            let worst = (0..cells.len()).max_by(|a, b| cells[*a].doubt.total_cmp(&cells[*b].doubt));
            match worst {
                Some(worst) if doubt > tolerance * integral.abs() && nodes.len() < MAX_NODES => {
                    nodes.insert(worst, self.node(cells[worst].split_at));
                }
                _ => return integral,
            }
        }
    }
}

/// The shortfalls give the cdf's exact average over the cell. Only its variance there is guessed,
/// as that of the parabola with this average and these ends.
fn inner_cell(left: Node, right: Node) -> Cell {
    let width = right.x - left.x;
    let average = ((right.shortfall - left.shortfall) / width).max(left.cdf).min(right.cdf);
    let bulge = average - 0.5 * (left.cdf + right.cdf);
    let most = (average - left.cdf) * (right.cdf - average);
    let variance = ((right.cdf - left.cdf).powi(2) / 12.0 + bulge * bulge / 5.0).min(most);
    Cell {
        integral: width * (average * (1.0 - average) - variance),
        doubt: width * most,
        split_at: left.x + 0.5 * width,
    }
}

/// `area` is the integral of the tail probability outwards from `x`, where it is `tail`.
fn outer_cell(x: f64, tail: f64, area: f64, direction: f64) -> Cell {
    Cell {
        integral: area * (1.0 - 0.5 * tail),
        doubt: (area * tail).max(0.0),
        split_at: x + direction * 2.0 * area / tail,
    }
}
