//! A column of numbers, and which decimal mark it uses.

use crate::ColumnSpec;
use crate::cells::{Mark, Number};
use crate::log::{Log, line_place};
use crate::marks::{Declared, Marks};
use crate::open::Format;
use crate::records::Row;
use crate::text::{fold, option, quoted};
use phcdsl_diagnostic::{Diagnostic, Place, Result};
use phcdsl_syntax::ast::ColumnKind;

/// A cell kept for a message.
struct Example {
    text: String,
    mark: Mark,
    place: Place,
}

pub struct NumberColumn {
    name: String,
    is_whole: bool,
    /// Degrees never run to thousands.
    is_degrees: bool,
    values: Vec<f64>,
    /// The first cell that shows which mark is the decimal one.
    proof: Option<Example>,
    /// The rows with a cell such as 1.234, and the mark in each.
    ambiguous: Vec<(u32, Mark)>,
    first_ambiguous: Option<Example>,
    format: Format,
    marks: Marks,
}

pub fn is_degrees(column: &str) -> bool {
    matches!(fold(column).as_str(), "lon" | "lat" | "longitude" | "latitude")
}

impl NumberColumn {
    pub fn new(spec: &ColumnSpec, format: Format, missing: Vec<Declared>) -> Self {
        let is_degrees = is_degrees(&spec.name);
        NumberColumn {
            name: spec.name.clone(),
            is_whole: spec.kind == ColumnKind::Int,
            is_degrees,
            marks: Marks::new(missing, !is_degrees),
            values: Vec::new(),
            proof: None,
            ambiguous: Vec::new(),
            first_ambiguous: None,
            format,
        }
    }

    /// `None` if the cell is no number.
    pub fn read(&mut self, row: &Row, field: usize) -> Option<Number> {
        let cell = row.cell(field);
        self.marks.read(cell, row.line).or_else(|| self.truth(cell))
    }

    /// Adds what `read` gave for this cell.
    pub fn push(&mut self, read: Option<Number>, row: &Row, field: usize) -> Result<()> {
        let cell = row.cell(field);
        let example = |mark| Example { text: quoted(cell), mark, place: row.place(field) };
        let (value, shown) = match read {
            Some(Number::Missing) => (f64::NAN, None),
            Some(Number::Plain(value)) => (value, None),
            Some(Number::Marked(value, mark)) => (value, Some(mark)),
            Some(Number::Ambiguous(value, mark)) if self.is_decimal(mark, row, field) => {
                (value, Some(mark))
            }
            Some(Number::Ambiguous(value, mark)) => {
                self.ambiguous.push((self.values.len() as u32, mark));
                self.first_ambiguous.get_or_insert_with(|| example(mark));
                self.values.push(value);
                return Ok(());
            }
            None => {
                let message = format!("{} in `{}` is not a number", quoted(cell), self.name);
                let declared = option("missing", &self.name, cell);
                let hint = format!("write the number alone; if this means missing, add {declared}");
                return Err(row.refuse(field, Diagnostic::new(message).with_hint(hint)));
            }
        };
        match (shown, &self.proof) {
            (Some(mark), None) => self.proof = Some(example(mark)),
            (Some(mark), Some(proof)) if proof.mark != mark => {
                return Err(self.mixed_marks(proof, example(mark)));
            }
            _ => {}
        }
        if self.is_whole && value.fract().abs() > 0.0 {
            return Err(self.not_whole(value).at(row.place(field)));
        }
        self.values.push(value);
        Ok(())
    }

    /// The decimal mark that the cells have shown.
    pub fn mark(&self) -> Option<Mark> {
        self.proof.as_ref().map(|proof| proof.mark)
    }

    /// `file_mark` is the decimal mark that the layout or the other columns show.
    pub fn finish(
        mut self,
        file_mark: Option<Mark>,
        lines: &[u32],
        log: &mut Log,
    ) -> Result<Vec<f64>> {
        self.marks.finish(&self.name, log);
        let Some(example) = &self.first_ambiguous else { return Ok(self.values) };
        let decimal = match self.mark().or(file_mark) {
            Some(mark) => mark,
            None if matches!(self.format, Format::Text(b',') | Format::Json) => {
                log.warn(format_args!(
                    "the comma in {} on {} is read as a thousands separator; if it is a \
                     decimal comma, write decimal points in `{}`",
                    example.text,
                    example.place.line_name(),
                    self.name
                ));
                Mark::Point
            }
            None => return Err(self.undecided(example)),
        };
        for &(row, mark) in &self.ambiguous {
            let value = self.values[row as usize];
            if mark != decimal {
                self.values[row as usize] = (value * 1000.0).round();
            } else if self.is_whole && value.fract() != 0.0 {
                return Err(self.not_whole(value).at(line_place(&log.file, lines[row as usize])));
            }
        }
        Ok(self.values)
    }

    /// Whether the mark in a cell such as 1.234 must be a decimal one.
    fn is_decimal(&self, mark: Mark, row: &Row, field: usize) -> bool {
        let points_are_decimal = match self.format {
            Format::Text(separator) => separator == b',',
            Format::Workbook => !row.is_quoted(field),
            Format::Json => true,
        };
        self.is_degrees || (points_are_decimal && mark == Mark::Point)
    }

    /// R and spreadsheets write indicators as words.
    fn truth(&self, cell: &str) -> Option<Number> {
        let at = ["false", "true"].iter().position(|word| word.eq_ignore_ascii_case(cell))?;
        self.is_whole.then_some(Number::Plain(at as f64))
    }

    fn not_whole(&self, value: f64) -> Diagnostic {
        Diagnostic::new(format!("`{value}` in `{}` is not a whole number", self.name))
            .with_hint(format!("correct the cell, or declare `{}: real`", self.name))
    }

    fn mixed_marks(&self, first: &Example, second: Example) -> Diagnostic {
        Diagnostic::new(format!(
            "`{}` mixes decimal points and decimal commas: {} here, {} on {}",
            self.name,
            second.text,
            first.text,
            first.place.line_name()
        ))
        .at(second.place)
        .with_hint("use one decimal mark in the whole column")
    }

    fn undecided(&self, example: &Example) -> Diagnostic {
        let cell = example.text.trim_matches('`');
        Diagnostic::new(format!(
            "`{cell}` in `{}` could be {} or {}, and no other cell shows which",
            self.name,
            cell.replace(',', "."),
            cell.replace(['.', ','], "")
        ))
        .at(example.place.clone())
        .with_hint(format!(
            "save the file without thousands separators; if these are decimals, \
             give one cell a fourth, as in {cell}0"
        ))
    }
}
