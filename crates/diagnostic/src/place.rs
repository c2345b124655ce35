//! Places in files, and in tables that were given in memory.
//!
//! A table in memory is read as lines of text under one line of headers, and is named `<name>`. Its
//! owner has never seen those lines, so messages count its rows from 0 instead.

use crate::Span;

/// The line that holds row 0.
const FIRST_ROW: u32 = 2;

/// Where a fault is: a file and perhaps a line and a column, or a table in memory and perhaps a row.
#[derive(Clone, Debug)]
pub struct Place {
    #[doc(hidden)]
    pub file: String,
    #[doc(hidden)]
    pub line: Option<usize>,
    /// That line's text, and the part to underline.
    #[doc(hidden)]
    pub excerpt: Option<(String, Span)>,
}

impl Place {
    /// The file as the user named it, or `<name>` for a table in memory.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line of a file, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.line.filter(|_| !is_in_memory(&self.file))
    }

    /// The character in that line, counted from 1.
    pub fn column(&self) -> Option<usize> {
        let (text, span) = self.line().and(self.excerpt.as_ref())?;
        Some(text[..text.floor_char_boundary(span.start)].chars().count() + 1)
    }

    /// The row of a table in memory, counted from 0.
    pub fn row(&self) -> Option<usize> {
        self.line.filter(|_| is_in_memory(&self.file))?.checked_sub(FIRST_ROW as usize)
    }

    /// Such as `line 14`, or `row 12`.
    #[doc(hidden)]
    pub fn line_name(&self) -> String {
        let (word, number) = line_names(&self.file);
        format!("{word} {}", number(self.line.unwrap_or(0) as u32))
    }
}

pub fn name_in_memory(name: &str) -> String {
    format!("<{name}>")
}

pub fn is_in_memory(file: &str) -> bool {
    file.starts_with('<') && file.ends_with('>')
}

/// What messages call a line of this file, and how they number it.
pub fn line_names(file: &str) -> (&'static str, fn(u32) -> u32) {
    match is_in_memory(file) {
        true => ("row", |line| line.saturating_sub(FIRST_ROW)),
        false => ("line", |line| line),
    }
}
