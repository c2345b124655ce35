//! `weighted` and `censored`, which wrap the distribution of a likelihood.

use super::arguments::Call;
use super::expressions::Resolver;
use super::functions::Constructor;
use crate::resolve::not_data;
use crate::tree::{ExprId, Recording};
use phcdsl_diagnostic::Result;
use phcdsl_syntax::ast::Expr;

/// The distribution inside them, and their arguments.
pub fn unwrap<'e>(
    resolver: &mut Resolver,
    mut expr: &'e Expr,
) -> Result<(&'e Expr, Option<Recording>)> {
    let source = resolver.symbols.source;
    let (mut recording, mut seen) = (Recording::default(), Vec::new());
    while let Some(call) = Call::of(expr) {
        let constructor = resolver.constructor(call);
        expr = match constructor {
            _ if seen.contains(&constructor) => break,
            Some(Constructor::Weighted) => {
                let ([inner, weight], []) = call.bind(source, ["distribution", "weight"], [])?;
                recording.weight = data(resolver, Some(weight), "a weight")?;
                inner
            }
            Some(Constructor::Censored) => {
                let names = ["lower", "upper", "at_least", "at_most"];
                let ([inner], bounds) = call.bind(source, ["distribution"], names)?;
                if bounds.iter().all(Option::is_none) {
                    let hint = "such as `censored(normal(mu, sigma), lower = 20)`";
                    return Err(resolver
                        .error(call.span, "`censored` needs a bound")
                        .with_hint(hint));
                }
                let [lower, upper, at_least, at_most] =
                    bounds.map(|bound| data(resolver, bound, "a bound of `censored`"));
                (recording.limits, recording.interval) = ([lower?, upper?], [at_least?, at_most?]);
                inner
            }
            _ => break,
        };
        seen.push(constructor);
    }
    Ok((expr, (!seen.is_empty()).then_some(recording)))
}

fn data(resolver: &mut Resolver, expr: Option<&Expr>, what: &str) -> Result<Option<ExprId>> {
    match resolver.optional(expr)? {
        Some(id) if !resolver.model[id].is_data => {
            Err(not_data(resolver.symbols.source, resolver.model[id].span, what))
        }
        id => Ok(id),
    }
}
