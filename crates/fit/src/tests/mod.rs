mod allocation;
mod calibration;
mod mutation;

use std::path::PathBuf;

use phcdsl_compile::Program;
use phcdsl_diagnostic::{Result, Source};
use phcdsl_table::{self as table, DataOptions, Table};

/// Between them they use nearly every part of the language.
const MODELS: [&str; 3] = ["spatial.phc", "series.phc", "tables.phc"];

fn folder() -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../tests/fixtures/small")
}

fn read(model: &str) -> String {
    std::fs::read_to_string(folder().join(model)).unwrap()
}

fn load(text: &str) -> Result<(Program, Vec<Table>)> {
    let program = Program::new(Source { name: "model.phc".into(), text: text.into() }, &[])?;
    let dataset = table::load(&program.table_specs(&folder()), &DataOptions::default())?;
    Ok((program, dataset.tables))
}
