//! From what a likelihood models, such as `yield / ceiling` or `log(yield)`, back to the outcome.

use super::builtins::Call;
use super::frame::Domain;
use super::lower::Lowerer;
use super::names::name_of;
use super::program::{Entry, Observed};
use super::value::Value;
use crate::diagnostic::Result;
use crate::dist::{Family, Law, Real};
use crate::graph::{Index, NodeId};
use crate::syntax::ast::{Expr, ExprKind, Operator};

/// The outcome is `shift + scale * x`, where `x` follows the law.
pub struct Inverse {
    pub law: Law<NodeId>,
    /// Each row's shift and scale.
    pub rows: Vec<(f64, f64)>,
}

/// The outcome, or where `is_log` its log, as `shift + scale * x`.
struct Affine {
    shift: Value,
    scale: Value,
    is_log: bool,
}

impl Lowerer<'_> {
    /// `None` for a transform that is not a rescaling, or the log of a Normal one.
    pub fn inverse(
        &self,
        observed: &Observed,
        domain: &Domain,
        law: Law<NodeId>,
        rows: &Index,
    ) -> Result<Option<Inverse>> {
        let span = observed.target.span;
        let identity =
            Affine { shift: self.number(0.0, span), scale: self.number(1.0, span), is_log: false };
        let Some(affine) = self.undo(&observed.target, identity)? else { return Ok(None) };
        let [shift, scale] = [&affine.shift, &affine.scale].map(|value| {
            self.spread(value, domain, "the outcome")
                .map(|value| self.builder.gather(value.node, rows))
        });
        let (shift, scale) = (shift?, scale?);
        let Some((shifts, scales)) =
            self.builder.as_constant(shift).zip(self.builder.as_constant(scale))
        else {
            return Ok(None);
        };
        if !scales.iter().zip(shifts.iter()).all(|(scale, shift)| *scale > 0.0 && shift.is_finite())
        {
            return Ok(None);
        }
        Ok(match law {
            _ if !affine.is_log => Some(Inverse {
                law,
                rows: shifts.iter().copied().zip(scales.iter().copied()).collect(),
            }),
            Law::Family(Family::Normal, arguments) => {
                let ([mean, sd, _], [shift, scale]) = (
                    arguments.map(|at| self.builder.symbol(at)),
                    [shift, scale].map(|at| self.builder.symbol(at)),
                );
                let law = Law::Family(
                    Family::Lognormal,
                    [shift + scale * mean, scale * sd, sd.constant(1.0)].map(|one| one.node),
                );
                Some(Inverse { law, rows: vec![(0.0, 1.0); rows.len()] })
            }
            _ => None,
        })
    }

    /// Given `expr` as an affine function of `x`, the outcome inside it as one.
    fn undo(&self, expr: &Expr, so_far: Affine) -> Result<Option<Affine>> {
        if let Some((name, _)) = name_of(expr) {
            return match self.program.entries.get(&name) {
                Some(Entry::Definition(at)) => {
                    self.undo(&self.program.definitions[*at].value, so_far)
                }
                _ => Ok(Some(so_far)),
            };
        }
        let has_outcome = |expr: &Expr| {
            self.program
                .outcome_in(expr)
                .filter(|(table, column)| self.program.outcomes(*table).any(|one| one == column))
                .is_some()
        };
        match &expr.kind {
            ExprKind::Column { .. } => Ok(Some(so_far)),
            _ if so_far.is_log => Ok(None),
            ExprKind::Call { function, .. } if function.text == "log" => {
                let inner = Call::of(expr).and_then(|call| call.positional().next());
                inner.map_or(Ok(None), |inner| self.undo(inner, Affine { is_log: true, ..so_far }))
            }
            ExprKind::Binary(operator, a, b) if has_outcome(a) != has_outcome(b) => {
                let (inner, other) = if has_outcome(a) { (a, b) } else { (b, a) };
                let other = self.value(other)?;
                let step = |value: &Value, times: bool| {
                    self.combine(
                        [value, &other],
                        expr.span,
                        |[x, c]| if times { x * c } else { x / c },
                    )
                };
                let moved = |sign: f64| {
                    self.combine([&so_far.shift, &other], expr.span, |[x, c]| x + c * sign)
                };
                let (shift, scale) = match (operator, has_outcome(a)) {
                    (Operator::Add, _) => (moved(-1.0)?, so_far.scale.clone()),
                    (Operator::Subtract, true) => (moved(1.0)?, so_far.scale.clone()),
                    (Operator::Multiply, _) => {
                        (step(&so_far.shift, false)?, step(&so_far.scale, false)?)
                    }
                    (Operator::Divide, true) => {
                        (step(&so_far.shift, true)?, step(&so_far.scale, true)?)
                    }
                    _ => return Ok(None),
                };
                self.undo(inner, Affine { shift, scale, is_log: false })
            }
            _ => Ok(None),
        }
    }
}
