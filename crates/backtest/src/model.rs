//! A model under test, with all its data.

use std::collections::HashMap;

use crate::yields::Yields;
use phcdsl_compile::{
    Compiled, ForecastPlan, GpChoice, Program, Purpose, Sites, compile, rehearse_forecast,
};
use phcdsl_diagnostic::Result;
use phcdsl_table::Table;

pub struct Model {
    pub program: Program,
    /// The `set` values that `program` was given.
    pub constants: Vec<(String, f64)>,
    pub tables: Vec<Table>,
    pub yields: Yields,
    /// The rows of `yields` that the model does not take at their word.
    pub(crate) inexact: Vec<(usize, Inexact)>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Inexact {
    Censored,
    LeftOut,
}

impl Model {
    pub fn new(
        mut program: Program,
        constants: Vec<(String, f64)>,
        tables: Vec<Table>,
        yields: Yields,
    ) -> Result<Model> {
        let inexact = inexact_rows(&program, &tables, &yields)?;
        // The rows' bounds have just been checked against the outcomes that are really there.
        program.expect_hidden_outcomes();
        Ok(Model { program, constants, tables, yields, inexact })
    }

    /// Those that have a yield in the year.
    pub(crate) fn sites(&self, year: i32) -> Sites {
        let counties = self.yields.outcomes(year).into_iter().map(|(county, _)| county.into());
        if self.yields.has_key { Sites::Listed(counties.collect()) } else { Sites::InData }
    }

    /// Whether the year could be forecast from a fit to `tables`, whose density is given.
    pub(crate) fn rehearse(
        &self,
        (tables, gp): (&[Table], GpChoice),
        density: &Compiled,
        year: i32,
    ) -> Result<ForecastPlan> {
        rehearse_forecast((&self.program, tables, gp), density, self.sites(year), Some(year))
    }
}

fn inexact_rows(
    program: &Program,
    tables: &[Table],
    yields: &Yields,
) -> Result<Vec<(usize, Inexact)>> {
    let is_censored = (0..program.outcome_names().len()).any(|at| program.is_censored(at));
    let Some(statement) =
        program.forecast_statement().filter(|&at| is_censored || program.chooses_rows(at))
    else {
        return Ok(Vec::new());
    };
    let compiled = compile(program, tables, GpChoice::Auto, Purpose::Pool)?;
    let rows = compiled.observations[statement].rows.iter();
    let fitted: HashMap<_, _> = rows.map(|row| (row.source, row.recording.interval)).collect();
    let chooses_rows = program.chooses_rows(statement);
    let inexact = |row: usize| match fitted.get(&Some(row)) {
        Some(interval) => interval.map(|_| (row, Inexact::Censored)),
        None => (chooses_rows && !yields.rows[row].2.is_nan()).then_some((row, Inexact::LeftOut)),
    };
    Ok((0..yields.rows.len()).filter_map(inexact).collect())
}
