//! Which tables each option is for. One that fits none is a fault.

use crate::across::Across;
use crate::cells::number;
use crate::compound::Compound;
use crate::counties::State;
use crate::filter::{Filters, StateFilter, YearFilter};
use crate::marks::Declared;
use crate::numbers::is_degrees;
use crate::open::Opened;
use crate::text::{listed, option, quoted};
use crate::{ColumnSpec, DataOptions, TableSource, TableSpec};
use phcdsl_diagnostic::{Diagnostic, Result, closest};
use phcdsl_syntax::ast::ColumnKind;

pub fn unknown<'a>(
    option: &str,
    what: &str,
    name: &str,
    known: impl Iterator<Item = &'a str>,
) -> Diagnostic {
    let mut known: Vec<&str> = known.collect();
    known.sort_unstable();
    known.dedup();
    let hint = match closest(name, known.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None if known.is_empty() => "it has none".to_string(),
        None => format!("it has {}", listed(known.into_iter().map(quoted), 20)),
    };
    Diagnostic::new(format!("{option} names {}, but the model has no such {what}", quoted(name)))
        .with_hint(hint)
}

/// A name in an option, without the `TABLE.` that may confine it to this table.
pub fn within<'a>(spec: &TableSpec, name: &'a str) -> &'a str {
    name.strip_prefix(&spec.name).and_then(|rest| rest.strip_prefix('.')).unwrap_or(name)
}

fn declares(spec: &TableSpec, name: &str) -> bool {
    spec.columns.iter().any(|column| column.name == within(spec, name))
}

pub fn check_renamed_columns(specs: &[TableSpec], options: &DataOptions) -> Result<()> {
    match options.headers.iter().find(|(name, _)| !specs.iter().any(|spec| declares(spec, name))) {
        Some((name, _)) => {
            let columns = specs.iter().flat_map(|spec| &spec.columns);
            Err(unknown("⟦column⟧", "column", name, columns.map(|column| column.name.as_str())))
        }
        None => Ok(()),
    }
}

pub fn check_renamed_headers(
    specs: &[TableSpec],
    opened: &[Opened],
    options: &DataOptions,
) -> Result<()> {
    for (name, header) in &options.headers {
        let tables = specs.iter().zip(opened).filter(|(spec, _)| declares(spec, name));
        let files: Vec<&Opened> = tables.map(|(_, opened)| opened).collect();
        let has_it = |file: &&Opened| {
            let compound = file.binding.columns.iter().any(|bound| bound.compound.is_some());
            !file.headers.chosen(header).is_empty()
                || (compound && Compound::new(header, &file.headers).is_ok())
                || (file.binding.wide.is_some()
                    && !Across::new(&file.headers).called(header).is_empty())
        };
        if !files.iter().any(has_it) {
            let lacked = files.first().and_then(|file| Compound::new(header, &file.headers).err());
            let typed = option("column", name, header);
            return Err(no_such_header(&typed, lacked.unwrap_or(header), &files));
        }
    }
    Ok(())
}

fn no_such_header(typed: &str, header: &str, files: &[&Opened]) -> Diagnostic {
    let listing = |file: &&Opened| format!("{} has {}", file.log.file, file.headers.listing());
    let hint = match files.iter().find_map(|file| file.headers.nearest(header, &[])) {
        Some(near) => format!("did you mean {}?", quoted(near)),
        None if files.is_empty() => "the model has no table".to_string(),
        None => files.iter().map(listing).collect::<Vec<_>>().join("\n"),
    };
    Diagnostic::new(format!("{typed} fits no table: there is no column {}", quoted(header)))
        .with_hint(hint)
}

