//! What stands to the right of a `~`.

pub mod custom;
pub mod joint;

use crate::resolve::arguments::Call;
use crate::resolve::expressions::Resolver;
use crate::resolve::expressions::calls;
use crate::resolve::functions::Constructor;
use crate::resolve::release_1;

use crate::Parameterisation;
use crate::tree::{Dims, Distribution, DistributionKind, ExprId, ExprKind, Gp};
use phcdsl_diagnostic::{Result, closest};
use phcdsl_dist::{Dist, Family};
use phcdsl_syntax::ast::{Expr, Operator};

const FORMS: [(&str, Option<Parameterisation>); 6] = [
    ("auto", None),
    ("centred", Some(Parameterisation::Centred)),
    ("centered", Some(Parameterisation::Centred)),
    ("noncentred", Some(Parameterisation::NonCentred)),
    ("noncentered", Some(Parameterisation::NonCentred)),
    ("partial", Some(Parameterisation::Partial)),
];

/// With the form that it asks for.
pub fn prior(
    resolver: &mut Resolver,
    expr: &Expr,
    dims: &Dims,
) -> Result<(Distribution, Option<Parameterisation>)> {
    let (call, constructor) = constructor(resolver, expr)?;
    let form = call.named("form");
    let kind = if constructor == Constructor::Gp {
        DistributionKind::Gp(gp(resolver, call, "form")?)
    } else if constructor == Constructor::Lkj {
        DistributionKind::Joint(joint::lkj(resolver, call)?)
    } else if let Constructor::Areal(family) = constructor {
        DistributionKind::Joint(joint::areal(resolver, call, family)?)
    } else {
        let dist = dist(resolver, expr, if dims.is_empty() { &[] } else { &["form"] })?;
        if dist.has_atoms() {
            let fault = resolver.error(call.span, "a parameter cannot have a discrete prior");
            return Err(fault.with_hint(
                "the samplers move continuous values; a choice among a few cases is a `mixture`",
            ));
        }
        if let Some(form) = form.filter(|_| dist.location_scale().is_none()) {
            let fault = resolver.error(form.span, "this distribution has only the centred form");
            return Err(fault.with_hint(
                "remove `form`; it is for `gp` and for families with a location and a scale",
            ));
        }
        DistributionKind::Independent(dist)
    };
    Ok((Distribution { kind, span: expr.span }, self::form(resolver, call)?))
}

pub fn form(resolver: &Resolver, call: Call) -> Result<Option<Parameterisation>> {
    Ok(call.named("form").map(|form| resolver.word(form, "form", &FORMS)).transpose()?.flatten())
}

/// `is_wrapped` in `weighted` or `censored`.
pub fn likelihood(resolver: &mut Resolver, expr: &Expr, is_wrapped: bool) -> Result<Distribution> {
    let (call, constructor) = constructor(resolver, expr)?;
    if is_wrapped && constructor == Constructor::Gp {
        let fault = resolver
            .error(call.span, "a field that is integrated out cannot be weighted or censored");
        return Err(fault.with_hint(
            "give the field a statement of its own, and put it in the mean of a `normal`",
        ));
    }
    let kind = if constructor == Constructor::Gp {
        DistributionKind::Gp(gp(resolver, call, "each")?)
    } else {
        let dist = dist(resolver, expr, &[])?;
        custom::require_proper(resolver, &dist)?;
        if dist.has_flat() {
            let fault = resolver.error(call.span, "`flat` cannot be a likelihood");
            return Err(fault.with_hint("use a proper distribution"));
        }
        DistributionKind::Independent(dist)
    };
    Ok(Distribution { kind, span: expr.span })
}

