//! Release 1 chose a field's coordinates by how its arguments were spelt. Its saved chains are in
//! those coordinates, so what it would have seen is recorded.

use super::arguments::Call;
use super::names::name_of;
use super::symbols::{Entry, Symbols};
use crate::tree::Recognised;
use phcdsl_syntax::ast::{Expr, ExprKind, Operator};

pub fn recognised(symbols: &Symbols, gp: Call, mean: &Expr) -> Recognised {
    let is_parameter = |expr: &Expr| {
        name_of(expr).is_some_and(|(name, _)| {
            matches!(symbols.entries.get(&name), Some(Entry::Parameter(_)))
        })
    };
    let is_scale = |sill: &Expr| match &sill.kind {
        ExprKind::Binary(Operator::Power, sd, power) => {
            power.kind == ExprKind::Number(2.0) && is_parameter(sd)
        }
        _ => is_parameter(sill),
    };
    Recognised {
        mean: is_parameter(mean),
        sill: gp.named("sill").is_some_and(is_scale),
        range: gp.named("range").is_some_and(is_parameter),
    }
}
