//! A forecast compiled before any draw exists, to learn whether it could be made.

use crate::{Compiled, ForecastPlan, GpChoice, Program, Purpose, Request, Sites, Subject, compile};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_table::Table;

/// `density` is of the same program and tables, and names what a draw will hold.
pub fn rehearse_forecast(
    (program, tables, gp): (&Program, &[Table], GpChoice),
    density: &Compiled,
    sites: Sites,
    year: Option<i32>,
) -> Result<ForecastPlan> {
    let names: Vec<String> = density.quantities().flat_map(|one| one.elements.clone()).collect();
    let request = Request::Forecast { sites, year, fitted_effects: false };
    let compiled =
        compile(program, tables, gp, Purpose::Predict { names: &names, request: &request })?;
    let plan =
        compiled.forecast.ok_or_else(|| Diagnostic::new("the model has nothing to forecast"))?;
    if let Subject::Observation(at) = plan.subject {
        compiled.observations[at].require_invertible()?;
    }
    Ok(plan)
}
