//! `covariates`, `spline`, `hsgp` and `eigenbasis`, and the functions that take them.

use crate::resolve::arguments::Call;
use crate::resolve::expressions::calls;
use crate::resolve::expressions::{Resolver, each, listed};
use crate::resolve::functions::Function;
use crate::resolve::not_data;
use crate::resolve::symbols::{Entry, Symbols};
use crate::tree::{
    Basis, BasisId, BasisKind, Contrasts, Coordinate, Covariate, Eigenvectors, ExprId, ExprKind,
    Factor, FactorSource, Item, Levels, Name, Vector,
};
use phcdsl_diagnostic::{Diagnostic, Result, Span};
use phcdsl_gp::Kernel;
use phcdsl_syntax::ast::{self, Expr, Operator};

pub const MAX_COLUMNS: usize = 1000;

const CONTRASTS: [(&str, Contrasts); 3] =
    [("treatment", Contrasts::Treatment), ("sum", Contrasts::Sum), ("none", Contrasts::None)];

/// The model's own names hide the built-in ones.
fn calls_to<'e>(symbols: &Symbols, expr: &'e Expr) -> Option<(Call<'e>, Function)> {
    let call = Call::of(expr).filter(|call| symbols.function(&call.function.text).is_none())?;
    Some((call, Function::named(&call.function.text)?))
}

/// Whether a definition with this value is also a dimension.
pub fn is_basis(symbols: &Symbols, value: &Expr) -> bool {
    calls_to(symbols, value).is_some_and(|(_, function)| {
        matches!(
            function,
            Function::Covariates | Function::Spline | Function::Hsgp | Function::Eigenbasis
        )
    })
}

pub fn define(
    r: &mut Resolver,
    call: Call,
    kind: fn(&mut Resolver, Call) -> Result<BasisKind>,
) -> Result<Item> {
    let is_whole =
        |value: &Expr| Call::of(value).is_some_and(|own| std::ptr::eq(own.function, call.function));
    let Some(own) = r.symbols.definitions.iter().find(|one| is_whole(&one.value)) else {
        let function = &call.function.text;
        let fault = r.error(call.span, format!("`{function}(...)` needs a name of its own"));
        return Err(fault.with_hint(format!(
            "define `x = {function}(...)`, give `b[x]` a prior, and use `dot(x, b[x])`"
        )));
    };
    let basis = Basis {
        dim: r.dims(std::slice::from_ref(&own.name))?[0],
        kind: kind(r, call)?,
        span: call.span,
    };
    basis.expressions().into_iter().for_each(|id| r.share(id));
    r.model.bases.push(basis);
    Ok(Item::Basis(BasisId(r.model.bases.len() - 1)))
}

pub fn covariates(r: &mut Resolver, call: Call) -> Result<BasisKind> {
    if call.arguments.is_empty() {
        let fault = r.error(call.span, "`covariates` has none");
        return Err(fault.with_hint("list them, as in `covariates(rain, rain^2, factor(soil))`"));
    }
    let mut all = Vec::new();
    for ast::Argument { name, value } in call.arguments {
        let name = name.as_ref().map(|name| name.text.clone());
        let Some((stem, first, last)) = range_in(value) else {
            all.push(covariate(r, value, name)?);
            continue;
        };
        for number in first..=last {
            let column = format!("{}{number}", stem.text);
            if !r.symbols.entries.contains_key(&column) {
                let fault = r.error(stem.span, format!("there is no column `{column}`"));
                let hint = format!("declare `{}[{first}..{last}]: real` in a table", stem.text);
                return Err(fault.with_hint(hint));
            }
            let prefix = name.as_ref().or(Some(&stem.text).filter(|_| call.arguments.len() > 1));
            let label = format!("{}{number}", prefix.map_or("", String::as_str));
            let mut one = value.clone();
            number_ranges(&mut one, number);
            all.push(covariate(r, &one, Some(label))?);
        }
    }
    Ok(BasisKind::Covariates(all))
}

