//! From what a likelihood models, such as `yield / ceiling` or `log(yield)`, back to the outcome.

use std::f64::consts::LN_10;

use super::builtins::Call;
use super::frame::Domain;
use super::lower::Lowerer;
use super::names::name_of;
use super::program::{Entry, Observed};
use super::value::Value;
use crate::diagnostic::{Result, Span};
use crate::dist::{Family, Law, Real};
use crate::graph::{Index, NodeId, Symbol};
use crate::syntax::ast::{Expr, ExprKind, Operator};

/// The outcome is `shift + scale * x`, where `x` follows the law.
pub struct Inverse {
    pub law: Law<NodeId>,
    /// Each row's shift and scale.
    pub rows: Vec<(f64, f64)>,
}

/// The steps from what is modelled to the outcome: a line, or a line, `exp` and another line.
pub struct Undoing {
    before_exp: Option<Line>,
    last: Line,
}

struct Line {
    shift: Value,
    scale: Value,
}

impl Undoing {
    /// What must be known at a row to give its outcome.
    pub fn values(&self) -> impl Iterator<Item = &Value> {
        self.before_exp.iter().chain([&self.last]).flat_map(|line| [&line.shift, &line.scale])
    }
}

impl Lowerer<'_> {
    /// `None` for a transform that is more than shifts, rescalings and one log.
    pub fn undoing(&self, observed: &Observed, domain: &Domain) -> Result<Option<Undoing>> {
        let start = Undoing { before_exp: None, last: self.shifted(0.0, observed.target.span) };
        let Some(mut undoing) = self.undo(observed, &observed.target, start)? else {
            return Ok(None);
        };
        for line in undoing.before_exp.iter_mut().chain([&mut undoing.last]) {
            line.shift = self.onto(&line.shift, domain, "the outcome")?;
            line.scale = self.onto(&line.scale, domain, "the outcome")?;
        }
        Ok(Some(undoing))
    }

    /// `None` where the outcome's law is not one that can be rated.
    pub fn inverse(&self, undoing: &Undoing, law: Law<NodeId>, rows: &Index) -> Option<Inverse> {
        let on_rows = |line: &Line| {
            [&line.shift, &line.scale].map(|one| self.builder.symbol(self.pick(one.node, rows)))
        };
        let [shift, scale] = on_rows(&undoing.last);
        let (law, shift, scale) = match &undoing.before_exp {
            Some(line) => match self.moved(law, on_rows(line))? {
                Law::Family(Family::Normal, [mean, sd, unused]) => {
                    let mean = (self.builder.symbol(mean) + scale.ln()).node;
                    (Law::Family(Family::Lognormal, [mean, sd, unused]), shift, scale.constant(1.0))
                }
                _ => return None,
            },
            // A line that rests on simulated years differs from draw to draw.
            None if [shift, scale]
                .iter()
                .any(|one| self.builder.as_constant(one.node).is_none()) =>
            {
                (self.moved(law, [shift, scale])?, shift.constant(0.0), scale.constant(1.0))
            }
            None => (law, shift, scale),
        };
        let numbers = |x: Symbol| self.builder.as_constant(self.builder.spread(x.node, rows.len()));
        let (shifts, scales) = (numbers(shift)?, numbers(scale)?);
        let rows = shifts.iter().copied().zip(scales.iter().copied()).collect();
        scales.iter().all(|scale| *scale > 0.0).then_some(Inverse { law, rows })
    }

    /// The law of `shift + scale * x`, for a family with a location and a scale.
    fn moved(&self, law: Law<NodeId>, [shift, scale]: [Symbol; 2]) -> Option<Law<NodeId>> {
        let Law::Family(family, mut arguments) = law else { return None };
        let (location_at, scale_at) = family.location_scale()?;
        if self.builder.as_constant(scale.node).is_some_and(|all| all.iter().any(|x| *x <= 0.0)) {
            return None;
        }
        arguments[location_at] = (shift + scale * self.builder.symbol(arguments[location_at])).node;
        arguments[scale_at] = (scale * self.builder.symbol(arguments[scale_at])).node;
        Some(Law::Family(family, arguments))
    }

    fn shifted(&self, shift: f64, span: Span) -> Line {
        Line { shift: self.number(shift, span), scale: self.number(1.0, span) }
    }

    /// Given the steps to `expr`, those to the outcome inside it.
    fn undo(&self, observed: &Observed, expr: &Expr, so_far: Undoing) -> Result<Option<Undoing>> {
        if let Some((name, _)) = name_of(expr) {
            return match self.program.entries.get(&name) {
                Some(Entry::Definition(at)) => {
                    self.undo(observed, &self.program.definitions[*at].value, so_far)
                }
                _ => Ok(Some(so_far)),
            };
        }
        let has_outcome = |expr: &Expr| {
            let columns = self.program.columns_in(expr);
            columns.iter().any(|(table, name)| (*table, name) == (observed.table, &observed.column))
        };
        let (Undoing { before_exp, last }, span) = (so_far, expr.span);
        let (inner, before_exp, last) = match (&expr.kind, Call::of(expr)) {
            (ExprKind::Column { .. }, _) => return Ok(Some(Undoing { before_exp, last })),
            (ExprKind::Binary(operator, a, b), _) if has_outcome(a) != has_outcome(b) => {
                let (inner, other) = if has_outcome(a) { (a, b) } else { (b, a) };
                let opposite = match (operator, has_outcome(a)) {
                    (Operator::Add, _) => Operator::Subtract,
                    (Operator::Subtract, true) => Operator::Add,
                    (Operator::Multiply, _) => Operator::Divide,
                    (Operator::Divide, true) => Operator::Multiply,
                    _ => return Ok(None),
                };
                (&**inner, before_exp, self.then(last, opposite, &self.value(other)?, span)?)
            }
            (_, Some(call @ Call { arguments: [argument], .. })) => {
                let inner = &argument.value;
                match (call.function.text.as_str(), before_exp) {
                    ("log", None) => (inner, Some(last), self.shifted(0.0, span)),
                    ("log1p", None) => (inner, Some(last), self.shifted(-1.0, span)),
                    ("log10", None) => {
                        let natural = self.number(LN_10, span);
                        let line = self.then(last, Operator::Multiply, &natural, span)?;
                        (inner, Some(line), self.shifted(0.0, span))
                    }
                    ("standardize", before_exp) => {
                        let [mean, sd] = self.mean_and_sd(inner, span)?;
                        let line = self.then(last, Operator::Multiply, &sd, span)?;
                        (inner, before_exp, self.then(line, Operator::Add, &mean, span)?)
                    }
                    _ => return Ok(None),
                }
            }
            _ => return Ok(None),
        };
        self.undo(observed, inner, Undoing { before_exp, last })
    }

    /// A line followed by one of the four operations of arithmetic.
    fn then(&self, line: Line, operator: Operator, by: &Value, span: Span) -> Result<Line> {
        let apply = |value: &Value| self.operate(operator, value, by, span);
        Ok(match (operator, self.builder.as_number(line.shift.node)) {
            (Operator::Add | Operator::Subtract, _) => Line { shift: apply(&line.shift)?, ..line },
            // A shift of 0 stays a constant, even if the factor is simulated.
            (_, Some(0.0)) => Line { scale: apply(&line.scale)?, ..line },
            _ => Line { shift: apply(&line.shift)?, scale: apply(&line.scale)? },
        })
    }
}
