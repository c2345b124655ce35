//! Recognises a mean that is linear in a field, and treats every site alike.

use crate::frame::SCALAR;
use crate::lower::{self, Environment};
use crate::shapes::Typed;
use crate::tree::{ExprId, ExprKind, Map, Operator, ParameterId};
use phcdsl_diagnostic::Result;
use phcdsl_graph::Symbol;

/// Bounds the search, since an expression that shares its parts can be exponentially long.
const MAX_EXPRESSIONS: usize = 200;

/// How an expression changes with the field.
#[derive(Debug, PartialEq)]
pub enum Linear {
    Zero,
    Field,
    Negate(Box<Linear>),
    Sum(Box<[Linear; 2]>),
    Times(Box<Linear>, ExprId),
    Over(Box<Linear>, ExprId),
    /// Of its input, and of its first value. A coefficient of `None` is 1.
    Recurrence(Box<[Linear; 2]>, Option<ExprId>),
}

struct Search<'a> {
    typed: &'a Typed<'a>,
    field: ParameterId,
    budget: usize,
}

impl Linear {
    pub fn of(typed: &Typed, mean: ExprId, field: ParameterId) -> Option<Linear> {
        Search { typed, field, budget: MAX_EXPRESSIONS }.visit(mean)
    }

    /// Whether it is more than one multiple of the field at all times.
    pub fn involves_time(&self, typed: &Typed) -> bool {
        match self {
            Linear::Zero | Linear::Field => false,
            Linear::Negate(x) => x.involves_time(typed),
            Linear::Sum(both) => both.iter().any(|x| x.involves_time(typed)),
            Linear::Times(x, factor) | Linear::Over(x, factor) => {
                *typed.domain(*factor) != SCALAR || x.involves_time(typed)
            }
            Linear::Recurrence(..) => true,
        }
    }

    /// The change that `series` would make as the field. Each is `times` long.
    pub fn apply<'a>(
        &self,
        env: &mut dyn Environment<'a>,
        series: Symbol<'a>,
        times: usize,
    ) -> Result<Symbol<'a>> {
        let cx = env.lowering().cx;
        let time_of = || (0..cx.builder.len(series.node)).map(|at| at % times);
        let by_time = |env: &mut dyn Environment<'a>, id: ExprId| -> Result<Symbol<'a>> {
            let index = time_of().map(|time| time as u32).collect();
            Ok(cx.builder.symbol(cx.pick(lower::value(env, id)?.node, &index)))
        };
        Ok(match self {
            Linear::Zero => series * 0.0,
            Linear::Field => series,
            Linear::Negate(x) => -x.apply(env, series, times)?,
            Linear::Sum(both) => {
                both[0].apply(env, series, times)? + both[1].apply(env, series, times)?
            }
            Linear::Times(x, factor) => x.apply(env, series, times)? * by_time(env, *factor)?,
            Linear::Over(x, factor) => x.apply(env, series, times)? / by_time(env, *factor)?,
            Linear::Recurrence(both, coefficient) => {
                let (input, first) =
                    (both[0].apply(env, series, times)?, both[1].apply(env, series, times)?);
                let coefficient = match coefficient {
                    Some(id) => by_time(env, *id)?.node,
                    None => cx.builder.number(1.0),
                };
                let restarts: Vec<bool> = time_of().map(|time| time == 0).collect();
                let is_first = cx.builder.constant(restarts.iter().map(|&on| on.into()).collect());
                let terms = cx.builder.select(is_first, first.node, input.node);
                cx.builder.symbol(cx.builder.recurrence(terms, coefficient, restarts))
            }
        })
    }
}

impl Search<'_> {
    fn visit(&mut self, id: ExprId) -> Option<Linear> {
        let model = self.typed.model;
        self.budget = self.budget.checked_sub(1)?;
        if !model.depends_on(vec![id], self.field) {
            return Some(Linear::Zero);
        }
        Some(match model[id].kind {
            ExprKind::Parameter(_) => Linear::Field,
            ExprKind::Reference { target: x, .. } | ExprKind::Broadcast { value: x, .. } => {
                self.visit(x)?
            }
            ExprKind::Map(Map::Negate, x) => Linear::Negate(self.visit(x)?.into()),
            ExprKind::Binary(Operator::Add, a, b) => sum(self.visit(a)?, self.visit(b)?),
            ExprKind::Binary(Operator::Subtract, a, b) => match self.visit(b)? {
                Linear::Zero => self.visit(a)?,
                b => sum(self.visit(a)?, Linear::Negate(b.into())),
            },
            ExprKind::Binary(Operator::Multiply, a, b) => {
                let (x, factor) = if self.is_factor(b) { (a, b) } else { (b, a) };
                Linear::Times(self.visit(x).filter(|_| self.is_factor(factor))?.into(), factor)
            }
            ExprKind::Binary(Operator::Divide, x, factor) if self.is_factor(factor) => {
                Linear::Over(self.visit(x)?.into(), factor)
            }
            // After a gap, each site's series would go its own way.
            ExprKind::Cumsum(x) if !model.may_have_gaps(id) => {
                Linear::Recurrence([self.visit(x)?, self.visit(x)?].into(), None)
            }
            ExprKind::Recurrence { input, coefficient, first }
                if self.is_factor(coefficient) && !model.may_have_gaps(id) =>
            {
                let both = [self.visit(input)?, self.visit(first.unwrap_or(input))?];
                Linear::Recurrence(both.into(), Some(coefficient))
            }
            // Whatever is not known to be linear is sampled, which is never wrong.
            _ => return None,
        })
    }

    /// Whether it is free of the field, and the same at all sites.
    fn is_factor(&self, id: ExprId) -> bool {
        let (Search { typed, field, .. }, domain) = (self, self.typed.domain(id));
        let is_by_time =
            *domain == typed.parameters[*field].batch && !typed.model.may_have_gaps(id);
        (*domain == SCALAR || is_by_time) && !typed.model.depends_on(vec![id], *field)
    }
}

fn sum(a: Linear, b: Linear) -> Linear {
    match (a, b) {
        (Linear::Zero, x) | (x, Linear::Zero) => x,
        (a, b) => Linear::Sum([a, b].into()),
    }
}
