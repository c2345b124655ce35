//! Looks for other optima of the pooled model, from starts spread over each parameter's prior.
//!
//! One parameter at a time is moved and held while the rest adapt, and then set free: a knot moved
//! together with wild slopes would only be dragged back. Those that reach the likelihood through a
//! kink or a wave get most of the starts.

use std::sync::Arc;

use crate::lbfgs::{Point, singles};
use crate::pooled::{Pooled, Tied};
use phcdsl_compile::{Compiled, Parameter};
use phcdsl_dist::{Dist, rising_root};
use phcdsl_eval::{Forward, Plan};
use phcdsl_graph::{Binary, Graph, Op, Unary, dist_inputs};
use phcdsl_sampler::Density;

/// Evenly spaced quantiles of the prior, for a rough parameter; any other gets the outer two.
const QUANTILES: usize = 24;
/// A rough parameter is also moved by these multiples of its conditional sd, in case its prior is vague.
const LEAPS: [f64; 6] = [8.0, 16.0, 32.0, 64.0, 128.0, 256.0];
/// The search starts again from any higher optimum, as two knots need.
const MAX_ROUNDS: usize = 3;
/// The search makes as many evaluations as the rows go into this, but between these two numbers.
const MAX_WORK: usize = 100_000_000;
const EVALUATIONS: (usize, usize) = (1000, 8000);
const MAX_OPTIMA: usize = 6;
/// A dip in log density that separates two optima.
const BARRIER: f64 = 2.0;
/// The effects that the pooled model lacks can close a wide gap in log density, and a wider one the
/// more rows there are.
const MAX_GAP: (f64, f64) = (60.0, 0.02);

/// The lowest point between two optima, if it lies far enough below both to make them two modes.
pub fn barrier(density: &mut dyn Density, a: &Point, b: &Point) -> Option<Point> {
    let between = |share: f64| {
        let pairs = a.position.iter().zip(&b.position);
        Point::at(density, pairs.map(|(a, b)| a + share * (b - a)).collect())
    };
    let points = [0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95].map(between);
    let lowest = points.into_iter().min_by(|a, b| a.log_density.total_cmp(&b.log_density))?;
    (lowest.log_density < a.log_density.min(b.log_density) - BARRIER).then_some(lowest)
}

impl Pooled {
    /// Positions of optima besides its own, the highest first.
    pub fn other_optima(&mut self) -> Vec<Vec<f64>> {
        let rows = self.rows();
        let Pooled { compiled, native, position, used } = self;
        let moved: Vec<&Parameter> =
            compiled.parameters.iter().filter(|one| one.form.is_none()).collect();
        let (mut priors, roughness) =
            (Priors::new(compiled, &moved), roughness(compiled, used, &moved));
        let mut tied = Tied::new(native, &moved, position.clone());
        let own = tied.point();
        let mut order: Vec<usize> =
            (0..moved.len()).filter(|&at| roughness[at].is_some()).collect();
        order.sort_by_key(|&at| roughness[at] != Some(true));
        let max_evaluations = (MAX_WORK / rows.max(1)).clamp(EVALUATIONS.0, EVALUATIONS.1);
        let (mut optima, mut from) = (vec![own], 0);
        for _ in 0..MAX_ROUNDS {
            let origin = optima[from].clone();
            let scales = origin.scales(&mut tied, &singles(moved.len()));
            for &at in &order {
                let whole = tied.untie(&origin.position).to_vec();
                for value in priors.spread(whole, at, scales[at], roughness[at] == Some(true)) {
                    if tied.evaluations < max_evaluations {
                        restart(&mut tied, &origin, (at, value), &mut optima);
                    }
                }
            }
            match (0..optima.len())
                .find(|&at| optima.iter().all(|one| one.log_density <= optima[at].log_density))
            {
                Some(best) if optima[best].log_density > origin.log_density + BARRIER => {
                    from = best
                }
                _ => break,
            }
        }
        let best = optima.iter().map(|one| one.log_density).fold(f64::NEG_INFINITY, f64::max);
        let mut others = optima.split_off(1);
        others.retain(|one| one.log_density > best - MAX_GAP.0 - MAX_GAP.1 * rows as f64);
        others.sort_by(|a, b| b.log_density.total_cmp(&a.log_density));
        others.iter().take(MAX_OPTIMA).map(|one| tied.untie(&one.position).to_vec()).collect()
    }
}