/// The first `x[1..24]` in an expression.
fn range_in(expr: &Expr) -> Option<(&Name, u32, u32)> {
    match &expr.kind {
        ast::ExprKind::Elements { name, first, last } if first <= last => {
            Some((name, *first, *last))
        }
        _ => crate::resolve::names::children(expr).into_iter().find_map(range_in),
    }
}

/// Turns each `x[1..24]` into `x7`, or whichever the number is.
fn number_ranges(expr: &mut Expr, number: u32) {
    use ast::ExprKind as Syntax;
    match &mut expr.kind {
        Syntax::Elements { name, first, last } if (*first..=*last).contains(&number) => {
            expr.kind = Syntax::Name(format!("{}{number}", name.text));
        }
        Syntax::Negate(x) | Syntax::Not(x) => number_ranges(x, number),
        Syntax::Binary(_, a, b) => [a, b].into_iter().for_each(|x| number_ranges(x, number)),
        Syntax::Call { arguments, .. } => {
            arguments.iter_mut().for_each(|one| number_ranges(&mut one.value, number));
        }
        _ => {}
    }
}

fn multiplicands(expr: &Expr) -> Vec<&Expr> {
    match &expr.kind {
        ast::ExprKind::Binary(Operator::Multiply, a, b) => {
            [multiplicands(a), multiplicands(b)].concat()
        }
        _ => vec![expr],
    }
}

fn covariate(r: &mut Resolver, expr: &Expr, label: Option<String>) -> Result<Covariate> {
    let (mut factors, mut numbers, mut texts) = (Vec::new(), Vec::new(), Vec::<String>::new());
    for part in multiplicands(expr) {
        let is_key = matches!(&part.kind, ast::ExprKind::Name(name)
            if matches!(r.symbols.entries.get(name), Some(Entry::Axis(ast::ColumnKind::Key))));
        let (x, options) = match calls_to(r.symbols, part) {
            Some((call, Function::Factor)) => {
                let ([x], options) =
                    call.bind(r.symbols.source, ["x"], ["reference", "contrasts"])?;
                (x, options)
            }
            _ if is_key => (part, [None, None]),
            _ => {
                numbers.push(r.value(part)?);
                texts.push(r.symbols.text(part.span).split_whitespace().collect());
                continue;
            }
        };
        let factor = factor(r, x, options)?;
        factors.push(r.model.factors.len());
        r.model.factors.push(factor);
    }
    let written = if texts == ["1"] { "intercept".into() } else { texts.join("*") };
    Ok(Covariate { label: label.unwrap_or(written), factors, numbers })
}

fn factor(
    r: &mut Resolver,
    x: &Expr,
    [reference, contrasts]: [Option<&Expr>; 2],
) -> Result<Factor> {
    let as_name = |expr: &Expr| Name { text: r.symbols.text(expr.span).into(), span: expr.span };
    let (mut name, reference) = (as_name(x), reference.map(as_name));
    if let ast::ExprKind::Name(text) = &x.kind {
        name.text.clone_from(text);
    }
    let source = if let Some(Entry::Axis(_)) = r.symbols.entries.get(&name.text) {
        FactorSource::Dimension(r.dims(std::slice::from_ref(&name))?[0])
    } else {
        let id = data(r, x, "a factor")?;
        r.share(id);
        name.text.retain(|letter| !letter.is_whitespace());
        FactorSource::Codes(id)
    };
    let contrasts =
        contrasts.map_or(Ok(Contrasts::Treatment), |word| r.word(word, "contrasts", &CONTRASTS))?;
    Ok(Factor { name, source, reference, contrasts })
}

pub fn stray_factor(r: &Resolver, call: Call) -> Diagnostic {
    r.error(call.span, "a factor stands in `covariates`, alone or in a product").with_hint(
        "define `x = covariates(factor(soil), factor(soil) * t)`, and use `dot(x, b[x])`",
    )
}

/// A number that is known without the data.
fn constant(r: &mut Resolver, expr: &Expr) -> Result<Option<f64>> {
    let id = r.value(expr)?;
    Ok(if let ExprKind::Number(x) = r.model[r.model.definiens(id)].kind { Some(x) } else { None })
}

