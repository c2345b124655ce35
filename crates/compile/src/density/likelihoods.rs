//! The terms of the likelihood, and the check that each outcome is within its support.

use std::collections::BTreeMap;

use super::Density;
use crate::likelihood::{Rows, Statement};
use crate::lower::distributions::{bounds, check};
use crate::lower::log_density::{guarded_log_density, inside, log_mass};
use crate::lower::{Context, Value, markov};
use crate::marginalisation::{Marginal, latent, marginal_terms};

use crate::tree::formulas::not;
use crate::{Observation, Recording};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_dist::{Dist, Family};
use phcdsl_graph::{Binary, Index, NodeId, Role, Symbol, TermDensity};

pub fn add<'a>(
    density: &mut Density<'a>,
    at: usize,
    marginal: &'a Marginal,
) -> Result<Observation> {
    let (cx, statement) = (density.lowering.cx, Statement::lower(density, at, marginal)?);
    let fitted = statement.fitted_elements(&mut density.lowering)?;
    if let Rows::Independent(dist) = &statement.rows
        && let Some(family) =
            dist.find_custom(|one| !one.is_discrete && one.quantile.is_none() && one.cdf.is_none())
    {
        density.lowering.notes.add(format!("`{}` has no `quantile(p)` or `cdf(y)`, so forecasts and reports integrate its density, which is slow", family.name));
    }
    let terms = match &statement.rows {
        Rows::Independent(dist) if let Marginal::Latent(latent) = marginal => {
            // For its checks of the data.
            independent(cx, &statement, dist, &fitted)?;
            let (at, departure) = (latent.parameter, density.departures[latent.parameter]);
            let (terms, gaps) =
                latent::terms(density, latent, (&statement.target, &fitted), departure)?;
            if let Some(field) = density.parameters.recorded(at) {
                (field.offset, field.dimension) = (gaps.start, gaps.len());
                field.variates = density.plan.0[at].coordinates.clone();
            }
            terms
        }

        Rows::Independent(dist) => {
            let rowwise = independent(cx, &statement, dist, &fitted)?;
            // Rows that share a hidden state are checked one by one, but count together.
            match cx
                .model
                .chain_of(statement.likelihood)
                .filter(|&of| cx.model.chains[of].by.is_some())
            {
                Some(of) => vec![TermDensity::Sum(markov::log_likelihood(density, of)?)],
                None => rowwise,
            }
        }
        Rows::Integrated(gp) => {
            marginal_terms(&mut density.lowering, gp, &statement.target, &fitted)?
        }
    };
    let (column, span) =
        (&statement.likelihood.outcome.name, statement.likelihood.distribution.span);
    terms.into_iter().for_each(|term| density.add_term(term, Role::Likelihood, column, span));
    Ok(statement.observation(cx, &fitted))
}

/// One term for the exact rows, and one for each way in which rows are censored.
fn independent(
    cx: Context,
    statement: &Statement,
    dist: &Dist<Value>,
    fitted: &[u32],
) -> Result<Vec<TermDensity>> {
    let mut kinds: BTreeMap<_, Vec<(u32, Recording)>> = BTreeMap::new();
    for &at in fitted {
        let recording = statement.recordings.of(at as usize);
        let sides = recording.interval.map(|(lower, upper)| (lower.is_finite(), upper.is_finite()));
        if recording.weight > 0.0 {
            kinds.entry(sides).or_default().push((at, recording));
        }
    }
    let mut terms = Vec::new();
    for (sides, members) in kinds {
        let rows: Index = members.iter().map(|member| member.0).collect();
        let column = |of: fn(&Recording) -> f64| {
            cx.builder.constant(members.iter().map(|member| of(&member.1)).collect())
        };
        let dist = dist.map(&mut |argument| cx.pick(argument.node, &rows));
        let describe = |row: usize| cx.frame.describe_element(statement.domain, rows[row] as usize);
        check(cx, &dist, statement.likelihood.distribution.span, &describe)?;
        let mut logs = match sides {
            None => exact(cx, statement, &dist, &rows)?,
            Some((has_lower, has_upper)) => {
                let lower = has_lower.then(|| column(|one| one.interval.unwrap_or_default().0));
                let upper = has_upper.then(|| column(|one| one.interval.unwrap_or_default().1));
                log_mass(cx, &dist, (lower, upper))
            }
        };
        if members.iter().any(|member| member.1.weight != 1.0) {
            logs = logs * cx.builder.symbol(column(|one| one.weight));
        }
        terms.push(TermDensity::Sum(cx.builder.spread(logs.node, rows.len())));
    }
    Ok(terms)
}

/// The log densities of rows whose outcomes are known.
fn exact<'s>(
    cx: Context<'s>,
    statement: &Statement,
    dist: &Dist<NodeId>,
    rows: &Index,
) -> Result<Symbol<'s>> {
    let (likelihood, domain) = (statement.likelihood, statement.domain);
    let span = likelihood.distribution.span;
    let describe = |row: usize| cx.frame.describe_element(domain, rows[row] as usize);

    let x = cx.builder.symbol(cx.builder.gather(statement.target.node, rows));
    let values = cx.data(&Value { node: x.node, ..statement.target.clone() }, "an outcome")?;
    let (inside, is_discrete) = (
        cx.builder.as_constant(inside(cx, x, dist).node).or_else(|| {
            // A fixed threshold is checked even though the other end moves.
            let Dist::Family(Family::Gpd, arguments) = dist else { return None };
            cx.builder.as_constant(not(x.with(Binary::Less, cx.builder.symbol(arguments[0]))).node)
        }),
        dist.is_discrete(),
    );
    let is_outside = |&row: &usize| {
        let is_beyond =
            inside.as_ref().is_some_and(|inside| inside[row.min(inside.len() - 1)] == 0.0);
        is_beyond || (is_discrete && values[row].fract() != 0.0)
    };
    if let Some(row) = (0..rows.len()).find(is_outside) {
        let (text, count) =
            (cx.program.text(statement.target.span), (0..rows.len()).filter(is_outside).count());
        let more = if count > 1 { format!(" ({count} rows are)") } else { String::new() };
        let (value, here) = (values[row], describe(row));
        let message =
            format!("`{text}` is {value} for {here}, outside the support of its likelihood{more}");
        let place = cx.frame.line(likelihood.outcome.table, domain, rows[row] as usize);
        let fault =
            Diagnostic::new(message).at(place.unwrap_or_else(|| cx.program.source.place(span)));
        let support = describe_support(cx, dist, row);
        let cure = if value == 0.0 {
            "for true zeros, use `hurdle(p, ...)`; else mend or drop the row"
        } else {
            "mend or drop the row, or change the likelihood"
        };
        return Err(fault.with_hint(format!("{support}; {cure}")));
    }
    Ok(guarded_log_density(cx, x, dist))
}

fn describe_support(cx: Context, dist: &Dist<NodeId>, row: usize) -> String {
    let number = |bound: Option<NodeId>| {
        cx.builder.as_constant(bound?).map(|all| all[row.min(all.len() - 1)])
    };
    let (lower, upper) = bounds(cx, dist);
    let kind = if dist.is_discrete() { "whole numbers" } else { "values" };
    let is_open = matches!(dist, Dist::Family(family, _) if !family.includes_bounds());
    let (above, below) = if is_open { ("above", "below") } else { ("of at least", "of at most") };
    let parts = [(above, number(lower)), (below, number(upper))];
    let parts: Vec<_> =
        parts.into_iter().filter_map(|(word, bound)| Some(format!("{word} {}", bound?))).collect();
    format!("it takes {kind} {}", parts.join(" and ")).trim_end().to_string()
}
