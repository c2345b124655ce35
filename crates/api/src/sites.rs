//! A table of the sites to forecast, and what it says of new ones.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_syntax::ast::ColumnKind;
use phcdsl_table::{self as table, Input, Table, TableSource, TableSpec, Values};

use crate::Observer;
use crate::observer::listed;
use crate::run::Posterior;

pub fn read_sites(
    file: &Input,
    posterior: &mut Posterior,
    observer: &dyn Observer,
) -> Result<Vec<String>> {
    let specs = posterior.program.table_specs(Path::new(""));
    let outcome = posterior.program.forecast_outcome().map(|(table, _)| &specs[table]);
    let Some(key) =
        outcome.and_then(|spec| spec.columns.iter().find(|column| column.kind == ColumnKind::Key))
    else {
        return Err(Diagnostic::new("the model's observations have no key, so it has no sites")
            .with_hint("leave out ⟦sites⟧"));
    };
    let from_file = |columns| {
        let source = TableSource::File(file.clone());
        TableSpec {
            name: "sites".into(),
            source,
            declared_at: None,
            columns,
            unique: false,
            observed: false,
        }
    };
    let tables = &mut posterior.tables;
    let with_outcomes = specs.iter().zip(&*tables).filter(|(spec, _)| spec.observed);
    let fitted: HashSet<String> =
        with_outcomes.flat_map(|(spec, table)| observed_keys(spec, table, &key.name)).collect();
    for (at, spec) in specs.iter().enumerate() {
        if !spec.observed && tables[at].column(&key.name).is_some() {
            let others: Vec<&str> = spec
                .columns
                .iter()
                .map(|column| &*column.name)
                .filter(|name| *name != key.name)
                .collect();
            let mut given = table::load_optional(&from_file(spec.columns.clone()), &others)?;
            given.adopt_keys(&key.name, tables);
            if let Some(absent) = others.iter().find(|name| given.column(name).is_none()) {
                if given.columns.len() > 1 {
                    observer.warn(&format!(
                        "{} has no `{absent}`, so its other columns of the table `{}` are not used",
                        given.file, spec.name
                    ));
                }
                continue;
            }
            add_sites(&mut tables[at], given, &key.name, &fitted, observer);
        }
    }
    let mut wanted = table::load_one(&from_file(vec![key.clone()]))?;
    wanted.adopt_keys(&key.name, tables);
    Ok(keys(&wanted, &key.name).to_vec())
}

fn keys<'t>(table: &'t Table, key: &str) -> &'t [String] {
    if let Some(Values::Keys(keys)) = table.column(key) { keys } else { &[] }
}

/// The keys of the rows that have an outcome.
fn observed_keys(spec: &TableSpec, table: &Table, key: &str) -> Vec<String> {
    let outcomes = spec.columns.iter().filter(|column| column.outcome);
    let outcomes: Vec<_> = outcomes.filter_map(|column| table.column(&column.name)).collect();
    let has_outcome = |row: usize| {
        outcomes.iter().any(|values| matches!(values, Values::Numbers(all) if !all[row].is_nan()))
    };
    let rows = keys(table, key).iter().enumerate();
    rows.filter(|(row, _)| has_outcome(*row)).map(|(_, key)| key.clone()).collect()
}

/// The file's rows replace the table's, but for the sites that the fit rests on.
fn add_sites(
    known: &mut Table,
    given: Table,
    key: &str,
    fitted: &HashSet<String>,
    observer: &dyn Observer,
) {
    let (old, new): (Vec<usize>, Vec<usize>) =
        (0..given.len()).partition(|&row| fitted.contains(&keys(&given, key)[row]));
    let mut rows: HashMap<&String, Vec<usize>> = HashMap::new();
    keys(known, key)
        .iter()
        .enumerate()
        .for_each(|(row, site)| rows.entry(site).or_default().push(row));
    let differs = |&row: &usize| {
        let own = rows.get(&keys(&given, key)[row]);
        own.is_some_and(|own| !own.iter().any(|&at| agrees((known, at), (&given, row))))
    };
    let moved: Vec<String> =
        old.into_iter().filter(differs).map(|row| keys(&given, key)[row].clone()).collect();
    if !moved.is_empty() {
        observer.warn(&format!(
            "{} describes {} otherwise than the fit did, and the fit's values are kept; to \
             forecast another place, give it a code of its own",
            given.file,
            listed(moved)
        ));
    }
    let given = given.select(&new);
    let replaced: HashSet<&String> = keys(&given, key).iter().collect();
    let kept: Vec<usize> =
        (0..known.len()).filter(|&row| !replaced.contains(&keys(known, key)[row])).collect();
    *known = known.select(&kept);
    known.lines.extend(given.lines);
    for (column, more) in known.columns.iter_mut().zip(given.columns) {
        match (&mut column.values, more.values) {
            (Values::Keys(all), Values::Keys(more)) => all.extend(more),
            (Values::Times(all), Values::Times(more)) => all.extend(more),
            (Values::Numbers(all), Values::Numbers(more)) => all.extend(more),
            _ => {}
        }
    }
}

/// Whether two rows with the same columns are alike, but for rounding.
fn agrees((one, row): (&Table, usize), (other, at): (&Table, usize)) -> bool {
    one.columns.iter().zip(&other.columns).all(|(a, b)| match (&a.values, &b.values) {
        (Values::Numbers(a), Values::Numbers(b)) => {
            b[at].is_nan() || (a[row] - b[at]).abs() <= 2e-4 * a[row].abs()
        }
        (Values::Keys(a), Values::Keys(b)) => a[row] == b[at],
        (Values::Times(a), Values::Times(b)) => a[row] == b[at],
        _ => false,
    })
}
