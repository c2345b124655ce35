//! The tables of a model, from their files and the user's choices.

use std::io::{self, Read};
use std::path::Path;

use crate::binding::Request;
use crate::counties::{self, State};
use crate::finish::finish;
use crate::locations::drop_unlocated;
use crate::neighbours;
use crate::open::{Opened, open};
use crate::options::{
    check_renamed_columns, check_renamed_headers, share_filters, share_marks, unknown, within,
};
use crate::reconcile::reconcile;
use crate::scan::scan;
use crate::states::STATES;
use crate::text::quoted;
use crate::{DataOptions, Dataset, Table, TableSource, TableSpec};
use phcdsl_diagnostic::{Diagnostic, Kind, Result, closest};

/// The tables in the order of `specs`, each sorted by its keys and then its time.
pub fn load(specs: &[TableSpec], options: &DataOptions) -> Result<Dataset> {
    load_tables(specs, options, &[])
}

/// A table on its own, unfiltered.
pub fn load_one(spec: &TableSpec) -> Result<Table> {
    load_optional(spec, &[])
}

/// As `load_one`, but the `optional` columns that the file lacks are left out.
pub fn load_optional(spec: &TableSpec, optional: &[&str]) -> Result<Table> {
    Ok(load_with(spec, &DataOptions::default(), optional)?.tables.remove(0))
}

/// As `load_optional`, with the user's choices and with what was noticed.
pub fn load_with(spec: &TableSpec, options: &DataOptions, optional: &[&str]) -> Result<Dataset> {
    load_tables(std::slice::from_ref(spec), options, optional)
}

/// The headers that a table would be read under. Its rows are not read.
pub fn headers(spec: &TableSpec, options: &DataOptions, optional: &[&str]) -> Result<Vec<String>> {
    let headers = open_table(spec, options, optional).map_err(in_data)?.headers;
    Ok((0..headers.named_width()).map(|field| headers.name(field).to_string()).collect())
}

fn load_tables(specs: &[TableSpec], options: &DataOptions, optional: &[&str]) -> Result<Dataset> {
    read_tables(specs, options, optional).map_err(in_data)
}

fn in_data(fault: Diagnostic) -> Diagnostic {
    fault.of_kind(Kind::Data)
}

fn read_tables(specs: &[TableSpec], options: &DataOptions, optional: &[&str]) -> Result<Dataset> {
    let specs = with_files(specs, options)?;
    let states = options.states.iter().flat_map(|typed| typed.split(','));
    let states = states.map(known_state).collect::<Result<Vec<_>>>()?;
    check_renamed_columns(&specs, options)?;
    let opened = specs.iter().map(|spec| open_table(spec, options, optional));
    let mut opened = opened.collect::<Result<Vec<_>>>()?;
    check_renamed_headers(&specs, &opened, options)?;
    let mut filters = share_filters(&specs, &opened, options, &states)?;
    share_marks(&specs, options, &mut filters)?;
    for ((spec, file), filters) in specs.iter().zip(&mut opened).zip(&filters) {
        if spec.observed && !states.is_empty() && filters.states.is_none() {
            file.log.note("it has no county or state, so ⟦state⟧ keeps all its rows");
        }
    }

    let mut drafts = Vec::new();
    for ((spec, opened), filters) in specs.iter().zip(opened).zip(filters) {
        let mut draft = scan(spec, opened, filters)?;
        draft.is_us |= matches!(spec.source, TableSource::BuiltIn(_));
        drafts.push(draft);
    }
    reconcile(&mut drafts, &states, options.drop_unlocated)?;
    if options.drop_unlocated {
        drop_unlocated(&mut drafts)?;
    }
    let mut dataset = Dataset::default();
    for (draft, spec) in drafts.into_iter().zip(&specs) {
        let (mut table, log) = finish(draft, &states)?;
        if spec.has_neighbours() {
            table = neighbours::in_both_orders(spec, &table, &states);
        }
        dataset.tables.push(table);
        dataset.notes.extend(log.notes);
        dataset.warnings.extend(log.warnings);
    }
    Ok(dataset)
}

