//! What each pass makes of a model, as text.

use crate::lower::Lowering;
use crate::lower::bases::fitted_codes;
use crate::parameterisation::{self, Goal};
use crate::shapes::Typed;
use crate::{
    Compiled, GpChoice, PilotEstimates, Program, Purpose, Request, Sites, Subject, compile,
    marginalisation,
};
use phcdsl_diagnostic::Result;
use phcdsl_graph::{Builder, dist_inputs};
use phcdsl_math::stack::with_deep_stack;
use phcdsl_table::Table;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    Typed,
    Marginalisation,
    Parameterisation,
    Density,
    Prediction,
}

/// The prediction is the forecast for the year after the data, or for data without years the
/// distribution of the fitted rows.
pub fn explain(
    program: &Program,
    tables: &[Table],
    gp: GpChoice,
    pilots: &PilotEstimates,
    pass: Pass,
) -> Result<String> {
    with_deep_stack(|| {
        let (typed, builder) =
            (Typed::check(program, tables, None, fitted_codes)?, Builder::default());
        let marginalisation = marginalisation::run(&typed, Some(gp));
        Ok(match pass {
            Pass::Typed => typed.to_string(),
            Pass::Marginalisation => marginalisation.show(&typed),
            Pass::Parameterisation => {
                let mut lowering = Lowering::new(&typed, &builder, gp, false);
                parameterisation::run(&mut lowering, Goal::Sample(pilots), &marginalisation)?
                    .show(typed.model)
            }
            Pass::Density => compile(program, tables, gp, Purpose::Fit(pilots))?.graph.to_string(),
            Pass::Prediction => {
                let pooled = compile(program, tables, gp, Purpose::Pool)?;
                let names: Vec<_> =
                    pooled.quantities().flat_map(|one| one.elements.clone()).collect();
                let outcome = program.forecast_statement().map(|at| &typed.likelihoods[at].domain);
                let request = match outcome.and_then(|domain| typed.frame.time_axis(domain)) {
                    Some(_) => Request::Forecast {
                        sites: Sites::InData,
                        year: None,
                        fitted_effects: false,
                    },
                    None => Request::Observed,
                };
                show_prediction(&compile(
                    program,
                    tables,
                    gp,
                    Purpose::Predict { names: &names, request: &request },
                )?)
            }
        })
    })
}

fn show_prediction(compiled: &Compiled) -> String {
    let (mut roots, mut results) = (Vec::new(), String::new());
    for observation in &compiled.observations {
        let Some(dist) = &observation.dist else { continue };
        roots.extend(dist_inputs(dist));
        let (column, rows) = (&observation.column, observation.rows.len());
        results +=
            &format!("{rows} rows of {column} ~ {}\n", dist.map(&mut |node| format!("%{node}")));
    }
    if let Some(Subject::Quantity(node)) = compiled.forecast.as_ref().map(|plan| plan.subject) {
        roots.push(node);
        results += &format!("forecast = %{node}\n");
    }
    compiled.graph.listing(roots) + &results
}
