//! The transform that a prior's support calls for.
//!
//! Data on a bounded region pin down a field's sill over a power of its range, but not either one
//! (Zhang 2004, "Inconsistent estimation and asymptotically equal interpolations in model-based
//! geostatistics"). Sampling that microergodic parameter takes away the ridge between the two.

use super::Transform;
use super::constants::Constants;
use crate::lower::distributions::support;
use crate::tree::{ExprId, ExprKind, Gp, Map, Model, ParameterId};
use phcdsl_diagnostic::Result;
use phcdsl_dist::Dist;

pub fn transform(
    constants: &mut Constants,
    at: ParameterId,
    dist: &Dist<ExprId>,
) -> Result<Transform> {
    let model = constants.0.cx.model;
    let ends = |dist: &Dist<ExprId>| support(&dist.map(&mut |_| ()), &|_| (), &|_, (), ()| ());
    // In an ordered group, each is bounded by the one before it, and by the bounds of those after it.
    let follows_another = at > model.group(at).start || model.ascends(at);
    let (lower, upper) = ends(dist);
    let upper = (at + 1..model.group(at).end)
        .fold(upper, |upper, later| upper.or(ends(model.member_prior(later)).1));
    Ok(match (lower.is_some() || follows_another, upper.is_some()) {
        (false, false) => Transform::Identity,
        (false, true) => Transform::Upper,
        (true, true) => Transform::Interval,
        (true, false) => match microergodic(model, at) {
            Some(transform) if !follows_another && starts_at_zero(constants, dist)? => transform,
            Some(_) | None => Transform::Lower,
        },
    })
}

fn starts_at_zero(constants: &mut Constants, dist: &Dist<ExprId>) -> Result<bool> {
    let numbers = dist.try_map(&mut |&id| constants.number(id))?;
    let (lower, _) = support(&numbers, &Some, &|op, a, b| Some(op.apply(a?, b?).0));
    Ok(lower == Some(Some(0.0)))
}

/// If the parameter is the sill or sd of a field whose range has a fixed prior.
fn microergodic(model: &Model, at: ParameterId) -> Option<Transform> {
    let fields = || model.parameters.iter().filter_map(|one| one.prior.as_gp());
    let range_of =
        |gp: &Gp| model.as_scalar_parameter(gp.range).filter(|_| model.recognised(gp).range);
    if fields().any(|gp| range_of(gp) == Some(at)) {
        return None;
    }
    fields().filter(|gp| model.recognised(gp).sill).find_map(|gp| {
        let (scale, share) = match model[model.definiens(gp.sill)].kind {
            ExprKind::Map(Map::Square, sd) => (sd, 0.5),
            _ => (gp.sill, 1.0),
        };
        let range = range_of(gp)?;
        let applies = model.as_scalar_parameter(scale) == Some(at) && model.has_fixed_prior(range);
        let power = gp.kernel.roughness_power()? * share;
        applies.then_some(Transform::Microergodic { range, power })
    })
}
