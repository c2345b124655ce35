//! The model's dimensions: which counties and years there are.

use std::collections::{HashMap, HashSet};

use super::program::Program;
use crate::diagnostic::{Diagnostic, Result};
use crate::graph::MISSING;
use crate::syntax::ast::ColumnKind;
use crate::table::{Table, Values};

/// The most steps between the first time and the last.
pub const MOST_TIMES: i64 = 1_000_000;

pub struct Axis {
    pub name: String,
    /// The fitted levels come first; the rest are there for a forecast.
    pub labels: Vec<String>,
    pub fitted: usize,
    /// A time axis has every step from this one on, observed or not.
    pub first_time: Option<i32>,
    /// A finer axis that decides this one's level, as a county does its district's.
    pub decided_by: Option<(usize, Vec<u32>)>,
}

impl Axis {
    /// The level of each row of a column, or `MISSING`.
    pub fn levels(&self, column: &Values) -> Vec<u32> {
        match column {
            Values::Keys(keys) => {
                let places: HashMap<&str, u32> =
                    self.labels.iter().map(String::as_str).zip(0..).collect();
                let runs = keys.chunk_by(|a, b| a == b);
                let level = |key: &str| places.get(key).copied().unwrap_or(MISSING);
                runs.flat_map(|run| std::iter::repeat_n(level(&run[0]), run.len())).collect()
            }
            Values::Times(times) => times.iter().map(|&time| self.level_of_time(time)).collect(),
            Values::Numbers(numbers) => vec![MISSING; numbers.len()],
        }
    }

    pub fn level_of_time(&self, time: i32) -> u32 {
        let level = i64::from(time) - i64::from(self.first_time.unwrap_or_default());
        if (0..self.labels.len() as i64).contains(&level) { level as u32 } else { MISSING }
    }

    pub fn time(&self, level: u32) -> Option<i32> {
        self.first_time.map(|first| first + level as i32)
    }

    pub fn add_keys<'k>(&mut self, keys: impl IntoIterator<Item = &'k str>) {
        let mut seen: HashSet<&str> = self.labels.iter().map(String::as_str).collect();
        let mut new: Vec<String> =
            keys.into_iter().filter(|key| seen.insert(key)).map(String::from).collect();
        new.sort_by_cached_key(|key| key_order(key));
        self.labels.extend(new);
    }

    pub fn add_times_to(&mut self, last: i32) {
        if let Some(first) = self.first_time {
            let new = i64::from(first) + self.labels.len() as i64..=i64::from(last);
            self.labels.extend(new.map(|time| time.to_string()));
        }
    }
}

/// Numbers by their value, then text.
pub fn key_order(key: &str) -> (u64, String) {
    (key.parse().unwrap_or(u64::MAX), key.to_string())
}

pub fn keys<'t>(table: &'t Table, name: &str) -> Option<&'t [String]> {
    match table.column(name)? {
        Values::Keys(keys) => Some(keys),
        _ => None,
    }
}

/// Which rows have an outcome; `None` for a table that has no outcomes.
pub fn observed_rows(program: &Program, at: usize, table: &Table) -> Option<Vec<bool>> {
    let mut observed = None;
    for name in program.outcomes(at) {
        let rows = observed.get_or_insert_with(|| vec![false; table.len()]);
        if let Some(Values::Numbers(values)) = table.column(name) {
            rows.iter_mut().zip(values).for_each(|(row, value)| *row |= !value.is_nan());
        }
    }
    observed
}

/// Of a table's keys, one that decides all the others, and those others.
pub fn deciding_key(table: &Table) -> Option<(&str, Vec<&str>)> {
    let columns: Vec<(&str, &[String])> = table
        .columns
        .iter()
        .filter_map(|one| Some((one.name.as_str(), keys(table, &one.name)?)))
        .collect();
    let decides = |fine: &[String], coarse: &[String]| {
        let mut seen = HashMap::new();
        fine.iter().zip(coarse).all(|(fine, coarse)| *seen.entry(fine).or_insert(coarse) == coarse)
    };
    let others =
        |name: &str| columns.iter().filter(|other| other.0 != name).copied().collect::<Vec<_>>();
    let found = columns
        .iter()
        .find(|(name, fine)| others(name).iter().all(|other| decides(fine, other.1)))?;
    Some((found.0, others(found.0).into_iter().map(|other| other.0).collect()))
}

