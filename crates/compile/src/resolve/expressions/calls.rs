//! Calls of the built-in functions: each one's arguments, and the node that it becomes.

pub mod bases;
pub mod distributions;
pub mod markov;

use crate::resolve::arguments::Call;
use crate::resolve::expressions::Resolver;

use crate::resolve::expressions::calls::distributions::joint;
use crate::resolve::functions::Function;
use crate::resolve::not_data;
use crate::tree::{
    Coefficient, Estimate, ExprId, ExprKind, Fold, Item, Map, Metric, Space, SpaceId, Statistic,
    Variogram, VariogramId,
};
use phcdsl_diagnostic::{Diagnostic, Result, closest};
use phcdsl_gp::Kernel;
use phcdsl_graph::Unary;
use phcdsl_syntax::ast::Expr;

pub fn resolve(r: &mut Resolver, call: Call) -> Result<Item> {
    let function = Function::named(&call.function.text).ok_or_else(|| unknown(r, call))?;
    let source = r.symbols.source;
    let has_several = call.positional().count() > 1;
    let kind = match function {
        Function::Exp => map(r, call, Map::Primitive(Unary::Exp))?,
        Function::Log => map(r, call, Map::Primitive(Unary::Ln))?,
        Function::Log1p => map(r, call, Map::Primitive(Unary::Ln1p))?,
        Function::Abs => map(r, call, Map::Primitive(Unary::Abs))?,
        Function::InvLogit => map(r, call, Map::Primitive(Unary::Logistic))?,
        Function::Softplus => map(r, call, Map::Primitive(Unary::Softplus))?,
        Function::Lgamma => map(r, call, Map::Primitive(Unary::Lgamma))?,
        Function::Sin => map(r, call, Map::Primitive(Unary::Sin))?,
        Function::Cos => map(r, call, Map::Primitive(Unary::Cos))?,
        Function::Asin => map(r, call, Map::Primitive(Unary::Asin))?,
        Function::Acos => map(r, call, Map::Primitive(Unary::Acos))?,
        Function::Atan => map(r, call, Map::Primitive(Unary::Atan))?,
        Function::Floor => map(r, call, Map::Primitive(Unary::Floor))?,
        Function::Sqrt => map(r, call, Map::Sqrt)?,
        Function::Log10 => map(r, call, Map::Log10)?,
        Function::Logit => map(r, call, Map::Logit)?,
        Function::NormalCdf => map(r, call, Map::NormalCdf)?,
        Function::NormalQuantile => map(r, call, Map::Primitive(Unary::PhiInverse))?,
        Function::Tanh => map(r, call, Map::Tanh)?,
        Function::Ceil => map(r, call, Map::Ceil)?,
        Function::Round => map(r, call, Map::Round)?,
        Function::If => {
            let ([condition, yes, no], []) = call.bind(source, ["condition", "yes", "no"], [])?;
            ExprKind::If { condition: r.value(condition)?, yes: r.value(yes)?, no: r.value(no)? }
        }
        Function::IsMissing => ExprKind::IsMissing(only_argument(r, call)?),
        Function::Coalesce => fold(r, call, Fold::Coalesce)?,
        Function::Min if has_several => fold(r, call, Fold::Min)?,
        Function::Max if has_several => fold(r, call, Fold::Max)?,
        Function::Min => reduction(r, call, Statistic::Min)?,
        Function::Max => reduction(r, call, Statistic::Max)?,
        Function::Sum => reduction(r, call, Statistic::Sum)?,
        Function::Count => reduction(r, call, Statistic::Count)?,
        Function::Mean => reduction(r, call, Statistic::Mean)?,
        Function::Sd => reduction(r, call, Statistic::Sd)?,
        Function::Var => reduction(r, call, Statistic::Var)?,
        Function::Median => reduction(r, call, Statistic::Median)?,
        Function::Standardize => {
            let x = only_argument(r, call)?;
            r.share(x);
            ExprKind::Standardize(x)
        }
        Function::Slope => regression(r, call, Coefficient::Slope)?,
        Function::Intercept => regression(r, call, Coefficient::Intercept)?,
        Function::Lag => {
            let ([x], [steps]) = call.bind(source, ["x"], ["steps"])?;
            let (x, steps) = (r.value(x)?, r.optional(steps)?);
            ExprKind::Lag {
                x,
                steps: steps.unwrap_or_else(|| r.push(ExprKind::Number(1.0), call.span)),
            }
        }
        Function::MovingAverage => {
            let ([x, window], []) = call.bind(source, ["x", "window"], [])?;
            ExprKind::MovingAverage { x: r.value(x)?, window: r.value(window)? }
        }
        Function::Recurrence => {
            let ([input, coefficient], [first]) =
                call.bind(source, ["input", "coefficient"], ["first"])?;
            let first = r.optional(first)?;
            ExprKind::Recurrence {
                input: r.value(input)?,
                coefficient: r.value(coefficient)?,
                first,
            }
        }
        Function::StateProbability => markov::state_probability(r, call)?,
        Function::Cumsum => ExprKind::Cumsum(only_argument(r, call)?),
        Function::FittedSill => fitted_variogram(r, call, Estimate::Sill)?,
        Function::FittedRange => fitted_variogram(r, call, Estimate::Range)?,
        Function::Covariates => return bases::define(r, call, bases::covariates),
        Function::Spline => return bases::define(r, call, bases::spline),
        Function::Hsgp => return bases::define(r, call, bases::hsgp),
        Function::Eigenbasis => return bases::define(r, call, bases::eigenbasis),
        Function::Eigenvalue => bases::eigenvalue(r, call)?,
        Function::Factor => return Err(bases::stray_factor(r, call)),
        Function::Dot => bases::dot(r, call)?,
        Function::SpectralSd => bases::spectral_sd(r, call)?,
        Function::Neighbours | Function::Neighbors => return joint::neighbours(r, call),
        Function::Euclidean => {
            return new_space(r, call, Metric::Euclidean, &call.at_least(source, 1, "x, y, ...")?);
        }
        Function::Chordal => {
            return new_space(r, call, Metric::Chordal, &call.bind(source, ["lon", "lat"], [])?.0);
        }
        Function::Variogram => {
            let ([x, sites], []) = call.bind(source, ["x", "space"], [])?;
            let variogram = Variogram { space: space(r, sites)?, x: r.value(x)?, span: call.span };
            r.model.variograms.push(variogram);
            return Ok(Item::Variogram(VariogramId(r.model.variograms.len() - 1)));
        }
    };
    Ok(Item::Numbers(r.push(kind, call.span)))
}

