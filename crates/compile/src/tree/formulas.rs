//! The nodes that each operator and elementwise function stands for.

use super::{Map, Operator};
use phcdsl_dist::Real;
use phcdsl_graph::{Binary, Builder, Op, Symbol, Unary};

pub fn not(x: Symbol) -> Symbol {
    x.with(Binary::Equal, x.constant(0.0))
}

pub fn mapped<'s>(builder: &Builder, map: Map, x: Symbol<'s>) -> Symbol<'s> {
    match map {
        Map::Primitive(op) => x.map(op),
        Map::Negate => -x,
        Map::Not => not(x),
        Map::Square => power(builder, x, x.constant(2.0)),
        Map::Sqrt => power(builder, x, x.constant(0.5)),
        Map::Log10 => x.ln() / std::f64::consts::LN_10,
        Map::Logit => x.ln() - (-x).ln_1p(),
        Map::Tanh => (x * 2.0).map(Unary::Logistic) * 2.0 - 1.0,
        Map::Ceil => -(-x).map(Unary::Floor),
        Map::Round => (x + 0.5).map(Unary::Floor),
        Map::NormalCdf => x.log_phi().exp(),
    }
}

pub fn operated<'s>(
    builder: &Builder,
    operator: Operator,
    a: Symbol<'s>,
    b: Symbol<'s>,
) -> Symbol<'s> {
    match operator {
        Operator::Add => a + b,
        Operator::Subtract => a - b,
        Operator::Multiply => a * b,
        Operator::Divide => a / b,
        Operator::Power => power(builder, a, b),
        Operator::Less => a.with(Binary::Less, b),
        Operator::Greater => b.with(Binary::Less, a),
        Operator::LessOrEqual => not(b.with(Binary::Less, a)),
        Operator::GreaterOrEqual => not(a.with(Binary::Less, b)),
        Operator::Equal => a.with(Binary::Equal, b),
        Operator::NotEqual => not(a.with(Binary::Equal, b)),
        Operator::And => not(not(a) + not(b)),
        Operator::Or => not(not(a) * not(b)),
    }
}

/// A root has an infinite slope at 0. Where the data or a `max` hold its base at 0, as `t = 0`
/// does in `sqrt(p * t)`, nothing moves, so those elements are kept out of the gradient.
fn power<'s>(builder: &Builder, base: Symbol<'s>, exponent: Symbol<'s>) -> Symbol<'s> {
    let may_rest_at_zero = match builder.op(base.node) {
        Op::Constant(_) | Op::Unary(Unary::Exp, _) => false,
        Op::Binary(Binary::Max | Binary::Min | Binary::Multiply, ..) => true,
        _ => builder.len(base.node) > 1,
    };
    let plain = base.with(Binary::Power, exponent);
    match builder.as_number(exponent.node) {
        _ if !may_rest_at_zero => plain,
        Some(fixed) if 0.0 < fixed && fixed < 1.0 => plain.with(Binary::Mask, base),
        Some(_) => plain,
        None => {
            let at_zero = base.constant(0.0).with(Binary::Power, exponent);
            plain.with(Binary::Mask, base) + at_zero.with(Binary::Mask, not(base))
        }
    }
}
