//! The rule that gives each kind of expression its dimensions.

pub mod vectors;

use super::Typed;
use crate::frame::{Domain, SCALAR};

use crate::tree::{BasisId, Dims, Expr, ExprId, ExprKind, Given, HiddenMarkov, SpaceId};
use phcdsl_diagnostic::{Result, Span};

/// The operands' domains are known.
pub fn infer(typed: &Typed, expr: &Expr) -> Result<Domain> {
    use ExprKind::*;
    Ok(match &expr.kind {
        Number(_) | Missing | Distances(..) | Semivariances(..) | FittedVariogram { .. } => SCALAR,
        Column(column) => typed.frame.placed[column.table].domain.clone(),
        Vector(vector) => vectors::infer(typed, vector, expr.span)?,

        Time(dim) | Member { time: dim, .. } => Domain::Axes(vec![*dim]),
        Recursion { of, .. } => recursion(typed, &typed.model.recursions[*of].bodies)?,
        State { of, given, .. } => {
            let chain = &typed.model.chains[*of];
            let (rows, states) =
                (&typed.frame.placed[chain.outcome.table].domain, hidden_states(typed, chain)?);
            if *given == Given::All { states } else { rows.clone() }
        }
        Parameter(at) => Domain::Axes(typed.model.parameters[*at].dims.clone()),
        Reference { name, target, stated } => {
            let own = typed.domain(*target);
            stated
                .iter()
                .try_for_each(|stated| check_stated(typed, name, own, stated, expr.span))?;
            own.clone()
        }
        Broadcast { name, value, dims } => {
            let domain = typed.grid(dims, expr.span)?;
            typed.require_within(*value, &domain, &format!("`{name}`"))?;
            domain
        }
        Map(_, x) | IsMissing(x) | Standardize(x) => typed.domain(*x).clone(),
        Binary(..) | Fold(..) | If { .. } | FromMoments { .. } => {
            typed.join(&typed.model.operands(&expr.kind))?
        }
        Reduce { x, by, .. } => grouped(typed, typed.domain(*x), by, typed.model[*x].span)?,
        Regression { y, x, by, .. } => grouped(typed, &typed.join(&[*y, *x])?, by, expr.span)?,
        Lag { x, .. } | MovingAverage { x, .. } | Cumsum(x) => {
            series(typed, typed.domain(*x).clone(), *x)?
        }
        Recurrence { input, coefficient, first } => {
            series(typed, typed.join(&[*input, *coefficient, first.unwrap_or(*input)])?, *input)?
        }
    })
}

pub fn check_spaces(typed: &Typed) -> Result<()> {
    (0..typed.model.bases.len()).try_for_each(|at| typed.basis_rows(BasisId(at)).map(drop))?;
    (0..typed.model.spaces.len()).try_for_each(|at| typed.sites(SpaceId(at)).map(drop))?;
    let mut variograms = typed.model.variograms.iter();
    variograms
        .try_for_each(|one| typed.require_within(one.x, &typed.sites(one.space)?, "the space"))
}

fn check_stated(typed: &Typed, name: &str, own: &Domain, stated: &Dims, span: Span) -> Result<()> {
    let (frame, stated) = (&typed.frame, Domain::Axes(stated.clone()));
    if stated == *own {
        return Ok(());
    }
    let cure = match own {
        Domain::Axes(axes) if !axes.is_empty() => format!("{name}[{}]", frame.dims(own).join(", ")),
        Domain::Axes(_) | Domain::Rows(_) => name.into(),
    };
    let (has, stated) = (frame.describe(own), frame.describe(&stated));
    let message =
        format!("mismatched dimensions: `{name}` has {has}, but is used here as {stated}");
    Err(typed.program.error(span, message).with_hint(format!("write `{cure}`")))
}

fn grouped(typed: &Typed, own: &Domain, by: &Option<Dims>, span: Span) -> Result<Domain> {
    let by = by.as_ref().map_or(Ok(SCALAR), |by| typed.grid(by, span))?;
    if typed.frame.covers(own, &by) {
        return Ok(by);
    }
    let (text, has) = (typed.program.text(span), typed.frame.describe(own));
    let by = typed.frame.dims(&by).join(" and ");
    let message = format!("mismatched dimensions: `{text}` has {has}, and none per {by}");
    Err(typed.program.error(span, message).with_hint("group it by dimensions that it has"))
}

fn series(typed: &Typed, domain: Domain, x: ExprId) -> Result<Domain> {
    if matches!(domain, Domain::Axes(_)) && typed.frame.time_axis(&domain).is_some() {
        return Ok(domain);
    }
    let (span, has) = (typed.model[x].span, typed.frame.describe(&domain));
    let message =
        format!("`{}` has {has}, so it is not a series in time", typed.program.text(span));
    let hint = "it needs a `time` column and one value a time in each group; \
                reduce repeated rows first, as in `mean(x, by = [county, year])`";
    Err(typed.program.error(span, message).with_hint(hint))
}

/// Each member depends on all the others, so they have the same dimensions.
fn recursion(typed: &Typed, bodies: &[ExprId]) -> Result<Domain> {
    let domain = series(typed, typed.join(bodies)?, bodies[0])?;
    for &body in bodies {
        if let ExprKind::Broadcast { name, .. } = &typed.model[body].kind {
            bodies.iter().try_for_each(|other| {
                typed.require_within(*other, typed.domain(body), &format!("`{name}`"))
            })?;
        }
    }
    Ok(domain)
}

/// Where a hidden Markov model has a state for each element.
pub fn hidden_states(typed: &Typed, chain: &HiddenMarkov) -> Result<Domain> {
    let (rows, name) = (&typed.frame.placed[chain.outcome.table].domain, &chain.outcome.name);
    let states = chain.by.as_ref().map_or(Ok(rows.clone()), |by| typed.grid(by, chain.span))?;
    if !matches!(states, Domain::Axes(_))
        || typed.frame.time_axis(&states).is_none()
        || !typed.frame.covers(rows, &states)
    {
        let message = format!(
            "the hidden states of `{name}` would have {}, which is not a series in time within its rows",
            typed.frame.describe(&states)
        );
        let hint = "declare a `time` column, and say which rows share a state, as in `by = year` or `by = [county, year]`";
        return Err(typed.program.error(chain.span, message).with_hint(hint));
    }
    chain.weights().try_for_each(|id| typed.require_within(id, &states, "the hidden state"))?;
    chain
        .operands()
        .into_iter()
        .try_for_each(|id| typed.require_within(id, rows, &format!("`{name}`")))?;
    Ok(states)
}
