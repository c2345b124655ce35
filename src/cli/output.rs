//! Results on standard output, and remarks on standard error.

mod aligned;
#[cfg(test)]
mod tests;

use std::io::{self, BufWriter, ErrorKind, Write};

use phcdsl_api::{Cell, Diagnostic, Result, Table, printable};
use serde_json::{Map, Value};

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

pub fn print(table: &Table, format: Format) -> Result<()> {
    print_to(io::stdout().lock(), |out| write(table, format, out))
}

fn write(table: &Table, format: Format, out: &mut dyn Write) -> io::Result<()> {
    match format {
        Format::Table => aligned::write(table.headers(), table.rows(), out),
        Format::Csv => out.write_all(table.to_csv().as_bytes()),
        Format::Json => write_json(table, out),
    }
}

/// One object a line. A number that is not finite is null.
fn write_json(table: &Table, out: &mut dyn Write) -> io::Result<()> {
    let value = |cell: &Cell| match cell {
        Cell::Text(text) => Value::from(text.as_str()),
        Cell::Int(whole) => Value::from(*whole),
        Cell::Number(number) => Value::from(*number),
        Cell::Bool(truth) => Value::from(truth.to_string()),
        _ => Value::Null,
    };
    write!(out, "[")?;
    for (index, row) in table.rows().iter().enumerate() {
        let object: Map<_, _> =
            table.headers().iter().cloned().zip(row.iter().map(value)).collect();
        let mut line = Value::Object(object).to_string();
        // JSON lets the upper control characters through, but terminals act on them.
        while let Some(control) = line.chars().find(|c| c.is_control()) {
            line = line.replace(control, &format!("\\u{:04x}", u32::from(control)));
        }
        write!(out, "{}\n  {line}", if index == 0 { "" } else { "," })?;
    }
    writeln!(out, "\n]")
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

/// Words that follow a table, and that stay out of the way of a CSV or JSON reader.
pub fn remark(text: &str, format: Format) -> Result<()> {
    if format == Format::Table {
        return print_text(&format!("\n{text}"));
    }
    note(text);
    Ok(())
}

pub fn note(text: &str) {
    say("note", text);
}

pub fn warn(text: &str) {
    say("warning", text);
}

/// If standard error fails there is nowhere to say so.
pub fn say(kind: &str, text: &str) {
    let _ = io::stderr().write_all(format!("{kind}: {}\n", printable(text.trim_end())).as_bytes());
}
