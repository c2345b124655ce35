//! Reading a backtest's models, yields and unit losses.

use std::path::{Path, PathBuf};

use crate::cli::arguments::DataFlags;
use crate::cli::loading::read_source;
use crate::cli::output::{note, warn};
use phcdsl_backtest::{Insured, Model, Yields};
use phcdsl_compile::Program;
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_rating::Programme;
use phcdsl_report::Provenance;
use phcdsl_screen as screen;
use phcdsl_syntax::ast::ColumnKind;
use phcdsl_table::{self as table, ColumnSpec, Dataset, TableSource, TableSpec, Values};

/// A model, and the tables that it asks for.
type Parsed = (Program, Vec<TableSpec>);

/// A `--data TABLE=`, `--column` or `--set` goes to the models that have its name. One that fits
/// no model goes to all, so that it is refused.
pub fn load_models(
    paths: &[PathBuf],
    flags: &DataFlags,
    provenance: &mut Provenance,
) -> Result<Vec<Model>> {
    let mut read = Vec::new();
    for path in paths {
        let program = Program::new(read_source(path)?, &[])?;
        let specs = program.table_specs(path.parent().unwrap_or(Path::new("")));
        read.push((program, specs));
    }
    let (mut models, mut said) = (Vec::new(), Vec::new());
    for own in &read {
        let applies = |fits: &dyn Fn(&Parsed) -> bool| fits(own) || !read.iter().any(fits);
        let (mut options, mut constants) = (flags.options(), flags.constants.clone());
        options.files.retain(|(table, _)| {
            let is_named = |spec: &TableSpec| table.as_ref().is_none_or(|name| *name == spec.name);
            applies(&|(_, specs)| specs.iter().any(is_named))
        });
        options.headers.retain(|(name, _)| {
            applies(&|(_, specs)| specs.iter().any(|spec| has_column(spec, name)))
        });
        options.missing.retain(|(name, _)| {
            let has_it = |spec: &TableSpec| name.as_ref().is_none_or(|name| has_column(spec, name));
            applies(&|(_, specs)| specs.iter().any(has_it))
        });
        constants.retain(|constant| {
            let alone = std::slice::from_ref(constant);
            applies(&|(program, _)| Program::new(program.source.clone(), alone).is_ok())
        });
        let program = Program::new(own.0.source.clone(), &constants)?;
        let dataset = screen::load(&own.1, &options)?;
        remark_once(&dataset, &mut said);
        let yields = Yields::of_model(&program, &dataset.tables)?;
        provenance.add(&dataset, program.forecast_outcome());
        models.push(Model { program, constants, tables: dataset.tables, yields });
    }
    Ok(models)
}

fn has_column(spec: &TableSpec, name: &str) -> bool {
    let is_it = |own: &str| own == name || format!("{}.{own}", spec.name) == name;
    spec.columns.iter().any(|column| is_it(&column.name))
}

fn remark_once(dataset: &Dataset, said: &mut Vec<String>) {
    dataset.notes.iter().filter(|text| !said.contains(text)).for_each(|text| note(text));
    dataset.warnings.iter().filter(|text| !said.contains(text)).for_each(|text| warn(text));
    said.extend(dataset.notes.iter().chain(&dataset.warnings).cloned());
}

/// For baselines without a model.
pub fn load_yields(flags: &DataFlags) -> Result<Yields> {
    load_yields_noting(flags, &mut Provenance::default())
}

pub fn load_yields_noting(flags: &DataFlags, provenance: &mut Provenance) -> Result<Yields> {
    let options = flags.options();
    if let Some((name, _)) = flags.constants.first() {
        return Err(Diagnostic::new(format!("--set names `{name}`, but there is no model"))
            .with_hint("a baseline has no constants: leave it out"));
    }
    let Some((_, file)) = options.files.first() else {
        return Err(Diagnostic::new("a baseline on its own needs a file of yields")
            .with_hint("add --data FILE, with the columns county, year and yield"));
    };
    // A file of one county need not name it.
    let specs = [Yields::table_spec(file.clone())];
    let mut dataset = table::load_with(&specs[0], &options, &["county"])?;
    screen::screen(&specs, &mut dataset);
    remark_once(&dataset, &mut Vec::new());
    provenance.add(&dataset, Some((0, "yield")));
    Yields::new(&dataset.tables[0], "yield")
}

/// The file's programmes at each of `coverages` that they have a row for. A row without a coverage
/// is for all.
pub fn load_programmes(file: &Path, coverages: &[f64]) -> Result<Vec<Insured>> {
    const NUMBERS: [&str; 4] = ["coverage", "unit_indemnity_loss", "unit_subsidy_loss", "acres"];
    let column =
        |name: &str, kind| ColumnSpec { name: name.into(), kind, outcome: false, complete: false };
    let mut columns = vec![column("programme", ColumnKind::Key)];
    columns.extend(NUMBERS.map(|name| column(name, ColumnKind::Real)));
    let spec = TableSpec {
        name: "gain".into(),
        source: TableSource::File(file.into()),
        declared_at: None,
        columns,
        unique: false,
        observed: false,
    };
    let table = table::load_optional(&spec, &["programme", "coverage"])?;
    let mut all: Vec<Insured> = Vec::new();
    for row in 0..table.len() {
        let name = match table.column("programme") {
            Some(Values::Keys(names)) => Some(names[row].clone()),
            _ => None,
        };
        let [level, amounts @ ..] = NUMBERS.map(|name| match table.column(name) {
            Some(Values::Numbers(numbers)) => numbers[row],
            _ => f64::NAN,
        });
        let fault = |message: String| Diagnostic::new(message).at(table.place(row));
        if let Some(at) = amounts.iter().position(|amount| !(0.0..f64::INFINITY).contains(amount)) {
            return Err(fault(format!("`{}` must be a number, 0 or more", NUMBERS[at + 1]))
                .with_hint("mend the cell, or remove the row"));
        }
        let [unit_indemnity_loss, unit_subsidy_loss, acres_a_year] = amounts;
        let programme = Programme { unit_indemnity_loss, unit_subsidy_loss, acres_a_year };
        if !level.is_nan() && !coverages.contains(&level) {
            warn(&format!(
                "line {} of {} is not used: {level} is not a --coverage level",
                table.lines[row], table.file
            ));
        }
        for &coverage in coverages.iter().filter(|coverage| level.is_nan() || **coverage == level) {
            if all.iter().any(|other| other.name == name && other.coverage == coverage) {
                return Err(fault(format!("a second row for coverage {coverage}"))
                    .with_hint("remove it, or tell the rows apart in a column `programme`"));
            }
            all.push(Insured { name: name.clone(), coverage, programme });
        }
    }
    if all.is_empty() {
        return Err(Diagnostic::new(format!("no row of {} is for a --coverage level", table.file))
            .with_hint("write its coverages as shares, such as 0.9"));
    }
    Ok(all)
}
