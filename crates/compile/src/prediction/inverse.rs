//! From what a likelihood models, such as `yield / ceiling` or `log(yield)`, back to the outcome.

use std::f64::consts::LN_10;

use crate::frame::Domain;
use crate::lower::{self, Context, Environment, Value, elementwise, reductions};
use crate::tree::{ExprKind, Likelihood, Map, Operator};
use phcdsl_diagnostic::{Result, Span};
use phcdsl_dist::{Dist, Family, Real};
use phcdsl_graph::{Index, NodeId, Symbol, Unary};

/// The outcome is `shift + scale * x`, where `x` follows the distribution.
pub struct OutcomeDist {
    pub dist: Dist<NodeId>,
    /// Each row's shift and scale.
    pub rows: Vec<(f64, f64)>,
}

/// From what is modelled to the outcome: an affine map, perhaps after another one and `exp`.
pub struct InverseTransform {
    before_exp: Option<Affine>,
    last: Affine,
}

struct Affine {
    shift: Value,
    scale: Value,
}

impl Affine {
    fn shifting(cx: Context, shift: f64, span: Span) -> Affine {
        Affine { shift: cx.number(shift, span), scale: cx.number(1.0, span) }
    }

    /// Followed by one of the four operations of arithmetic, within the outcome's domain.
    fn then(
        self,
        cx: Context,
        operator: Operator,
        by: &Value,
        outcome: &Domain,
        span: Span,
    ) -> Affine {
        let apply = |value: &Value| {
            let joined = cx.frame.join(&value.domain, &by.domain);
            let domain =
                joined.as_ref().filter(|one| cx.frame.covers(outcome, one)).unwrap_or(outcome);
            elementwise::binary(cx, operator, [value, by], domain, span)
        };
        if matches!(operator, Operator::Add | Operator::Subtract) {
            Affine { shift: apply(&self.shift), ..self }
        } else if cx.builder.as_number(self.shift.node) == Some(0.0) {
            // A shift of 0 stays a constant, even if the factor is simulated.
            Affine { scale: apply(&self.scale), ..self }
        } else {
            Affine { shift: apply(&self.shift), scale: apply(&self.scale) }
        }
    }
}

impl InverseTransform {
    /// Peels the target from the outside in. `None` for a transform that is more than shifts,
    /// rescalings and one log.
    pub fn of(
        env: &mut dyn Environment,
        likelihood: &Likelihood,
        domain: &Domain,
    ) -> Result<Option<Self>> {
        use ExprKind as Kind;
        let (cx, mut id) = (env.lowering().cx, likelihood.target);
        let has_outcome = |id| cx.model.transforms(id, &likelihood.outcome);
        let (mut before_exp, mut last) = (None, Affine::shifting(cx, 0.0, cx.model[id].span));
        loop {
            let span = cx.model[id].span;
            id = match cx.model[id].kind {
                Kind::Column(_) => break,
                Kind::Reference { target: x, .. } | Kind::Broadcast { value: x, .. } => x,
                Kind::Binary(operator, a, b) if has_outcome(a) != has_outcome(b) => {
                    let (inner, other) = if has_outcome(a) { (a, b) } else { (b, a) };
                    let Some(opposite) = opposite(operator, inner == a) else { return Ok(None) };
                    last = last.then(cx, opposite, &lower::value(env, other)?, domain, span);
                    inner
                }
                Kind::Map(map @ (Map::Primitive(Unary::Ln | Unary::Ln1p) | Map::Log10), x)
                    if before_exp.is_none() =>
                {
                    if map == Map::Log10 {
                        last = last.then(
                            cx,
                            Operator::Multiply,
                            &cx.number(LN_10, span),
                            domain,
                            span,
                        );
                    }
                    let shift = if map == Map::Primitive(Unary::Ln1p) { -1.0 } else { 0.0 };
                    before_exp =
                        Some(std::mem::replace(&mut last, Affine::shifting(cx, shift, span)));
                    x
                }
                Kind::If { .. } if let Some(kept) = cx.model.kept_branch(id) => kept,
                Kind::Standardize(x) => {
                    let [mean, sd] = reductions::mean_and_sd(cx, &lower::value(env, x)?, span)?;
                    last = last.then(cx, Operator::Multiply, &sd, domain, span);
                    last = last.then(cx, Operator::Add, &mean, domain, span);
                    x
                }
                Kind::Number(_)
                | Kind::Missing
                | Kind::Time(_)
                | Kind::Parameter(_)
                | Kind::Map(..)
                | Kind::Binary(..)
                | Kind::Fold(..)
                | Kind::If { .. }
                | Kind::IsMissing(_)
                | Kind::FromMoments { .. }
                | Kind::Reduce { .. }
                | Kind::Distances(..)
                | Kind::Semivariances(..)
                | Kind::Regression { .. }
                | Kind::Lag { .. }
                | Kind::MovingAverage { .. }
                | Kind::Cumsum(_)
                | Kind::Vector(_)
                | Kind::Recurrence { .. }
                | Kind::Member { .. }
                | Kind::Recursion { .. }
                | Kind::State { .. }
                | Kind::FittedVariogram { .. } => return Ok(None),
            };
        }
        for affine in before_exp.iter_mut().chain([&mut last]) {
            affine.shift = cx.broadcast(&affine.shift, domain);
            affine.scale = cx.broadcast(&affine.scale, domain);
        }
        Ok(Some(InverseTransform { before_exp, last }))
    }

