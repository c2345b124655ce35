//! Operators, and functions of one element at a time.

use super::{Context, Value, either, missing_mask};
use crate::frame::Domain;
use crate::tree::formulas::{mapped, operated};
use crate::tree::{Fold, Map, Operator};
use phcdsl_diagnostic::Span;
use phcdsl_graph::Binary;

pub fn map(cx: Context, map: Map, x: &Value, span: Span) -> Value {
    cx.combine([x], &x.domain, span, |[x]| mapped(cx.builder, map, x))
}

pub fn binary(
    cx: Context,
    operator: Operator,
    operands: [&Value; 2],
    domain: &Domain,
    span: Span,
) -> Value {
    cx.combine(operands, domain, span, |[a, b]| operated(cx.builder, operator, a, b))
}

pub fn fold(cx: Context, fold: Fold, [a, b]: [&Value; 2], domain: &Domain, span: Span) -> Value {
    match fold {
        Fold::Min => cx.combine([a, b], domain, span, |[a, b]| a.with(Binary::Min, b)),
        Fold::Max => cx.combine([a, b], domain, span, |[a, b]| a.with(Binary::Max, b)),
        Fold::Coalesce => choose(cx, [&presence(cx, a, true), a, b], domain, span),
    }
}

/// 1 where the value's being there is as `present` says, else 0.
pub fn presence(cx: Context, value: &Value, present: bool) -> Value {
    let flags = (0..cx.frame.size(&value.domain))
        .map(|at| f64::from(value.missing(at).is_none() == present));
    Value::complete(cx.builder.constant(flags.collect()), value.domain.clone(), value.span)
}

/// What is missing in the branch that the data do not choose is not missing in the result.
pub fn choose(cx: Context, operands: [&Value; 3], domain: &Domain, span: Span) -> Value {
    let [condition, yes, no] = operands.map(|value| cx.broadcast(value, domain));
    let (known, size) = (cx.builder.as_constant(condition.node), cx.frame.size(domain));
    let reason = |at: usize| {
        condition.missing(at).or_else(|| {
            match known.as_ref().map(|known| known[at.min(known.len() - 1)]) {
                Some(0.0) => no.missing(at),
                Some(_) => yes.missing(at),
                None => either(yes.missing(at), no.missing(at)),
            }
        })
    };
    let node = cx.builder.spread(cx.builder.select(condition.node, yes.node, no.node), size);
    Value { node, missing: missing_mask((0..size).map(reason)), domain: domain.clone(), span }
}
