//! `hidden_markov`, which becomes a mixture whose weights are the chances of its states.

use crate::resolve::arguments::Call;
use crate::resolve::expressions::calls::distributions;
use crate::resolve::expressions::calls::distributions::custom;
use crate::resolve::expressions::{Resolver, listed};
use crate::resolve::functions::Constructor;
use crate::resolve::symbols::Observed;
use crate::tree::{Column, Distribution, DistributionKind, ExprId, ExprKind, Given, HiddenMarkov};
use phcdsl_diagnostic::Result;
use phcdsl_dist::Dist;
use phcdsl_syntax::ast::{self, Expr};

const MAX_STATES: usize = 20;
const USAGE: &str = "write `hidden_markov([law1, law2], transition = [[p, 1 - p], [1 - q, q]])`";

pub fn call<'e>(resolver: &Resolver, expr: &'e Expr) -> Option<Call<'e>> {
    Call::of(expr).filter(|call| resolver.constructor(*call) == Some(Constructor::HiddenMarkov))
}

/// `is_wrapped` in `weighted` or `censored`.
pub fn likelihood(
    resolver: &mut Resolver,
    call: Call,
    observed: &Observed,
    is_wrapped: bool,
) -> Result<Distribution> {
    if is_wrapped {
        let fault =
            resolver.error(call.span, "a hidden Markov model cannot be weighted or censored");
        return Err(fault.with_hint("its rows are not independent; a `mixture`'s are"));
    }
    let of = chain(resolver, call, observed)?;
    let states = resolver.model.chains[of].states.clone().into_iter().enumerate();
    let parts = states.map(|(state, dist)| {
        (resolver.push(ExprKind::State { of, state, given: Given::Others }, call.span), dist)
    });
    Ok(Distribution {
        kind: DistributionKind::Independent(Dist::Mixture(parts.collect())),
        span: call.span,
    })
}

/// Its place among the model's.
fn chain(resolver: &mut Resolver, call: Call, observed: &Observed) -> Result<usize> {
    if let Some(known) = resolver.model.chains.iter().position(|one| one.span == call.span) {
        return Ok(known);
    }
    let ([states, transition], [first, by]) =
        call.bind(resolver.symbols.source, ["states", "transition"], ["first", "by"])?;
    let count = listed(states).len();
    if !(2..=MAX_STATES).contains(&count) {
        let message = format!(
            "a hidden Markov model needs a list of 2 to {MAX_STATES} distributions, one for each state"
        );
        return Err(resolver.error(states.span, message).with_hint(USAGE));
    }
    resolver.is_in_chain = true;
    let dists = listed(states).iter().map(|state| distributions::dist(resolver, state, &[]));
    let dists = dists.collect::<Result<Vec<_>>>()?;
    dists.iter().try_for_each(|dist| custom::require_proper(resolver, dist))?;
    let kind = |dist: &Dist<ExprId>| (dist.has_atoms(), dist.is_discrete());
    if dists.iter().any(|dist| dist.has_flat() || kind(dist) != kind(&dists[0])) {
        let message = "the states need proper distributions: all continuous, all discrete or all with a hurdle";
        return Err(resolver.error(states.span, message).with_hint(USAGE));
    }
    let rows =
        one_for_each(resolver, transition, count)?.iter().map(|row| weights(resolver, row, count));
    let chain = HiddenMarkov {
        outcome: Column { table: observed.table, name: observed.column.clone() },
        states: dists,
        transition: rows.collect::<Result<_>>()?,
        target: resolver.value(&observed.target)?,
        first: first.map(|first| weights(resolver, first, count)).transpose()?,
        by: resolver.grouping(by)?,
        span: call.span,
    };
    resolver.is_in_chain = false;
    let is_zero = |id: ExprId| {
        matches!(resolver.model[resolver.model.definiens(id)].kind, ExprKind::Number(0.0))
    };
    if first.is_none() && chain.weights().any(is_zero) {
        let fault = resolver.error(
            transition.span,
            "a chain that cannot make some moves needs the chances of its first state",
        );
        return Err(fault.with_hint("add them, as in `first = [1, 0]`"));
    }
    chain.operands().into_iter().for_each(|id| resolver.share(id));
    resolver.model.chains.push(chain);
    Ok(resolver.model.chains.len() - 1)
}

fn one_for_each<'e>(resolver: &Resolver, list: &'e Expr, count: usize) -> Result<&'e [Expr]> {
    if listed(list).len() == count {
        return Ok(listed(list));
    }
    let message = format!("there are {count} states, so this must be a list of {count}");
    Err(resolver.error(list.span, message).with_hint(USAGE))
}

fn weights(resolver: &mut Resolver, list: &Expr, count: usize) -> Result<Vec<ExprId>> {
    one_for_each(resolver, list, count)?.iter().map(|weight| resolver.value(weight)).collect()
}

pub fn state_probability(resolver: &mut Resolver, own: Call) -> Result<ExprKind> {
    let symbols = resolver.symbols;
    let ([outcome, state], []) = own.bind(symbols.source, ["outcome", "state"], [])?;
    let columns = symbols.columns_in(outcome);
    let observed = symbols
        .observed
        .iter()
        .find(|one| columns.first() == Some(&(one.table, one.column.clone())));
    let Some((observed, call)) = observed.and_then(|one| Some((one, call(resolver, &one.dist)?)))
    else {
        let message =
            format!("`{}` is not the outcome of a hidden Markov model", symbols.text(outcome.span));
        return Err(resolver
            .error(outcome.span, message)
            .with_hint("name the column left of `~ hidden_markov(...)`"));
    };
    if resolver.is_in_chain {
        return Err(only_reported(resolver, own.span));
    }
    let of = chain(resolver, call, observed)?;
    let count = resolver.model.chains[of].states.len();
    match (0..count).find(|&at| state.kind == ast::ExprKind::Number((at + 1) as f64)) {
        Some(state) => Ok(ExprKind::State { of, state, given: Given::All }),
        None => Err(resolver
            .error(state.span, format!("a state is a whole number from 1 to {count}"))
            .with_hint("they are numbered in the order of their distributions")),
    }
}

/// The chance given all the outcomes would count them twice in a likelihood or a prior.
pub fn check_uses(resolver: &Resolver) -> Result<()> {
    let model = &resolver.model;
    let priors = model.parameters.iter().map(|one| &one.prior);
    let is_smoothed = |kind: &ExprKind| matches!(kind, ExprKind::State { given: Given::All, .. });
    let mut all = priors.chain(model.likelihoods.iter().map(|one| &one.distribution));
    let uses_one = |one: &&Distribution| {
        !model.chains.is_empty() && model.find(model.arguments(one), is_smoothed).is_some()
    };
    all.find(uses_one).map_or(Ok(()), |one| Err(only_reported(resolver, one.span)))
}

fn only_reported(
    resolver: &Resolver,
    span: phcdsl_diagnostic::Span,
) -> phcdsl_diagnostic::Diagnostic {
    resolver
        .error(
            span,
            "no likelihood or prior can use `state_probability`, which rests on all the outcomes",
        )
        .with_hint("use it in `derived`")
}
