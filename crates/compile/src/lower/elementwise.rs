//! Operators, and functions of one element at a time.

use super::{Context, Value, either, missing_mask};
use crate::frame::Domain;
use crate::tree::{Fold, Map, Operator};
use phcdsl_diagnostic::Span;
use phcdsl_dist::Real;
use phcdsl_graph::{Binary, Op, Symbol, Unary};

pub fn not(x: Symbol) -> Symbol {
    x.with(Binary::Equal, x.constant(0.0))
}

pub fn map(cx: Context, map: Map, x: &Value, span: Span) -> Value {
    cx.combine([x], &x.domain, span, |[x]| match map {
        Map::Primitive(op) => x.map(op),
        Map::Negate => -x,
        Map::Not => not(x),
        Map::Square => power(cx, x, x.constant(2.0)),
        Map::Sqrt => power(cx, x, x.constant(0.5)),
        Map::Log10 => x.ln() / std::f64::consts::LN_10,
        Map::Logit => x.ln() - (-x).ln_1p(),
        Map::Tanh => (x * 2.0).map(Unary::Logistic) * 2.0 - 1.0,
        Map::Ceil => -(-x).map(Unary::Floor),
        Map::Round => (x + 0.5).map(Unary::Floor),
        Map::NormalCdf => x.log_phi().exp(),
    })
}

pub fn binary(
    cx: Context,
    operator: Operator,
    operands: [&Value; 2],
    domain: &Domain,
    span: Span,
) -> Value {
    cx.combine(operands, domain, span, |[a, b]| match operator {
        Operator::Add => a + b,
        Operator::Subtract => a - b,
        Operator::Multiply => a * b,
        Operator::Divide => a / b,
        Operator::Power => power(cx, a, b),
        Operator::Less => a.with(Binary::Less, b),
        Operator::Greater => b.with(Binary::Less, a),
        Operator::LessOrEqual => not(b.with(Binary::Less, a)),
        Operator::GreaterOrEqual => not(a.with(Binary::Less, b)),
        Operator::Equal => a.with(Binary::Equal, b),
        Operator::NotEqual => not(a.with(Binary::Equal, b)),
        Operator::And => not(not(a) + not(b)),
        Operator::Or => not(not(a) * not(b)),
    })
}

pub fn fold(cx: Context, fold: Fold, [a, b]: [&Value; 2], domain: &Domain, span: Span) -> Value {
    match fold {
        Fold::Min => cx.combine([a, b], domain, span, |[a, b]| a.with(Binary::Min, b)),
        Fold::Max => cx.combine([a, b], domain, span, |[a, b]| a.with(Binary::Max, b)),
        Fold::Coalesce => choose(cx, [&presence(cx, a, true), a, b], domain, span),
    }
}

/// A root has an infinite slope at 0. Where the data or a `max` hold its base at 0, as `t = 0`
/// does in `sqrt(p * t)`, nothing moves, so those elements are kept out of the gradient.
fn power<'s>(cx: Context, base: Symbol<'s>, exponent: Symbol<'s>) -> Symbol<'s> {
    let may_rest_at_zero = match cx.builder.op(base.node) {
        Op::Constant(_) | Op::Unary(Unary::Exp, _) => false,
        Op::Binary(Binary::Max | Binary::Min | Binary::Multiply, ..) => true,
        _ => cx.builder.len(base.node) > 1,
    };
    let plain = base.with(Binary::Power, exponent);
    match cx.builder.as_number(exponent.node) {
        _ if !may_rest_at_zero => plain,
        Some(fixed) if 0.0 < fixed && fixed < 1.0 => plain.with(Binary::Mask, base),
        Some(_) => plain,
        None => {
            let at_zero = base.constant(0.0).with(Binary::Power, exponent);
            plain.with(Binary::Mask, base) + at_zero.with(Binary::Mask, not(base))
        }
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
