//! Operators, and functions of one element at a time.

use super::builtins::{Call, Function, Statistic};
use super::lower::Lowerer;
use super::value::{Value, collect_gaps, either};
use crate::diagnostic::{Result, Span};
use crate::dist::Real;
use crate::graph::{Binary, Op, Symbol, Unary};
use crate::syntax::ast::{Expr, Operator};

pub fn not(x: Symbol) -> Symbol {
    x.with(Binary::Equal, x.constant(0.0))
}

impl Lowerer<'_> {
    pub fn map<'s>(
        &'s self,
        x: &Expr,
        span: Span,
        formula: impl FnOnce(Symbol<'s>) -> Symbol<'s>,
    ) -> Result<Value> {
        self.combine([&self.value(x)?], span, |[x]| formula(x))
    }

    pub fn operate(&self, operator: Operator, a: &Value, b: &Value, span: Span) -> Result<Value> {
        self.combine([a, b], span, |[a, b]| match operator {
            Operator::Add => a + b,
            Operator::Subtract => a - b,
            Operator::Multiply => a * b,
            Operator::Divide => a / b,
            Operator::Power => self.power(a, b),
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

    pub fn elementwise(&self, call: Call, function: Function) -> Result<Value> {
        let (source, span) = (&self.program.source, call.span);
        if let Function::Reduce(_) | Function::Coalesce = function {
            let arguments = call.at_least(source, 2, "a, b, ...")?;
            let op = if function == Function::Reduce(Statistic::Min) {
                Binary::Min
            } else {
                Binary::Max
            };
            return arguments[1..].iter().try_fold(self.value(arguments[0])?, |so_far, next| {
                match function {
                    Function::Coalesce => self.choose(
                        &self.presence(&so_far, true),
                        &so_far,
                        &self.value(next)?,
                        span,
                    ),
                    _ => self.combine([&so_far, &self.value(next)?], span, |[a, b]| a.with(op, b)),
                }
            });
        }
        if function == Function::If {
            let ([condition, yes, no], []) = call.bind(source, ["condition", "yes", "no"], [])?;
            return self.choose(&self.value(condition)?, &self.value(yes)?, &self.value(no)?, span);
        }
        let ([x], []) = call.bind(source, ["x"], [])?;
        if function == Function::IsMissing {
            return Ok(self.presence(&self.value(x)?, false));
        }
        self.map(x, span, |x| match function {
            Function::Map(Unary::Sqrt) => self.power(x, x.constant(0.5)),
            Function::Map(op) => x.map(op),
            Function::Log10 => x.ln() / std::f64::consts::LN_10,
            Function::Logit => x.ln() - (-x).ln_1p(),
            Function::Tanh => (x * 2.0).map(Unary::Logistic) * 2.0 - 1.0,
            Function::Ceil => -(-x).map(Unary::Floor),
            Function::Round => (x + 0.5).map(Unary::Floor),
            _ => x.log_phi().exp(),
        })
    }

    /// A root has an infinite slope at 0. Where the data or a `max` hold its base at 0, as `t = 0`
    /// does in `sqrt(p * t)`, nothing moves, so those elements are kept out of the gradient.
    fn power<'s>(&self, base: Symbol<'s>, exponent: Symbol<'s>) -> Symbol<'s> {
        let may_rest_at_zero = match self.builder.op(base.node) {
            Op::Constant(_) | Op::Unary(Unary::Exp, _) => false,
            Op::Binary(Binary::Max | Binary::Min | Binary::Multiply, ..) => true,
            _ => self.builder.len(base.node) > 1,
        };
        let plain = base.with(Binary::Power, exponent);
        match self.builder.as_number(exponent.node) {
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
    fn presence(&self, value: &Value, present: bool) -> Value {
        let flags = (0..self.frame.size(&value.domain))
            .map(|at| f64::from(value.gap(at).is_none() == present));
        Value::whole(self.builder.constant(flags.collect()), value.domain.clone(), value.span)
    }

    /// A gap in the branch that the data do not choose is no gap in the result.
    pub fn choose(&self, condition: &Value, yes: &Value, no: &Value, span: Span) -> Result<Value> {
        let ([condition, yes, no], domain) = self.aligned([condition, yes, no])?;
        let (known, size) = (self.builder.as_constant(condition.node), self.frame.size(&domain));
        let gap = |at: usize| {
            condition.gap(at).or_else(|| {
                match known.as_ref().map(|known| known[at.min(known.len() - 1)]) {
                    Some(0.0) => no.gap(at),
                    Some(_) => yes.gap(at),
                    None => either(yes.gap(at), no.gap(at)),
                }
            })
        };
        let node =
            self.builder.spread(self.builder.select(condition.node, yes.node, no.node), size);
        Ok(Value { node, gaps: collect_gaps((0..size).map(gap)), domain, span })
    }
}
