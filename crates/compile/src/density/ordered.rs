//! A parameter whose elements ascend along a key. Each coordinate is the log of a gap, or between two
//! bounds the logit of the share of what is left, as in Stan's ordered vectors and simplexes.

use super::Density;
use crate::lower::distributions::Bounds;
use crate::lower::log_density::log_density;
use crate::parameterisation::Transform;
use crate::tree::ParameterId;
use phcdsl_dist::{Dist, Real};
use phcdsl_graph::{NodeId, Role, Symbol};

/// Coordinates of 0 give values that are spread over the prior's own range.
pub fn ascending(
    density: &mut Density,
    at: ParameterId,
    transform: Transform,
    dist: &Dist<NodeId>,
    bounds: Bounds,
) -> NodeId {
    let (cx, u) = (density.lowering.cx, density.coordinates(at));
    let (builder, len) = (cx.builder, cx.builder.len(u.node));
    let symbol = |node| builder.symbol(node);
    let each =
        |value: &dyn Fn(usize) -> f64| symbol(builder.constant((0..len).map(value).collect()));
    let cumsum = |x: Symbol| {
        symbol(builder.recurrence(
            x.node,
            builder.number(1.0),
            (0..len).map(|at| at == 0).collect(),
        ))
    };
    let first_or = |first: Symbol, other: Symbol| {
        symbol(builder.select(each(&|at| f64::from(at == 0)).node, first.node, other.node))
    };
    let (zero, logit) = (u.constant(0.0), u - each(&|at| ((len - at) as f64).ln()));
    let gap = u - (len as f64).ln();
    let (x, jacobian) = match (bounds.0.map(symbol), bounds.1.map(symbol)) {
        _ if transform == Transform::Identity => (u, zero),
        (None, None) => {
            let (location, scale) =
                dist.location_scale().map_or((zero, u.constant(1.0)), |(location, scale)| {
                    (symbol(*location), symbol(*scale))
                });
            (
                location + scale * cumsum(first_or(u - 0.5, gap.exp())),
                first_or(zero, gap) + scale.ln(),
            )
        }
        (Some(lower), None) => (lower + cumsum(gap.exp()), gap),
        (None, Some(upper)) => {
            let left = cumsum(first_or(-u, -logit.softplus()));
            (upper - left.exp(), left - first_or(zero, (-logit).softplus()))
        }
        (Some(lower), Some(upper)) => {
            let left = cumsum(-logit.softplus()) + (upper - lower).ln();
            (upper - left.exp(), left - (-logit).softplus())
        }
    };
    density.add_for_each(at, Role::Jacobian, jacobian);
    density.add_for_each(at, Role::Prior, log_density(cx, x, dist));
    x.node
}
