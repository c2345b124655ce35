//! Matching the rows of several runs, so that their scores are about the same observations.

use std::collections::{BTreeMap, HashMap};

use phcdsl_compile::{GpChoice, Program, Purpose, Request, compile};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_table::{Table, Values};

use crate::{Observer, Run};

/// A run, without its draws.
pub struct Entrant {
    pub name: String,
    pub run: Run,
    pub program: Program,
    /// The likelihood statement that is scored.
    pub observation: usize,
    /// For each row of the table that is in that statement, its place there.
    pub fitted: HashMap<usize, usize>,
    table: usize,
    outcome: String,
}

/// A row's keys and time, the bits of its outcome, and how many rows before it have all the same.
type Identity = (Vec<String>, u64, usize);

impl Entrant {
    pub fn new(run: &Run, outcome: Option<&str>, observer: &dyn Observer) -> Result<Entrant> {
        run.caution(observer)?;
        let (name, spec) = (run.name(), &run.stored.spec);
        let mut program = run.program()?;
        outcome.into_iter().try_for_each(|name| program.choose_outcome(name))?;
        let purpose = Purpose::Predict { names: &spec.names, request: &Request::Observed };
        let all = compile(&program, &spec.dataset.tables, GpChoice::Auto, purpose)?.observations;
        let Some(at) = program.forecast_statement() else {
            return Err(Diagnostic::new(format!("the model of {name} has no likelihood to score")));
        };
        let (table, outcome) = (all[at].table, all[at].column.clone());
        all[at].require_invertible()?;
        if all.len() > 1 {
            observer.say(&format!(
                "{name} has several outcomes, and is scored on `{outcome}`; ⟦outcome⟧ chooses another"
            ));
        }
        let rows = all[at].rows.iter().enumerate();
        let fitted = rows.filter_map(|(place, row)| Some((row.source?, place))).collect();
        Ok(Entrant { name, run: run.clone(), program, observation: at, fitted, table, outcome })
    }

    fn table(&self) -> &Table {
        &self.run.stored.spec.dataset.tables[self.table]
    }

    /// The table's rows that have an outcome, told apart by the `labels` columns.
    fn observed(&self, labels: &[&str]) -> BTreeMap<Identity, usize> {
        let table = self.table();
        let Some(Values::Numbers(outcomes)) = table.column(&self.outcome) else {
            return BTreeMap::new();
        };
        let mut rows: Vec<usize> =
            (0..table.len()).filter(|&row| !outcomes[row].is_nan()).collect();
        // Tables are sorted by their keys, which need not be the same in each model.
        rows.sort_by_key(|&row| table.lines[row]);
        let mut seen = HashMap::new();
        let identify = |row: usize| {
            let labels: Vec<String> =
                labels.iter().filter_map(|name| label(table, name, row)).collect();
            let bits = outcomes[row].to_bits();
            let count =
                seen.entry((labels.clone(), bits)).and_modify(|count| *count += 1).or_insert(0);
            ((labels, bits, *count), row)
        };
        rows.into_iter().map(identify).collect()
    }
}

fn label(table: &Table, column: &str, row: usize) -> Option<String> {
    match table.column(column)? {
        Values::Keys(keys) => Some(keys[row].clone()),
        Values::Times(times) => Some(times[row].to_string()),
        Values::Numbers(_) => None,
    }
}

/// For each run, the places of the rows that all have fitted, in one order.
pub fn common(entrants: &[Entrant]) -> Result<Vec<Vec<usize>>> {
    let names = entrants[0].table().columns.iter().map(|column| column.name.as_str());
    let is_in_all = |name: &&str| entrants.iter().all(|one| label(one.table(), name, 0).is_some());
    let labels: Vec<&str> = names.filter(is_in_all).collect();
    let observed: Vec<_> = entrants.iter().map(|entrant| entrant.observed(&labels)).collect();
    for (entrant, own) in entrants.iter().zip(&observed) {
        let first = &observed[0];
        let how = match first.keys().filter(|row| !own.contains_key(row)).count() {
            _ if own.len() != first.len() => {
                format!("{} and {} observations", first.len(), own.len())
            }
            0 => continue,
            count => format!("other values or keys in {count} of their rows"),
        };
        let (one, other) = (&entrants[0].name, &entrant.name);
        return Err(Diagnostic::new(format!(
            "{one} and {other} are not on the same data: they have {how}"
        ))
        .with_hint("sample both with the same data flags, or score each on its own"));
    }
    let places = |identity: &Identity| -> Option<Vec<usize>> {
        let runs = entrants.iter().zip(&observed);
        runs.map(|(entrant, own)| entrant.fitted.get(&own[identity]).copied()).collect()
    };
    let mut shared: Vec<Vec<usize>> = observed[0].keys().filter_map(places).collect();
    if shared.is_empty() {
        return Err(Diagnostic::new("no row is in the likelihood of every run")
            .with_hint("score each on its own"));
    }
    shared.sort_unstable();
    Ok((0..entrants.len()).map(|run| shared.iter().map(|places| places[run]).collect()).collect())
}