fn constructor<'e>(resolver: &Resolver, expr: &'e Expr) -> Result<(Call<'e>, Constructor)> {
    let Some(call) = Call::of(expr) else {
        let fault = resolver.error(expr.span, "a distribution is needed here");
        return Err(fault.with_hint("such as `normal(0, 1)`; to define a value, use `=`"));
    };
    let name = &call.function.text;
    if let Some(constructor) = resolver.constructor(call) {
        return Ok((call, constructor));
    }
    if resolver.symbols.function(name).is_some() {
        let fault = resolver
            .error(call.function.span, format!("`{name}` is a function, not a distribution"));
        return Err(fault.with_hint(format!(
            "define it as `distribution {name}(...) {{ log_density(y) = ... }}`"
        )));
    }
    let names =
        || Constructor::all().map(|entry| entry.0).chain(resolver.symbols.function_names(true));
    let hint = match (name.strip_prefix("half_"), closest(name, names())) {
        (Some(whole), _) => format!("write `truncated({whole}(0, scale), lower = 0)`"),
        (_, Some(near)) => format!("did you mean `{near}`?"),
        _ => format!("the distributions are {}", names().collect::<Vec<_>>().join(", ")),
    };
    Err(resolver
        .error(call.function.span, format!("unknown distribution `{name}`"))
        .with_hint(hint))
}

/// `option` is `form` in a prior, and `each` in a likelihood.
fn gp(resolver: &mut Resolver, call: Call, option: &str) -> Result<Gp> {
    let ([mean, space, sill, range], [kernel, nugget, _]) = call.bind(
        resolver.symbols.source,
        ["mean", "space", "sill", "range"],
        ["kernel", "nugget", option],
    )?;
    Ok(Gp {
        space: calls::space(resolver, space)?,
        kernel: calls::kernel(resolver, kernel)?,
        sill: resolver.value(sill)?,
        range: resolver.value(range)?,
        nugget: resolver.optional(nugget)?,
        mean: resolver.value(mean)?,
        each: resolver.grouping(call.named("each"))?.unwrap_or_default(),
        release_1: release_1::recognised(resolver.symbols, call, mean),
        span: call.span,
    })
}

/// `options` are arguments that the caller reads for itself.
pub fn dist(resolver: &mut Resolver, expr: &Expr, options: &[&str]) -> Result<Dist<ExprId>> {
    let ((call, constructor), source) = (constructor(resolver, expr)?, resolver.symbols.source);
    let (base, [lower, upper]) = match constructor {
        Constructor::Family(Family::Flat) => {
            (Dist::of(Family::Flat, []), call.bind(source, [], ["lower", "upper"])?.1)
        }
        Constructor::Family(one) => return family(resolver, call, one, options),
        Constructor::Mixture => return mixture(resolver, call),
        Constructor::Custom => return custom::call(resolver, call),
        Constructor::HiddenMarkov => {
            let fault = resolver.error(
                call.function.span,
                "`hidden_markov` is the whole distribution of a likelihood",
            );
            return Err(fault.with_hint("put it directly after an outcome's `~`, with any mixture or hurdle inside its states"));
        }
        Constructor::Hurdle => return hurdle(resolver, call),
        Constructor::Censored | Constructor::Weighted => {
            let name = &call.function.text;
            let fault = resolver.error(
                call.function.span,
                format!("`{name}` goes once around the whole distribution of a likelihood"),
            );
            return Err(fault.with_hint("as in `yield ~ weighted(censored(normal(mu, sigma), lower = 20), w)`; to bound a prior, use `truncated`"));
        }
        Constructor::Truncated => {
            let ([base], bounds) = call.bind(source, ["distribution"], ["lower", "upper"])?;
            let base = dist(resolver, base, &[])?;
            custom::require_cdf(resolver, &base, call.span, "truncated")?;
            if !matches!(base, Dist::Family(..) | Dist::Custom(_))
                || bounds.iter().all(Option::is_none)
            {
                let message = "`truncated` takes a plain distribution and at least one bound";
                let hint = "such as `truncated(normal(0, 1), lower = 0)`; in a mixture, truncate each part";
                return Err(resolver.error(call.span, message).with_hint(hint));
            }
            (base, bounds)
        }
        Constructor::Lkj | Constructor::Multivariate { .. } | Constructor::Areal(_) => {
            return Err(joint::misplaced(resolver, call));
        }
        Constructor::Gp => {
            let fault = resolver.error(call.span, "`gp` cannot be part of another distribution");
            return Err(fault.with_hint("give the field a statement of its own, and transform it"));
        }
    };
    let (lower, upper) = (resolver.optional(lower)?, resolver.optional(upper)?);
    Ok(Dist::Truncated { base: Box::new(base), lower, upper })
}

