//! New outcomes for the data's rows, from the priors or from given values.

mod given;

use phcdsl_compile::{Compiled, Purpose, Request, compile};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_posterior::Predictor;
use phcdsl_table::{Table as DataTable, Values};

use self::given::Given;
use crate::input::inner;
use crate::{Gp, Input, Model, Observer, Table};

const MAX_ATTEMPTS: usize = 1000;

/// The options of [`Model::simulate`]. A parameter without a value is drawn from its prior.
#[derive(Clone, Debug, Default, PartialEq, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Simulation {
    /// Parameters' values: the columns `parameter` and `value`, or a summary's `mean`.
    pub values: Option<Input>,
    /// Values by name, over those in the table. An array's name sets all of it.
    pub value: Vec<(String, f64)>,
    /// The same seed gives the same data; 1 by default.
    pub seed: Option<u64>,
    /// The table to give, where several have outcomes; the first by default.
    pub table: Option<String>,
}

/// Simulated data, and the values that they were drawn with.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simulated {
    /// The model's table, with new outcomes.
    pub data: Table,
    /// The columns `parameter` and `value`.
    pub parameters: Table,
}

impl Model {
    /// Draws new outcomes for the rows of its data.
    ///
    /// # Errors
    /// If a name is no parameter's, or the values leave some row without a valid distribution.
    pub fn simulate(&self, options: &Simulation, observer: &dyn Observer) -> Result<Simulated> {
        if let Some((name, value)) = options.value.iter().find(|(_, value)| !value.is_finite()) {
            return Err(Diagnostic::new(format!("the value of `{name}` cannot be {value}")));
        }
        let (program, tables, gp) = (&self.parts.program, &self.parts.dataset.tables, Gp::Auto);
        let declared = compile(program, tables, gp, Purpose::Pool)?;
        let shown = shown_table(options.table.as_deref(), &declared, tables, observer)?;
        let given =
            Given::new((program, tables), &declared, inner(&options.values), &options.value)?;
        let draws = (options.seed.unwrap_or(1), MAX_ATTEMPTS);
        let mut predictor =
            Predictor::new(program, tables, gp, &given.names, &Request::Simulation, draws)?;
        for observation in &predictor.compiled.observations {
            observation.require_invertible()?;
        }
        draw_until_valid(&mut predictor, &given, tables, observer)?;
        for (at, observation) in declared.observations.iter().enumerate() {
            if observation.table == shown && program.states_intervals(at) {
                observer.warn(&format!(
                    "`at_least` and `at_most` are not applied to the simulated `{}`, and the other \
                     columns are as they were; before fitting these data, set the columns that mark \
                     or bound the censored rows to match",
                    observation.column
                ));
            }
        }
        let mut table = tables[shown].clone();
        replace_outcomes(&predictor, shown, &mut table, observer);
        Ok(Simulated { data: Table::of_data(&table), parameters: used_values(&predictor) })
    }
}

fn shown_table(
    chosen: Option<&str>,
    compiled: &Compiled,
    tables: &[DataTable],
    observer: &dyn Observer,
) -> Result<usize> {
    let has_outcome = |at: &usize| compiled.observations.iter().any(|one| one.table == *at);
    let observed: Vec<usize> = (0..tables.len()).filter(has_outcome).collect();
    let names: Vec<&str> = observed.iter().map(|&at| &*tables[at].name).collect();
    let Some(wanted) = chosen.or(names.first().copied()) else {
        return Err(Diagnostic::new("the model has no likelihood, so nothing to simulate")
            .with_hint("add a statement such as `yield ~ normal(mu, sigma)`"));
    };
    let Some(place) = names.iter().position(|name| *name == wanted) else {
        return Err(Diagnostic::new(format!("no table `{wanted}` has an outcome"))
            .with_hint(format!("those that have are: {}", names.join(", "))));
    };
    if chosen.is_none() && names.len() > 1 {
        observer.say(&format!(
                "this is the table `{wanted}`; with the same seed, ⟦table⟧ gives the rest of the draw: {}",
                names[1..].join(", ")
            ));
    }
    Ok(observed[place])
}

/// The posterior is zero where any row's distribution is invalid, so such a draw is no part of the prior.
fn draw_until_valid(
    predictor: &mut Predictor,
    given: &Given,
    tables: &[DataTable],
    observer: &dyn Observer,
) -> Result<()> {
    let attempts = if given.is_complete { 1 } else { MAX_ATTEMPTS };
    let mut fault = Diagnostic::new(String::new());
    for attempt in 0..attempts {
        predictor.run(attempt, &given.values);
        let Some((observation, row)) = first_invalid(predictor) else {
            if attempt > 0 {
                observer.say(&format!(
                    "drew from the priors {} times, as the earlier draws gave some row an invalid distribution",
                    attempt + 1
                ));
            }
            return Ok(());
        };
        let observation = &predictor.compiled.observations[observation];
        let (cause, rows) = match given.is_complete {
            true => ("the values given leave".into(), "this row"),
            false => (format!("all {attempts} draws from the priors leave"), "rows such as this"),
        };
        let column = &observation.column;
        fault =
            Diagnostic::new(format!("{cause} {rows} without a valid distribution of `{column}`"));
        if let Some(source) = observation.rows[row].source {
            fault = fault.at(tables[observation.table].place(source));
        }
    }
    Err(fault
        .with_hint("every sd, variance and shape must be positive: set them with ⟦value NAME=X⟧"))
}

/// An observation and its row.
fn first_invalid(predictor: &Predictor) -> Option<(usize, usize)> {
    predictor.compiled.observations.iter().enumerate().find_map(|(at, observation)| {
        let is_invalid = |row: &usize| !predictor.outcome(at, *row).is_finite();
        Some((at, (0..observation.rows.len()).find(is_invalid)?))
    })
}

fn replace_outcomes(
    predictor: &Predictor,
    place: usize,
    table: &mut DataTable,
    observer: &dyn Observer,
) {
    let observations = predictor.compiled.observations.iter().enumerate();
    for (at, observation) in observations.filter(|(_, observation)| observation.table == place) {
        let column = table.columns.iter_mut().find(|column| column.name == observation.column);
        let Some(Values::Numbers(values)) = column.map(|column| &mut column.values) else {
            continue;
        };
        let kept = values.iter().filter(|value| !value.is_nan()).count() - observation.rows.len();
        if kept > 0 {
            observer.say(&format!(
                "{kept} rows keep their `{}`, as the model's lags start from them or it leaves them out",
                observation.column
            ));
        }
        for (row, source) in observation.rows.iter().map(|row| row.source).enumerate() {
            if let Some(source) = source {
                values[source] = predictor.outcome(at, row);
            }
        }
    }
}

fn used_values(predictor: &Predictor) -> Table {
    let mut table = Table::new(&["parameter", "value"]);
    for quantity in predictor.compiled.quantities() {
        for (name, &value) in quantity.elements.iter().zip(predictor.values(quantity.node)) {
            table.push(vec![name.into(), value.into()]);
        }
    }
    table
}
