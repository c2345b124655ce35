//! Distributions whose arguments are nodes: their checks and their support.

use super::{Context, Environment, Value};
use crate::frame::Domain;
use crate::tree::{ExprId, ParameterId};
use phcdsl_diagnostic::{Result, Span};
use phcdsl_dist::{Bound, Dist};
use phcdsl_graph::{Binary, NodeId};

pub type Bounds = (Option<NodeId>, Option<NodeId>);

/// With each argument a scalar, or on the domain.
pub fn lower(
    env: &mut dyn Environment,
    dist: &Dist<ExprId>,
    domain: &Domain,
) -> Result<Dist<Value>> {
    let cx = env.lowering().cx;
    // Forecasts take their random streams from node numbers, which have always counted this one.
    cx.builder.number(1.0);
    let dist = dist.try_map(&mut |&id| super::value(env, id))?;
    Ok(dist.map(&mut |argument| cx.broadcast(argument, domain)))
}

/// A parameter's prior, which must be valid at every element.
pub fn prior(
    env: &mut dyn Environment,
    at: ParameterId,
    dist: &Dist<ExprId>,
) -> Result<Dist<NodeId>> {
    let cx = env.lowering().cx;
    let domain = &cx.typed.parameters[at].domain;
    let dist = lower(env, dist, domain)?;
    dist.arguments().into_iter().try_for_each(|argument| cx.require_complete(argument))?;
    let (dist, span) =
        (dist.map(&mut |argument| argument.node), cx.model.parameters[at].prior.span);
    check(cx, &dist, span, &|element| cx.frame.describe_element(domain, element))?;
    Ok(dist)
}

/// Refuses constant arguments that no values of the parameters could make valid.
pub fn check(
    cx: Context,
    dist: &Dist<NodeId>,
    span: Span,
    place: &dyn Fn(usize) -> String,
) -> Result<()> {
    let constants = dist.map(&mut |&node| cx.builder.as_constant(node));
    let arguments = constants.arguments();
    let len = arguments.iter().copied().flatten().map(|values| values.len()).max().unwrap_or(0);
    // With 1/2 for the unknowns, only a constant can spoil such a family.
    let is_separable = matches!(dist, Dist::Family(family, _) if family.accepts_half_for_any());
    if dist.has_flat() || !(is_separable || arguments.iter().all(|one| one.is_some())) {
        return Ok(());
    }
    let at = |element: usize| {
        constants.map(&mut |one| one.as_ref().map_or(0.5, |all| all[element.min(all.len() - 1)]))
    };
    let Some(element) = (0..len).find(|&element| !at(element).is_valid()) else {
        return Ok(());
    };
    let here = if len > 1 { format!(" for {}", place(element)) } else { String::new() };
    let hint = "scales, shapes and rates must be positive, probabilities from 0 to 1, and a lower bound below its upper";
    Err(cx
        .error(span, format!("the arguments of this distribution are not valid{here}"))
        .with_hint(hint))
}

pub fn bounds(cx: Context, dist: &Dist<NodeId>) -> Bounds {
    support(dist, &|value| cx.builder.number(value), &|op, a, b| cx.builder.binary(op, a, b))
}

/// The lower and upper ends, in any terms that have numbers, a minimum and a maximum.
pub fn support<T: Copy + Default>(
    dist: &Dist<T>,
    number: &impl Fn(f64) -> T,
    extreme: &impl Fn(Binary, T, T) -> T,
) -> (Option<T>, Option<T>) {
    match dist {
        Dist::Family(family, arguments) => {
            let end = |bound| match bound {
                Bound::None => None,
                Bound::Fixed(value) => Some(number(value)),
                Bound::Argument(at) => Some(arguments[at]),
            };
            (end(family.support().0), end(family.support().1))
        }
        Dist::Custom(custom) => (custom.lower, custom.upper),
        Dist::Truncated { base, lower, upper } => {
            let tighter = |op, a: Option<T>, b: Option<T>| {
                a.zip(b).map(|(a, b)| extreme(op, a, b)).or(a).or(b)
            };
            let own = support(base, number, extreme);
            (tighter(Binary::Max, own.0, *lower), tighter(Binary::Min, own.1, *upper))
        }
        Dist::Mixture(parts) => {
            let looser = |op, a: Option<T>, b: Option<T>| Some(extreme(op, a?, b?));
            let each = parts.iter().map(|part| support(&part.1, number, extreme));
            each.reduce(|a, b| (looser(Binary::Min, a.0, b.0), looser(Binary::Max, a.1, b.1)))
                .unwrap_or_default()
        }
    }
}
