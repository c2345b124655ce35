//! The log density of a family, a truncation or a mixture, as nodes.

use crate::lower::Context;
use crate::lower::distributions::{Bounds, bounds};
use crate::tree::formulas::not;
use phcdsl_dist::{Custom, Dist, Family, Real};
use phcdsl_graph::{Binary, NodeId, Symbol, Unary};

/// 1 where `x` is within the distribution's bounds, else 0. Only a density that is finite at an end of
/// its range includes that end.
pub fn inside<'s>(cx: Context<'s>, x: Symbol<'s>, dist: &Dist<NodeId>) -> Symbol<'s> {
    let within = |(lower, upper): Bounds, closed: bool| {
        let below = |a: Symbol<'s>, b: Symbol<'s>| {
            if closed { not(b.with(Binary::Less, a)) } else { a.with(Binary::Less, b) }
        };
        let lower = lower.map(|lower| below(cx.builder.symbol(lower), x));
        let upper = upper.map(|upper| below(x, cx.builder.symbol(upper)));
        lower.into_iter().chain(upper).fold(x.constant(1.0), |all, one| all * one)
    };
    match dist {
        Dist::Family(family, arguments) => {
            let inside = within(bounds(cx, dist), family.includes_bounds());
            let Some(sign) = family.shape_sign() else { return inside };
            let [location, scale, shape] = [0, 1, 2].map(|at| cx.builder.symbol(arguments[at]));
            inside * x.constant(-1.0).with(Binary::Less, shape * ((x - location) / scale) * sign)
        }
        Dist::Custom(custom) => within((custom.lower, custom.upper), true),
        Dist::Mixture(parts) if is_hurdle(parts) => not(not(not(x) + inside(cx, x, &parts[1].1))),
        Dist::Truncated { base, lower, upper } => {
            inside(cx, x, base) * within((*lower, *upper), true)
        }
        Dist::Mixture(parts) => {
            not(not(parts.iter().fold(x.constant(0.0), |any, part| any + inside(cx, x, &part.1))))
        }
    }
}

/// As [`log_density`], and minus infinity outside the bounds.
pub fn guarded_log_density<'s>(cx: Context<'s>, x: Symbol<'s>, dist: &Dist<NodeId>) -> Symbol<'s> {
    let (inside, density) = (inside(cx, x, dist).node, log_density(cx, x, dist));
    if cx.builder.as_constant(inside).is_some_and(|all| all.iter().all(|&one| one == 1.0)) {
        return density;
    }
    cx.builder.symbol(cx.builder.select(inside, density.node, cx.builder.number(f64::NEG_INFINITY)))
}

/// For an `x` within the distribution's bounds.
pub fn log_density<'s>(cx: Context<'s>, x: Symbol<'s>, dist: &Dist<NodeId>) -> Symbol<'s> {
    match dist {
        Dist::Family(family, arguments) => {
            let arguments: Vec<_> = arguments.iter().map(|&node| cx.builder.symbol(node)).collect();
            family.log_density(x, &arguments)
        }
        Dist::Custom(custom) => cx.builder.symbol(cx.builder.apply(
            &*custom.family.log_density,
            x.node,
            &custom.arguments,
        )),
        Dist::Truncated { base, .. } if base.has_flat() => log_density(cx, x, base),
        Dist::Truncated { base, lower, upper } => {
            log_density(cx, x, base) - log_mass(cx, base, (*lower, *upper))
        }
        Dist::Mixture(parts) if is_hurdle(parts) => {
            let [zero, other] = [0, 1].map(|at| cx.builder.symbol(parts[at].0));
            // Each is NaN unless the chance of the other is valid too.
            let [zero, other] = [(zero, other), (other, zero)]
                .map(|(own, rest)| own.ln() + x.constant(0.0).times_ln(rest));
            let other = other + guarded_log_density(cx, x, &parts[1].1);
            cx.builder.symbol(cx.builder.select(x.node, other.node, zero.node))
        }
        Dist::Mixture(parts) => mixed(cx, parts, |part| guarded_log_density(cx, x, part)),
    }
}

/// Whether a mixture is of an atom at 0 and a continuous distribution.
fn is_hurdle(parts: &[(NodeId, Dist<NodeId>)]) -> bool {
    parts[0].1.is_discrete() && !parts[1].1.is_discrete()
}

