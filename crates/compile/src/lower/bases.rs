//! The columns of a basis, and their products with coefficients. Knots, boxes and levels come from
//! the fitted elements alone, so a forecast leaves them as they were.
//!
//! The Hilbert-space basis is that of Solin and Särkkä (2020), "Hilbert space methods for
//! reduced-rank Gaussian process regression".

use std::f64::consts::{PI, TAU};
use std::rc::Rc;
use std::sync::Arc;

use super::{
    Context, Environment, Lowering, Missing, Outcomes, Value, either, missing_mask, value_with,
};
use crate::GpChoice;
use crate::frame::{Domain, SCALAR, combinations, wave_numbers};
use crate::shapes::Typed;
use crate::tree::{
    BasisId, BasisKind, Contrasts, Coordinate, Covariate, ExprId, FactorSource, ParameterId,
};
use phcdsl_basis::{Eigenbasis, Spline};
use phcdsl_diagnostic::{Result, Span};
use phcdsl_dist::Real;
use phcdsl_gp::Kernel;
use phcdsl_graph::{Binary, Builder, Index, MISSING, Matrix, Symbol, Unary};

/// Without a floor, the sd of a short wave under a long range would round to 0.
const MIN_LOG_DENSITY: f64 = -200.0;

/// Each on the rows of the basis.
pub type Columns = Rc<[Value]>;

pub fn columns(env: &mut dyn Environment, id: BasisId, outcomes: Outcomes) -> Result<Columns> {
    if let Some(known) = env.lowering().bases.get(&(id, outcomes)) {
        return Ok(known.clone());
    }
    let cx = env.lowering().cx;
    let (rows, span, mut columns) = (cx.typed.basis_rows(id)?, cx.model[id].span, Vec::new());
    let mut add = |column: Value| {
        columns.push(column);
        cx.check_size(span)
    };
    match &cx.model[id].kind {
        BasisKind::Covariates(all) => {
            for one in all {
                covariate(env, one, (&rows, span), outcomes, &mut add)?;
            }
        }
        &BasisKind::Spline { x, size, penalty } => {
            let spline = Spline::new(&fitted(env, x)?, size, penalty);
            let x = value_with(env, x, outcomes)?;
            let values = numbers(cx, &x)?;
            for at in 0..size {
                let node =
                    cx.builder.constant(values.iter().map(|&x| spline.value(at, x)).collect());
                add(Value { node, span, ..x.clone() })?;
            }
        }
        BasisKind::Hilbert { coordinates } => {
            let waves = coordinates.iter().map(|one| waves(env, one, span, outcomes));
            let waves = waves.collect::<Result<Vec<_>>>()?;
            for numbers in wave_numbers(coordinates.iter().map(|one| one.size)) {
                add(product(
                    cx,
                    waves.iter().zip(numbers).map(|(all, at)| &all[at - 1]),
                    &rows,
                    span,
                ))?;
            }
        }
        BasisKind::Eigen(_) => {
            for vector in &eigenbasis(env, id)?.vectors {
                add(Value::complete(cx.builder.constant(vector.clone()), rows.clone(), span))?;
            }
        }
    }
    let columns: Columns = columns.into();
    env.lowering().bases.insert((id, outcomes), columns.clone());
    Ok(columns)
}

pub fn eigenbasis(env: &mut dyn Environment, id: BasisId) -> Result<Rc<Eigenbasis>> {
    if let Some(known) = env.lowering().eigenbases.get(&id) {
        return Ok(known.clone());
    }
    let cx = env.lowering().cx;
    let BasisKind::Eigen(own) = &cx.model[id].kind else {
        unreachable!("only an eigenbasis is resolved here")
    };
    let (space, range) = (super::space(env, own.space)?, super::value(env, own.range)?);
    let (points, range) = (&space.points, cx.data(&range, "a range")?[0]);
    let basis = Rc::new(Eigenbasis::new(
        cx.frame.axes[cx.model[id].dim].labels.len(),
        (points.len(), &space.fitted),
        |a, b| own.kernel.at(points.distance(a, b) / range).0,
    ));
    env.lowering().eigenbases.insert(id, basis.clone());
    Ok(basis)
}

fn product<'v>(
    cx: Context,
    parts: impl Iterator<Item = &'v Value>,
    rows: &Domain,
    span: Span,
) -> Value {
    parts.fold(cx.number(1.0, span), |so_far, part| {
        cx.combine([&so_far, part], rows, span, |[a, b]| a * b)
    })
}

