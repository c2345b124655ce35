//! Squeezes a coordinate between the [walls](crate::parameterisation::Wall) of a likelihood's support.
//!
//! With `s` the softness, the map is `u + s softplus((lower - u) / s) - s softplus((u - upper) / s)`.
//! It is one to one from the line onto the stretch between the walls, so with its Jacobian the
//! posterior is unchanged. A density that ended at a wall then falls away exponentially.

use super::Density;
use crate::lower::distributions::Bounds;
use crate::lower::{self, Context, Value};
use crate::parameterisation::{Transform, Wall};
use crate::recording::Recordings;
use crate::tree::ParameterId;
use phcdsl_diagnostic::Result;
use phcdsl_dist::Real;
use phcdsl_graph::{Binary, Index, Reduction, Role, Symbol};

/// Where no row confines a shape, a wall at 1 over this stands in for none.
const MIN_Z: f64 = 1e-6;
/// Likewise for a wall beyond the prior's own bound: it stands this far inside the bound.
const MIN_GAP: f64 = 1e-12;
/// The softness for a shape, times the root of the number of rows: about its posterior sd.
const SHAPE_SOFTNESS: f64 = 0.5;

struct Limits<'a> {
    lower: Option<Symbol<'a>>,
    upper: Option<Symbol<'a>>,
    softness: f64,
}

/// `u` is then made into the parameter by `transform`, within the prior's `bounds`.
pub fn squeeze<'a>(
    density: &mut Density<'a>,
    at: ParameterId,
    u: Symbol<'a>,
    (transform, bounds): (Transform, Bounds),
) -> Result<Symbol<'a>> {
    let cx = density.lowering.cx;
    let mut all = Vec::new();
    for wall in &density.plan.0[at].walls {
        all.extend(limits(density, *wall)?);
    }
    let Some(softness) = all.iter().map(|one| one.softness).reduce(f64::min) else { return Ok(u) };
    let lower = all.iter().filter_map(|one| one.lower).reduce(|a, b| a.with(Binary::Max, b));
    let upper = all.iter().filter_map(|one| one.upper).reduce(|a, b| a.with(Binary::Min, b));
    let [from, to] = [bounds.0, bounds.1].map(|bound| bound.map(|node| cx.builder.symbol(node)));
    let log = |gap: Symbol<'a>| gap.with(Binary::Max, gap.constant(MIN_GAP)).ln();
    let coordinate = |x: Symbol<'a>| match (from, to) {
        (None, None) => x,
        (Some(from), None) => log(x - from),
        (None, Some(to)) => log(to - x),
        (Some(from), Some(to)) => log(x - from) - log(to - x),
    };
    let (lower, upper) =
        if transform == Transform::Upper { (upper, lower) } else { (lower, upper) };
    let [lower, upper] = [lower, upper].map(|wall| wall.map(coordinate));
    let width = from.zip(to).and_then(|(from, to)| cx.builder.as_number((to - from).node));
    let s = match width {
        Some(width) => 4.0 * softness / width,
        None if transform == Transform::Identity => softness,
        None => softness.min(0.5),
    };
    let (mut squeezed, mut jacobian) = (u, u.constant(0.0));
    for (wall, side) in [(lower, 1.0), (upper, -1.0)] {
        if let Some(push) = wall.map(|wall| ((wall - u) * (side / s)).softplus()) {
            (squeezed, jacobian) = (squeezed + push * (side * s), jacobian - push);
        }
    }
    if let Some((lower, upper)) = lower.zip(upper) {
        jacobian = jacobian + (-((lower - upper) / s).exp()).ln_1p();
    }
    density.add_for_each(at, Role::Jacobian, jacobian);
    Ok(squeezed)
}

/// `None` where no row is fitted, which the likelihood reports.
fn limits<'a>(density: &mut Density<'a>, wall: Wall) -> Result<Option<Limits<'a>>> {
    let cx = density.lowering.cx;
    let (Wall::Shape { statement, .. } | Wall::Threshold { statement }) = wall;
    let (likelihood, domain) =
        (&cx.model.likelihoods[statement], &cx.typed.likelihoods[statement].domain);
    let mut x = cx.expand(&lower::value(density, likelihood.target)?, domain);
    let recordings = Recordings::lower(density, likelihood, &x)?;
    if let Wall::Shape { sign, location, scale, .. } = wall {
        let both = [lower::value(density, location)?, lower::value(density, scale)?];
        x = cx.combine([&x, &both[0], &both[1]], domain, x.span, |[x, location, scale]| {
            (x - location) / scale * sign
        });
    }
    let outcomes = cx.frame.column(likelihood.outcome.table, &likelihood.outcome.name);
    let is_fitted = |&at: &u32| !outcomes[at as usize].is_nan() && x.missing(at as usize).is_none();
    // The value that is recorded for a censored or weightless row may lie outside the support.
    let is_exact = |&at: &u32| {
        let recording = recordings.of(at as usize);
        recording.weight > 0.0 && recording.interval.is_none()
    };
    let rows: Index = (0..outcomes.len() as u32).filter(is_fitted).filter(is_exact).collect();
    if rows.is_empty() {
        return Ok(None);
    }
    let [least, most] = [Reduction::Min, Reduction::Max].map(|op| extreme(cx, op, &x, &rows));
    let count = rows.len() as f64;
    Ok(Some(match wall {
        Wall::Shape { .. } => {
            let inverse = |z: Symbol<'a>| z.constant(1.0) / z.with(Binary::Max, z.constant(MIN_Z));
            let softness = SHAPE_SOFTNESS / count.sqrt();
            Limits { lower: Some(-inverse(most)), upper: Some(inverse(-least)), softness }
        }
        Wall::Threshold { .. } => {
            let spread = cx.builder.as_number((most - least).node).filter(|spread| *spread > 0.0);
            Limits { lower: None, upper: Some(least), softness: spread.unwrap_or(1.0) / count }
        }
    }))
}

fn extreme<'a>(cx: Context<'a>, op: Reduction, x: &Value, rows: &Index) -> Symbol<'a> {
    let values = cx.builder.gather(x.node, rows);
    cx.builder.symbol(cx.builder.reduce(op, values, &vec![0; rows.len()].into(), 1))
}
