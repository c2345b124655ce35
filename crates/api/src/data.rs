//! Which tables and rows a model is given.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_table::DataOptions;

use crate::Input;
use crate::ranges::check_years;

/// Which files and rows a model is compiled against. By default, all rows of the files it names.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Data {
    pub(crate) options: DataOptions,
    pub(crate) constants: Vec<(String, f64)>,
    pub(crate) samples_every_field: bool,
}

impl Data {
    /// The model's own files, whole.
    pub fn new() -> Data {
        Data::default()
    }

    /// Reads the model's first table from this file.
    pub fn file(self, path: impl Into<PathBuf>) -> Data {
        self.input(None, path.into().into())
    }

    /// Reads the named table from this file.
    pub fn table(self, name: &str, path: impl Into<PathBuf>) -> Data {
        self.input(Some(name), path.into().into())
    }

    /// Reads the named table, or else the first, from a file or from memory.
    pub fn input(mut self, table: Option<&str>, input: Input) -> Data {
        self.options.files.push((table.map(String::from), input.0));
        self
    }

    /// Keeps a US state, by postal code, name or FIPS prefix. Call it again to keep more.
    pub fn state(mut self, state: &str) -> Data {
        self.options.states.push(state.into());
        self
    }

    /// Keeps these years.
    pub fn years(mut self, years: RangeInclusive<i32>) -> Data {
        self.options.years = Some(years.into_inner());
        self
    }

    /// Keeps the rows in which a column has this value.
    pub fn filter(mut self, column: &str, value: &str) -> Data {
        self.options.conditions.push((column.into(), value.into()));
        self
    }

    /// Reads one of the model's columns from under another header. A key may
    /// join several, as in `province+district`.
    pub fn column(mut self, name: &str, header: &str) -> Data {
        self.options.headers.push((name.into(), header.into()));
        self
    }

    /// Reads this mark or number as a missing value.
    pub fn missing(mut self, mark: &str) -> Data {
        self.options.missing.push((None, mark.into()));
        self
    }

    /// The same in one of the model's columns.
    pub fn missing_in(mut self, column: &str, mark: &str) -> Data {
        self.options.missing.push((Some(column.into()), mark.into()));
        self
    }

    /// Leaves out the sites that have no coordinates.
    pub fn drop_unlocated(mut self) -> Data {
        self.options.drop_unlocated = true;
        self
    }

    /// Gives one of the model's constants another value.
    pub fn set(mut self, name: &str, value: f64) -> Data {
        self.constants.push((name.into(), value));
        self
    }

    /// Has every latent field sampled, even one that the compiler could integrate out.
    pub fn no_integrate(self) -> Data {
        Data { samples_every_field: true, ..self }
    }

    pub(crate) fn check(&self) -> Result<()> {
        check_years("⟦years⟧", self.options.years)?;
        match self.constants.iter().find(|(_, value)| !value.is_finite()) {
            Some((name, value)) => {
                Err(Diagnostic::new(format!("the constant `{name}` cannot be {value}")))
            }
            None => Ok(()),
        }
    }
}