fn unknown(resolver: &Resolver, call: Call) -> Diagnostic {
    let (name, span) = (&call.function.text, call.function.span);
    if resolver.constructor(call).is_some() {
        let fault = resolver.error(span, format!("`{name}` is a distribution, not a function"));
        return fault.with_hint("a distribution goes to the right of `~`");
    }
    let names = || {
        Function::NAMED.iter().map(|entry| entry.0).chain(resolver.symbols.function_names(false))
    };
    resolver.error(span, format!("unknown function `{name}`")).with_hint(
        match closest(name, names()) {
            Some(near) => format!("did you mean `{near}`?"),
            None => format!("the functions are {}", names().collect::<Vec<_>>().join(", ")),
        },
    )
}

fn only_argument(resolver: &mut Resolver, call: Call) -> Result<ExprId> {
    let ([x], []) = call.bind(resolver.symbols.source, ["x"], [])?;
    resolver.value(x)
}

fn map(resolver: &mut Resolver, call: Call, map: Map) -> Result<ExprKind> {
    Ok(ExprKind::Map(map, only_argument(resolver, call)?))
}

fn fold(resolver: &mut Resolver, call: Call, fold: Fold) -> Result<ExprKind> {
    let arguments = call.at_least(resolver.symbols.source, 2, "a, b, ...")?;
    let operands = arguments.into_iter().map(|one| resolver.value(one));
    Ok(ExprKind::Fold(fold, operands.collect::<Result<_>>()?))
}

fn reduction(resolver: &mut Resolver, call: Call, statistic: Statistic) -> Result<ExprKind> {
    let ([x], [by]) = call.bind(resolver.symbols.source, ["x"], ["by"])?;
    let by = resolver.grouping(by)?;
    let is_overall = by.as_ref().is_none_or(Vec::is_empty);
    Ok(match resolver.item(x)? {
        Item::Space(space) if is_overall => ExprKind::Distances(statistic, space),
        Item::Variogram(variogram) if is_overall => ExprKind::Semivariances(statistic, variogram),
        item => ExprKind::Reduce { statistic, x: resolver.numbers(item, x.span)?, by },
    })
}

fn regression(resolver: &mut Resolver, call: Call, coefficient: Coefficient) -> Result<ExprKind> {
    let ([y, x], [by]) = call.bind(resolver.symbols.source, ["y", "x"], ["by"])?;
    let by = resolver.grouping(by)?;
    Ok(ExprKind::Regression { coefficient, y: resolver.value(y)?, x: resolver.value(x)?, by })
}

fn fitted_variogram(resolver: &mut Resolver, call: Call, estimate: Estimate) -> Result<ExprKind> {
    let ([given], [named]) = call.bind(resolver.symbols.source, ["variogram"], ["kernel"])?;
    let Item::Variogram(variogram) = resolver.item(given)? else {
        let message = format!("`{}` is not a variogram", resolver.symbols.text(given.span));
        return Err(resolver
            .error(given.span, message)
            .with_hint("make one with `variogram(x, space)`"));
    };
    Ok(ExprKind::FittedVariogram { estimate, variogram, kernel: kernel(resolver, named)? })
}

fn new_space(resolver: &mut Resolver, call: Call, metric: Metric, axes: &[&Expr]) -> Result<Item> {
    let mut coordinates = Vec::new();
    for axis in axes {
        let id = resolver.value(axis)?;
        if !resolver.model[id].is_data {
            return Err(not_data(resolver.symbols.source, axis.span, "a coordinate"));
        }
        coordinates.push(id);
    }
    resolver.model.spaces.push(Space { metric, coordinates, span: call.span });
    Ok(Item::Space(SpaceId(resolver.model.spaces.len() - 1)))
}

pub fn space(resolver: &mut Resolver, expr: &Expr) -> Result<SpaceId> {
    match resolver.item(expr)? {
        Item::Space(space) => Ok(space),
        Item::Numbers(_) | Item::Variogram(_) | Item::Basis(_) | Item::Neighbours(_) => {
            Err(resolver
                .error(expr.span, format!("`{}` is not a space", resolver.symbols.text(expr.span)))
                .with_hint("make one with `euclidean(x, y)` or `chordal(lon, lat)`"))
        }
    }
}

pub fn kernel(resolver: &Resolver, expr: Option<&Expr>) -> Result<Kernel> {
    expr.map_or(Ok(Kernel::Exponential), |expr| resolver.word(expr, "kernel", &Kernel::NAMED))
}
