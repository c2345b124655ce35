//! A run's draws and log likelihoods, for other tools to work on.

use phcdsl_compile::Request;
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_posterior::ChainDraws;
use phcdsl_store::Size;
use phcdsl_table::Values;

use crate::run::in_storage;
use crate::{Cell, Observer, Run, Table};

/// Every draw of a run, after the warm-up.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Draws {
    /// The columns of a draw, such as `delta1` and `eta[19001,1998]`.
    pub names: Vec<String>,
    /// What those columns are elements of.
    pub variables: Vec<Variable>,
    /// Those of a partial run may differ in length.
    pub chains: Vec<Chain>,
}

/// A parameter or a derived quantity.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Variable {
    /// As in the model.
    pub name: String,
    /// Such as `county` and `year`; none for a scalar.
    pub dims: Vec<String>,
    /// Each element's column in a draw, and its label on each dimension. Not every combination of
    /// labels need have one.
    pub elements: Vec<(usize, Vec<String>)>,
}

/// The draws of one chain.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Chain {
    /// One draw after another, each as long as [`Draws::names`].
    pub values: Vec<f64>,
    /// The sampler's record of each draw, under ArviZ's names: `lp`, `acceptance_rate`,
    /// `step_size`, `tree_depth`, `n_steps`, `diverging` and `energy`.
    pub stats: Table,
}

/// The log likelihood of each observation under each draw, on the outcome's own scale.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LogLikelihood {
    /// The column that was observed.
    pub outcome: String,
    /// The observations: their keys and time, and then the outcome.
    pub rows: Table,
    /// One draw after another, and chain after chain, each with a value for every row.
    pub values: Vec<f64>,
}

impl Run {
    /// Reads all the draws into memory.
    pub fn draws(&self, observer: &dyn Observer) -> Result<Draws> {
        self.caution(observer)?;
        let draws = self.stored.draws().map_err(in_storage)?;
        let variable = |phcdsl_compile::Variable { name, dims, elements, .. }| Variable {
            name,
            dims,
            elements,
        };
        Ok(Draws {
            names: draws.names,
            variables: self.schema(observer).variables.into_iter().map(variable).collect(),
            chains: draws.chains.into_iter().map(chain).collect(),
        })
    }

    /// For leave-one-out validation elsewhere. `outcome` chooses among several likelihoods. Where a
    /// field is integrated out, a row's likelihood is conditional on the other rows.
    ///
    /// # Errors
    /// If the model has no such likelihood, or the values would not fit in memory.
    pub fn log_likelihood(
        &self,
        outcome: Option<&str>,
        observer: &dyn Observer,
    ) -> Result<LogLikelihood> {
        let mut posterior = self.posterior(observer)?;
        outcome.into_iter().try_for_each(|name| posterior.program.choose_outcome(name))?;
        let Some(at) = posterior.program.forecast_statement() else {
            return Err(Diagnostic::new(format!("the model of {} has no likelihood", self.name())));
        };
        let (fitted, count) = (posterior.fitted(), posterior.draws.count());
        let observation =
            fitted.predictor(&Request::Observed, 1, |_| {})?.0.compiled.observations[at].clone();
        observation.require_invertible()?;
        if posterior.program.sees_own_outcome(at) {
            observer.say(
                "the model uses statistics of its own outcome, so leaving a row out of these log \
                 likelihoods flatters it; `⟦phcdsl score⟧` corrects for that",
            );
        }
        let rows = observation.rows.iter().enumerate();
        let (places, sources): (Vec<_>, Vec<_>) =
            rows.filter_map(|(place, row)| Some((place, row.source?))).unzip();
        let bytes = count as f64 * places.len() as f64 * size_of::<f64>() as f64;
        let cure = "sample again with fewer ⟦draws⟧, or use `⟦phcdsl score⟧`";
        Size { subject: "the log likelihood", bytes, cure }.check_memory()?;
        let mut rows = posterior.tables[observation.table].select(&sources);
        let is_number = |values: &Values| matches!(values, Values::Numbers(_));
        rows.columns.retain(|one| !is_number(&one.values) || one.name == observation.column);
        rows.columns.sort_by_key(|one| is_number(&one.values));
        Ok(LogLikelihood {
            values: fitted.log_likelihoods(at, &places)?,
            outcome: observation.column,
            rows: Table::of_data(&rows),
        })
    }
}

fn chain(draws: ChainDraws) -> Chain {
    let mut stats = Table::new(&[
        "lp",
        "acceptance_rate",
        "step_size",
        "tree_depth",
        "n_steps",
        "diverging",
        "energy",
    ]);
    for one in draws.stats {
        let mut row = [one.log_density, one.accept, one.step_size].map(Cell::from).to_vec();
        row.extend([one.depth, one.evaluations].map(Cell::from));
        row.extend([one.divergent.into(), one.energy.into()]);
        stats.push(row);
    }
    Chain { values: draws.values, stats }
}
