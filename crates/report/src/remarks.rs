//! What a page's reader is told beside the figures, and the unit that the data state.

use std::path::Path;

use serde::{Deserialize, Serialize, Serializer};

use phcdsl_diagnostic::worded;
use phcdsl_table::{Dataset, Table};

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Remarks {
    #[serde(serialize_with = "all_worded")]
    pub notes: Vec<String>,
    #[serde(serialize_with = "all_worded")]
    pub warnings: Vec<String>,
}

fn all_worded<S: Serializer>(texts: &[String], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(texts.iter().map(|text| worded(text)))
}

/// A report is mailed, and the folders on its author's machine are no business of its readers.
pub(crate) fn file_name(path: &str) -> &str {
    Path::new(path).file_name().and_then(|name| name.to_str()).unwrap_or(path)
}

impl Remarks {
    pub fn of_data(dataset: &Dataset) -> Remarks {
        let without_folders = |text: &String| {
            let files = dataset.tables.iter().map(|table| &table.file);
            files.fold(text.clone(), |text, file| text.replace(file, file_name(file)))
        };
        Remarks {
            notes: dataset.notes.iter().map(without_folders).collect(),
            warnings: dataset.warnings.iter().map(without_folders).collect(),
        }
    }

    /// Each is said once.
    pub fn append(&mut self, other: Remarks) {
        for (said, more) in [(&mut self.notes, other.notes), (&mut self.warnings, other.warnings)] {
            for text in more {
                if !said.contains(&text) {
                    said.push(text);
                }
            }
        }
    }
}

/// The unit that a column's file states, which the reader of tables leaves in a note.
pub fn stated_unit(dataset: &Dataset, table: &Table, column: &str) -> Option<String> {
    let start = format!("{}: `{column}` is in ", table.file);
    dataset.notes.iter().find_map(|note| note.strip_prefix(&start)).map(String::from)
}
