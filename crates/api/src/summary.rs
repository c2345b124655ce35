//! Each parameter's posterior, and the verdict on the chains.

use phcdsl_diagnostic::Result;
use phcdsl_posterior as posterior;

use crate::observer::shown;
use crate::{Cell, Observer, Run, Table};

/// What `phcdsl summary` prints.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// A row for each value of the parameters, and then of the derived quantities.
    pub table: Table,
    /// For each row, the variable that it is an element of: `beta1` for `beta1[19001]`.
    pub variables: Vec<String>,
    /// Whether the diagnostics say that the draws can be relied on.
    pub converged: bool,
    /// The diagnostics in plain words, with what to try if they are poor.
    pub verdict: String,
}

impl Run {
    /// Summarises the draws. That they have not converged is in the result, and is no warning.
    pub fn summary(&self, observer: &dyn Observer) -> Result<Summary> {
        self.caution_without_verdict(observer);
        let (summaries, verdict) = &*self.summaries()?;
        Ok(Summary {
            table: table(summaries),
            variables: self.schema(observer).variable_names().into_iter().map(Into::into).collect(),
            converged: verdict.converged,
            verdict: shown(&verdict.on_convergence()),
        })
    }
}

fn table(summaries: &[posterior::Summary]) -> Table {
    let mut table = Table::new(&[
        "parameter",
        "mean",
        "sd",
        "q05",
        "q50",
        "q95",
        "mcse_mean",
        "ess_bulk",
        "ess_tail",
        "rhat",
    ]);
    for one in summaries {
        let mut row = vec![Cell::from(&one.name)];
        row.extend([one.mean, one.sd, one.q05, one.q50, one.q95].map(Cell::from));
        row.extend([one.mcse_mean, one.ess_bulk, one.ess_tail, one.rhat].map(Cell::from));
        table.push(row);
    }
    table
}
