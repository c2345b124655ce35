//! Results as an xlsx workbook. Text is written as text, so a spreadsheet neither runs it nor drops
//! a code's leading zeros.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use rust_xlsxwriter::{DocProperties, Workbook, Worksheet, XlsxError};

use super::{Cell, Format, Sheet, note};
use phcdsl_diagnostic::{Diagnostic, Result, printable};
use phcdsl_store::files::write_atomic;

const AUTHOR: &str = "phcdsl";
/// Excel's limits.
const MAX_ROWS: usize = 1_048_575;
const MAX_CHARS: usize = 32_767;

/// The notes and warnings so far. A workbook is passed on without the terminal that showed them.
static REMARKS: Mutex<Vec<(String, String)>> = Mutex::new(Vec::new());

pub(super) fn remember(kind: &str, text: &str) {
    if let Ok(mut remarks) = REMARKS.lock() {
        remarks.push((kind.into(), text.into()));
    }
}

#[derive(clap::Args)]
pub struct WorkbookFlag {
    /// Write the table to this workbook, with the command and its warnings, instead of printing it
    #[arg(long, value_name = "FILE", conflicts_with = "format")]
    xlsx: Option<PathBuf>,
}

impl WorkbookFlag {
    /// Only a workbook that is still as phcdsl wrote it may be replaced.
    pub fn check(&self) -> Result<()> {
        match self.xlsx.as_deref().filter(|path| path.exists() && !is_ours(path)) {
            Some(path) => Err(Diagnostic::new(format!(
                "{} is in the way, and is not as phcdsl wrote it",
                path.display()
            ))
            .with_hint("move it away, or choose another --xlsx")),
            None => Ok(()),
        }
    }

    pub fn publish(&self, sheet: &Sheet, format: Format) -> Result<()> {
        let Some(path) = &self.xlsx else { return sheet.print(format) };
        let fault =
            |cause: String| Diagnostic::new(format!("cannot write {}: {cause}", path.display()));
        if sheet.rows.len() > MAX_ROWS {
            return Err(fault(format!("its {} rows do not fit a sheet", sheet.rows.len()))
                .with_hint("use --format csv"));
        }
        let bytes = workbook(sheet, &about()).map_err(|error| fault(error.to_string()))?;
        write_atomic(path, &bytes)?;
        note(&format!("wrote {}", path.display()));
        Ok(())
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

fn about() -> Sheet {
    let arguments: Vec<String> =
        std::env::args_os().skip(1).map(|one| one.to_string_lossy().into()).collect();
    let mut sheet = Sheet::new(&["item", "text"]);
    sheet.push(vec!["command".into(), format!("phcdsl {}", arguments.join(" ")).into()]);
    sheet.push(vec!["version".into(), env!("CARGO_PKG_VERSION").into()]);
    for (kind, text) in REMARKS.lock().as_deref().into_iter().flatten() {
        sheet.push(vec![kind.into(), text.into()]);
    }
    sheet
}

fn workbook(results: &Sheet, about: &Sheet) -> Result<Vec<u8>, XlsxError> {
    let mut workbook = Workbook::new();
    workbook.set_properties(&DocProperties::new().set_author(AUTHOR));
    let first = workbook.add_worksheet().set_name("results")?;
    fill(first, results)?;
    first.autofilter(0, 0, results.rows.len() as u32, results.headers.len() as u16 - 1)?;
    fill(workbook.add_worksheet().set_name("about")?, about)?;
    workbook.save_to_buffer()
}

fn fill(out: &mut Worksheet, sheet: &Sheet) -> Result<(), XlsxError> {
    let bold = rust_xlsxwriter::Format::new().set_bold();
    // The format `@` keeps a cell text even after someone edits it.
    let as_text = rust_xlsxwriter::Format::new().set_num_format("@");
    for (header, column) in sheet.headers.iter().zip(0..) {
        out.write_string_with_format(0, column, header, &bold)?;
    }
    for (cells, row) in sheet.rows.iter().zip(1..) {
        for (cell, column) in cells.iter().zip(0..) {
            match cell {
                Cell::Text(text) => {
                    let text: String = printable(text).chars().take(MAX_CHARS).collect();
                    out.write_string_with_format(row, column, text, &as_text)?
                }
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
