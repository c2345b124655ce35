//! A forecast's price for any guarantee, kept after its draws are gone.
//!
//! The shortfall and its slope, which is the cdf, are tabulated at knots. Between them the log of the
//! shortfall is a cubic Hermite spline, whose cells are halved until they meet a tolerance.

use serde::{Deserialize, Serialize};

use crate::{Empirical, Forecast};

/// The first knots, in mean absolute deviations from the mean.
const OFFSETS: [f64; 6] = [-12.0, -5.0, -2.0, 0.0, 2.5, 8.0];
/// A cell is halved until halving changes it by less than this; its halves are then far better.
const TOLERANCE: f64 = 1e-3;
const MAX_HALVINGS: u32 = 6;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum PriceCurve {
    Exact(Empirical),
    /// In order of guarantee.
    Knots(Vec<Knot>),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Knot {
    guarantee: f64,
    shortfall: f64,
    /// The slope of the shortfall.
    cdf: f64,
}

impl PriceCurve {
    /// The shortfall at any guarantee, small enough to save. It is exact at `guarantees`.
    pub fn of(forecast: &dyn Forecast, guarantees: &[f64]) -> PriceCurve {
        match forecast.values() {
            Some(values) => PriceCurve::Exact(Empirical::new(values.to_vec())),
            None => PriceCurve::tabulate(forecast, guarantees),
        }
    }

    fn tabulate(forecast: &(impl Forecast + ?Sized), guarantees: &[f64]) -> PriceCurve {
        let knot = |guarantee| Knot {
            guarantee,
            shortfall: forecast.shortfall(guarantee),
            cdf: forecast.cdf(guarantee),
        };
        let mean = forecast.mean();
        let deviation = 2.0 * forecast.shortfall(mean);
        let negligible = 1e-10 * deviation;
        let first = OFFSETS.map(|offset| knot(mean + offset * deviation));
        let mut knots = first.to_vec();
        let mut cells: Vec<_> = first.windows(2).map(|pair| (pair[0], pair[1], 1)).collect();
        while let Some((left, right, halvings)) = cells.pop() {
            let middle = knot(left.guarantee.midpoint(right.guarantee));
            knots.push(middle);
            // The quarters catch an error that changes sign at the middle, or is negligible there.
            let is_off = |(from, to): (Knot, Knot)| {
                let guarantee = from.guarantee.midpoint(to.guarantee);
                let finer = if from == to { from.shortfall } else { between(from, to, guarantee) };
                (between(left, right, guarantee) - finer).abs() > TOLERANCE * finer + negligible
            };
            let is_rough =
                [(left, middle), (middle, middle), (middle, right)].into_iter().any(is_off);
            if is_rough && halvings < MAX_HALVINGS {
                cells.extend([(left, middle, halvings + 1), (middle, right, halvings + 1)]);
            }
        }
        knots.extend(guarantees.iter().map(|guarantee| knot(*guarantee)));
        knots.retain(|knot| knot.guarantee.is_finite());
        knots.sort_by(|a, b| a.guarantee.total_cmp(&b.guarantee));
        knots.dedup_by_key(|knot| knot.guarantee);
        PriceCurve::Knots(knots)
    }

    /// The expected indemnity.
    pub fn price(&self, guarantee: f64) -> f64 {
        let knots = match self {
            PriceCurve::Exact(yields) => return yields.shortfall(guarantee),
            PriceCurve::Knots(knots) => knots,
        };
        let (below, above) =
            knots.split_at(knots.partition_point(|knot| knot.guarantee < guarantee));
        match (below.last(), above.first()) {
            (_, Some(knot)) if knot.guarantee == guarantee => knot.shortfall,
            (Some(left), Some(right)) => between(*left, *right, guarantee),
            (Some(last), None) => last.shortfall + last.cdf * (guarantee - last.guarantee),
            (None, Some(first)) if first.shortfall == 0.0 => 0.0,
            (None, Some(first)) => {
                first.shortfall
                    * ((guarantee - first.guarantee) * first.cdf / first.shortfall).exp()
            }
            (None, None) => f64::NAN,
        }
    }
}

/// Cubic Hermite in the log of the shortfall, which keeps tiny prices right relative to their
/// size: a game at low coverage compares nothing else.
fn between(left: Knot, right: Knot, guarantee: f64) -> f64 {
    if right.shortfall == 0.0 {
        return 0.0;
    }
    let width = right.guarantee - left.guarantee;
    let t = (guarantee - left.guarantee) / width;
    let growth = |knot: Knot| width * knot.cdf / knot.shortfall;
    let estimate = if left.shortfall < 1e-100 * right.shortfall {
        right.shortfall * t.powf(growth(right))
    } else {
        let rise = (right.shortfall / left.shortfall).ln();
        let bend = (1.0 - t) * (growth(left) - rise) - t * (growth(right) - rise);
        left.shortfall * (t * rise + t * (1.0 - t) * bend).exp()
    };
    // A shortfall is convex, so it lies above its tangents and below its chord.
    let tangent = |knot: Knot| knot.shortfall + knot.cdf * (guarantee - knot.guarantee);
    let chord = left.shortfall + t * (right.shortfall - left.shortfall);
    estimate.max(tangent(left)).max(tangent(right)).min(chord)
}