fn whole(
    r: &mut Resolver,
    expr: &Expr,
    what: &str,
    (least, most): (usize, usize),
) -> Result<usize> {
    match constant(r, expr)? {
        Some(x) if x.fract() == 0.0 && (least as f64..=most as f64).contains(&x) => Ok(x as usize),
        _ => Err(r
            .error(expr.span, format!("`{what}` must be a whole number from {least} to {most}"))
            .with_hint("write the number, or a name that is defined as one")),
    }
}

fn data(r: &mut Resolver, expr: &Expr, what: &str) -> Result<ExprId> {
    let id = r.value(expr)?;
    if r.model[id].is_data { Ok(id) } else { Err(not_data(r.symbols.source, expr.span, what)) }
}

pub fn spline(r: &mut Resolver, call: Call) -> Result<BasisKind> {
    let ([x], [size, penalty]) = call.bind(r.symbols.source, ["x"], ["size", "penalty"])?;
    let penalty = penalty.map_or(Ok(2), |expr| whole(r, expr, "penalty", (0, 2)))?;
    let size = size.map_or(Ok(10), |expr| whole(r, expr, "size", (4 - penalty, 200)))?;
    Ok(BasisKind::Spline { x: data(r, x, "a spline's argument")?, size, penalty })
}

pub fn hsgp(r: &mut Resolver, call: Call) -> Result<BasisKind> {
    let ([xs], options) =
        call.bind(r.symbols.source, ["x"], ["size", "boundary", "lower", "upper"])?;
    let (xs, mut coordinates) = (listed(xs), Vec::new());
    for (at, x) in xs.iter().enumerate() {
        let own = |expr: &Option<_>| {
            expr.map(|expr| Ok(each(r, expr, xs.len(), "coordinates")?[at])).transpose()
        };
        let given = options.iter().map(own).collect::<Result<Vec<Option<&Expr>>>>()?;
        let usual = if xs.len() == 1 { 20 } else { 10 };
        let size = given[0].map_or(Ok(usual), |expr| {
            whole(r, expr, "size", (1, MAX_COLUMNS)).map_err(|fault| {
                fault.with_hint("several coordinates go in a list: `hsgp([lon, lat], size = 10)`")
            })
        })?;
        let boundary = given[1].map_or(Ok(1.5), |expr| {
            constant(r, expr)?.filter(|boundary| *boundary > 1.0).ok_or_else(|| {
                r.error(expr.span, "`boundary` must be a number above 1")
                    .with_hint("it is the width of the box over that of the data; 1.5 is usual")
            })
        })?;
        let mut end =
            |expr: Option<&Expr>| expr.map(|expr| data(r, expr, "a box's end")).transpose();
        let ends = [end(given[2])?, end(given[3])?];
        coordinates.push(Coordinate { x: data(r, x, "a coordinate")?, size, boundary, ends });
    }
    if coordinates.iter().fold(1, |all: usize, one| all.saturating_mul(one.size)) > MAX_COLUMNS {
        return Err(too_many(r.symbols.source, call.span));
    }
    Ok(BasisKind::Hilbert { coordinates })
}

pub fn eigenbasis(r: &mut Resolver, call: Call) -> Result<BasisKind> {
    let ([sites, range, size], [kernel]) =
        call.bind(r.symbols.source, ["space", "range", "size"], ["kernel"])?;
    let space = calls::space(r, sites)?;
    Ok(BasisKind::Eigen(Eigenvectors {
        space,
        coordinates: r.model[space].coordinates.clone(),
        range: data(r, range, "the range of an `eigenbasis`")?,
        size: data(r, size, "the size of an `eigenbasis`")?,
        kernel: calls::kernel(r, kernel)?,
    }))
}

pub fn eigenvalue(r: &mut Resolver, call: Call) -> Result<ExprKind> {
    let ([given], []) = call.bind(r.symbols.source, ["basis"], [])?;
    match r.item(given)? {
        Item::Basis(basis) if matches!(r.model[basis].kind, BasisKind::Eigen(_)) => {
            Ok(ExprKind::Vector(Vector::Eigenvalue { basis }))
        }
        _ => Err(not_a_basis(r, given, "`eigenbasis`")
            .with_hint("define one first, as in `maps = eigenbasis(geo, range = 500, size = 20)`")),
    }
}