/// The specs with the sources that `data` gives.
fn with_files(specs: &[TableSpec], options: &DataOptions) -> Result<Vec<TableSpec>> {
    let mut replaced = specs.to_vec();
    let mut seen = Vec::new();
    for (name, path) in &options.files {
        let is_meant = |spec: &TableSpec| name.as_ref().is_none_or(|name| *name == spec.name);
        let Some(at) = specs.iter().position(is_meant) else {
            let names = specs.iter().map(|spec| spec.name.as_str());
            return Err(match name {
                Some(name) => unknown("⟦data⟧", "table", name, names),
                None => Diagnostic::new("⟦data⟧ gives a file, but the model has no table"),
            });
        };
        if seen.contains(&at) {
            return Err(Diagnostic::new(format!(
                "⟦data⟧ gives two files for table `{}`",
                specs[at].name
            ))
            .with_hint("name the table of each file, as in ⟦data TABLE=FILE⟧"));
        }
        seen.push(at);
        *replaced[at].source.origin_mut() = TableSource::File(path.clone());
        replaced[at].declared_at = None;
    }
    Ok(replaced)
}

fn known_state(typed: &str) -> Result<&'static State> {
    counties::state(typed).ok_or_else(|| {
        let hint = match closest(typed, STATES.iter().map(|state| state.name)) {
            Some(name) => format!("did you mean `{name}`?"),
            None => "give a postal code, a name or a FIPS prefix: IA, Iowa or 19".to_string(),
        };
        Diagnostic::new(format!("⟦state⟧ {} is not a US state", quoted(typed))).with_hint(hint)
    })
}

fn open_table(spec: &TableSpec, options: &DataOptions, optional: &[&str]) -> Result<Opened> {
    // The built-in table's key is whole as it is.
    let is_built_in = matches!(spec.source, TableSource::BuiltIn(_));
    let renamed =
        options.headers.iter().filter(|(_, header)| !is_built_in || !header.contains(['+', '{']));
    let renamed = renamed.map(|(name, header)| (within(spec, name), header.as_str()));
    let request = Request { spec, optional, renamed: renamed.collect() };
    let declared = |fault: Diagnostic| match &spec.declared_at {
        Some(place) => fault.at(place.clone()),
        None => fault,
    };
    let (file, bytes): (String, Box<dyn Read>) = match &spec.source {
        TableSource::Neighbours(origin) => {
            let plain = TableSpec { source: (**origin).clone(), ..spec.clone() };
            match neighbours::of_geojson(&plain, &request)? {
                Some((file, pairs)) => (file, Box::new(io::Cursor::new(pairs))),
                None => return open_table(&plain, options, optional),
            }
        }
        TableSource::File(path) => {
            let file =
                path.open().map_err(|error| declared(unopened(spec, path.path(), &error)))?;
            (path.display().to_string(), file)
        }
        TableSource::BuiltIn(name) if name == counties::TABLE_NAME => {
            (name.clone(), Box::new(counties::TABLE.as_bytes()))
        }
        TableSource::BuiltIn(name) => {
            let fault = Diagnostic::new(format!("there is no built-in table {}", quoted(name)));
            let hint =
                format!("the only one is `{}`; a file's name goes in quotes", counties::TABLE_NAME);
            return Err(declared(fault).with_hint(hint));
        }
    };
    open(&file, bytes, &request)
}

fn unopened(spec: &TableSpec, path: &Path, error: &io::Error) -> Diagnostic {
    let (file, table) = (path.display(), &spec.name);
    if error.kind() != io::ErrorKind::NotFound {
        return Diagnostic::new(format!("cannot open `{file}` for table `{table}`: {error}"));
    }
    let fault = Diagnostic::new(format!("there is no file `{file}` for table `{table}`"));
    match spec.declared_at {
        Some(_) => fault.with_hint(format!(
            "a path in a model is relative to the model file; ⟦data {table}=FILE⟧ gives another"
        )),
        None => fault.with_hint("a path on the command line is relative to the current folder"),
    }
}
