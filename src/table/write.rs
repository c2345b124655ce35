//! Tables as CSV.

use std::borrow::Cow;
use std::io;

use super::{Table, Values};

/// What a spreadsheet takes for the start of a formula.
pub(super) const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// A text cell that a spreadsheet will not run: a leading apostrophe marks it as text.
pub fn csv_text(cell: &str) -> Cow<'_, str> {
    if cell.starts_with(FORMULA_STARTS) { Cow::Owned(format!("'{cell}")) } else { cell.into() }
}

impl Table {
    /// Numbers read back exactly, and a missing one is an empty cell.
    pub fn write_csv(&self, output: impl io::Write) -> io::Result<()> {
        let mut writer = csv::Writer::from_writer(output);
        let headers = self.columns.iter().map(|column| csv_text(&column.name).into_owned());
        writer.write_record(headers).map_err(io_error)?;
        for row in 0..self.len() {
            let cells = self.columns.iter().map(|column| match &column.values {
                Values::Keys(keys) => csv_text(&keys[row]).into_owned(),
                Values::Times(times) => times[row].to_string(),
                Values::Numbers(numbers) if numbers[row].is_nan() => String::new(),
                Values::Numbers(numbers) => numbers[row].to_string(),
            });
            writer.write_record(cells).map_err(io_error)?;
        }
        writer.flush()
    }
}

/// The csv crate's own conversion hides the kind, by which callers know a closed pipe.
fn io_error(error: csv::Error) -> io::Error {
    match error.kind() {
        csv::ErrorKind::Io(cause) => io::Error::new(cause.kind(), error),
        _ => io::Error::other(error),
    }
}
