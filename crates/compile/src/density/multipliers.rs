//! A partly centred field that the likelihood [multiplies](crate::Multiplier) by `g`.
//!
//! The data's precision is then `g^2 D`, and with the prior's it is `g^2 (Q / g^2 + D)`. So the field is
//! made as under a prior that is `g` times as wide, from coordinates that are divided by `g`.

use super::Density;
use crate::tree::ParameterId;
use crate::{Factor, PilotEstimate};
use phcdsl_dist::Real;
use phcdsl_graph::{Role, Symbol};

/// The multiplier is a line in the scalars, but stays about this far from 0.
const FLOOR: f64 = 0.1;

/// The field's coordinates, divided about their anchor, and the log of `g` unless it is 1.
pub fn coordinates<'a>(
    density: &mut Density<'a>,
    at: ParameterId,
    pilot: &PilotEstimate,
) -> (Symbol<'a>, Option<Symbol<'a>>) {
    let (cx, u) = (density.lowering.cx, density.coordinates(at));
    let Some(multiplier) = &pilot.multiplier else { return (u, None) };
    let term = |Factor { name, slope, at }: &Factor| {
        let scalar = cx.model.parameters.iter().position(|one| one.name.text == *name)?;
        Some((density.coordinates(scalar) - *at) * *slope)
    };
    let line = multiplier.factors.iter().filter_map(term).fold(u.constant(1.0), |sum, x| sum + x);
    let log = ((line.square() + FLOOR * FLOOR) / (1.0 + FLOOR * FLOOR)).ln() * 0.5;
    density.add_for_each(at, Role::Jacobian, -log);
    let anchor = cx.builder.symbol(cx.builder.constant(multiplier.anchor.clone()));
    (anchor + (u - anchor) * (-log).exp(), Some(log))
}