/// Each table's filters. A filter that no table can apply is a fault, never ignored.
pub fn share_filters(
    specs: &[TableSpec],
    opened: &[Opened],
    options: &DataOptions,
    states: &[&'static State],
) -> Result<Vec<Filters>> {
    let first_key = |spec: &TableSpec| {
        spec.columns
            .iter()
            .find(|column| column.kind == ColumnKind::Key)
            .map(|key| key.name.clone())
    };
    let site = specs.iter().filter(|spec| spec.observed).find_map(first_key);
    let own_filters = |(spec, file): (&TableSpec, &Opened)| {
        let is_complete = |column: &ColumnSpec| column.complete && column.kind == ColumnKind::Key;
        let is_fitted = spec.observed || spec.columns.iter().any(is_complete);
        let has_time = file.binding.of_kind(ColumnKind::Time).next().is_some();
        Filters {
            conditions: Vec::new(),
            states: StateFilter::new(states, &file.headers, &file.binding)
                .filter(|_| is_fitted && !states.is_empty())
                // Another key, such as a weather station's number, is no county's code.
                .filter(|filter| !filter.is_guess() || first_key(spec) == site),
            missing: Vec::new(),
            years: options.years.filter(|_| spec.observed && has_time).map(YearFilter::new),
        }
    };
    let mut filters: Vec<Filters> = specs.iter().zip(opened).map(own_filters).collect();
    if !states.is_empty() && filters.iter().all(|filters| filters.states.is_none()) {
        return Err(Diagnostic::new(
            "⟦state⟧ fits no table: the observations have no county or state",
        )
        .with_hint("select rows by another column with ⟦where COLUMN=VALUE⟧"));
    }
    if options.years.is_some() && filters.iter().all(|filters| filters.years.is_none()) {
        return Err(Diagnostic::new(
            "⟦years⟧ fits no table: the observations have no `time` column",
        )
        .with_hint("declare one, as in `year: time`"));
    }
    for (column, value) in &options.conditions {
        let field =
            |at: usize| Some((at, condition_field(within(&specs[at], column), &opened[at])?));
        let mut fields: Vec<(usize, usize)> = (0..specs.len()).filter_map(field).collect();
        if fields.is_empty() {
            let files: Vec<&Opened> = opened.iter().collect();
            return Err(no_such_header(&option("where", column, value), column, &files));
        }
        // A table that is looked up stays whole, unless the column is its alone.
        if fields.iter().any(|&(at, _)| specs[at].observed) {
            fields.retain(|&(at, _)| specs[at].observed);
        }
        for (at, field) in fields {
            filters[at].add_condition(column, field, value);
        }
    }
    Ok(filters)
}

/// Gives each `missing` to its columns. Without a name, a number spares coordinates, which may
/// well be -99, and 0 is for the outcomes alone.
pub fn share_marks(
    specs: &[TableSpec],
    options: &DataOptions,
    filters: &mut [Filters],
) -> Result<()> {
    let is_number =
        |column: &&ColumnSpec| matches!(column.kind, ColumnKind::Real | ColumnKind::Int);
    for (name, typed) in &options.missing {
        // `0,-99` is two marks, and `-99,9` is one.
        let commas = if number(typed).is_some() { 0 } else { usize::MAX - 1 };
        for mark in typed.splitn(commas + 1, ',').map(|text| Declared::new(text.trim())) {
            let mut is_used = false;
            for (spec, filters) in specs.iter().zip(&mut *filters) {
                let is_meant = |column: &&ColumnSpec| match (name, mark.value()) {
                    (Some(name), _) => column.name == within(spec, name),
                    (None, _) if matches!(spec.source, TableSource::BuiltIn(_)) => false,
                    (None, Some(0.0)) => column.outcome,
                    (None, Some(_)) => !is_degrees(&column.name),
                    (None, None) => true,
                };
                for column in spec.columns.iter().filter(is_number).filter(is_meant) {
                    filters.missing.push((column.name.clone(), mark.clone()));
                    is_used = true;
                }
            }
            if !is_used {
                let columns = specs.iter().flat_map(|spec| &spec.columns).filter(is_number);
                let columns = columns.map(|column| column.name.as_str());
                return Err(match name {
                    Some(name) => unknown("⟦missing⟧", "column of numbers", name, columns),
                    None => Diagnostic::new(format!("⟦missing {typed}⟧ fits no column"))
                        .with_hint(format!("name one, as in ⟦missing COLUMN={typed}⟧")),
                });
            }
        }
    }
    Ok(())
}

/// The field under this header, or else that of the model's column of this name.
fn condition_field(name: &str, file: &Opened) -> Option<usize> {
    let across = file.binding.wide.as_ref().map(|wide| wide.years[0].1);
    let declared =
        file.binding.columns.iter().find(|bound| bound.spec.name.eq_ignore_ascii_case(name));
    let declared = declared.map(|bound| bound.field).filter(|&field| Some(field) != across);
    file.headers.called(name).first().copied().or(declared)
}
