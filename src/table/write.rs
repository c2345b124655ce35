//! Text for a CSV that a spreadsheet may open.

use std::borrow::Cow;

/// What a spreadsheet takes for the start of a formula.
pub(super) const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// A text cell that a spreadsheet will not run: a leading apostrophe marks it as text.
pub fn csv_text(cell: &str) -> Cow<'_, str> {
    if cell.starts_with(FORMULA_STARTS) { Cow::Owned(format!("'{cell}")) } else { cell.into() }
}
