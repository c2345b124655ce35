//! Name resolution: from the syntax to the [tree](super::tree). Nothing here needs the data, and
//! nothing after this looks at the syntax.

mod arguments;
mod declarations;
mod expressions;
mod functions;
mod names;
mod ordered;
mod recording;
mod release_1;
mod symbols;
#[cfg(test)]
mod tests;

pub use expressions::calls::bases::{MAX_COLUMNS, too_many};

use crate::tree::{
    Column, Definition, Distribution, DistributionKind, ExprId, Forecast, Likelihood, Model, Name,
    Parameter,
};
use expressions::Resolver;
use expressions::calls::distributions::{self, custom, joint};
use expressions::calls::markov;
use phcdsl_diagnostic::{Diagnostic, Result, Source};
use phcdsl_syntax::ast;
use symbols::{Entry, Observed, Symbols};

/// Gives the declared tables and the tree. `constants` replace definitions that are a plain number.
pub fn run(
    source: &Source,
    syntax: ast::Model,
    constants: &[(String, f64)],
) -> Result<(Vec<ast::Table>, Model)> {
    let mut symbols = Symbols::new(source);
    symbols.declare(syntax)?;
    symbols.find_recursions();
    symbols.check_names()?;
    constants.iter().try_for_each(|(name, value)| symbols.set_constant(name, *value))?;

    let mut resolver = Resolver::new(&symbols);
    for (at, declared) in symbols.definitions.iter().enumerate() {
        let (name, reported) = (declared.name.clone(), declared.reported);
        let value = resolver.definition(at)?;
        if reported {
            resolver.numbers(value, name.span)?;
        }
        resolver.model.definitions.push(Definition { name, value, reported });
    }
    for statement in symbols.parameters.chunk_by(|a, b| a.dist.span == b.dist.span) {
        // Parameters of one statement share their prior's expressions.
        let mut priors = [None, None];
        let correlated = joint::priors(&mut resolver, statement)?.unwrap_or_default();
        for (member, declared) in statement.iter().enumerate() {
            let dims = joint::dims(&resolver, declared)?;

            let own = ordered::own_prior(declared, member);
            if own.is_some() {
                priors = [None, None];
            }
            let (prior, form) = match &mut priors[usize::from(dims.is_empty())] {
                _ if !correlated.is_empty() => &correlated[member],
                Some(known) => known,
                slot => slot.insert(distributions::prior(
                    &mut resolver,
                    own.unwrap_or(&declared.dist),
                    &dims,
                )?),
            };
            resolver.model.parameters.push(Parameter {
                name: declared.name.clone(),
                element_of: declared.element_of.clone(),
                dims,
                prior: prior.clone(),
                form: *form,
                ordered: declared.ordered.clone(),
            });
        }
    }
    if let Some(name) = &symbols.forecast {
        resolver.model.forecast = Some(forecast(&mut resolver, name)?);
    }
    for statement in symbols.observed.chunk_by(|a, b| a.dist.span == b.dist.span) {
        let targets = statement.iter().map(|observed| target(&mut resolver, observed));
        let targets = targets.collect::<Result<Vec<_>>>()?;
        let mut correlated =
            joint::likelihoods(&mut resolver, statement, &targets)?.into_iter().flatten();
        for (observed, target) in statement.iter().zip(targets) {
            let likelihood = likelihood(&mut resolver, observed, target, correlated.next())?;
            resolver.model.likelihoods.push(likelihood);
        }
    }
    markov::check_uses(&resolver)?;
    ordered::check_priors(&resolver)?;
    let model = resolver.model;
    Ok((symbols.tables, model))
}

fn target(resolver: &mut Resolver, observed: &Observed) -> Result<ExprId> {
    let target = resolver.value(&observed.target)?;
    if !resolver.model[target].is_data {
        let message = "what stands left of `~` in a likelihood must come from the data";
        let fault = resolver.error(observed.target.span, message);
        return Err(fault.with_hint("move the parameters into the distribution's arguments"));
    }
    Ok(target)
}

/// A member of a multivariate distribution comes with its `conditional` one.
fn likelihood(
    resolver: &mut Resolver,
    observed: &Observed,
    target: ExprId,
    conditional: Option<Distribution>,
) -> Result<Likelihood> {
    let (dist, recording) = recording::unwrap(resolver, &observed.dist)?;
    let distribution = match (conditional, markov::call(resolver, dist)) {
        (Some(conditional), _) => conditional,
        (None, Some(call)) => markov::likelihood(resolver, call, observed, recording.is_some())?,
        (None, None) => distributions::likelihood(resolver, dist, recording.is_some())?,
    };
    if let DistributionKind::Independent(inner) = &distribution.kind
        && recording.is_some_and(|one| one.arguments().any(|(name, _)| name != "weight"))
    {
        custom::require_cdf(resolver, inner, dist.span, "censored")?;
    }
    Ok(Likelihood {
        outcome: Column { table: observed.table, name: observed.column.clone() },
        target,

        distribution,
        recording,
    })
}

fn forecast(resolver: &mut Resolver, name: &Name) -> Result<Forecast> {
    let symbols = resolver.symbols;
    if symbols.observed.iter().any(|observed| observed.column == name.text) {
        return Ok(Forecast { name: name.clone(), quantity: None });
    }
    let item = resolver.named(&name.text, name.span)?;
    let quantity = Some(resolver.numbers(item, name.span)?);
    match symbols.entries.get(&name.text) {
        Some(Entry::Definition(_) | Entry::Parameter(_)) => {
            Ok(Forecast { name: name.clone(), quantity })
        }
        Some(Entry::Axis(_) | Entry::Column(_)) | None => {
            Err(not_forecastable(symbols.source, name))
        }
    }
}

pub fn not_forecastable(source: &Source, name: &Name) -> Diagnostic {
    source.error(name.span, format!("`{}` cannot be forecast", name.text)).with_hint(
        "name an observed column, or a quantity with one value per site or per site and year",
    )
}

/// For an expression that depends on a parameter, where `what` must not.
pub fn not_data(source: &Source, span: phcdsl_diagnostic::Span, what: &str) -> Diagnostic {
    let text = &source.text[span.start..span.end];
    source
        .error(span, format!("{what} must come from the data, but `{text}` depends on a parameter"))
        .with_hint("use columns and constants only")
}
