//! A model's log density and its gradient.

use std::sync::Mutex;

use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::errors::detached;
use crate::observer::locked;
use crate::table::{from_buffer, to_buffer};

#[pyclass(frozen, module = "phcdsl._native")]
pub struct Density(pub Mutex<phcdsl::Density>);

#[pymethods]
impl Density {
    fn dimension(&self) -> usize {
        locked(&self.0).dimension()
    }

    fn names(&self) -> Vec<String> {
        locked(&self.0).names().to_vec()
    }

    fn start<'py>(
        &self,
        py: Python<'py>,
        seed: u64,
        chain: usize,
    ) -> PyResult<Bound<'py, PyByteArray>> {
        to_buffer(py, &py.detach(|| locked(&self.0).start(seed, chain)))
    }

    fn log_density_gradient<'py>(
        &self,
        py: Python<'py>,
        position: &[u8],
    ) -> PyResult<(f64, Bound<'py, PyByteArray>)> {
        let position = from_buffer(position);
        let mut gradient = vec![0.0; position.len()];
        let value =
            detached(py, || locked(&self.0).log_density_gradient(&position, &mut gradient))?;
        Ok((value, to_buffer(py, &gradient)?))
    }

    fn constrain<'py>(
        &self,
        py: Python<'py>,
        position: &[u8],
    ) -> PyResult<Bound<'py, PyByteArray>> {
        to_buffer(py, &detached(py, || locked(&self.0).constrain(&from_buffer(position)))?)
    }
}
