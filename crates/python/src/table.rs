//! The library's tables and arrays, for pandas and NumPy.

use std::path::PathBuf;

use phcdsl::Cell;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::errors::detached;

#[pyclass(frozen, module = "phcdsl._native")]
pub struct Table(pub phcdsl::Table);

type Column = Vec<Py<PyAny>>;

#[pymethods]
impl Table {
    fn columns(&self, py: Python<'_>) -> PyResult<Vec<(&str, Column)>> {
        let value = |cell: &Cell| match cell {
            Cell::Text(text) => text.into_py_any(py),
            Cell::Int(whole) => whole.into_py_any(py),
            Cell::Number(number) => number.into_py_any(py),
            Cell::Bool(truth) => truth.into_py_any(py),
            _ => Ok(py.None()),
        };
        let column = |at: usize| -> PyResult<Column> {
            self.0.rows().iter().map(|row| value(&row[at])).collect()
        };
        let headers = self.0.headers().iter().enumerate();
        headers.map(|(at, header)| Ok((header.as_str(), column(at)?))).collect()
    }

    fn save_workbook(
        &self,
        py: Python<'_>,
        path: PathBuf,
        about: Vec<(String, String)>,
    ) -> PyResult<()> {
        detached(py, || self.0.save_workbook(&path, &about))
    }
}

/// Bytes that NumPy views as a writable array, so that the module needs no NumPy of its own.
pub fn to_buffer<'py>(py: Python<'py>, values: &[f64]) -> PyResult<Bound<'py, PyByteArray>> {
    PyByteArray::new_with(py, size_of_val(values), |bytes| {
        for (slot, value) in bytes.as_chunks_mut().0.iter_mut().zip(values) {
            *slot = value.to_ne_bytes();
        }
        Ok(())
    })
}

pub fn from_buffer(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().map(|value| f64::from_ne_bytes(*value)).collect()
}
