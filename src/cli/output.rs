//! Results on standard output, and remarks on standard error.

mod aligned;
#[cfg(test)]
mod tests;
mod workbook;

use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;

use serde_json::{Map, Value};

pub use self::workbook::WorkbookFlag;
use phcdsl_diagnostic::{Diagnostic, Result, printable};
use phcdsl_store::files::write_atomic;
use phcdsl_table::csv_field;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Aligned and rounded, for reading
    #[default]
    Table,
    /// Comma-separated, with every digit
    Csv,
    /// A list of objects, with every digit
    Json,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    Text(String),
    Int(i64),
    Number(f64),
    Empty,
}

macro_rules! cell_from {
    ($($source:ty: $value:ident => $cell:expr,)*) => {$(
        impl From<$source> for Cell {
            fn from($value: $source) -> Cell {
                $cell
            }
        }
    )*};
}

cell_from! {
    String: text => Cell::Text(text),
    &String: text => Cell::Text(text.clone()),
    &str: text => Cell::Text(text.into()),
    bool: truth => Cell::Text(truth.to_string()),
    f64: number => Cell::Number(number),
    i32: whole => Cell::Int(whole.into()),
    u32: whole => Cell::Int(whole.into()),
    i64: whole => Cell::Int(whole),
    u64: whole => whole.try_into().map_or_else(|_| Cell::Text(whole.to_string()), Cell::Int),
    usize: whole => (whole as u64).into(),
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Cell {
        value.map_or(Cell::Empty, Into::into)
    }
}

/// Rows of results under named columns.
#[derive(Clone, Debug)]
pub struct Sheet {
    headers: Vec<String>,
    rows: Vec<Vec<Cell>>,
}

impl Sheet {
    pub fn new(headers: &[&str]) -> Sheet {
        Sheet { headers: headers.iter().map(|header| header.to_string()).collect(), rows: vec![] }
    }

    pub fn push(&mut self, row: Vec<Cell>) {
        assert_eq!(row.len(), self.headers.len(), "a row has one cell for each header");
        self.rows.push(row);
    }

    pub fn print(&self, format: Format) -> Result<()> {
        print_to(io::stdout().lock(), |out| self.write(format, out))
    }

    /// As CSV, in place of any file at `path`, and all at once.
    pub fn save(&self, path: &Path) -> Result<()> {
        write_atomic(path, &self.csv())
    }

    fn write(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        match format {
            Format::Table => aligned::write(&self.headers, &self.rows, out),
            Format::Csv => out.write_all(&self.csv()),
            Format::Json => self.write_json(out),
        }
    }

    fn csv(&self) -> Vec<u8> {
        let field = |(at, cell): (usize, &Cell)| match cell {
            Cell::Text(text) => csv_field(&printable(text), at == 0),
            Cell::Int(whole) => whole.to_string(),
            // The shortest digits that read back exactly.
            Cell::Number(number) => format!("{number:?}"),
            Cell::Empty => String::new(),
        };
        let line = |row: &Vec<Cell>| {
            let line = row.iter().enumerate().map(field).collect::<Vec<_>>().join(",");
            // Readers skip a blank line.
            if line.is_empty() { "\"\"\n".into() } else { line + "\n" }
        };
        let headers = self.headers.iter().map(Cell::from).collect();
        [&headers].into_iter().chain(&self.rows).map(line).collect::<String>().into_bytes()
    }

    /// One object a line. A number that is not finite is null.
    fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let value = |cell: &Cell| match cell {
            Cell::Text(text) => Value::from(text.as_str()),
            Cell::Int(whole) => Value::from(*whole),
            Cell::Number(number) => Value::from(*number),
            Cell::Empty => Value::Null,
        };
        write!(out, "[")?;
        for (index, row) in self.rows.iter().enumerate() {
            let object: Map<_, _> =
                self.headers.iter().cloned().zip(row.iter().map(value)).collect();
            let mut line = Value::Object(object).to_string();
            // JSON lets the upper control characters through, but terminals act on them.
            while let Some(control) = line.chars().find(|c| c.is_control()) {
                line = line.replace(control, &format!("\\u{:04x}", u32::from(control)));
            }
            write!(out, "{}\n  {line}", if index == 0 { "" } else { "," })?;
        }
        writeln!(out, "\n]")
    }
}

/// Prints text, ending its last line if need be.
pub fn print_text(text: &str) -> Result<()> {
    let text = printable(&text.replace("\r\n", "\n").replace('\t', "    "));
    print_to(io::stdout().lock(), |out| {
        writeln!(out, "{}", text.strip_suffix('\n').unwrap_or(&text))
    })
}

/// A reader that closes the pipe has all it wants, so that is no failure.
fn print_to(out: impl Write, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(out);
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Diagnostic::new(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn note(text: &str) {
    remark("note", text);
}

pub fn warn(text: &str) {
    remark("warning", text);
}

/// If standard error fails there is nowhere to say so.
fn remark(kind: &str, text: &str) {
    let text = &phcdsl_diagnostic::worded(text);
    workbook::remember(kind, text);
    let _ = io::stderr().write_all(format!("{kind}: {}\n", printable(text.trim_end())).as_bytes());
}
