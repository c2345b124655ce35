//! `phcdsl._native`: the library's verbs for Python. `python/phcdsl` gives them their public form.
//!
//! Options arrive as JSON in the shape of the library's own structs. Whatever may take time
//! releases the GIL.

mod data;
mod density;
mod errors;
mod functions;
mod model;
mod observer;
mod options;
mod run;
mod table;
mod wording;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        data::Data,
        density::Density,
        functions::{
            backtest, baselines, command, format_file, format_text, game, merge, new_project,
            plan_text, plans, premium, report, score, settle, shipped_models,
        },
        model::Model,
        observer::Observer,
        run::Run,
        table::Table,
    };

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        phcdsl::set_wording(crate::wording::as_python);
        module.add("__version__", env!("CARGO_PKG_VERSION"))
    }
}