pub fn too_many(source: &phcdsl_diagnostic::Source, span: Span) -> Diagnostic {
    source.error(span, format!("this makes more than {MAX_COLUMNS} columns")).with_hint(
        "use a smaller `size`, or fewer levels; for many groups, index by a key, as in `u[county]`",
    )
}

fn not_a_basis(r: &Resolver, expr: &Expr, makers: &str) -> Diagnostic {
    r.error(expr.span, format!("`{}` is not made by {makers}", r.symbols.text(expr.span)))
}

pub fn dot(r: &mut Resolver, call: Call) -> Result<ExprKind> {
    let ([a, b], []) = call.bind(r.symbols.source, ["basis", "coefficients"], [])?;
    let (basis, coefficients) = match (r.item(a)?, r.item(b)?) {
        (Item::Basis(basis), other) => (basis, r.numbers(other, b.span)?),
        (other, Item::Basis(basis)) => (basis, r.numbers(other, a.span)?),
        _ => {
            let fault = not_a_basis(r, a, "`covariates`, `spline`, `hsgp` or `eigenbasis`");
            return Err(
                fault.with_hint("define `x = covariates(rain, heat)`, and use `dot(x, b[x])`")
            );
        }
    };
    Ok(ExprKind::Vector(Vector::Dot { basis, coefficients }))
}

pub fn spectral_sd(r: &mut Resolver, call: Call) -> Result<ExprKind> {
    let ([given, sill, range], [kernel]) =
        call.bind(r.symbols.source, ["basis", "sill", "range"], ["kernel"])?;
    if let Item::Basis(basis) = r.item(given)?
        && let BasisKind::Hilbert { coordinates } = &r.model[basis].kind
    {
        let ranges = each(r, range, coordinates.len(), "coordinates")?;
        let ranges = ranges.into_iter().map(|range| r.value(range)).collect::<Result<_>>()?;
        let kernel =
            if kernel.is_some() { calls::kernel(r, kernel)? } else { Kernel::SquaredExponential };
        return Ok(ExprKind::Vector(Vector::SpectralSd {
            basis,
            sill: r.value(sill)?,
            ranges,
            kernel,
        }));
    }
    Err(not_a_basis(r, given, "`hsgp`").with_hint("define one first, as in `waves = hsgp(rain)`"))
}

/// `b[rain]`, `b[county, rain]` or `R[corn, wheat]`: a parameter with a label in place of its basis
/// or its pairs. `None` for any other use of it.
pub fn element(
    r: &mut Resolver,
    name: &str,
    target: ExprId,
    stated: &[Name],
    span: Span,
) -> Result<Option<ExprKind>> {
    let ExprKind::Parameter(at) = r.model[target].kind else { return Ok(None) };
    let own = crate::resolve::expressions::calls::distributions::joint::dims(
        r,
        &r.symbols.parameters[at],
    )?;
    let is_dimension = |name: &Name| r.dims(std::slice::from_ref(name)).is_ok();
    let is_pairs = own.iter().any(|&dim| r.model.dimensions[dim].levels == Levels::Pairs);
    let (dims, labels): (Vec<Name>, Vec<Name>) =
        stated.iter().cloned().partition(|name| !is_pairs && is_dimension(name));
    let mut dims = r.dims(&dims)?;
    let is_left_out =
        |dim: &usize| r.model.dimensions[*dim].levels != Levels::Column && !dims.contains(dim);
    let Some(dim) = own.into_iter().find(is_left_out).filter(|_| !labels.is_empty()) else {
        return Ok(None);
    };
    dims.push(dim);
    dims.sort_unstable();
    let x = r.push(ExprKind::Reference { name: name.into(), target, stated: Some(dims) }, span);
    let mut labels: Vec<String> = labels.into_iter().map(|label| label.text).collect();
    let forwards = labels.join(",");
    labels.reverse();
    Ok(Some(ExprKind::Vector(Vector::Element { x, dim, labels: vec![forwards, labels.join(",")] })))
}
