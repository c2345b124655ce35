//! The tables of a model, from their files and the command line's choices.

use super::*;
use crate::diagnostic::{Diagnostic, Result};

/// The tables in the order of `specs`, each sorted by its keys and then its time.
pub fn load(specs: &[TableSpec], options: &DataOptions) -> Result<Dataset> {
    let mut tables = Vec::new();
    for (index, spec) in specs.iter().enumerate() {
        let mut spec = spec.clone();
        for (name, path) in &options.files {
            if name.as_ref().map_or(index == 0, |name| *name == spec.name) {
                spec.source = TableSource::File(path.clone());
            }
        }
        tables.push(read(&spec, options, &[])?);
    }
    Ok(Dataset { tables, ..Dataset::default() })
}

/// A table on its own, unfiltered.
pub fn load_one(spec: &TableSpec) -> Result<Table> {
    load_optional(spec, &[])
}

/// As `load_one`, but the `optional` columns that the file lacks are left out.
pub fn load_optional(spec: &TableSpec, optional: &[&str]) -> Result<Table> {
    read(spec, &DataOptions::default(), optional)
}

fn read(spec: &TableSpec, options: &DataOptions, optional: &[&str]) -> Result<Table> {
    let (file, bytes) = match &spec.source {
        TableSource::BuiltIn(_) => (counties::TABLE_NAME.into(), counties::TABLE.into()),
        TableSource::File(path) => (
            path.display().to_string(),
            std::fs::read(path)
                .map_err(|e| Diagnostic::new(format!("cannot read {}: {e}", path.display())))?,
        ),
    };
    let fault = |cause: String| Diagnostic::new(format!("{file}: {cause}"));
    let mut reader = csv::Reader::from_reader(&bytes[..]);
    let headers = reader.headers().map_err(|e| fault(e.to_string()))?.clone();
    let position = |name: &str| headers.iter().position(|header| header.eq_ignore_ascii_case(name));
    let mut table =
        Table { name: spec.name.clone(), file: file.clone(), lines: vec![], columns: vec![] };
    let mut fields = Vec::new();
    for column in &spec.columns {
        let header = options
            .headers
            .iter()
            .find(|(name, _)| *name == column.name)
            .map_or(&column.name, |(_, header)| header);
        match position(header) {
            Some(field) => fields.push((field, column.kind)),
            None if optional.contains(&column.name.as_str()) => continue,
            None => return Err(fault(format!("no column `{header}`"))),
        }
        let values = match column.kind {
            ColumnKind::Key => Values::Keys(vec![]),
            ColumnKind::Time => Values::Times(vec![]),
            _ => Values::Numbers(vec![]),
        };
        table.columns.push(Column { name: column.name.clone(), values });
    }
    let states = options
        .states
        .iter()
        .map(|text| counties::state(text).ok_or_else(|| fault(format!("unknown state `{text}`"))))
        .collect::<Result<Vec<_>>>()?;
    let first =
        |kind| fields.iter().find(|field| spec.observed && field.1 == kind).map(|field| field.0);
    let mut record = csv::StringRecord::new();
    while reader.read_record(&mut record).map_err(|e| fault(e.to_string()))? {
        let in_state = states.is_empty()
            || first(ColumnKind::Key)
                .is_none_or(|at| states.iter().any(|state| record[at].starts_with(state.fips)));
        let in_years = options.years.zip(first(ColumnKind::Time)).is_none_or(|((from, to), at)| {
            record[at].parse().is_ok_and(|year: i32| (from..=to).contains(&year))
        });
        let chosen = options.conditions.iter().all(|(name, value)| {
            position(name).is_none_or(|at| record[at].eq_ignore_ascii_case(value))
        });
        if !(in_state && in_years && chosen) {
            continue;
        }
        table.lines.push(record.position().map_or(0, |at| at.line() as u32));
        for (column, &(field, _)) in table.columns.iter_mut().zip(&fields) {
            let cell = record[field].trim();
            let not_a_number = || fault(format!("`{cell}` is not a number"));
            match &mut column.values {
                Values::Keys(keys) => keys.push(cell.into()),
                Values::Times(times) => times.push(cell.parse().map_err(|_| not_a_number())?),
                Values::Numbers(numbers) if cell.is_empty() => numbers.push(f64::NAN),
                Values::Numbers(numbers) => numbers.push(cell.parse().map_err(|_| not_a_number())?),
            }
        }
    }
    Ok(table)
}
