//! One year's yield for each site, from a run's data or from a file.

use std::collections::HashMap;
use std::path::Path;

use crate::cli::runs::LoadedRun;
use crate::diagnostic::{Diagnostic, Result};
use crate::syntax::ast::ColumnKind;
use crate::table::{self, ColumnSpec, Table, TableSource, TableSpec, Values};

pub type Yields = HashMap<String, f64>;

/// A run's observations, and the names that their columns have.
pub struct Outcome<'a> {
    table: &'a Table,
    site: &'a str,
    time: Option<&'a str>,
    column: &'a str,
}

impl<'a> Outcome<'a> {
    pub fn of(loaded: &'a LoadedRun) -> Result<Outcome<'a>> {
        let find = || {
            let (at, column) = loaded.program.forecast_outcome()?;
            let table = &loaded.run.spec.dataset.tables[at];
            let site = table.columns.iter().find(|one| matches!(one.values, Values::Keys(_)))?;
            let time = table.columns.iter().find(|one| matches!(one.values, Values::Times(_)));
            Some(Outcome { table, site: &site.name, time: time.map(|time| &*time.name), column })
        };
        find().ok_or_else(|| {
            Diagnostic::new("the model's observations have no key, so it has no counties")
                .hint("the Group Risk Plan needs a column such as `county: key`")
        })
    }

    /// The mean of each site's rows.
    pub fn in_data(&self, year: Option<i32>) -> Yields {
        let mut totals: HashMap<&str, (f64, f64)> = HashMap::new();
        for (_, site, value) in self.rows(self.table, self.column, year) {
            let (sum, count) = totals.entry(site).or_default();
            (*sum, *count) = (*sum + value, *count + 1.0);
        }
        totals.into_iter().map(|(site, (sum, count))| (site.into(), sum / count)).collect()
    }

    /// From under `header` if the file has it, and else from under the outcome's name.
    pub fn read(&self, file: &Path, header: &str, year: Option<i32>) -> Result<Yields> {
        let mut column = header;
        let mut table = self.load(file, column)?;
        if table.column(column).is_none() {
            column = self.column;
            table = self.load(file, column)?;
        }
        if table.column(column).is_none() {
            let message = format!("{} has no column `{header}` or `{column}`", table.file);
            return Err(Diagnostic::new(message).hint("put one of those headers over its yields"));
        }
        let mut yields = Yields::new();
        for (row, site, value) in self.rows(&table, column, year) {
            let fault = match yields.insert(site.into(), value) {
                _ if value < 0.0 => {
                    Diagnostic::new(format!("{site} has a negative yield, {value}"))
                        .hint("leave the cell empty if it is missing")
                }
                Some(earlier) if earlier != value => {
                    Diagnostic::new(format!("{site} has two yields, {earlier} and {value}"))
                        .hint("keep one row for each site")
                }
                _ => continue,
            };
            return Err(fault.at(table.place(row)));
        }
        Ok(yields)
    }

    fn load(&self, file: &Path, column: &str) -> Result<Table> {
        let named = [
            (Some(self.site), ColumnKind::Key),
            (self.time, ColumnKind::Time),
            (Some(column), ColumnKind::Real),
        ];
        let columns = named.into_iter().filter_map(|(name, kind)| {
            Some(ColumnSpec {
                name: name?.into(),
                kind,
                outcome: name? == self.column,
                complete: false,
            })
        });
        let spec = TableSpec {
            name: self.table.name.clone(),
            source: TableSource::File(file.into()),
            declared_at: None,
            columns: columns.collect(),
            unique: false,
            observed: column == self.column,
        };
        table::load_optional(&spec, &self.time.into_iter().chain([column]).collect::<Vec<_>>())
    }

    /// The rows that have a value, for the year if the table has years: place, site and value.
    fn rows<'t>(
        &self,
        table: &'t Table,
        column: &str,
        year: Option<i32>,
    ) -> Vec<(usize, &'t str, f64)> {
        let (Some(Values::Keys(sites)), Some(Values::Numbers(values))) =
            (table.column(self.site), table.column(column))
        else {
            return Vec::new();
        };
        let times = self.time.and_then(|time| table.column(time));
        let is_in_year = |row: usize| match times {
            Some(Values::Times(times)) => Some(times[row]) == year,
            _ => true,
        };
        let rows = (0..table.len()).filter(|&row| is_in_year(row) && !values[row].is_nan());
        rows.map(|row| (row, &*sites[row], values[row])).collect()
    }
}
