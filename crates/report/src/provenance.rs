//! What a backtest's folder keeps of its data for the report, since it keeps no copy of them.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::remarks::{Remarks, stated_unit};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_store::files::{write_atomic, write_error};
use phcdsl_table::Dataset;

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
pub struct Provenance {
    format: u32,
    pub(crate) remarks: Remarks,
    /// Of the yields, if their file states it.
    pub(crate) units: Option<String>,
}

impl Default for Provenance {
    fn default() -> Provenance {
        Provenance { format: FORMAT, remarks: Remarks::default(), units: None }
    }
}

fn path_in(folder: &Path) -> PathBuf {
    folder.join("fits").join("data.json")
}

impl Provenance {
    /// `outcome` is the table and the column of the yields.
    pub fn add(&mut self, dataset: &Dataset, outcome: Option<(usize, &str)>) {
        self.remarks.append(Remarks::of_data(dataset));
        let stated = |(table, column)| stated_unit(dataset, &dataset.tables[table], column);
        self.units = self.units.take().or_else(|| outcome.and_then(stated));
    }

    /// By way of a name of its own, since shards on other machines may be writing the same file.
    pub fn save(&self, folder: &Path) -> Result<()> {
        let path = path_in(folder);
        let own = path.with_extension(format!("{:016x}", rand::random::<u64>()));
        write_atomic(&own, &serde_json::to_vec(self).expect("text is valid JSON"))?;
        fs::rename(&own, &path).map_err(|error| write_error(&path, error))
    }

    /// Nothing for a folder of release 1.
    pub fn read(folder: &Path) -> Result<Option<Provenance>> {
        let path = path_in(folder);
        let read = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            bytes => bytes.ok().and_then(|bytes| serde_json::from_slice(&bytes).ok()),
        };
        read.filter(|read: &Provenance| read.format <= FORMAT).map(Some).ok_or_else(|| {
            Diagnostic::new(format!("{} is damaged, or of a newer version", path.display()))
                .with_hint("repeat the `backtest` command; the fits that are whole will be kept")
        })
    }
}
