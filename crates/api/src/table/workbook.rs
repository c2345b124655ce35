//! A table as an xlsx workbook. Text is written as text, so a spreadsheet neither runs it nor drops
//! a code's leading zeros.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use phcdsl_diagnostic::{Diagnostic, Kind, Result, printable};
use phcdsl_store::files::write_atomic;
use rust_xlsxwriter::{DocProperties, Workbook, Worksheet, XlsxError};

use super::{Cell, Table};

const AUTHOR: &str = "phcdsl";
/// Excel's limits.
const MAX_ROWS: usize = 1_048_575;
const MAX_CHARS: usize = 32_767;

impl Table {
    /// Writes it as an xlsx workbook. A second sheet lists `about`: what a reader should know, such
    /// as the warnings, each under a short name.
    ///
    /// # Errors
    /// As for [`Table::check_workbook_path`], or if it has more rows than a sheet.
    pub fn save_workbook(&self, path: impl AsRef<Path>, about: &[(String, String)]) -> Result<()> {
        let path = path.as_ref();
        Table::check_workbook_path(path)?;
        let fault = |cause: String| {
            Diagnostic::new(format!("cannot write {}: {cause}", path.display()))
                .of_kind(Kind::Storage)
        };
        if self.rows.len() > MAX_ROWS {
            return Err(fault(format!("its {} rows do not fit a sheet", self.rows.len()))
                .with_hint("use ⟦format csv⟧"));
        }
        let mut notes = Table::new(&["item", "text"]);
        about.iter().for_each(|(item, text)| notes.push(vec![item.into(), text.into()]));
        let bytes = workbook(self, &notes).map_err(|error| fault(error.to_string()))?;
        write_atomic(path, &bytes)
    }

    /// Tells, before any long work, whether a workbook may be saved there.
    ///
    /// # Errors
    /// If a file is there that is not a workbook as phcdsl wrote it.
    pub fn check_workbook_path(path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        if !path.exists() || is_ours(path) {
            return Ok(());
        }
        Err(Diagnostic::new(format!(
            "{} is in the way, and is not as phcdsl wrote it",
            path.display()
        ))
        .with_hint("move it away, or choose another ⟦xlsx⟧")
        .of_kind(Kind::Storage))
    }
}

fn is_ours(path: &Path) -> bool {
    let read = || {
        let mut archive = zip::ZipArchive::new(File::open(path).ok()?).ok()?;
        let mut text = String::new();
        archive.by_name("docProps/core.xml").ok()?.take(1 << 16).read_to_string(&mut text).ok()?;
        Some(text)
    };
    path.is_file()
        && read().is_some_and(|text| text.contains(&format!("<cp:lastModifiedBy>{AUTHOR}<")))
}

fn workbook(results: &Table, about: &Table) -> Result<Vec<u8>, XlsxError> {
    let mut workbook = Workbook::new();
    workbook.set_properties(&DocProperties::new().set_author(AUTHOR));
    let first = workbook.add_worksheet().set_name("results")?;
    fill(first, results)?;
    first.autofilter(
        0,
        0,
        results.rows.len() as u32,
        (results.headers.len() as u16).saturating_sub(1),
    )?;
    fill(workbook.add_worksheet().set_name("about")?, about)?;
    workbook.save_to_buffer()
}

fn fill(out: &mut Worksheet, table: &Table) -> Result<(), XlsxError> {
    let bold = rust_xlsxwriter::Format::new().set_bold();
    // The format `@` keeps a cell text even after someone edits it.
    let as_text = rust_xlsxwriter::Format::new().set_num_format("@");
    for (header, column) in table.headers.iter().zip(0..) {
        out.write_string_with_format(0, column, header, &bold)?;
    }
    for (cells, row) in table.rows.iter().zip(1..) {
        for (cell, column) in cells.iter().zip(0..) {
            match cell {
                Cell::Text(text) => {
                    let text: String = printable(text).chars().take(MAX_CHARS).collect();
                    out.write_string_with_format(row, column, text, &as_text)?
                }
                Cell::Bool(truth) => out.write_boolean(row, column, *truth)?,
                Cell::Int(whole) => out.write_number(row, column, *whole as f64)?,
                Cell::Number(number) if number.is_finite() => {
                    out.write_number(row, column, *number)?
                }
                Cell::Number(_) | Cell::Empty => continue,
            };
        }
    }
    out.set_freeze_panes(1, 0)?.autofit();
    Ok(())
}
