//! Reading a backtest's models, yields and unit losses.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use phcdsl_backtest::{Insured, Model, Yields};
use phcdsl_compile::Program;
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_rating::{Exposures, Programme};
use phcdsl_report::Provenance;
use phcdsl_screen as screen;
use phcdsl_syntax::ast::ColumnKind;
use phcdsl_table::{self as table, ColumnSpec, Dataset, Input, TableSource, TableSpec, Values};

use crate::model::Parsed;
use crate::observer::listed;
use crate::portfolio::{county_column, read_exposures};
use crate::{Data, Observer, shipped, shipped_models};

/// A named table, column or constant goes to the models that have its name. One that fits
/// no model goes to all, so that it is refused.
pub fn load_models(
    paths: &[PathBuf],
    data: &Data,
    provenance: &mut Provenance,
    observer: &dyn Observer,
) -> Result<Vec<Model>> {
    let read = paths.iter().map(|path| parse(path)).collect::<Result<Vec<_>>>()?;
    let (mut models, mut said) = (Vec::new(), Vec::new());
    for own in &read {
        let applies = |fits: &dyn Fn(&Parsed) -> bool| fits(own) || !read.iter().any(fits);
        let (mut options, mut constants) = (data.options.clone(), data.constants.clone());
        options.files.retain(|(table, _)| {
            let is_named = |spec: &TableSpec| table.as_ref().is_none_or(|name| *name == spec.name);
            applies(&|model| model.specs.iter().any(is_named))
        });
        options.headers.retain(|(name, _)| {
            applies(&|model| model.specs.iter().any(|spec| has_column(spec, name)))
        });
        options.missing.retain(|(name, _)| {
            let has_it = |spec: &TableSpec| name.as_ref().is_none_or(|name| has_column(spec, name));
            applies(&|model| model.specs.iter().any(has_it))
        });
        constants.retain(|constant| {
            let alone = std::slice::from_ref(constant);
            applies(&|model| Program::new(model.program.source.clone(), alone).is_ok())
        });
        let mut program = Program::new(own.program.source.clone(), &constants)?;
        if data.samples_every_field {
            program.sample_every_field();
        }
        let dataset = own.load(&options)?;
        remark_once(&dataset, &mut said, observer);
        let yields = Yields::of_model(&program, &dataset.tables)?;
        provenance.add(&dataset, program.forecast_outcome());
        models.push(Model::new(program, constants, dataset.tables, yields)?);
    }
    Ok(models)
}

fn parse(path: &Path) -> Result<Parsed> {
    match path.to_str().filter(|name| shipped_models().contains(name) && !path.is_file()) {
        Some(name) => shipped::parse(name, &[]),
        None => Parsed::read(path, &[]),
    }
}

fn has_column(spec: &TableSpec, name: &str) -> bool {
    let is_it = |own: &str| own == name || format!("{}.{own}", spec.name) == name;
    spec.columns.iter().any(|column| is_it(&column.name))
}

fn remark_once(dataset: &Dataset, said: &mut Vec<String>, observer: &dyn Observer) {
    dataset.notes.iter().filter(|text| !said.contains(text)).for_each(|text| observer.say(text));
    dataset
        .warnings
        .iter()
        .filter(|text| !said.contains(text))
        .for_each(|text| observer.warn(text));
    said.extend(dataset.notes.iter().chain(&dataset.warnings).cloned());
}

/// For baselines without a model.
pub fn load_yields(
    data: &Data,
    provenance: &mut Provenance,
    observer: &dyn Observer,
) -> Result<Yields> {
    let options = data.options.clone();
    if let Some((name, _)) = data.constants.first() {
        return Err(Diagnostic::new(format!("⟦set⟧ names `{name}`, but there is no model"))
            .with_hint("a baseline has no constants: leave it out"));
    }
    let Some((_, file)) = options.files.first() else {
        return Err(Diagnostic::new("a baseline on its own needs a file of yields")
            .with_hint("add ⟦data FILE⟧, with the columns county, year and yield"));
    };
    // A file of one county need not name it.
    let specs = [Yields::table_spec(file.clone())];
    let mut dataset = table::load_with(&specs[0], &options, &["county"])?;
    screen::screen(&specs, &mut dataset);
    remark_once(&dataset, &mut Vec::new(), observer);
    provenance.add(&dataset, Some((0, "yield")));
    Yields::new(&dataset.tables[0], "yield")
}

/// A portfolio's counties may lack a yield in any year, but not in all.
pub fn load_exposures(
    file: &Input,
    model: Option<&Model>,
    yields: &Yields,
    observer: &dyn Observer,
) -> Result<Exposures> {
    let exposures = match model {
        Some(model) => {
            read_exposures(file, county_column(&model.program)?, &model.tables, observer)
        }
        None => {
            read_exposures(file, Yields::table_spec(file.clone()).columns.remove(0), &[], observer)
        }
    }?;
    let known: HashSet<&str> = yields.observed().map(|row| row.0).collect();
    let unknown: Vec<String> =
        exposures.keys().filter(|key| !known.contains(&key[..])).cloned().collect();
    if unknown.len() == exposures.len() {
        return Err(Diagnostic::new(format!("no county of {} has a yield", file.display()))
            .with_hint("write its counties as the file of yields does"));
    }
    if !unknown.is_empty() {
        observer.warn(&format!(
            "counties of the portfolio that have no yield in any year, and never count: {}",
            listed(unknown)
        ));
    }
    Ok(exposures)
}

/// The file's programmes at each of `coverages` that they have a row for. A row without a coverage
/// is for all.
pub fn load_programmes(
    file: &Input,
    coverages: &[f64],
    observer: &dyn Observer,
) -> Result<Vec<Insured>> {
    const NUMBERS: [&str; 4] = ["coverage", "unit_indemnity_loss", "unit_subsidy_loss", "acres"];
    let column =
        |name: &str, kind| ColumnSpec { name: name.into(), kind, outcome: false, complete: false };
    let mut columns = vec![column("programme", ColumnKind::Key)];
    columns.extend(NUMBERS.map(|name| column(name, ColumnKind::Real)));
    let spec = TableSpec {
        name: "gain".into(),
        source: TableSource::File(file.clone()),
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
            observer.warn(&format!(
                "{} of {} is not used: {level} is not a ⟦coverage⟧ level",
                table.place(row).line_name(),
                table.file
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
        return Err(Diagnostic::new(format!("no row of {} is for a ⟦coverage⟧ level", table.file))
            .with_hint("write its coverages as shares, such as 0.9"));
    }
    Ok(all)
}