    /// What must be known at a row to give its outcome.
    pub fn values(&self) -> impl Iterator<Item = &Value> {
        self.before_exp.iter().chain([&self.last]).flat_map(|one| [&one.shift, &one.scale])
    }

    /// The outcome at which an element's target is `x`. NaN where that rests on simulated years.
    pub fn outcome(&self, cx: Context, element: usize, x: f64) -> f64 {
        let number = |value: &Value| {
            cx.builder
                .as_constant(value.node)
                .map_or(f64::NAN, |all| all[element.min(all.len() - 1)])
        };
        let apply = |affine: &Affine, x: f64| number(&affine.shift) + number(&affine.scale) * x;
        apply(&self.last, self.before_exp.as_ref().map_or(x, |affine| apply(affine, x).exp()))
    }

    /// `None` where the outcome's distribution is not one that can be rated.
    pub fn apply(&self, cx: Context, dist: Dist<NodeId>, rows: &Index) -> Option<OutcomeDist> {
        let on_rows = |affine: &Affine| {
            [&affine.shift, &affine.scale].map(|one| cx.builder.symbol(cx.pick(one.node, rows)))
        };
        let [shift, scale] = on_rows(&self.last);
        let (dist, shift, scale) = match &self.before_exp {
            Some(affine) => {
                let Dist::Family(Family::Normal, log) = moved(cx, dist, on_rows(affine))? else {
                    return None;
                };
                let mean = (cx.builder.symbol(log[0]) + scale.ln()).node;
                (Dist::of(Family::Lognormal, [mean, log[1]]), shift, scale.constant(1.0))
            }
            // A map that rests on simulated years differs from draw to draw.
            None if [shift, scale].iter().any(|one| cx.builder.as_constant(one.node).is_none()) => {
                (moved(cx, dist, [shift, scale])?, shift.constant(0.0), scale.constant(1.0))
            }
            None => (dist, shift, scale),
        };
        let numbers = |x: Symbol| cx.builder.as_constant(cx.builder.spread(x.node, rows.len()));
        let (shifts, scales) = (numbers(shift)?, numbers(scale)?);
        let rows = shifts.iter().copied().zip(scales.iter().copied()).collect();
        scales.iter().all(|scale| *scale > 0.0).then_some(OutcomeDist { dist, rows })
    }
}

/// The operator that undoes one, if that keeps the outcome's direction.
fn opposite(operator: Operator, outcome_is_first: bool) -> Option<Operator> {
    use Operator::*;
    match operator {
        Add => Some(Subtract),
        Multiply => Some(Divide),
        Subtract => outcome_is_first.then_some(Add),
        Divide => outcome_is_first.then_some(Multiply),
        Power | Or | And | Less | LessOrEqual | Greater | GreaterOrEqual | Equal | NotEqual => None,
    }
}

/// The distribution of `shift + scale * x`, for a family with a location and a scale.
fn moved(cx: Context, dist: Dist<NodeId>, [shift, scale]: [Symbol; 2]) -> Option<Dist<NodeId>> {
    let (&location, &own_scale) = dist.location_scale()?;
    if cx.builder.as_constant(scale.node).is_some_and(|all| all.iter().any(|x| *x <= 0.0)) {
        return None;
    }
    let location = shift + scale * cx.builder.symbol(location);
    Some(dist.with_location_scale(location.node, (scale * cx.builder.symbol(own_scale)).node))
}