/// The levels that have observations. An axis that no observation is on has all its table's.
pub fn fitted_axes(program: &Program, tables: &[Table]) -> Result<Vec<Axis>> {
    let observed: Vec<_> =
        tables.iter().enumerate().map(|(at, table)| observed_rows(program, at, table)).collect();
    if let Some(at) =
        observed.iter().position(|rows| rows.as_ref().is_some_and(|rows| !rows.contains(&true)))
    {
        let column = program.outcomes(at).next().unwrap_or_default();
        let fault =
            Diagnostic::new(format!("no row of {} has a value of `{column}`", tables[at].file));
        return Err(fault.hint("check the file, and any --state, --years or --where"));
    }
    let mut columns: Vec<_> = program.tables.iter().flat_map(|table| &table.columns).collect();
    columns.retain(|column| matches!(column.kind, ColumnKind::Key | ColumnKind::Time));
    // With time last, a county's years are next to each other in every array.
    columns.sort_by_key(|column| column.kind == ColumnKind::Time);
    let mut axes: Vec<Axis> = Vec::new();
    for column in &columns {
        let name = &column.name.text;
        if axes.iter().any(|axis| axis.name == *name) {
            continue;
        }
        let holders: Vec<usize> =
            (0..tables.len()).filter(|&at| tables[at].column(name).is_some()).collect();
        let has_observations = holders.iter().any(|&at| observed[at].is_some());
        let (mut found_keys, mut times) = (Vec::new(), Vec::new());
        for &at in &holders {
            let complete =
                program.tables[at].columns.iter().any(|one| one.complete && one.name.text == *name);
            let is_decided =
                || deciding_key(&tables[at]).is_some_and(|(_, others)| others.contains(&&**name));
            let takes_all = complete || (!has_observations && !is_decided());
            let counts =
                |row: &usize| takes_all || observed[at].as_ref().is_some_and(|rows| rows[*row]);
            let rows = (0..tables[at].len()).filter(counts);
            match tables[at].column(name) {
                Some(Values::Keys(keys)) => found_keys.extend(rows.map(|row| keys[row].as_str())),
                Some(Values::Times(all)) => times.extend(rows.map(|row| all[row])),
                _ => {}
            }
        }
        let first_time = times.iter().min().copied();
        let mut axis = Axis {
            name: name.clone(),
            labels: Vec::new(),
            fitted: 0,
            first_time,
            decided_by: None,
        };
        found_keys.dedup();
        axis.add_keys(found_keys);
        if let (Some(first), Some(&last)) = (first_time, times.iter().max()) {
            if i64::from(last) - i64::from(first) >= MOST_TIMES {
                let message =
                    format!("`{name}` runs from {first} to {last}, over {MOST_TIMES} steps");
                let hint = "a time column counts years or other steps of 1: mend the value, or declare it `int`";
                return Err(program.error(column.name.span, message).hint(hint));
            }
            axis.add_times_to(last);
        }
        axes.push(axis);
    }
    link_decided_axes(&mut axes, tables);
    axes.iter_mut().for_each(|axis| axis.fitted = axis.labels.len());
    match axes.iter().find(|axis| axis.labels.is_empty()) {
        Some(axis) => Err(Diagnostic::new(format!("no row of the data gives a `{}`", axis.name))
            .hint("check that the tables have rows, and that their keys match")),
        None => Ok(axes),
    }
}

/// Gives each coarse axis the levels that its fine axis leads to, and the map between them.
pub fn link_decided_axes(axes: &mut [Axis], tables: &[Table]) {
    axes.iter_mut().for_each(|axis| axis.decided_by = None);
    for table in tables {
        let Some((fine, others)) = deciding_key(table) else { continue };
        for coarse in others {
            let place = |name: &str| axes.iter().position(|axis| axis.name == name);
            let (Some(from), Some(to)) = (place(fine), place(coarse)) else { continue };
            let (Some(fine), Some(column)) = (table.column(fine), table.column(coarse)) else {
                continue;
            };
            let mut chain = std::iter::successors(Some(from), |&at| {
                axes[at].decided_by.as_ref().map(|by| by.0)
            });
            if chain.any(|at| at == to) {
                continue;
            }
            let fine_levels = axes[from].levels(fine);
            let rows = || fine_levels.iter().enumerate().filter(|(_, level)| **level != MISSING);
            let labels = keys(table, coarse).unwrap_or_default();
            axes[to].add_keys(rows().map(|(row, _)| labels[row].as_str()));
            let (levels, count) = (axes[to].levels(column), axes[from].labels.len());
            let (by, map) = axes[to].decided_by.get_or_insert_with(|| (from, vec![MISSING; count]));
            if *by == from {
                rows().for_each(|(row, &level)| map[level as usize] = levels[row]);
            }
        }
    }
}
