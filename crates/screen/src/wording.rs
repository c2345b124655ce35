//! Findings about one table, in words, and few enough to be read.

use phcdsl_diagnostic::line_names;
use phcdsl_table::text::{counted, listed};
use phcdsl_table::{Table, TableSpec, Values};

/// Findings of one kind that get a warning each, and the lines of the rest that are listed.
const MAX_DESCRIBED: usize = 5;
const MAX_LINES: usize = 12;

pub struct Findings<'t> {
    pub table: &'t Table,
    outcomes: Vec<&'t [f64]>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl<'t> Findings<'t> {
    pub fn new(spec: &TableSpec, table: &'t Table) -> Findings<'t> {
        let outcomes = spec.columns.iter().filter(|column| column.outcome);
        let outcomes = outcomes.filter_map(|column| match table.column(&column.name)? {
            Values::Numbers(values) => Some(values.as_slice()),
            _ => None,
        });
        Findings { table, outcomes: outcomes.collect(), notes: Vec::new(), warnings: Vec::new() }
    }

    pub fn is_observed(&self, row: usize) -> bool {
        self.outcomes.iter().any(|values| !values[row].is_nan())
    }

    pub fn note(&mut self, text: &str) {
        self.notes.push(format!("{}: {text}", self.table.file));
    }

    pub fn warn(&mut self, text: &str) {
        self.warnings.push(format!("{}: {text}", self.table.file));
    }

    /// A warning for each of the first rows, and one that begins with `rest` for all the others.
    pub fn warn_of_each(&mut self, mut all: Vec<(usize, String)>, rest: &str) {
        let others = all.split_off(all.len().min(MAX_DESCRIBED));
        for (row, text) in all {
            self.warn(&format!("{}: {text}", self.table.place(row).line_name()));
        }
        if !others.is_empty() {
            let rows: Vec<usize> = others.into_iter().map(|(row, _)| row).collect();
            self.warn(&format!("{rest} in {}", self.rows(&rows)));
        }
    }

    /// "1 row (line 8)", "30 rows (lines 8, 9 and 28 more)"
    pub fn rows(&self, rows: &[usize]) -> String {
        let mut lines: Vec<u32> = rows.iter().map(|&row| self.table.lines[row]).collect();
        lines.sort_unstable();
        lines.dedup();
        let (word, number) = line_names(&self.table.file);
        let plural = if lines.len() == 1 { "" } else { "s" };
        let lines = listed(lines.iter().map(|&line| number(line).to_string()), MAX_LINES);
        format!("{} ({word}{plural} {lines})", counted(rows.len(), "row"))
    }

    pub fn first_line(&self, rows: &[usize]) -> String {
        let first = rows.iter().min_by_key(|&&row| self.table.lines[row]);
        first.map(|&row| self.table.place(row).line_name()).unwrap_or_default()
    }
}

/// To three digits.
pub fn figure(value: f64) -> String {
    let rounded: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    if (1e-6..1e12).contains(&rounded) { rounded.to_string() } else { format!("{rounded:e}") }
}

/// "about 63 times", from a log ratio.
pub fn factor(log: f64) -> String {
    let rounded: f64 = format!("{:.1e}", log.exp()).parse().unwrap_or(f64::NAN);
    format!("about {} times", figure(rounded))
}
