//! Screening: the values in a model's data that are probably mistakes. It only reads the tables.
//!
//! Outcomes are compared by ratio, with medians and quantiles throughout, so that no rule depends
//! on the unit and one fault does not hide another. The limits were set on USDA's county yields;
//! `docs/screening.md` states them, and `benches/screening.py` measures their errors.

mod neighbours;
mod outliers;
mod panel;
mod robust;
mod sentinels;
mod shifts;
mod signs;
mod steps;
mod wording;
mod years;

pub use self::neighbours::positions;
use self::outliers::Residuals;
use self::panel::Outcome;
use self::wording::Findings;
use phcdsl_diagnostic::Result;
use phcdsl_syntax::ast::ColumnKind;
use phcdsl_table::{self as table, ColumnSpec, DataOptions, Dataset, Table, TableSpec, Values};

/// An outcome that strays further than this from its own record, as a log ratio, is too wild for
/// any value to stand out. The first is for a column that is named as a yield.
const MAX_SPREAD: (f64, f64) = (1.0, 0.6);

/// Reads tables that are to be fitted, and screens them.
pub fn load(specs: &[TableSpec], options: &DataOptions) -> Result<Dataset> {
    let mut dataset = table::load(specs, options)?;
    screen(specs, &mut dataset);
    Ok(dataset)
}

/// Adds to the warnings and notes of a dataset that `specs` describe. Those that it already holds
/// are not repeated, so a stored run can be screened again.
pub fn screen(specs: &[TableSpec], dataset: &mut Dataset) {
    let Dataset { tables, notes, warnings, .. } = dataset;
    for (spec, table) in specs.iter().zip(tables.iter()) {
        let mut findings = Findings::new(spec, table);
        for column in &spec.columns {
            match table.column(&column.name) {
                Some(Values::Times(times)) if spec.observed => {
                    years::check(&column.name, times, &mut findings);
                }
                Some(Values::Numbers(values)) => numbers(column, values, tables, &mut findings),
                _ => {}
            }
        }
        for (said, found) in [(&mut *notes, findings.notes), (&mut *warnings, findings.warnings)] {
            for text in found {
                if !said.contains(&text) {
                    said.push(text);
                }
            }
        }
    }
}

fn numbers(column: &ColumnSpec, values: &[f64], tables: &[Table], findings: &mut Findings) {
    let values = sentinels::check(&column.name, values, findings);
    let is_count = column.kind == ColumnKind::Int;
    let outcome = Outcome::new(findings.table, &column.name, &values);
    if !column.outcome || !outcome.is_comparable_by_ratio(is_count) {
        return;
    }
    let max_spread = if outcome.is_named_as_yield { MAX_SPREAD.0 } else { MAX_SPREAD.1 };
    let (mut outliers, mut shifts, mut signs) = (Vec::new(), Vec::new(), signs::Signs::default());
    for mut panel in outcome.panels(tables) {
        let found = shifts::remove(&mut panel);
        let residuals = Residuals::new(&panel);
        if residuals.spread > max_spread {
            continue;
        }
        shifts.extend(found);
        outliers.extend(residuals.outliers(&panel));
        signs.add(&outcome, &panel, &residuals);
    }
    signs.report(&outcome, findings);
    shifts::report(shifts, &outcome, findings);
    outliers::report(outliers, &outcome, findings);
}