/// Climbs from `origin` with one coordinate changed, and adds what it reaches to `optima`.
fn restart(tied: &mut Tied, origin: &Point, (at, value): (usize, f64), optima: &mut Vec<Point>) {
    let mut position = origin.position.clone();
    position[at] = value;
    let Some(mut point) = Some(Point::at(tied, position)).filter(Point::is_feasible) else {
        return;
    };
    let blocks = singles(point.position.len());
    let mut held = point.scales(tied, &blocks);
    held[at] = 0.0;
    point.maximise(tied, &held, 12);
    for _ in 0..6 {
        let scales = point.scales(tied, &blocks);
        if point.maximise(tied, &scales, 20) {
            match optima.iter().position(|known| barrier(tied, known, &point).is_none()) {
                // The first stays as it is: the full model's climb goes on from there anyway.
                Some(0) if point.log_density < optima[0].log_density + BARRIER => {}
                Some(same @ 1..) if point.log_density < optima[same].log_density => {}
                Some(same @ 1..) => optima[same] = point,
                Some(0) | None => optima.push(point),
            }
            return;
        }
        let is_back = |known: &Point| {
            let gaps = known.position.iter().zip(&point.position).zip(&scales);
            known.log_density >= point.log_density
                && gaps.into_iter().all(|((a, b), scale)| (a - b).abs() < 3.0 * scale)
        };
        if optima.iter().any(is_back) {
            return;
        }
    }
}

/// For each parameter: `None` if no likelihood uses it, else whether it reaches one through an
/// operation that often makes several optima.
fn roughness(compiled: &Compiled, used: &[bool], parameters: &[&Parameter]) -> Vec<Option<bool>> {
    let graph = &compiled.graph;
    let own: Vec<_> = parameters.iter().map(|one| one.quantity.node).collect();
    let summands = summands(graph);
    let is_rough = |&at: &usize| {
        use {Binary::*, Unary::*};
        let is_of_the_kind = matches!(
            graph.nodes[at].op,
            Op::Binary(Min | Max | Less | Power | LogAddExp, ..)
                | Op::Unary(Abs | Floor | Sin | Cos | Logistic | Softplus, _)
        );
        // That is the log-concave density of a logistic or of a logit, and no part of a mean.
        let is_density = summands[at] && matches!(graph.nodes[at].op, Op::Unary(Softplus, _));
        used[at] && is_of_the_kind && !is_density && graph.nodes[at].len > 1 && !own.contains(&at)
    };
    let rough = graph.needed((0..graph.nodes.len()).filter(is_rough));
    own.iter().map(|&node| used[node].then_some(rough[node])).collect()
}

/// For each node, whether the log density holds a fixed multiple of it.
fn summands(graph: &Graph) -> Vec<bool> {
    let mut found = vec![false; graph.nodes.len()];
    graph.terms.iter().flat_map(|term| term.density.inputs()).for_each(|at| found[at] = true);
    let is_fixed = |at: usize| matches!(graph.nodes[at].op, Op::Constant(_));
    for at in (0..found.len()).rev() {
        if let (true, &Op::Binary(op, a, b)) = (found[at], &graph.nodes[at].op)
            && (matches!(op, Binary::Add | Binary::Subtract)
                || (op == Binary::Multiply && (is_fixed(a) || is_fixed(b))))
        {
            (found[a], found[b]) = (true, true);
        }
    }
    found
}

/// Finds the coordinates at which parameters take given quantiles of their priors.
struct Priors<'a> {
    parameters: &'a [&'a Parameter],
    forward: Forward,
}

impl<'a> Priors<'a> {
    fn new(compiled: &Compiled, parameters: &'a [&'a Parameter]) -> Priors<'a> {
        let dists = parameters.iter().flat_map(|one| &one.dist).flat_map(dist_inputs);
        let roots: Vec<_> = parameters.iter().map(|one| one.quantity.node).chain(dists).collect();
        Priors {
            parameters,
            forward: Forward::new(Arc::new(Plan::values(&compiled.graph, &roots))),
        }
    }

    /// Other values for a parameter's coordinate, the rest being as in `position`.
    fn spread(&mut self, position: Vec<f64>, at: usize, scale: f64, is_rough: bool) -> Vec<f64> {
        let parameter = self.parameters[at];
        let here = position[parameter.offset];
        self.forward.evaluate(&position);
        let dist: Option<Dist<f64>> =
            parameter.dist.as_ref().map(|dist| dist.map(&mut |&node| self.forward.values(node)[0]));
        let state = std::cell::RefCell::new((&mut self.forward, position));
        let value = |coordinate: f64| {
            let (forward, position) = &mut *state.borrow_mut();
            position[parameter.offset] = coordinate;
            forward.evaluate(position);
            forward.values(parameter.quantity.node)[0]
        };
        let sign = (value(here + 1.0) - value(here - 1.0)).signum();
        let levels = (0..QUANTILES).filter(|level| is_rough || [0, QUANTILES - 1].contains(level));
        let quantiles = levels.filter_map(|level| {
            let wanted = dist.as_ref()?.quantile((level as f64 + 0.5) / QUANTILES as f64);
            let is_inside = (value(-700.0) - wanted) * (value(700.0) - wanted) < 0.0;
            match value(here) == here {
                true => Some(wanted),
                false => is_inside.then(|| rising_root(|u| sign * (value(u) - wanted), 0.0, 4.0)),
            }
        });
        let leaps = LEAPS
            .iter()
            .filter(|_| is_rough)
            .flat_map(|leap| [here - leap * scale, here + leap * scale]);
        quantiles.chain(leaps).chain([-here]).filter(|x| x.is_finite()).collect()
    }
}