fn mixture(resolver: &mut Resolver, call: Call) -> Result<Dist<ExprId>> {
    let usage = "weight, distribution, weight, distribution, ...";
    let arguments = call.at_least(resolver.symbols.source, 4, usage)?;
    let (pairs, odd) = arguments.as_chunks::<2>();
    let parts = pairs
        .iter()
        .map(|[weight, part]| Ok((resolver.value(weight)?, dist(resolver, part, &[])?)));
    let parts: Vec<_> = parts.collect::<Result<_>>()?;
    parts.iter().try_for_each(|part| custom::require_proper(resolver, &part.1))?;
    let is_unfit = |part: &Dist<ExprId>| {
        let first = &parts[0].1;
        part.has_flat()
            || part.has_atoms() != first.has_atoms()
            || part.is_discrete() != first.is_discrete()
    };
    if !odd.is_empty() || parts.iter().any(|part| is_unfit(&part.1)) {
        let message = "a mixture takes weights and proper distributions in pairs, all continuous or all discrete";
        return Err(resolver
            .error(call.span, message)
            .with_hint(format!("write it as `mixture({usage})`")));
    }
    Ok(Dist::Mixture(parts))
}

/// A mixture of an atom at 0, which is a Bernoulli that never succeeds, and a distribution without one.
fn hurdle(resolver: &mut Resolver, call: Call) -> Result<Dist<ExprId>> {
    let ([p, rest], []) = call.bind(resolver.symbols.source, ["p", "distribution"], [])?;
    if Call::of(p).is_some_and(|call| resolver.constructor(call).is_some()) {
        let fault = resolver.error(p.span, "a hurdle's first argument is the chance of a zero");
        return Err(fault.with_hint("write it as `hurdle(p, distribution)`"));
    }
    let (p, mut rest) = (resolver.value(p)?, dist(resolver, rest, &[])?);
    custom::require_proper(resolver, &rest)?;
    if rest.has_flat() || rest.has_atoms() != rest.is_discrete() {
        let fault = resolver
            .error(call.span, "a hurdle takes a proper distribution that has no hurdle of its own");
        return Err(fault.with_hint("such as `hurdle(p, lognormal(mu, sigma))`"));
    }
    let [zero, one] = [0.0, 1.0].map(|value| resolver.push(ExprKind::Number(value), call.span));
    resolver.share(p);
    let otherwise = resolver.push(ExprKind::Binary(Operator::Subtract, one, p), call.span);
    if rest.is_discrete() {
        let is_count = |lower: ExprId| {
            matches!(resolver.model[resolver.model.definiens(lower)].kind, ExprKind::Number(0.0..))
        };
        if !matches!(&rest, Dist::Custom(custom) if custom.lower.is_some_and(is_count)) {
            custom::require_cdf(resolver, &rest, call.span, "given a hurdle")?;
        }
        rest = Dist::Truncated { base: Box::new(rest), lower: Some(one), upper: None };
    }
    Ok(Dist::Mixture(vec![(p, Dist::of(Family::Bernoulli, [zero])), (otherwise, rest)]))
}

fn family(
    resolver: &mut Resolver,
    call: Call,
    family: Family,
    options: &[&str],
) -> Result<Dist<ExprId>> {
    let names_moment = call.named("mean").is_some() || call.named("sd").is_some();
    let moments = family.moments().filter(|_| names_moment);
    let defaults = family.defaults();
    let (own, trailing) = family.arguments().split_at(family.arguments().len() - defaults.len());
    let required = if moments.is_some() { &["mean", "sd"] } else { own };
    let optional = [trailing, options].concat();
    let (required, optional) =
        call.bind_all(resolver.symbols.source, required, &optional, trailing.len())?;
    let mut given =
        required.into_iter().map(|one| resolver.value(one)).collect::<Result<Vec<_>>>()?;
    for (expr, default) in optional.into_iter().zip(defaults) {
        let id = resolver.optional(expr)?;
        given.push(id.unwrap_or_else(|| resolver.push(ExprKind::Number(*default), call.span)));
    }
    let mut arguments = given.clone();
    if let Some(moments) = moments {
        given.iter().for_each(|id| resolver.share(*id));
        for (argument, id) in arguments.iter_mut().enumerate().take(2) {
            let kind = ExprKind::FromMoments { moments, argument, given: given.clone() };
            *id = resolver.push(kind, call.span);
        }
    }
    Ok(Dist::of(family, arguments))
}
