//! Reading a model with its data, or a stored run, and telling the user what was noticed.

use std::io::Read;
use std::path::Path;

use clap::ValueEnum;

use super::arguments::DataFlags;
use super::output::{note, warn};
use crate::compile::{GpChoice, Program};
use crate::diagnostic::{Diagnostic, Result, Source};
use crate::posterior::{Draws, Fitted};
use crate::store::Run;
use crate::table::{self, Dataset};

/// More than the parser takes, so that it is the parser that refuses a file this large.
const MOST_MODEL_BYTES: u64 = 16 << 20;

pub fn read_source(path: &Path) -> Result<Source> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path)
        .and_then(|file| file.take(MOST_MODEL_BYTES).read_to_end(&mut bytes));
    read.map_err(|error| {
        Diagnostic::new(format!("cannot read the model {}: {error}", path.display()))
            .hint("give the path of a .phc file; `phcdsl new DIR` writes one to start from")
    })?;
    crate::syntax::decode(&path.display().to_string(), &bytes)
}

pub fn load_model(path: &Path, flags: &DataFlags) -> Result<(Program, Dataset)> {
    let program = Program::new(read_source(path)?, &flags.constants)?;
    let specs = program.table_specs(path.parent().unwrap_or(Path::new("")));
    let dataset = table::load(&specs, &flags.options())?;
    dataset.notes.iter().for_each(|text| note(text));
    dataset.warnings.iter().for_each(|text| warn(text));
    Ok((program, dataset))
}

/// Warns if the run is partial.
pub fn open_run(folder: &Path) -> Result<Run> {
    let run = Run::open(folder)?;
    if run.is_partial() {
        let (saved, settings) = (run.lengths().iter().sum::<usize>(), &run.spec.settings);
        warn(&format!(
            "this run is partial: it has {saved} of its {} draws; the same `sample` command with --resume finishes it",
            settings.chains * settings.draws
        ));
    }
    Ok(run)
}

/// A stored run, read whole.
pub struct LoadedRun {
    pub run: Run,
    pub program: Program,
    pub draws: Draws,
}

impl LoadedRun {
    pub fn open(folder: &Path) -> Result<LoadedRun> {
        let run = open_run(folder)?;
        let program = Program::new(run.spec.model.clone(), &run.spec.constants)?;
        Ok(LoadedRun { draws: run.draws()?, program, run })
    }

    pub fn fitted(&self) -> Fitted<'_> {
        let spec = &self.run.spec;
        let gp = GpChoice::from_str(&spec.gp, true).unwrap_or_default();
        Fitted {
            program: &self.program,
            tables: &spec.dataset.tables,
            gp,
            draws: &self.draws,
            seed: spec.settings.seed,
        }
    }
}
