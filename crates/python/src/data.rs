//! A model's data. Its frames may be large, and so come as they are, not as JSON.

use std::path::PathBuf;

use phcdsl::{Cell, Input};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyFloat, PyString};
use serde::Deserialize;

use crate::errors::detached;
use crate::options::parse;
use crate::table::from_buffer;

#[pyclass(frozen, module = "phcdsl._native")]
pub struct Data(pub phcdsl::Data);

#[derive(FromPyObject)]
enum Source<'py> {
    File(PathBuf),
    /// Its name, and its columns under their headers.
    Frame(String, Vec<(String, Bound<'py, PyAny>)>),
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct DataOptions {
    state: Vec<String>,
    years: Option<(i32, i32)>,
    r#where: Vec<(String, String)>,
    column: Vec<(String, String)>,
    missing: Vec<(Option<String>, String)>,
    drop_unlocated: bool,
    no_integrate: bool,
    set: Vec<(String, f64)>,
}

#[pymethods]
impl Data {
    #[new]
    fn new(
        py: Python<'_>,
        tables: Vec<(Option<String>, Source<'_>)>,
        options: &str,
    ) -> PyResult<Data> {
        let given: DataOptions = parse(options)?;
        let mut data = phcdsl::Data::new();
        for (table, source) in tables {
            data = data.input(table.as_deref(), input(py, source)?);
        }
        for state in &given.state {
            data = data.state(state);
        }
        if let Some((first, last)) = given.years {
            data = data.years(first..=last);
        }
        for (column, value) in &given.r#where {
            data = data.filter(column, value);
        }
        for (name, header) in &given.column {
            data = data.column(name, header);
        }
        for (column, mark) in &given.missing {
            data = match column {
                Some(column) => data.missing_in(column, mark),
                None => data.missing(mark),
            };
        }
        for (name, value) in &given.set {
            data = data.set(name, *value);
        }
        data = if given.no_integrate { data.no_integrate() } else { data };
        Ok(Data(if given.drop_unlocated { data.drop_unlocated() } else { data }))
    }
}

fn input(py: Python<'_>, source: Source<'_>) -> PyResult<Input> {
    match source {
        Source::File(path) => Ok(path.into()),
        Source::Frame(name, columns) => {
            let columns = columns.into_iter().map(|(header, column)| Ok((header, cells(&column)?)));
            let columns = columns.collect::<PyResult<Vec<_>>>()?;
            detached(py, || Ok(Input::table(&name, &phcdsl::Table::from_columns(columns)?)))
        }
    }
}

/// From the bytes of floats, or from a list.
fn cells(column: &Bound<'_, PyAny>) -> PyResult<Vec<Cell>> {
    let Ok(bytes) = column.cast::<PyBytes>() else {
        return column.try_iter()?.map(|value| cell(&value?)).collect();
    };
    // A whole number reads the same either way, and is far quicker to write out as an integer.
    let number = |value: f64| match value as i32 {
        whole if f64::from(whole) == value => Cell::from(whole),
        _ => Cell::Number(value),
    };
    Ok(from_buffer(bytes.as_bytes()).into_iter().map(number).collect())
}

fn cell(value: &Bound<'_, PyAny>) -> PyResult<Cell> {
    Ok(if let Ok(text) = value.cast::<PyString>() {
        Cell::Text(text.to_string_lossy().into())
    } else if let Ok(number) = value.cast::<PyFloat>() {
        Cell::Number(number.value())
    } else if let Ok(truth) = value.cast::<PyBool>() {
        Cell::Bool(truth.is_true())
    } else {
        value.extract::<Option<i64>>()?.into()
    })
}