/// The log of the weighted mean of what `log` gives the log of.
fn mixed<'s>(
    cx: Context<'s>,
    parts: &[(NodeId, Dist<NodeId>)],
    log: impl Fn(&Dist<NodeId>) -> Symbol<'s>,
) -> Symbol<'s> {
    let weights = parts.iter().map(|part| cx.builder.symbol(part.0));
    let weighted = weights.clone().zip(parts).map(|(weight, part)| weight.ln() + log(&part.1));
    let total =
        weights.fold(cx.builder.symbol(cx.builder.number(0.0)), |total, weight| total + weight);
    weighted.reduce(|a, b| a.with(Binary::LogAddExp, b)).unwrap_or(total) - total.ln()
}

/// The log probability between two bounds, both included.
pub fn log_mass<'s>(cx: Context<'s>, dist: &Dist<NodeId>, bounds: Bounds) -> Symbol<'s> {
    match dist {
        Dist::Family(family, arguments) => family_log_mass(cx, *family, arguments, bounds),
        Dist::Custom(custom) => {
            let [zero, one] = [0.0, 1.0].map(|value| cx.builder.symbol(cx.builder.number(value)));
            let [lower, upper] =
                [bounds.0, bounds.1].map(|bound| bound.map(|node| cx.builder.symbol(node)));
            let [lower, upper] = match custom.family.is_discrete {
                true => [
                    lower.map(|x| -(-x).map(Unary::Floor) - 1.0),
                    upper.map(|x| x.map(Unary::Floor)),
                ],
                false => [lower, upper],
            };
            let cdf = |x| custom_cdf(cx, dist, custom, x);
            (upper.map_or(one, cdf) - lower.map_or(zero, cdf)).with(Binary::Max, zero).ln()
        }
        Dist::Truncated { base, lower, upper } => {
            let tighter = |op, a: Option<NodeId>, b: Option<NodeId>| {
                a.zip(b).map(|(a, b)| cx.builder.binary(op, a, b)).or(a).or(b)
            };
            let both =
                (tighter(Binary::Max, bounds.0, *lower), tighter(Binary::Min, bounds.1, *upper));
            log_mass(cx, base, both) - log_mass(cx, base, (*lower, *upper))
        }
        Dist::Mixture(parts) => mixed(cx, parts, |part| log_mass(cx, part, bounds)),
    }
}

/// Without a formula it is asked only at 0, by a hurdle before counts that start there or above.
fn custom_cdf<'s>(
    cx: Context<'s>,
    dist: &Dist<NodeId>,
    custom: &Custom<NodeId>,
    x: Symbol<'s>,
) -> Symbol<'s> {
    let symbol = |node| cx.builder.symbol(node);
    let Some(formula) = &custom.family.cdf else { return guarded_log_density(cx, x, dist).exp() };
    let mut cdf = symbol(cx.builder.apply(&**formula, x.node, &custom.arguments));
    if let Some(lower) = custom.lower.map(symbol) {
        let has_begun = if custom.family.is_discrete {
            not(x.with(Binary::Less, lower))
        } else {
            lower.with(Binary::Less, x)
        };
        cdf = cdf.with(Binary::Mask, has_begun);
    }
    custom.upper.map_or(cdf, |upper| {
        symbol(cx.builder.select(
            x.with(Binary::Less, symbol(upper)).node,
            cdf.node,
            cx.builder.number(1.0),
        ))
    })
}

fn family_log_mass<'a>(
    cx: Context<'a>,
    family: Family,
    arguments: &[NodeId],
    (lower, upper): Bounds,
) -> Symbol<'a> {
    let symbol = |node| cx.builder.symbol(node);
    let z = |bound: NodeId| (symbol(bound) - symbol(arguments[0])) / symbol(arguments[1]);
    match (family, lower, upper) {
        (Family::Normal, Some(lower), None) => (-z(lower)).log_phi(),
        (Family::Normal, None, Some(upper)) => z(upper).log_phi(),
        (Family::Logistic, Some(lower), None) => -z(lower).softplus(),
        (Family::Logistic, None, Some(upper)) => -(-z(upper)).softplus(),
        _ => {
            let or =
                |bound: Option<NodeId>, end: f64| bound.unwrap_or_else(|| cx.builder.number(end));
            let ends = [or(lower, f64::NEG_INFINITY), or(upper, f64::INFINITY)];
            symbol(cx.builder.log_mass(family, ends, arguments))
        }
    }
}
