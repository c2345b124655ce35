//! Diagnostics as the exceptions of `phcdsl._errors`.

use phcdsl::{Diagnostic, Kind};
use pyo3::prelude::*;
use pyo3::types::PyDict;

const ERRORS: &str = "phcdsl._errors";

/// Does the library's work without the GIL.
pub fn detached<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, Diagnostic> + Send,
) -> PyResult<T> {
    py.detach(work).map_err(|diagnostic| raised(exception(py, &diagnostic)))
}

pub fn argument_error(py: Python<'_>, text: String) -> PyErr {
    raised(py.import(ERRORS).and_then(|errors| errors.call_method1("ArgumentError", (text,))))
}

fn raised(exception: PyResult<Bound<'_, PyAny>>) -> PyErr {
    exception.map_or_else(|error| error, PyErr::from_value)
}

fn exception<'py>(py: Python<'py>, diagnostic: &Diagnostic) -> PyResult<Bound<'py, PyAny>> {
    let class = match diagnostic.kind() {
        Kind::Model => "ModelError",
        Kind::Data => "DataError",
        Kind::Request => "ArgumentError",
        Kind::Storage => "StorageError",
        Kind::Interrupted => "Interrupted",
        _ => "Error",
    };
    let errors = py.import(ERRORS)?;
    let fault = |one: Diagnostic| {
        let fields = PyDict::new(py);
        fields.set_item("hint", one.hint())?;
        if let Some(place) = one.place() {
            fields.set_item("file", place.file())?;
            fields.set_item("line", place.line())?;
            fields.set_item("column", place.column())?;
            fields.set_item("row", place.row())?;
        }
        errors.getattr("Fault")?.call((one.message(),), Some(&fields))
    };
    let faults = diagnostic.each().map(fault).collect::<PyResult<Vec<_>>>()?;
    let text = diagnostic.to_string();
    errors.getattr(class)?.call1((text.strip_prefix("error: ").unwrap_or(&text), faults))
}