fn covariate(
    env: &mut dyn Environment,
    covariate: &Covariate,
    (rows, span): (&Domain, Span),
    outcomes: Outcomes,
    add: &mut dyn FnMut(Value) -> Result<()>,
) -> Result<()> {
    let cx = env.lowering().cx;
    let numbers = covariate.numbers.iter().map(|&id| value_with(env, id, outcomes));
    let numbers = numbers.collect::<Result<Vec<_>>>()?;
    let factors = covariate
        .factors
        .iter()
        .map(|&at| levels(env, at, outcomes))
        .collect::<Result<Vec<_>>>()?;
    for combination in combinations(covariate, &cx.frame.factors) {
        let contrast = |((&at, (domain, levels)), own): ((&usize, &(Domain, Levels)), usize)| {
            let sums = cx.model.factors[at].contrasts == Contrasts::Sum;
            let code = |level: usize| {
                f64::from(level == own) - f64::from(sums && level == cx.frame.factors[at].reference)
            };
            let node = cx
                .builder
                .constant(levels.iter().map(|level| level.map_or(f64::NAN, code)).collect());
            Value {
                node,
                domain: domain.clone(),
                missing: missing_mask(levels.iter().map(|level| level.err())),
                span,
            }
        };
        let contrasts: Vec<_> =
            covariate.factors.iter().zip(&factors).zip(combination).map(contrast).collect();
        add(product(cx, contrasts.iter().chain(&numbers), rows, span))?;
    }
    Ok(())
}

type Levels = Vec<std::result::Result<usize, Missing>>;

/// Where a factor is, and its level at each element.
fn levels(env: &mut dyn Environment, at: usize, outcomes: Outcomes) -> Result<(Domain, Levels)> {
    let cx = env.lowering().cx;
    let (factor, known) = (&cx.model.factors[at], &cx.frame.factors[at].labels);
    let ((domain, lookup), unseen) =
        (cx.typed.factor_rows(factor), Missing::unfitted(factor.name.span));
    let size = cx.frame.size(&domain);
    let levels = match (&factor.source, lookup) {
        (&FactorSource::Codes(id), _) => {
            let x = value_with(env, id, outcomes)?;
            let known: Vec<f64> = known.iter().filter_map(|label| label.parse().ok()).collect();
            let level = |(at, code): (usize, &f64)| {
                x.missing(at)
                    .map_or_else(|| known.iter().position(|own| own == code).ok_or(unseen), Err)
            };
            numbers(cx, &x)?.iter().enumerate().map(level).collect()
        }
        (FactorSource::Dimension(_), None) => (0..size)
            .map(|level| if level < known.len() { Ok(level) } else { Err(unseen) })
            .collect(),
        (&FactorSource::Dimension(dim), Some(table)) => {
            let (name, placed) = (&factor.name.text, &cx.frame.placed[table].domain);
            let column = crate::tree::Column { table, name: name.clone() };
            let blank = cx.blanks(&column, &[f64::NAN]).next().flatten().unwrap_or(unseen);
            let mut levels = vec![Err(blank); size];
            let cells = cx.index(placed, &domain);
            for (element, &cell) in cells.iter().enumerate().filter(|(_, cell)| **cell != MISSING) {
                let level =
                    cx.frame.source_row(table, element).and(cx.frame.level(placed, element, dim));
                let Some(level) = level.map(|level| level as usize) else { continue };
                if std::mem::replace(&mut levels[cell as usize], Ok(level))
                    .is_ok_and(|other| other != level)
                {
                    let here = cx.frame.describe_element(&domain, cell as usize);
                    let fault =
                        cx.error(factor.name.span, format!("`{name}` has two levels for {here}"));
                    return Err(fault.with_hint(format!(
                        "keep one row for it in {}",
                        cx.frame.tables[table].file
                    )));
                }
            }
            levels
        }
    };
    Ok((domain, levels))
}

fn numbers(cx: Context, x: &Value) -> Result<Arc<[f64]>> {
    cx.builder.as_constant(x.node).ok_or_else(|| {
        cx.error(x.span, "a curve or a factor of simulated outcomes cannot be computed")
            .with_hint("forecast one year ahead, or use `covariates` with powers or tests of it")
    })
}

fn seen_by_the_fit(cx: Context, x: &Value) -> Result<Vec<f64>> {
    let (values, is_fitted) = (numbers(cx, x)?, cx.frame.fitted(&x.domain, &[]));
    let counts = |at: &usize| is_fitted[*at] && x.missing(*at).is_none();
    Ok((0..values.len()).filter(counts).map(|at| values[at]).collect())
}

