//! A model with its data.

use std::path::PathBuf;
use std::sync::Mutex;

use pyo3::prelude::*;

use crate::data::Data;
use crate::density::Density;
use crate::errors::detached;
use crate::observer::Observer;
use crate::options::{self, choice, parse};
use crate::run::Run;
use crate::table::Table;

#[pyclass(frozen, module = "phcdsl._native")]
pub struct Model(phcdsl::Model);

#[pymethods]
impl Model {
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf, data: &Data, observer: &Observer) -> PyResult<Model> {
        detached(py, || phcdsl::Model::load(&path, &data.0, observer).map(Model))
    }

    #[staticmethod]
    fn load_text(py: Python<'_>, text: &str, data: &Data, observer: &Observer) -> PyResult<Model> {
        detached(py, || phcdsl::Model::load_text(text, &data.0, observer).map(Model))
    }

    #[staticmethod]
    fn load_shipped(
        py: Python<'_>,
        name: &str,
        data: &Data,
        observer: &Observer,
    ) -> PyResult<Model> {
        detached(py, || phcdsl::Model::load_shipped(name, &data.0, observer).map(Model))
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn text(&self) -> &str {
        self.0.text()
    }

    fn check(&self, py: Python<'_>, gp: &str, observer: &Observer) -> PyResult<(String, Table)> {
        let gp = choice(py, "gp", gp)?;
        let checked = detached(py, || self.0.check(gp, observer))?;
        Ok((checked.overview, Table(checked.quantities)))
    }

    fn explain(&self, py: Python<'_>, name: &str, gp: &str) -> PyResult<String> {
        let (pass, gp) = (choice(py, "name", name)?, choice(py, "gp", gp)?);
        detached(py, || self.0.explain(pass, gp))
    }

    fn check_gradients(&self, py: Python<'_>, gp: &str, observer: &Observer) -> PyResult<Table> {
        let gp = choice(py, "gp", gp)?;
        detached(py, || {
            let audit = self.0.check_gradients(gp, observer)?;
            audit.failure.map_or(Ok(Table(audit.findings)), Err)
        })
    }

    fn time_gradient(&self, py: Python<'_>, gp: &str) -> PyResult<Table> {
        let gp = choice(py, "gp", gp)?;
        detached(py, || self.0.time_gradient(gp).map(Table))
    }

    fn simulate(
        &self,
        py: Python<'_>,
        options: &str,
        observer: &Observer,
    ) -> PyResult<(Table, Table)> {
        let options = parse(options)?;
        let simulated = detached(py, || self.0.simulate(&options, observer))?;
        Ok((Table(simulated.data), Table(simulated.parameters)))
    }

    fn run(&self, py: Python<'_>, sampling: &str, observer: &Observer) -> PyResult<Run> {
        let sampling = options::sampling(py, sampling)?;
        detached(py, || self.0.run(&sampling, observer).map(Run))
    }

    fn compare(
        &self,
        py: Python<'_>,
        samplers: Vec<String>,
        sampling: &str,
        observer: &Observer,
    ) -> PyResult<(Table, String)> {
        let samplers = samplers
            .iter()
            .map(|name| choice(py, "samplers", name))
            .collect::<PyResult<Vec<_>>>()?;
        let sampling = options::sampling(py, sampling)?;
        let comparison = detached(py, || self.0.compare(&samplers, &sampling, observer))?;
        Ok((Table(comparison.table), comparison.conclusion))
    }

    fn density(&self, py: Python<'_>, gp: &str) -> PyResult<Density> {
        let gp = choice(py, "gp", gp)?;
        detached(py, || self.0.density(gp).map(|density| Density(Mutex::new(density))))
    }
}
