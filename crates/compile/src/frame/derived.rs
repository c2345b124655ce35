//! The levels of dimensions that no table has: the columns of a basis, and the pairs of a
//! correlation matrix. They come from the fitted rows alone, so a forecast leaves them as they were.

use std::collections::HashSet;

use super::axes::Axis;
use crate::program::Program;
use crate::resolve::{MAX_COLUMNS, too_many};
use crate::tree::{
    Basis, BasisKind, Contrasts, Correlated, Covariate, Factor, FactorSource, Levels,
};
use phcdsl_diagnostic::Result;
use phcdsl_table::text::listed;

/// The work for one gradient grows as the cube of this.
const MAX_CORRELATED: usize = 40;

pub struct FactorLevels {
    pub labels: Vec<String>,
    pub reference: usize,
    /// The levels that have a column.
    pub columns: Vec<usize>,
}

/// For each of a covariate's columns, the level of each of its factors.
pub fn combinations(covariate: &Covariate, factors: &[FactorLevels]) -> Vec<Vec<usize>> {
    covariate.factors.iter().fold(vec![Vec::new()], |so_far, &at| {
        let extend = |start: &Vec<usize>| {
            factors[at]
                .columns
                .iter()
                .map(|&level| [&start[..], &[level]].concat())
                .collect::<Vec<_>>()
        };
        so_far.iter().flat_map(extend).take(MAX_COLUMNS + 1).collect()
    })
}

/// For each column of a Hilbert-space basis, its number of half waves along each coordinate.
pub fn wave_numbers(sizes: impl Iterator<Item = usize>) -> Vec<Vec<usize>> {
    sizes.fold(vec![Vec::new()], |so_far, size| {
        so_far
            .iter()
            .flat_map(|start| (1..=size).map(move |at| [&start[..], &[at]].concat()))
            .collect()
    })
}

/// Labels those axes, and gives the levels of each of the model's factors.
pub fn add_levels(
    program: &Program,
    codes: Vec<Vec<f64>>,
    sizes: &[usize],
    axes: &mut [Axis],
) -> Result<Vec<FactorLevels>> {
    let model = &program.model;
    let factors = model
        .factors
        .iter()
        .zip(codes)
        .map(|(factor, codes)| factor_levels(program, codes, axes, factor));
    let factors = factors.collect::<Result<Vec<_>>>()?;
    for (basis, &size) in model.bases.iter().zip(sizes) {
        axes[basis.dim].labels = columns(program, (basis, size), &factors)?;
    }
    for correlated in &model.correlated {
        let labels = pairs(program, correlated, axes)?;
        match correlated.pairs.map(|dim| &mut axes[dim].labels) {
            Some(known) if known.is_empty() => *known = labels,
            Some(known) if known.len() != labels.len() => {
                let span = model[correlated.correlation].span;
                let message = format!("`{}` is used with two different sizes", program.text(span));
                return Err(program
                    .error(span, message)
                    .with_hint("give each its own correlation matrix"));
            }
            Some(_) | None => {}
        }
    }
    for (dimension, axis) in model.dimensions.iter().zip(axes) {
        if dimension.levels == Levels::Pairs && axis.labels.is_empty() {
            let message = format!(
                "the size of `{}` is unknown, as nothing uses it",
                program.text(dimension.name.span)
            );
            let hint = "pass it as the `correlation` of `multi_normal` or `multi_student_t`";
            return Err(program.error(dimension.name.span, message).with_hint(hint));
        }
        if axis.is_derived {
            axis.fitted = axis.labels.len();
        }
    }
    Ok(factors)
}