/// The fitted values of an expression of the data, which has been given its dimensions.
pub fn fitted_codes(typed: &Typed, id: ExprId) -> Result<Vec<f64>> {
    struct Data<'a>(Lowering<'a>);
    impl<'a> Environment<'a> for Data<'a> {
        fn lowering(&mut self) -> &mut Lowering<'a> {
            &mut self.0
        }

        fn parameter(&mut self, _: ParameterId) -> Result<Value> {
            unreachable!("a factor comes from the data")
        }
    }
    let builder = Builder::default();
    let mut data = Data(Lowering::new(typed, &builder, GpChoice::Auto, false));
    seen_by_the_fit(data.0.cx, &super::value(&mut data, id)?)
}

/// The values that the fit saw, which must differ.
fn fitted(env: &mut dyn Environment, id: ExprId) -> Result<Vec<f64>> {
    let (cx, x) = (env.lowering().cx, super::value(env, id)?);
    let fitted = seen_by_the_fit(cx, &x)?;
    if fitted.iter().all(|value| *value == fitted[0]) {
        let message =
            format!("`{}` is constant over the data, so it has no curve", cx.program.text(x.span));
        return Err(cx
            .error(x.span, message)
            .with_hint("leave it out, or use data in which it differs"));
    }
    Ok(fitted)
}

/// The ends of the box along a coordinate.
fn ends(env: &mut dyn Environment, coordinate: &Coordinate) -> Result<[f64; 2]> {
    let (cx, fitted) = (env.lowering().cx, fitted(env, coordinate.x)?);
    let [least, most] =
        [f64::min, f64::max].map(|pick| fitted.iter().copied().fold(fitted[0], pick));
    let margin = 0.5 * (coordinate.boundary - 1.0) * (most - least);
    let mut ends = [least - margin, most + margin];
    for (side, id) in
        coordinate.ends.iter().enumerate().filter_map(|(side, id)| Some((side, (*id)?)))
    {
        let given = super::value(env, id)?;
        let is_outside = |end: &f64| if side == 0 { *end < least } else { *end > most };
        ends[side] = cx.builder.as_number(given.node).filter(is_outside).ok_or_else(|| {
            cx.error(given.span, "an end of the box must be one number, beyond the data")
                .with_hint(format!("the data run from {least} to {most}"))
        })?;
    }
    Ok(ends)
}

/// The sines along one coordinate, which have no value outside the box.
fn waves(
    env: &mut dyn Environment,
    coordinate: &Coordinate,
    span: Span,
    outcomes: Outcomes,
) -> Result<Vec<Value>> {
    let (cx, [lower, upper]) = (env.lowering().cx, ends(env, coordinate)?);
    let mut x = value_with(env, coordinate.x, outcomes)?;
    if let Some(values) = cx.builder.as_constant(x.node) {
        let outside = |at: usize| {
            (values[at] <= lower || values[at] >= upper).then(|| Missing::unfitted(span))
        };
        x.missing = missing_mask((0..values.len()).map(|at| x.missing(at).or(outside(at))));
    }
    let width = upper - lower;
    let wave = |number: usize| {
        cx.combine([&x], &x.domain, span, |[x]| {
            ((x - lower) * (PI * number as f64 / width)).map(Unary::Sin) * (2.0 / width).sqrt()
        })
    };
    Ok((1..=coordinate.size).map(wave).collect())
}

/// The root of the kernel's spectral density at each column's frequency.
pub fn spectral_sd(
    env: &mut dyn Environment,
    (basis, kernel): (BasisId, Kernel),
    (sill, ranges): (ExprId, &[ExprId]),
    (domain, span): (&Domain, Span),
) -> Result<Value> {
    let cx = env.lowering().cx;
    let BasisKind::Hilbert { coordinates } = &cx.model[basis].kind else {
        unreachable!("only a Hilbert-space basis is resolved here")
    };
    let numbers = wave_numbers(coordinates.iter().map(|one| one.size));
    let mut positive = |id| {
        let value = super::value(env, id)?;
        if cx.builder.as_constant(value.node).is_some_and(|all| all.iter().any(|x| *x <= 0.0)) {
            return Err(cx
                .error(value.span, "a sill or a range must be positive")
                .with_hint("raise it above 0"));
        }
        Ok(value)
    };
    let (sill, ranges) =
        (positive(sill)?, ranges.iter().map(|&id| positive(id)).collect::<Result<Vec<_>>>()?);
    let (mut log_size, mut squares) =
        (cx.combine([&sill], &sill.domain, span, |[x]| x.ln()), cx.number(0.0, span));
    for (at, (coordinate, range)) in coordinates.iter().zip(&ranges).enumerate() {
        let [lower, upper] = ends(env, coordinate)?;
        let own = numbers.iter().map(|all| (PI * all[at] as f64 / (upper - lower)).powi(2));
        let own = Value::complete(
            cx.builder.constant(own.collect()),
            Domain::Axes(vec![cx.model[basis].dim]),
            span,
        );
        squares = cx.combine([&squares, range, &own], domain, span, |[sum, range, own]| {
            sum + range.square() * own
        });
        let both = if log_size.domain == SCALAR { range.domain.clone() } else { domain.clone() };
        log_size = cx.combine([&log_size, range], &both, span, |[sum, range]| sum + range.ln());
    }
    Ok(cx.combine([&log_size, &squares], domain, span, |[log_size, squares]| {
        let shape = log_spectral_density(kernel, coordinates.len() as f64, squares);
        ((log_size + shape.with(Binary::Max, shape.constant(MIN_LOG_DENSITY))) * 0.5).exp()
    }))
}

