//! The one type of table that goes into the library and comes out of it.

mod workbook;

use std::path::Path;

use phcdsl_diagnostic::{Diagnostic, Kind, Result, printable};
use phcdsl_store::files::write_atomic;
use phcdsl_table::{Values, csv_field};

/// One value in a [`Table`].
#[derive(Clone, Debug, PartialEq, serde::Deserialize)]
#[serde(untagged, expecting = "a cell is text, a number, true, false or missing")]
#[non_exhaustive]
pub enum Cell {
    /// A name or a code.
    Text(String),
    /// A count or a year.
    Int(i64),
    /// Any other figure. One that is not defined is NaN.
    Number(f64),
    /// Yes or no.
    Bool(bool),
    /// Nothing applies here, or the value is missing.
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
    bool: truth => Cell::Bool(truth),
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

impl Cell {
    /// Its value, if it is a number of either kind.
    pub fn number(&self) -> Option<f64> {
        match *self {
            Cell::Int(whole) => Some(whole as f64),
            Cell::Number(number) => Some(number),
            _ => None,
        }
    }

    /// Its value, if it is text.
    pub fn text(&self) -> Option<&str> {
        if let Cell::Text(text) = self { Some(text) } else { None }
    }

    /// A cell of a model's data.
    pub(crate) fn of_data(values: &Values, row: usize) -> Cell {
        match values {
            Values::Keys(keys) => Cell::from(&keys[row]),
            Values::Times(times) => times[row].into(),
            Values::Numbers(numbers) => match numbers[row] {
                missing if missing.is_nan() => Cell::Empty,
                whole if whole.fract() == 0.0 && whole.abs() < 1e15 => Cell::Int(whole as i64),
                number => number.into(),
            },
        }
    }
}

/// Rows under named columns. A result has the columns that the `phcdsl` command prints.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    headers: Vec<String>,
    rows: Vec<Vec<Cell>>,
}

impl Table {
    /// With these columns, and no rows yet.
    pub fn new(headers: &[&str]) -> Table {
        Table { headers: headers.iter().map(|header| header.to_string()).collect(), rows: vec![] }
    }

    /// From each column's header and cells.
    ///
    /// # Errors
    /// If the columns are not all of one length.
    pub fn from_columns<H: Into<String>>(
        columns: impl IntoIterator<Item = (H, Vec<Cell>)>,
    ) -> Result<Table> {
        let mut table = Table::new(&[]);
        for (header, cells) in columns {
            let header = header.into();
            match table.headers.first() {
                None => table.rows.resize(cells.len(), Vec::new()),
                Some(first) if cells.len() != table.rows.len() => {
                    let (own, others) = (cells.len(), table.rows.len());
                    let message = format!("`{header}` has {own} cells, and `{first}` has {others}");
                    return Err(Diagnostic::new(message)
                        .with_hint("give every column one cell for each row")
                        .of_kind(Kind::Data));
                }
                Some(_) => {}
            }
            table.headers.push(header);
            table.rows.iter_mut().zip(cells).for_each(|(row, cell)| row.push(cell));
        }
        Ok(table)
    }

    /// One of a model's tables, as it was read.
    pub(crate) fn of_data(data: &phcdsl_table::Table) -> Table {
        let row = |row| data.columns.iter().map(|one| Cell::of_data(&one.values, row)).collect();
        Table {
            headers: data.columns.iter().map(|column| column.name.clone()).collect(),
            rows: (0..data.len()).map(row).collect(),
        }
    }

    /// Adds a row.
    ///
    /// # Panics
    /// Unless it has one cell for each header.
    pub fn push(&mut self, row: Vec<Cell>) {
        assert_eq!(row.len(), self.headers.len(), "a row has one cell for each header");
        self.rows.push(row);
    }

    /// The names of the columns.
    pub fn headers(&self) -> &[String] {
        &self.headers
    }

    /// Each has one cell for each header.
    pub fn rows(&self) -> &[Vec<Cell>] {
        &self.rows
    }

    /// The cells under a header; `None` if there is no such header.
    pub fn column(&self, header: &str) -> Option<Vec<&Cell>> {
        let at = self.headers.iter().position(|own| own == header)?;
        Some(self.rows.iter().map(|row| &row[at]).collect())
    }

    /// With every digit. Text that a spreadsheet would run is marked as text.
    pub fn to_csv(&self) -> String {
        let field = |(at, cell): (usize, &Cell)| match cell {
            Cell::Text(text) => csv_field(&printable(text), at == 0),
            Cell::Int(whole) => whole.to_string(),
            // The shortest digits that read back exactly.
            Cell::Number(number) => format!("{number:?}"),
            Cell::Bool(truth) => truth.to_string(),
            Cell::Empty => String::new(),
        };
        let line = |row: &Vec<Cell>| {
            let line = row.iter().enumerate().map(field).collect::<Vec<_>>().join(",");
            // Readers skip a blank line.
            if line.is_empty() { "\"\"\n".into() } else { line + "\n" }
        };
        let headers = self.headers.iter().map(Cell::from).collect();
        [&headers].into_iter().chain(&self.rows).map(line).collect()
    }

    /// Writes it as CSV, in place of any file at `path`, and all at once.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        write_atomic(path.as_ref(), self.to_csv().as_bytes())
    }
}
