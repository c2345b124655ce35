//! A stored run.

use std::path::{Path, PathBuf};

use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::errors::detached;
use crate::observer::Observer;
use crate::options::{choice, parse};
use crate::table::{Table, to_buffer};

#[pyclass(frozen, module = "phcdsl._native")]
pub struct Run(pub phcdsl::Run);

/// Its name, its dimensions, and each element's column and labels.
type Variable = (String, Vec<String>, Vec<(usize, Vec<String>)>);

/// Its draws, row by row, and the sampler's statistics.
type Chain<'py> = (Bound<'py, PyByteArray>, Table);

#[pymethods]
impl Run {
    #[staticmethod]
    fn open(py: Python<'_>, folder: PathBuf) -> PyResult<Run> {
        detached(py, || phcdsl::Run::open(&folder).map(Run))
    }

    fn folder(&self) -> &Path {
        self.0.folder()
    }

    fn model_name(&self) -> &str {
        self.0.model_name()
    }

    fn parameter_count(&self) -> usize {
        self.0.parameter_count()
    }

    fn draw_count(&self) -> usize {
        self.0.draw_count()
    }

    fn summary(&self, py: Python<'_>, observer: &Observer) -> PyResult<(Table, bool, String)> {
        let summary = detached(py, || self.0.summary(observer))?;
        Ok((Table(summary.table), summary.converged, summary.verdict))
    }

    fn draws<'py>(
        &self,
        py: Python<'py>,
        observer: &Observer,
    ) -> PyResult<(Vec<String>, Vec<Variable>, Vec<Chain<'py>>)> {
        let draws = detached(py, || self.0.draws(observer))?;
        let variables = draws.variables.into_iter().map(|one| (one.name, one.dims, one.elements));
        let chains =
            draws.chains.into_iter().map(|one| Ok((to_buffer(py, &one.values)?, Table(one.stats))));
        Ok((draws.names, variables.collect(), chains.collect::<PyResult<_>>()?))
    }

    fn outcomes(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        detached(py, || self.0.outcomes())
    }

    fn log_likelihood<'py>(
        &self,
        py: Python<'py>,
        outcome: &str,
        observer: &Observer,
    ) -> PyResult<(Table, Bound<'py, PyByteArray>)> {
        let pointwise = detached(py, || self.0.log_likelihood(Some(outcome), observer))?;
        Ok((Table(pointwise.rows), to_buffer(py, &pointwise.values)?))
    }

    fn data(&self) -> Vec<(String, Table)> {
        self.0.data().into_iter().map(|(name, table)| (name, Table(table))).collect()
    }

    fn predict(
        &self,
        py: Python<'_>,
        target: &str,
        quantiles: Vec<f64>,
        observer: &Observer,
    ) -> PyResult<Table> {
        let target = parse(target)?;
        detached(py, || self.0.predict(&target, &quantiles, observer).map(Table))
    }

    fn premium(&self, py: Python<'_>, options: &str, observer: &Observer) -> PyResult<Table> {
        let options = parse(options)?;
        detached(py, || self.0.premium(&options, observer).map(Table))
    }

    fn grp(&self, py: Python<'_>, options: &str, observer: &Observer) -> PyResult<Table> {
        let options = parse(options)?;
        detached(py, || self.0.grp(&options, observer).map(Table))
    }

    fn settle(&self, py: Python<'_>, options: &str, observer: &Observer) -> PyResult<Table> {
        let options = parse(options)?;
        detached(py, || self.0.settle(&options, observer).map(Table))
    }

    fn correlation(&self, py: Python<'_>, options: &str, observer: &Observer) -> PyResult<Table> {
        let options = parse(options)?;
        detached(py, || self.0.correlation(&options, observer).map(Table))
    }

    fn export(
        &self,
        py: Python<'_>,
        layout: &str,
        out: PathBuf,
        outcome: Option<&str>,
        observer: &Observer,
    ) -> PyResult<()> {
        let layout = choice(py, "to", layout)?;
        detached(py, || self.0.export(layout, &out, outcome, observer))
    }
}
