//! What data went into a run, and what was left out.

use serde::Serialize;

use crate::figures::Figures;
use crate::remarks::{file_name, stated_unit};
use crate::sites::{Outcome, Sites};
use phcdsl_diagnostic::{option, worded};
use phcdsl_store::RunSpec;

#[derive(Serialize)]
pub struct Inputs {
    tables: Vec<TableFacts>,
    /// The options that chose rows, columns and constants.
    flags: Vec<String>,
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

impl Inputs {
    pub fn new(spec: &RunSpec, outcome: Option<&Outcome>, sites: &Sites) -> Inputs {
        let tables = &spec.dataset.tables;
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
            flags: flags(spec).iter().map(|text| worded(text)).collect(),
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
        flags.push(format!("⟦state {}⟧", options.states.join(",")));
    }
    flags.extend(options.years.map(|(first, last)| format!("⟦years {first}..{last}⟧")));
    flags.extend(
        options.conditions.iter().map(|(name, value)| option("where", &format!("{name}={value}"))),
    );
    flags.extend(
        options.headers.iter().map(|(name, header)| option("column", &format!("{name}={header}"))),
    );
    flags.extend(options.missing.iter().map(|(column, mark)| match column {
        Some(column) => option("missing", &format!("{column}={mark}")),
        None => option("missing", mark),
    }));
    flags.extend(options.drop_unlocated.then(|| "⟦drop-unlocated⟧".into()));
    flags.extend(spec.constants.iter().map(|(name, value)| format!("⟦set {name}={value}⟧")));
    flags
}

/// The unit that the outcome's file states. A run of release 1 knows it only if a `where` chose
/// a USDA data item, such as `CORN, GRAIN - YIELD, MEASURED IN BU / ACRE`.
pub fn outcome_unit(spec: &RunSpec, outcome: &Outcome) -> Option<String> {
    let of_item = |(_, item): &(String, String)| {
        let start = format!("{}, measured in ", outcome.name.to_lowercase());
        Some(item.to_lowercase().split_once(&start)?.1.trim().replace(" / ", "/"))
    };
    stated_unit(&spec.dataset, outcome.table, outcome.name)
        .or_else(|| spec.options.conditions.iter().find_map(of_item))
}
