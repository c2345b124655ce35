//! The visible sheets of an xlsx workbook, as CSV with a line for each row.

use std::fmt::Display;
use std::io::{self, Cursor, Read};
use std::iter::repeat_n;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use crate::limits::{MEGABYTE, WORKBOOK_BYTES};
use crate::log::{file_error, unreadable};
use crate::text::quote;
use phcdsl_diagnostic::{Diagnostic, Result};

/// Stands for a formula whose result the workbook does not hold.
pub const UNSAVED_FORMULA: &str = "#FORMULA";

/// Each sheet's name and text.
pub fn sheets_as_csv(file: &str, stream: impl Read) -> Result<Vec<(String, String)>> {
    let mut bytes = Vec::new();
    let read = stream.take(WORKBOOK_BYTES + 1).read_to_end(&mut bytes);
    if read.map_err(|error| unreadable(file, &error))? as u64 > WORKBOOK_BYTES {
        return Err(too_large(file));
    }
    check_unpacked_size(file, &bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(&bytes)).map_err(|error| damaged(file, error))?;
    let mut room = WORKBOOK_BYTES as usize;
    let mut sheets = Vec::new();
    for sheet in workbook.sheets_metadata().to_vec() {
        if sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible {
            let csv = sheet_as_csv(file, &mut workbook, &sheet.name, room)?;
            room = room.saturating_sub(csv.len());
            sheets.push((sheet.name, csv));
        }
    }
    Ok(sheets)
}

/// Unpacks everything once without keeping it, since the sizes that an archive states may be false.
fn check_unpacked_size(file: &str, bytes: &[u8]) -> Result<()> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(|e| damaged(file, e))?;
    let mut room = WORKBOOK_BYTES;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(|error| damaged(file, error))?;
        if part.size() > room {
            return Err(too_large(file));
        }
        let size = io::copy(&mut part.take(room + 1), &mut io::sink());
        let size = size.map_err(|error| damaged(file, error))?;
        room = room.checked_sub(size).ok_or_else(|| too_large(file))?;
    }
    Ok(())
}

/// Cell by cell: as a grid, a sheet with one far cell would fill the memory.
fn sheet_as_csv(
    file: &str,
    workbook: &mut Xlsx<Cursor<&Vec<u8>>>,
    name: &str,
    room: usize,
) -> Result<String> {
    let mut cells = workbook.worksheet_cells_reader(name).map_err(|error| damaged(file, error))?;
    let mut csv = String::new();
    let mut last = None;
    while let Some(cell) =
        cells.next_cell_with_formula_metadata().map_err(|error| damaged(file, error))?
    {
        let unsaved = || cell.formula.as_ref().map(|_| UNSAVED_FORMULA.to_string());
        let Some(text) = cell_text(&cell.value).or_else(unsaved) else { continue };
        let (row, column) = cell.pos;
        if last.is_some_and(|last| last >= (row, column)) {
            return Err(damaged(file, "its cells are out of order"));
        }
        let (last_row, last_column) = last.replace((row, column)).unwrap_or((0, 0));
        let line_ends = (row - last_row) as usize;
        let commas = if line_ends == 0 { column - last_column } else { column } as usize;
        if csv.len() + line_ends + commas + text.len() > room {
            return Err(too_large(file));
        }
        csv.extend(repeat_n('\n', line_ends).chain(repeat_n(',', commas)));
        csv.push_str(&text);
    }
    Ok(csv)
}

fn cell_text(value: &DataRef) -> Option<String> {
    Some(match value {
        DataRef::Empty => return None,
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::Error(error) => error.to_string(),
        DataRef::SharedString(text) => quote(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            quote(text)
        }
        // Not its serial number, which would pass for a year or a yield.
        DataRef::DateTime(date) if (0.0..3e6).contains(&date.as_f64()) => {
            let (year, month, day, ..) = date.to_ymd_hms_milli();
            format!("{year}-{month:02}-{day:02}")
        }
        DataRef::DateTime(_) => "#DATE".to_string(),
    })
}

fn damaged(file: &str, cause: impl Display) -> Diagnostic {
    file_error(file, format!("this is a zip archive, but not a readable xlsx workbook ({cause})"))
        .with_hint("unpack it if it holds a CSV file; otherwise save it again as xlsx or CSV")
}

fn too_large(file: &str) -> Diagnostic {
    let limit = WORKBOOK_BYTES / MEGABYTE;
    file_error(file, format!("the workbook unpacks to more than the limit of {limit} MB"))
        .with_hint("save the sheet as CSV, which is read as a stream")
}
