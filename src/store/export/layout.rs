//! From labelled names, such as `eta[19001,1998]`, to Stan's arrays, indexed by position.

use std::collections::HashMap;

/// Stan's readers need every cell of an array, with the first index changing fastest.
pub struct Variable<'a> {
    pub name: &'a str,
    /// The labels along each dimension; none for a scalar.
    pub axes: Vec<Vec<&'a str>>,
    /// The run's column for each cell.
    pub columns: Vec<usize>,
}

impl Variable<'_> {
    /// Each cell's position along each dimension, from 0.
    pub fn cells(&self) -> impl Iterator<Item = Vec<usize>> {
        (0..self.columns.len()).map(|mut rest| {
            let position = |axis: &Vec<&str>| {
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

/// In order of first appearance, as are the labels.
pub fn variables(names: &[String]) -> Vec<Variable<'_>> {
    let mut numbers = HashMap::new();
    let mut lists: Vec<Variable> = Vec::new();
    for (column, full) in names.iter().enumerate() {
        let parts = full.strip_suffix(']').and_then(|rest| rest.split_once('['));
        let name = parts.map_or(full.as_str(), |(name, _)| name);
        let number = *numbers.entry(name).or_insert(lists.len());
        if number == lists.len() {
            let axes = vec![Vec::new(); usize::from(parts.is_some())];
            lists.push(Variable { name, axes, columns: Vec::new() });
        }
        lists[number].columns.push(column);
        if let (Some(labels), Some((_, label))) = (lists[number].axes.first_mut(), parts) {
            labels.push(label);
        }
    }
    lists.into_iter().map(|list| as_grid(&list).unwrap_or(list)).collect()
}

/// A list whose labels are all the combinations of their parts, as an array.
fn as_grid<'a>(list: &Variable<'a>) -> Option<Variable<'a>> {
    let labels = list.axes.first()?;
    let rank = labels[0].split(',').count();
    let mut parts: Vec<_> = labels.iter().map(|label| label.splitn(rank, ',')).collect();
    let (mut axes, mut cells, mut size) = (Vec::new(), vec![0; labels.len()], 1);
    for _ in 0..rank {
        let (mut axis, mut positions) = (Vec::new(), HashMap::new());
        for (cell, parts) in cells.iter_mut().zip(&mut parts) {
            let part = parts.next()?;
            let position = *positions.entry(part).or_insert(axis.len());
            if position == axis.len() {
                axis.push(part);
            }
            *cell += size * position;
        }
        size = size.checked_mul(axis.len()).filter(|&size| size <= labels.len())?;
        axes.push(axis);
    }
    let mut columns = vec![None; labels.len()];
    for (cell, &column) in cells.into_iter().zip(&list.columns) {
        columns[cell] = Some(column);
    }
    Some(Variable { name: list.name, axes, columns: columns.into_iter().collect::<Option<_>>()? })
}