/// For a sill and a range of 1, at a squared frequency.
fn log_spectral_density(kernel: Kernel, dimensions: f64, squares: Symbol) -> Symbol {
    let (half, number) = (0.5 * dimensions, |x: f64| squares.constant(x));
    let nu: f64 = match kernel {
        Kernel::SquaredExponential => return squares * -0.5 + half * TAU.ln(),
        Kernel::Exponential => 0.5,
        Kernel::Matern32 => 1.5,
        Kernel::Matern52 => 2.5,
    };
    let constant = number(nu + half).lgamma() - number(nu).lgamma()
        + half * (4.0 * PI).ln()
        + nu * (2.0 * nu).ln();
    constant - (squares + 2.0 * nu).ln() * (nu + half)
}

/// A value's elements at one level of a dimension.
pub fn element(cx: Context, x: &Value, dim: usize, level: usize) -> Value {
    let index: Index = cx.frame.slice(&x.domain, dim, level);
    cx.gathered(x, &index, cx.frame.without(&x.domain, dim), Missing::NoGroup)
}

pub fn dot(
    cx: Context,
    (columns, dim): (&[Value], usize),
    coefficients: &Value,
    (domain, span): (&Domain, Span),
) -> Value {
    let (rows, groups) = (&columns[0].domain, cx.frame.without(&coefficients.domain, dim));
    let (group_axes, size) = (cx.frame.axes_of(&groups), cx.frame.size(rows));
    // Then each group's coefficients are a stretch of their array, and its results a stretch too.
    let is_in_order = cx.frame.axes_of(&coefficients.domain).last() == Some(&dim)
        && (groups == SCALAR
            || matches!(rows, Domain::Axes(own) if *domain == Domain::Axes([&group_axes[..], own].concat())));
    // Or the groups, such as years, come last in both, and this is a product of two matrices.
    let is_side_by_side = !is_in_order
        && cx.frame.axes_of(&coefficients.domain).first() == Some(&dim)
        && matches!(rows, Domain::Axes(own) if *domain == Domain::Axes([own, &group_axes[..]].concat()));
    let width = if is_side_by_side { cx.frame.size(&groups) } else { 1 };
    let is_product = (is_in_order || is_side_by_side) && coefficients.missing.is_none();
    let constants: Option<Vec<_>> =
        columns.iter().map(|one| cx.builder.as_constant(one.node)).collect();
    let Some(constants) = constants.filter(|_| is_product) else {
        return columns.iter().enumerate().fold(cx.number(0.0, span), |sum, (at, column)| {
            let own = element(cx, coefficients, dim, at);
            cx.combine([&sum, column, &own], domain, span, |[sum, x, b]| sum + x * b)
        });
    };
    // A row that lacks a value must not put NaN in the gradient.
    let entries = constants
        .iter()
        .flat_map(|column| column.iter().map(|&x| if x.is_finite() { x } else { 0.0 }));
    let node = cx
        .builder
        .product(&Matrix::new(size, entries.collect()).with_width(width), coefficients.node);
    let reasons: Vec<_> = (0..size)
        .map(|row| columns.iter().map(|one| one.missing(row)).fold(None, either))
        .collect();
    let missing = missing_mask((0..cx.frame.size(domain)).map(|at| reasons[at / width % size]));
    Value { node, domain: domain.clone(), missing, span }
}

/// Each column's mean square, which is in proportion to what a row says of its coefficient.
pub fn mean_squares(cx: Context, columns: &[Value]) -> Vec<f64> {
    let of_one = |column: &Value| {
        let values = cx.builder.as_constant(column.node).unwrap_or_else(|| [1.0].into());
        let squares: Vec<f64> = values.iter().filter(|x| x.is_finite()).map(|x| x * x).collect();
        squares.iter().sum::<f64>() / squares.len().max(1) as f64
    };
    columns.iter().map(of_one).collect()
}
