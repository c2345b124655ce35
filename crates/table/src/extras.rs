//! The columns of a file that the model does not read. They may tell its rows apart.

use std::collections::HashMap;

use crate::binding::Binding;
use crate::headers::Headers;
use crate::records::Row;

/// A column with more different values, or longer ones, holds figures or remarks, and is let go.
const MAX_VALUES: usize = 5000;
const MAX_VALUE_BYTES: usize = 200;
const MAX_COLUMNS: usize = 100;

pub struct Extra {
    pub header: String,
    /// A `where` names it.
    pub is_chosen: bool,
    pub values: Vec<String>,
    field: usize,
    /// The row at which each run of equal cells starts, and its position in `values`.
    runs: Vec<(u32, u32)>,
    by_text: HashMap<String, u32>,
}

impl Extra {
    /// A row's position in `values`.
    pub fn at(&self, row: usize) -> usize {
        self.runs[self.runs.partition_point(|run| run.0 as usize <= row) - 1].1 as usize
    }

    pub fn value(&self, row: usize) -> &str {
        &self.values[self.at(row)]
    }

    /// Whether the column is still worth keeping.
    fn push(&mut self, cell: &str, row: u32) -> bool {
        if self.runs.last().is_some_and(|run| self.values[run.1 as usize] == cell) {
            return true;
        }
        let at = self.by_text.get(cell).copied().unwrap_or_else(|| {
            self.by_text.insert(cell.to_string(), self.values.len() as u32);
            self.values.push(cell.to_string());
            self.values.len() as u32 - 1
        });
        self.runs.push((row, at));
        self.values.len() <= MAX_VALUES && cell.len() <= MAX_VALUE_BYTES
    }
}

pub struct Extras {
    pub columns: Vec<Extra>,
    rows: u32,
}

impl Extras {
    /// `chosen` are the fields that a `where` names.
    pub fn new(headers: &Headers, binding: &Binding, chosen: &[usize]) -> Extras {
        let read = binding.fields();
        let is_extra = |field: &usize| !read.contains(field) && !headers.name(*field).is_empty();
        let extra = |field: usize| Extra {
            header: headers.name(field).to_string(),
            is_chosen: chosen.contains(&field),
            values: Vec::new(),
            field,
            runs: Vec::new(),
            by_text: HashMap::new(),
        };
        let fields = (0..headers.width()).filter(is_extra).take(MAX_COLUMNS);
        Extras { columns: fields.map(extra).collect(), rows: 0 }
    }

    #[inline]
    pub fn push(&mut self, row: &Row) {
        self.columns.retain_mut(|column| column.push(row.cell(column.field), self.rows));
        self.rows += 1;
    }
}