/// The lower triangle, row by row.
fn pairs(program: &Program, correlated: &Correlated, axes: &[Axis]) -> Result<Vec<String>> {
    let names: Vec<&String> = match correlated.across {
        Some(dim) if axes[dim].is_derived => axes[dim].labels.iter().collect(),
        Some(dim) => axes[dim].labels[..axes[dim].fitted].iter().collect(),
        None => correlated.members.iter().map(|member| &member.name).collect(),
    };
    if !(2..=MAX_CORRELATED).contains(&names.len()) {
        let message = format!(
            "from 2 to {MAX_CORRELATED} values can be correlated, and here there are {}",
            names.len()
        );
        let hint =
            "`across` names a short dimension, such as the crop; for many sites, use `gp` or `car`";
        return Err(program.error(correlated.span, message).with_hint(hint));
    }
    let cells = (1..names.len()).flat_map(|row| (0..row).map(move |column| (column, row)));
    Ok(cells.map(|(a, b)| format!("{},{}", names[a], names[b])).collect())
}

fn columns(
    program: &Program,
    (basis, size): (&Basis, usize),
    factors: &[FactorLevels],
) -> Result<Vec<String>> {
    let covariates = match &basis.kind {
        BasisKind::Covariates(covariates) => covariates,
        BasisKind::Spline { size, .. } => {
            return Ok((1..=*size).map(|at| at.to_string()).collect());
        }
        BasisKind::Eigen(_) => return Ok((1..=size).map(|at| at.to_string()).collect()),
        BasisKind::Hilbert { coordinates } => {
            let size: usize = coordinates.iter().map(|one| one.size).product();
            return Ok((1..=size).map(|at| at.to_string()).collect());
        }
    };
    let mut labels = Vec::new();
    for covariate in covariates {
        for levels in combinations(covariate, factors) {
            let part = |(&at, level): (&usize, usize)| {
                format!("{}:{}", program.model.factors[at].name.text, factors[at].labels[level])
            };
            let own = Some(covariate.label.clone()).filter(|label| !label.is_empty());
            labels.push(
                covariate
                    .factors
                    .iter()
                    .zip(levels)
                    .map(part)
                    .chain(own)
                    .collect::<Vec<_>>()
                    .join("*"),
            );
        }
        if labels.len() > MAX_COLUMNS {
            return Err(too_many(&program.source, basis.span));
        }
    }
    let mut seen = HashSet::new();
    if let Some(twice) = labels.iter().find(|label| !seen.insert(*label)) {
        let fault = program.error(basis.span, format!("the covariate `{twice}` is listed twice"));
        return Err(fault.with_hint("remove one, or name it, as in `heat = tmax^2`"));
    }
    Ok(labels)
}

fn factor_levels(
    program: &Program,
    mut codes: Vec<f64>,
    axes: &[Axis],
    factor: &Factor,
) -> Result<FactorLevels> {
    let labels = match &factor.source {
        FactorSource::Dimension(dim) => axes[*dim].labels[..axes[*dim].fitted].to_vec(),
        FactorSource::Codes(_) => {
            // Adding 0 makes -0 the same as 0.
            codes.iter_mut().for_each(|code| *code += 0.0);
            codes.sort_by(f64::total_cmp);
            codes.dedup();
            codes.iter().map(f64::to_string).collect()
        }
    };
    let name = &factor.name;
    if labels.len() < 2 {
        let fault = program.error(
            name.span,
            format!("`{}` has fewer than two levels in the fitted rows", name.text),
        );
        return Err(fault.with_hint("leave it out, or use data in which it differs"));
    }
    let reference = match &factor.reference {
        None => 0,
        Some(given) => {
            let number = given.text.parse::<f64>().ok();
            let is_meant = |label: &String| {
                *label == given.text || (number.is_some() && label.parse().ok() == number)
            };
            labels.iter().position(is_meant).ok_or_else(|| {
                let message =
                    format!("`{}` has no level `{}` in the fitted rows", name.text, given.text);
                let hint = format!("its levels are {}", listed(labels.iter().cloned(), 12));
                program.error(given.span, message).with_hint(hint)
            })?
        }
    };
    let has_column = |level: &usize| *level != reference || factor.contrasts == Contrasts::None;
    Ok(FactorLevels { columns: (0..labels.len()).filter(has_column).collect(), labels, reference })
}
