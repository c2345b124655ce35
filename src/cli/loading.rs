//! Reading a model with its data, and telling the user what was noticed.

use std::io::Read;
use std::path::Path;

use super::arguments::DataFlags;
use super::output::{note, warn};
use phcdsl_compile::Program;
use phcdsl_diagnostic::{Diagnostic, Result, Source};
use phcdsl_screen as screen;
use phcdsl_table::Dataset;

/// More than the parser takes, so that it is the parser that refuses a file this large.
const MAX_MODEL_BYTES: u64 = 16 << 20;

pub fn read_source(path: &Path) -> Result<Source> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path)
        .and_then(|file| file.take(MAX_MODEL_BYTES).read_to_end(&mut bytes));
    read.map_err(|error| {
        Diagnostic::new(format!("cannot read the model {}: {error}", path.display()))
            .with_hint("give the path of a .phc file; `phcdsl new DIR` writes one to start from")
    })?;
    phcdsl_syntax::decode(&path.display().to_string(), &bytes)
}

pub fn load_model(path: &Path, flags: &DataFlags) -> Result<(Program, Dataset)> {
    let program = Program::new(read_source(path)?, &flags.constants)?;
    let specs = program.table_specs(path.parent().unwrap_or(Path::new("")));
    let dataset = screen::load(&specs, &flags.options())?;
    dataset.notes.iter().for_each(|text| note(text));
    dataset.warnings.iter().for_each(|text| warn(text));
    Ok((program, dataset))
}
