//! Ranking runs on the same data by leave-one-out density.

mod rows;

use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_posterior::{Loo, Pointwise};

use self::rows::Entrant;
use crate::{Observer, Run, Table};

struct Scored {
    run: String,
    model: String,
    loo: Loo,
    pointwise: Pointwise,
}

/// Ranks runs by their leave-one-out density (PSIS-LOO), the best first, and gives their predictive
/// model choice criterion (PMCC). `outcome` chooses among several likelihoods.
///
/// # Errors
/// If there is no run, or they are not on the same data.
pub fn score(runs: &[Run], outcome: Option<&str>, observer: &dyn Observer) -> Result<Table> {
    if runs.is_empty() {
        return Err(Diagnostic::new("there is no run to score").with_hint("give at least one"));
    }
    let entrants = runs.iter().map(|run| Entrant::new(run, outcome, observer));
    let entrants = entrants.collect::<Result<Vec<_>>>()?;
    let common = rows::common(&entrants)?;
    if entrants.iter().any(|entrant| entrant.fitted.len() > common[0].len()) {
        observer.say(&format!(
            "some models leave out rows, as lags do; all are scored on the {} rows that they share",
            common[0].len()
        ));
    }
    let scored = entrants.into_iter().zip(&common).map(|(entrant, rows)| score_one(entrant, rows));
    let mut scored = scored.collect::<Result<Vec<_>>>()?;
    let merit = |one: &Scored| if one.loo.elpd.is_nan() { f64::NEG_INFINITY } else { one.loo.elpd };
    scored.sort_by(|a, b| merit(b).total_cmp(&merit(a)));
    remark(&scored, observer);
    Ok(table(&scored))
}

/// Only this run's draws are in memory.
fn score_one(entrant: Entrant, rows: &[usize]) -> Result<Scored> {
    let Entrant { name, run, program, observation, .. } = entrant;
    let posterior = run.posterior_of(program)?;
    let pointwise = posterior.fitted().pointwise(observation, rows)?;
    let loo = Loo::new(&pointwise.points, posterior.draws.count());
    Ok(Scored { run: name, model: posterior.program.name, loo, pointwise })
}

fn remark(scored: &[Scored], observer: &dyn Observer) {
    for Scored { run, loo, .. } in scored.iter().filter(|one| one.loo.unreliable > 0) {
        observer.warn(&format!(
                "{run}: Pareto k is above {:.2} for {} of the rows, so elpd_loo may flatter it; `backtest` needs no such approximation",
                loo.good_k, loo.unreliable
            ));
    }
    for Scored { run, pointwise, .. } in scored {
        if let Some(optimism) = pointwise.optimism {
            observer.say(&format!(
                    "{run}: the model uses statistics of its own outcome, so each row was left out of those too, which took {optimism:.1} off elpd_loo; pmcc has no such correction"
                ));
        }
        if pointwise.uncorrected > 0 {
            observer.warn(&format!(
                    "{run}: for {} of the rows, the distribution rests on the very outcome that is left out, so their part of elpd_loo is not valid and flatters the model; compare it by `backtest`",
                    pointwise.uncorrected
                ));
        }
    }
}

fn table(ranked: &[Scored]) -> Table {
    let mut table = Table::new(&[
        "rank",
        "run",
        "model",
        "rows",
        "elpd_loo",
        "se",
        "p_loo",
        "elpd_diff",
        "se_diff",
        "pareto_k_max",
        "pareto_k_high",
        "pmcc",
    ]);
    for (rank, Scored { run, model, loo, pointwise }) in (1_usize..).zip(ranked) {
        let (behind, error) = Loo::difference(&ranked[0].pointwise.points, &pointwise.points);
        table.push(vec![
            rank.into(),
            run.into(),
            model.into(),
            pointwise.points.len().into(),
            loo.elpd.into(),
            loo.se.into(),
            loo.p_loo.into(),
            behind.into(),
            error.into(),
            loo.worst_k.into(),
            loo.unreliable.into(),
            pointwise.pmcc.into(),
        ]);
    }
    table
}
