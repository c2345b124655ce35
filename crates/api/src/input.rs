//! Where a table is read from: a file, or memory.

use std::fmt::Write;
use std::path::PathBuf;

use phcdsl_table::text::quote;
use serde::de::{Deserialize, Deserializer, Error};

use crate::{Cell, Table};

/// A table to be read: a file's path, which converts with `into`, or a [`Table`] in memory.
///
/// It deserialises from a path, or from `{"name": "sites", "columns": [["county", [19001]]]}`.
#[derive(Clone, Debug, PartialEq)]
pub struct Input(pub(crate) phcdsl_table::Input);

impl Input {
    /// Its headers and cells mean what they would in a workbook: a county's code may be text or a
    /// number, and NaN is missing. Messages call it `<name>`, and count its rows from 0.
    pub fn table(name: &str, table: &Table) -> Input {
        let headers = table.headers().iter().map(Cell::from).collect();
        let mut csv = String::new();
        for row in [&headers].into_iter().chain(table.rows()) {
            for (at, cell) in row.iter().enumerate() {
                if at > 0 {
                    csv.push(',');
                }
                // Writing to a string cannot fail.
                let _ = match cell {
                    Cell::Text(text) => csv.write_str(&quote(text)),
                    Cell::Int(whole) => write!(csv, "{whole}"),
                    Cell::Number(number) if !number.is_nan() => write!(csv, "{number}"),
                    Cell::Bool(truth) => write!(csv, "{}", u8::from(*truth)),
                    Cell::Number(_) | Cell::Empty => Ok(()),
                };
            }
            csv.push('\n');
        }
        Input(phcdsl_table::Input::in_memory(name, csv))
    }
}

impl<P: Into<PathBuf>> From<P> for Input {
    fn from(path: P) -> Input {
        Input(phcdsl_table::Input::from(path))
    }
}

impl<'de> Deserialize<'de> for Input {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Input, D::Error> {
        #[derive(serde::Deserialize)]
        #[serde(untagged, expecting = "expected a file's path, or a table of text and numbers")]
        enum Given {
            File(PathBuf),
            Table { name: String, columns: Vec<(String, Vec<Cell>)> },
        }
        match Given::deserialize(deserializer)? {
            Given::File(path) => Ok(path.into()),
            Given::Table { name, columns } => Table::from_columns(columns)
                .map(|table| Input::table(&name, &table))
                .map_err(|fault| Error::custom(fault.message())),
        }
    }
}

pub(crate) fn inner(input: &Option<Input>) -> Option<&phcdsl_table::Input> {
    input.as_ref().map(|input| &input.0)
}
