//! Bytes to typed columns.

mod across;
mod agency;
mod binding;
mod cells;
mod compound;
pub mod counties;
mod extras;
mod filter;
mod finish;
mod fips;
mod former;
mod gzip;
mod headers;
mod heading;
mod input;
mod json;
mod keys;
mod limits;
mod load;
mod locations;
mod log;
mod margins;
mod marks;
mod mixture;
pub mod neighbours;
mod numbers;
mod open;
mod options;
mod quick_stats;
mod reconcile;
mod records;
mod scan;
mod series;
mod source;
mod states;
pub mod text;
mod units;
mod workbook;
mod write;

use serde::{Deserialize, Serialize};

pub use self::load::{headers, load, load_one, load_optional, load_with};
pub use self::source::Input;
pub use self::write::csv_field;
use phcdsl_diagnostic::Place;
use phcdsl_syntax::ast::ColumnKind;

/// A table as a model declares it.
#[derive(Clone, Debug)]
pub struct TableSpec {
    pub name: String,
    pub source: TableSource,
    /// Where the model names the source, for errors about a file that is not there.
    pub declared_at: Option<Place>,
    pub columns: Vec<ColumnSpec>,
    /// Two rows with the same keys and time are a fault.
    pub unique: bool,
    /// It holds observations, so `state` and `years` select its rows. Other tables are looked
    /// up by key and are kept whole, for prediction at new sites and years.
    pub observed: bool,
}

#[derive(Clone, Debug)]
pub enum TableSource {
    File(Input),
    BuiltIn(String),
    /// Pairs of neighbours under the table's two keys, or outlines in GeoJSON that give them.
    Neighbours(Box<TableSource>),
}

#[derive(Clone, Debug)]
pub struct ColumnSpec {
    pub name: String,
    pub kind: ColumnKind,
    /// It stands to the left of a `~`.
    pub outcome: bool,
    /// Every value of it is fitted, observed or not, so `state` selects its rows too.
    pub complete: bool,
}

/// The user's choice of files, rows and headers.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct DataOptions {
    /// `data [TABLE=]FILE`; without a name it is the first table.
    pub files: Vec<(Option<String>, Input)>,
    /// `state`, as typed.
    pub states: Vec<String>,
    /// `years`, both ends included.
    pub years: Option<(i32, i32)>,
    /// `where COLUMN=VALUE`
    pub conditions: Vec<(String, String)>,
    /// `column NAME=HEADER`
    pub headers: Vec<(String, String)>,
    /// `missing [COLUMN=]MARK`. Like the next, it is stored only if set, as release 1 lacks it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub missing: Vec<(Option<String>, String)>,
    /// `drop-unlocated`
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub drop_unlocated: bool,
}

/// Typed columns, in the order that the model declares them and under its names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Table {
    pub name: String,
    /// The file's name as the user gave it, or the built-in table's.
    pub file: String,
    /// The line of the file that each row came from.
    pub lines: Vec<u32>,
    pub columns: Vec<Column>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Column {
    pub name: String,
    pub values: Values,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Values {
    /// Canonical text: a US county is its five-digit FIPS code.
    Keys(Vec<String>),
    Times(Vec<i32>),
    /// A missing cell is NaN.
    Numbers(Vec<f64>),
}

/// The tables of a model, and what the user should know about how they were read.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Dataset {
    pub tables: Vec<Table>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Table {
    pub fn len(&self) -> usize {
        self.lines.len()
    }

    pub fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    pub fn column(&self, name: &str) -> Option<&Values> {
        self.columns.iter().find(|column| column.name == name).map(|column| &column.values)
    }

    pub fn place(&self, row: usize) -> Place {
        Place { file: self.file.clone(), line: Some(self.lines[row] as usize), excerpt: None }
    }

    /// These rows, in this order.
    pub fn select(&self, rows: &[usize]) -> Table {
        fn pick<T: Clone>(values: &[T], rows: &[usize]) -> Vec<T> {
            rows.iter().map(|&row| values[row].clone()).collect()
        }
        let columns = self.columns.iter().map(|column| Column {
            name: column.name.clone(),
            values: match &column.values {
                Values::Keys(keys) => Values::Keys(pick(keys, rows)),
                Values::Times(times) => Values::Times(pick(times, rows)),
                Values::Numbers(numbers) => Values::Numbers(pick(numbers, rows)),
            },
        });
        Table {
            name: self.name.clone(),
            file: self.file.clone(),
            lines: pick(&self.lines, rows),
            columns: columns.collect(),
        }
    }
}

#[cfg(test)]
mod tests;
