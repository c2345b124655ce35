//! The compiler: a model and its tables become a graph.
//!
//! | Pass | Reads | Gives |
//! | --- | --- | --- |
//! | [`resolve`] | the syntax | a [`tree`] with names resolved and arguments bound |
//! | [`frame`] | the tables | the levels of each dimension |
//! | [`shapes`] | the tree and the frame | the dimensions of every value |
//! | [`marginalisation`] | the typed tree | the fields that are integrated out |
//! | [`parameterisation`] | the typed tree | the sampler's coordinates, and each parameter's transform |
//! | [`density`] | the last three | the graph of the log posterior density |
//! | [`prediction`] | the typed tree and the marginalisation | the graph of the predictive distributions |
//!
//! [`lower`] turns expressions into nodes for the passes that need them.

mod compiled;
mod density;
mod explain;
mod frame;
mod likelihood;
mod lower;
mod marginalisation;
mod outcomes;
mod parameterisation;
mod prediction;
mod program;
mod recording;
mod rehearsal;
mod resolve;
mod schema;
mod shapes;
#[cfg(test)]
mod tests;
mod tree;

pub use compiled::*;
pub use explain::{Pass, explain};
pub use prediction::Outline;
pub use program::Program;
pub use rehearsal::rehearse_forecast;
pub use schema::{Schema, Variable};

use lower::Lowering;
use parameterisation::Goal;
use phcdsl_diagnostic::Result;
use phcdsl_graph::Builder;
use phcdsl_math::stack::with_deep_stack;
use phcdsl_table::Table;
use shapes::Typed;

/// `tables` are those of [`Program::table_specs`], in that order.
pub fn compile(
    program: &Program,
    tables: &[Table],
    gp: GpChoice,
    purpose: Purpose,
) -> Result<Compiled> {
    with_deep_stack(|| {
        let typed = Typed::check(program, tables, purpose.request(), lower::bases::fitted_codes)?;
        let is_sampled = matches!(purpose, Purpose::Pool | Purpose::Fit(_) | Purpose::Recover(_));
        let marginalisation = marginalisation::run(&typed, is_sampled.then_some(gp));
        let builder = Builder::default();
        let mut lowering = Lowering::new(&typed, &builder, gp, purpose.request().is_some());
        let goal = match purpose {
            Purpose::Pool => Goal::Pool,
            Purpose::Fit(pilots) => Goal::Sample(pilots),
            Purpose::Recover(pilots) => Goal::Recover(pilots),
            Purpose::Constrained => Goal::Constrained,
            Purpose::Predict { names, request } => {
                return prediction::run(lowering, &marginalisation, names, request);
            }
        };
        let parameterisation = parameterisation::run(&mut lowering, goal, &marginalisation)?;
        density::run(lowering, &parameterisation, &marginalisation)
    })
}
