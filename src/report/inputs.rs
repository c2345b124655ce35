//! What data went into a run, and what was left out.

use std::path::Path;

use serde::Serialize;

use super::figures::Figures;
use super::sites::{Outcome, Sites};
use crate::store::RunSpec;

#[derive(Serialize)]
pub struct Inputs {
    tables: Vec<TableFacts>,
    /// The flags that chose rows, columns and constants.
    flags: Vec<String>,
    notes: Vec<String>,
    warnings: Vec<String>,
    observed: usize,
    blank: usize,
    /// Those with an outcome.
    sites: usize,
    /// The first and last time with an outcome.
    times: Option<(i32, i32)>,
    /// For each site, the share of those times at which it has none.
    missing: Option<Figures>,
}

#[derive(Serialize)]
struct TableFacts {
    name: String,
    file: String,
    rows: usize,
    columns: Vec<String>,
}

/// A report is mailed, and the folders on its author's machine are no business of its readers.
fn file_name(path: &str) -> &str {
    Path::new(path).file_name().and_then(|name| name.to_str()).unwrap_or(path)
}

impl Inputs {
    pub fn new(spec: &RunSpec, outcome: Option<&Outcome>, sites: &Sites) -> Inputs {
        let tables = &spec.dataset.tables;
        let without_folders = |text: &String| {
            let files = tables.iter().map(|table| &table.file);
            files.fold(text.clone(), |text, file| text.replace(file, file_name(file)))
        };
        let facts = tables.iter().map(|table| TableFacts {
            name: table.name.clone(),
            file: file_name(&table.file).into(),
            rows: table.len(),
            columns: table.columns.iter().map(|column| column.name.clone()).collect(),
        });
        let time = |row: &usize| outcome?.time(*row);
        let all_times = || sites.rows.iter().flatten().filter_map(time);
        let times = all_times().min().zip(all_times().max());
        let missing = times.map(|(first, last)| {
            let share = |(key, rows): (&String, &Vec<usize>)| {
                let seen = rows.chunk_by(|a, b| time(a) == time(b)).count() as f64;
                // Where several keys name a series, one key alone has no rows to miss.
                let is_series = seen > 0.0 || key.contains('/') || !sites.has_several_keys;
                let span = f64::from(last) - f64::from(first) + 1.0;
                if is_series { 1.0 - seen / span } else { f64::NAN }
            };
            sites.keys.iter().zip(&sites.rows).map(share).collect()
        });
        let observed = sites.rows.iter().map(Vec::len).sum();
        Inputs {
            tables: facts.collect(),
            flags: flags(spec),
            notes: spec.dataset.notes.iter().map(without_folders).collect(),
            warnings: spec.dataset.warnings.iter().map(without_folders).collect(),
            observed,
            blank: outcome.map_or(0, |outcome| outcome.values.len() - observed),
            sites: sites.rows.iter().filter(|rows| !rows.is_empty()).count(),
            times,
            missing,
        }
    }
}

fn flags(spec: &RunSpec) -> Vec<String> {
    let (options, mut flags) = (&spec.options, Vec::new());
    if !options.states.is_empty() {
        flags.push(format!("--state {}", options.states.join(",")));
    }
    flags.extend(options.years.map(|(first, last)| format!("--years {first}..{last}")));
    flags.extend(options.conditions.iter().map(|(name, value)| format!("--where {name}={value}")));
    flags.extend(options.headers.iter().map(|(name, header)| format!("--column {name}={header}")));
    flags.extend(spec.constants.iter().map(|(name, value)| format!("--set {name}={value}")));
    flags
}

/// The unit in a USDA data item, such as `CORN, GRAIN - YIELD, MEASURED IN BU / ACRE`.
pub fn usda_unit(spec: &RunSpec) -> Option<String> {
    let chosen = spec.options.conditions.iter().map(|(_, value)| value);
    chosen.chain(&spec.dataset.notes).find_map(|text| {
        let text = text.to_lowercase();
        let rest = text.split_once("measured in ")?.1;
        let unit = rest.split(|c: char| !(c.is_alphanumeric() || " /".contains(c))).next()?;
        Some(unit.trim().replace(" / ", "/"))
    })
}
