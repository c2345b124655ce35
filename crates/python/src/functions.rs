//! The verbs that belong to no one model or run.

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;

use phcdsl::{Backtested, Diagnostic};
use pyo3::prelude::*;

use crate::data::Data;
use crate::errors::detached;
use crate::observer::Observer;
use crate::options::{self, parse};
use crate::run::Run;
use crate::table::Table;

/// The comparison of the methods, and the folder's tables by name.
type Tables = (Table, Vec<(String, Table)>);

fn tables(results: Backtested) -> Result<Tables, Diagnostic> {
    let each = results.tables.into_iter().map(|(name, table)| (name, Table(table)));
    results.failure.map_or(Ok((Table(results.comparison), each.collect())), Err)
}

#[pyfunction]
pub fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    let status = py.detach(|| phcdsl::run_command_line_from(arguments));
    // Python ends the process, so Rust's own flush at exit never comes.
    let _ = std::io::stdout().flush();
    status
}

#[pyfunction]
pub fn premium(py: Python<'_>, data: &Data, options: &str, observer: &Observer) -> PyResult<Table> {
    let options = parse(options)?;
    detached(py, || phcdsl::premium(&data.0, &options, observer).map(Table))
}

#[pyfunction]
pub fn settle(py: Python<'_>, options: &str, observer: &Observer) -> PyResult<Table> {
    let options = parse(options)?;
    detached(py, || phcdsl::settle(&options, observer).map(Table))
}

#[pyfunction]
pub fn score(
    py: Python<'_>,
    runs: Vec<Bound<'_, Run>>,
    outcome: Option<&str>,
    observer: &Observer,
) -> PyResult<Table> {
    let runs: Vec<_> = runs.iter().map(|run| run.get().0.clone()).collect();
    detached(py, || phcdsl::score(&runs, outcome, observer).map(Table))
}

#[pyfunction]
pub fn backtest(
    py: Python<'_>,
    options: &str,
    data: &Data,
    sampling: &str,
    observer: &Observer,
) -> PyResult<Option<Tables>> {
    let options = parse(options)?;
    let sampling = options::sampling(py, sampling)?;
    detached(py, || {
        phcdsl::backtest(&options, &data.0, &sampling, observer)?.map(tables).transpose()
    })
}

#[pyfunction]
pub fn merge(
    py: Python<'_>,
    folders: Vec<PathBuf>,
    out: Option<PathBuf>,
    observer: &Observer,
) -> PyResult<Tables> {
    detached(py, || tables(phcdsl::merge(&folders, out.as_deref(), observer)?))
}

#[pyfunction]
pub fn game(
    py: Python<'_>,
    folder: PathBuf,
    options: &str,
    observer: &Observer,
) -> PyResult<Table> {
    let options = parse(options)?;
    detached(py, || phcdsl::game(&folder, &options, observer).map(Table))
}

#[pyfunction]
pub fn report(
    py: Python<'_>,
    folder: PathBuf,
    out: PathBuf,
    options: &str,
    observer: &Observer,
) -> PyResult<()> {
    let options = parse(options)?;
    detached(py, || phcdsl::report(&folder, &out, &options, observer))
}

#[pyfunction]
pub fn plans(year: Option<i32>) -> Table {
    Table(phcdsl::plans(year))
}

#[pyfunction]
pub fn plan_text(py: Python<'_>, name: &str) -> PyResult<String> {
    detached(py, || phcdsl::plan_text(name))
}

#[pyfunction]
pub fn baselines() -> Vec<&'static str> {
    phcdsl::baselines()
}

#[pyfunction]
pub fn shipped_models() -> Vec<&'static str> {
    phcdsl::shipped_models()
}

#[pyfunction]
pub fn new_project(py: Python<'_>, folder: PathBuf, model: Option<&str>) -> PyResult<PathBuf> {
    detached(py, || phcdsl::new_project(&folder, model))
}

#[pyfunction]
pub fn format_text(py: Python<'_>, text: &str) -> PyResult<String> {
    detached(py, || phcdsl::format_text(text))
}

#[pyfunction]
pub fn format_file(py: Python<'_>, path: PathBuf, check: bool) -> PyResult<bool> {
    detached(py, || phcdsl::format_file(&path, check))
}
