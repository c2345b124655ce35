//! Parameters with independent priors: each one's value, Jacobian and prior term.

use super::{Density, ordered};
use crate::lower::log_density::log_density;

use crate::lower::distributions::{self, Bounds};
use crate::lower::{Context, Environment};
use crate::parameterisation::{EffectParameterisation, Strategy, Transform};
use crate::tree::{ExprId, ParameterId};
use phcdsl_diagnostic::Result;
use phcdsl_dist::{Dist, Family, Real};
use phcdsl_graph::{Binary, NodeId, Role, Symbol, Unary};

/// Also those that it is ordered with, each bounded below by the one before.
pub fn transformed(density: &mut Density, at: ParameterId, dist: &Dist<ExprId>) -> Result<()> {
    let cx = density.lowering.cx;
    let mut members = Vec::new();
    for member in cx.model.group(at) {
        let dist = distributions::prior(
            density,
            member,
            if member == at { dist } else { cx.model.member_prior(member) },
        )?;
        members.push((member, distributions::bounds(cx, &dist), dist));
    }
    let tighter = |op, a: Option<NodeId>, b: Option<NodeId>| {
        a.zip(b).filter(|(a, b)| a != b).map(|(a, b)| cx.builder.binary(op, a, b)).or(a).or(b)
    };
    let mut before = None;
    for (place, (member, own, dist)) in members.iter().enumerate() {
        let Strategy::Transformed(transform) = density.plan.0[*member].strategy else { continue };
        let lower = match before {
            Some((node, lower)) if lower == own.0 => Some(node),
            _ => tighter(Binary::Max, own.0, before.map(|before| before.0)),
        };
        let mut bounds = (
            lower,
            members[place..]
                .iter()
                .fold(None, |upper, later| tighter(Binary::Min, upper, later.1.1)),
        );
        let node = if cx.model.ascends(*member) {
            let node = ordered::ascending(density, *member, transform, dist, bounds);
            // Its elements bound each other.
            bounds.0 = Some(node);
            node
        } else {
            constrain(density, *member, transform, dist, bounds)?
        };
        let parameter = density.record(*member, node);
        (parameter.dist, parameter.bounds) = (Some(dist.clone()), bounds);
        before = Some((node, own.0));
    }
    Ok(())
}

fn constrain<'a>(
    density: &mut Density<'a>,
    at: ParameterId,
    transform: Transform,
    dist: &Dist<NodeId>,
    (lower, upper): Bounds,
) -> Result<NodeId> {
    let cx = density.lowering.cx;
    let bound =
        |node: Option<NodeId>| cx.builder.symbol(node.expect("the transform is for this support"));
    let u = if let Transform::Microergodic { range, power } = transform {
        let shift = cx.symbol(&density.parameter(range)?).ln() * power;
        density.coordinates(at) + shift
    } else {
        density.coordinates(at)
    };
    let u = super::walls::squeeze(density, at, u, (transform, (lower, upper)))?;
    let (x, jacobian) = match transform {
        Transform::Identity => (u, None),
        Transform::Lower | Transform::Microergodic { .. } => (bound(lower) + u.exp(), Some(u)),
        Transform::Upper => (bound(upper) - u.exp(), Some(u)),
        Transform::Interval => {
            let width = bound(upper) - bound(lower);
            (
                bound(lower) + width * u.map(Unary::Logistic),
                Some(u - u.softplus() * 2.0 + width.ln()),
            )
        }
    };
    jacobian.into_iter().for_each(|jacobian| density.add_for_each(at, Role::Jacobian, jacobian));
    let is_share = transform == Transform::Interval && cx.model.parameters[at].ordered.is_none();
    let prior = if let (Dist::Family(Family::Beta, shapes), true) = (dist, is_share) {
        // The share is exact near its ends, where `x / upper` has rounded.
        let standard = Dist::of(Family::Beta, [shapes[0], shapes[1], cx.builder.number(1.0)]);
        log_density(cx, u.map(Unary::Logistic), &standard) - bound(upper).ln()
    } else {
        log_density(cx, x, dist)
    };
    density.add_for_each(at, Role::Prior, prior);
    Ok(x.node)
}

/// Independent group effects from a family with a location and a scale.
pub fn effect(
    density: &mut Density,
    at: ParameterId,
    dist: &Dist<ExprId>,
    form: EffectParameterisation,
) -> Result<()> {
    let (cx, dist) = (density.lowering.cx, distributions::prior(density, at, dist)?);
    let (x, terms) = effect_terms(cx, density.coordinates(at), &dist, form);
    terms.into_iter().for_each(|(role, term)| density.add_for_each(at, role, term));
    density.record(at, x.node).dist = Some(dist);
    Ok(())
}

/// The effect that the coordinates `u` stand for, and its terms of the density.
pub fn effect_terms<'a>(
    cx: Context<'a>,
    u: Symbol<'a>,
    dist: &Dist<NodeId>,
    form: EffectParameterisation,
) -> (Symbol<'a>, Vec<(Role, Symbol<'a>)>) {
    let (&location, &scale) = dist.location_scale().expect("an effect has a location and a scale");
    let [location, scale] = [location, scale].map(|node| cx.builder.symbol(node));
    match form {
        EffectParameterisation::Offset => (location + u, Vec::new()),
        EffectParameterisation::Centred => (u, vec![(Role::Prior, log_density(cx, u, dist))]),
        EffectParameterisation::NonCentred => {
            let standard = dist.with_location_scale(u.constant(0.0).node, u.constant(1.0).node);
            (location + scale.positive() * u, vec![(Role::Prior, log_density(cx, u, &standard))])
        }
        // The mean and sd that the effect would have if prior and likelihood were Normal.
        EffectParameterisation::Partial(pilot) => {
            let constant = |values: &[f64]| cx.builder.symbol(cx.builder.constant(values.to_vec()));
            let (centre, precision) = (constant(&pilot.centre), constant(&pilot.precision));
            let shrinkage = u.constant(1.0) / (precision * scale.square() + 1.0);
            let sd = scale * shrinkage.map(Unary::Sqrt);
            let x = centre + shrinkage * (location - centre) + sd * u;
            (x, vec![(Role::Jacobian, sd.ln()), (Role::Prior, log_density(cx, x, dist))])
        }
    }
}
