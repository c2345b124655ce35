//! From a schema's labelled elements to Stan's arrays, indexed by position.

use std::borrow::Cow;
use std::collections::HashMap;

use phcdsl_compile::{self as compile, Schema};

/// Stan's readers need every cell of an array, with the first index changing fastest.
pub struct Variable<'a> {
    pub name: &'a str,
    /// The labels along each dimension; none for a scalar.
    pub axes: Vec<Vec<Cow<'a, str>>>,
    /// The run's column for each cell.
    pub columns: Vec<usize>,
}

impl Variable<'_> {
    /// Each cell's position along each dimension, from 0.
    pub fn cells(&self) -> impl Iterator<Item = Vec<usize>> {
        (0..self.columns.len()).map(|mut rest| {
            let position = |axis: &Vec<_>| {
                let position = rest % axis.len();
                rest /= axis.len();
                position
            };
            self.axes.iter().map(position).collect()
        })
    }

    /// `eta.1.1`, `eta.2.1` and so on, if `name` is `eta`.
    pub fn headers(&self, name: &str) -> impl Iterator<Item = String> {
        self.cells().map(move |cell| {
            cell.iter().fold(name.to_string(), |header, at| format!("{header}.{}", at + 1))
        })
    }
}

/// The labels are in order of first appearance.
pub fn variables(schema: &Schema) -> Vec<Variable<'_>> {
    schema.variables.iter().map(|one| as_grid(one).unwrap_or_else(|| as_list(one))).collect()
}

/// `None` unless it has an element for every combination of its labels.
fn as_grid(variable: &compile::Variable) -> Option<Variable<'_>> {
    let elements = &variable.elements;
    let (mut axes, mut cells, mut size) = (Vec::new(), vec![0; elements.len()], 1);
    for dim in 0..variable.dims.len() {
        let (mut axis, mut positions) = (Vec::new(), HashMap::new());
        for (cell, (_, labels)) in cells.iter_mut().zip(elements) {
            let position = *positions.entry(&labels[dim]).or_insert(axis.len());
            if position == axis.len() {
                axis.push(Cow::from(&labels[dim]));
            }
            *cell += size * position;
        }
        size = size.checked_mul(axis.len()).filter(|&size| size <= elements.len())?;
        axes.push(axis);
    }
    let mut columns = vec![None; elements.len()];
    for (cell, (column, _)) in cells.into_iter().zip(elements) {
        columns[cell] = Some(*column);
    }
    let columns = columns.into_iter().collect::<Option<_>>()?;
    Some(Variable { name: &variable.name, axes, columns })
}

/// With one dimension, whose labels join those of the variable's.
fn as_list(variable: &compile::Variable) -> Variable<'_> {
    let elements = variable.elements.iter();
    let (columns, labels) =
        elements.map(|(column, labels)| (*column, labels.join(",").into())).unzip();
    Variable { name: &variable.name, axes: vec![labels], columns }
}
