//! The model's dimensions: which counties and years there are.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use crate::program::Program;
use crate::tree::Levels;
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_graph::MISSING;
use phcdsl_table::{Table, Values};

/// The most steps between the first time and the last.
pub const MAX_TIMES: i64 = 1_000_000;

/// More steps than this without an observation are a slip, such as the year 20170 or 97.
const MAX_PAUSE: i32 = 1000;

pub struct Axis {
    pub name: String,
    /// The fitted levels come first; the rest are there for a forecast.
    pub labels: Vec<String>,
    pub fitted: usize,
    /// Whether it is a basis or a set of pairs, which no table has.
    pub is_derived: bool,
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

/// The keys of a table that another decides, as a county does its district, each after the
/// coarsest key that decides it. Finer keys come first.
fn nestings(table: &Table) -> Vec<(&str, &str)> {
    let columns = table.columns.iter();
    let mut columns: Vec<(&str, &[String])> =
        columns.filter_map(|one| Some((one.name.as_str(), keys(table, &one.name)?))).collect();
    if columns.len() < 2 {
        return Vec::new();
    }
    columns.sort_by_cached_key(|(_, keys)| Reverse(keys.iter().collect::<HashSet<_>>().len()));
    let decides = |fine: &[String], coarse: &[String]| {
        let mut seen = HashMap::new();
        fine.iter().zip(coarse).all(|(fine, coarse)| *seen.entry(fine).or_insert(coarse) == coarse)
    };
    let nesting = |at: usize| {
        let (coarse, keys) = columns[at];
        Some((columns[..at].iter().rfind(|fine| decides(fine.1, keys))?.0, coarse))
    };
    (0..columns.len()).filter_map(nesting).collect()
}

/// An axis, the one that decides it, and so on.
pub fn deciders(axes: &[Axis], axis: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(axis), |&at| axes[at].decided_by.as_ref().map(|by| by.0))
}

/// The levels that have observations. An axis that no observation is on has all its table's.
pub fn fitted_axes(program: &Program, tables: &[Table]) -> Result<Vec<Axis>> {
    let observed: Vec<_> =
        tables.iter().enumerate().map(|(at, table)| observed_rows(program, at, table)).collect();
    if let Some(at) =
        observed.iter().position(|rows| rows.as_ref().is_some_and(|rows| !rows.contains(&true)))
    {
        let column = program.outcomes(at).next().unwrap_or_default();
        let message = format!("no row of {} has a value of `{column}`", tables[at].file);
        let fault = program.error(program.tables[at].name.span, message);
        return Err(fault.with_hint("check the file, and any ⟦state⟧, ⟦years⟧ or ⟦where⟧"));
    }
    let dimensions = &program.model.dimensions;
    let mut axes: Vec<Axis> = Vec::new();
    for dimension in dimensions {
        let name = &dimension.name.text;
        let holders: Vec<usize> =
            (0..tables.len()).filter(|&at| tables[at].column(name).is_some()).collect();
        let has_observations = holders.iter().any(|&at| observed[at].is_some());
        let (mut found_keys, mut times) = (Vec::new(), Vec::new());
        for &at in &holders {
            let complete =
                program.tables[at].columns.iter().any(|one| one.complete && one.name.text == *name);
            let is_decided = || nestings(&tables[at]).iter().any(|(_, coarse)| coarse == name);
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
            is_derived: dimension.levels != Levels::Column,
            first_time,
            decided_by: None,
        };
        found_keys.dedup();
        axis.add_keys(found_keys);
        if let (Some(first), Some(&last)) = (first_time, times.iter().max()) {
            if i64::from(last) - i64::from(first) >= MAX_TIMES {
                let message =
                    format!("`{name}` runs from {first} to {last}, over {MAX_TIMES} steps");
                let hint = "a time column counts years or other steps of 1: mend the value, or declare it `int`";
                return Err(program.error(dimension.name.span, message).with_hint(hint));
            }
            times.sort_unstable();
            if let Some(pair) = times.windows(2).find(|pair| pair[1] - pair[0] > MAX_PAUSE) {
                return Err(pause_error(tables, name, pair[0], pair[1]));
            }
            axis.add_times_to(last);
        }
        axes.push(axis);
    }
    link_decided_axes(&mut axes, tables);
    axes.iter_mut().for_each(|axis| axis.fitted = axis.labels.len());
    let is_empty = |name: &str| {
        axes.iter().any(|axis| axis.name == name && axis.fitted == 0 && !axis.is_derived)
    };
    match dimensions.iter().map(|one| &one.name).find(|name| is_empty(&name.text)) {
        Some(name) => Err(program
            .error(name.span, format!("no observation has a `{}`", name.text))
            .with_hint("check that this table's keys are written as in the other tables")),
        None => Ok(axes),
    }
}

/// Points at a row on the side of the pause that has fewer.
fn pause_error(tables: &[Table], name: &str, before: i32, after: i32) -> Diagnostic {
    let times = |table| match Table::column(table, name) {
        Some(Values::Times(times)) => &times[..],
        _ => &[],
    };
    let all = || tables.iter().flat_map(times);
    let is_late = 2 * all().filter(|time| **time >= after).count() <= all().count();
    let stray = if is_late { after } else { before };
    let fault = Diagnostic::new(format!(
        "`{name}` jumps from {before} to {after}, over {MAX_PAUSE} steps"
    ))
    .with_hint(
        "a time column counts years or other steps of 1: mend the value, or declare it `int`",
    );
    let place =
        |table| Some(Table::place(table, times(table).iter().position(|time| *time == stray)?));
    tables.iter().find_map(place).into_iter().fold(fault, Diagnostic::at)
}

/// Gives each coarse axis the levels that its fine axis leads to, and the map between them.
pub fn link_decided_axes(axes: &mut [Axis], tables: &[Table]) {
    axes.iter_mut().for_each(|axis| axis.decided_by = None);
    for table in tables {
        for (fine, coarse) in nestings(table) {
            let place = |name: &str| axes.iter().position(|axis| axis.name == name);
            let (Some(from), Some(to)) = (place(fine), place(coarse)) else { continue };
            let (Some(fine), Some(column)) = (table.column(fine), table.column(coarse)) else {
                continue;
            };
            if deciders(axes, from).any(|at| at == to) {
                continue;
            }
            let fine_levels = axes[from].levels(fine);
            let rows = || fine_levels.iter().enumerate().filter(|(_, level)| **level != MISSING);
            let labels = keys(table, coarse).unwrap_or_default();
            axes[to].add_keys(rows().map(|(row, _)| labels[row].as_str()));
            let (levels, count) = (axes[to].levels(column), axes[from].labels.len());
            let (by, map) = axes[to].decided_by.get_or_insert_with(|| (from, vec![MISSING; count]));
            if *by == from {
                map.resize(count, MISSING);
                rows().for_each(|(row, &level)| map[level as usize] = levels[row]);
            }
        }
    }
}
