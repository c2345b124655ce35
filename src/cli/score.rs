//! `phcdsl score`

mod rows;

use std::path::PathBuf;

use self::rows::Entrant;
use super::output::{Format, Sheet, note, warn};
use super::runs::LoadedRun;
use phcdsl_diagnostic::Result;
use phcdsl_posterior::{Loo, Pointwise};

/// Rank runs on the same data by leave-one-out density (PSIS-LOO), with their PMCC
#[derive(clap::Args)]
#[command(after_help = "A higher elpd_loo is better, and a lower pmcc.

Example:
  phcdsl score runs/normal runs/beta")]
pub struct Score {
    /// Folders written by `sample`
    #[arg(value_name = "RUN", required = true)]
    runs: Vec<PathBuf>,
    /// The outcome to score, where a model has several likelihoods
    #[arg(long, value_name = "COLUMN")]
    outcome: Option<String>,
    /// How results are printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

struct Scored {
    run: String,
    model: String,
    loo: Loo,
    pointwise: Pointwise,
}

impl Score {
    pub fn run(self) -> Result<()> {
        let entrants =
            self.runs.iter().map(|folder| Entrant::open(folder, self.outcome.as_deref()));
        let entrants = entrants.collect::<Result<Vec<_>>>()?;
        let common = rows::common(&entrants)?;
        if entrants.iter().any(|entrant| entrant.fitted.len() > common[0].len()) {
            note(&format!(
                "some models leave out rows, as lags do; all are scored on the {} rows that they share",
                common[0].len()
            ));
        }
        let scored = entrants.into_iter().zip(&common).map(|(entrant, rows)| score(entrant, rows));
        let mut scored = scored.collect::<Result<Vec<_>>>()?;
        let merit =
            |one: &Scored| if one.loo.elpd.is_nan() { f64::NEG_INFINITY } else { one.loo.elpd };
        scored.sort_by(|a, b| merit(b).total_cmp(&merit(a)));
        sheet(&scored).print(self.format)?;
        for Scored { run, loo, .. } in scored.iter().filter(|one| one.loo.unreliable > 0) {
            warn(&format!(
                "{run}: Pareto k is above {:.2} for {} of the rows, so elpd_loo may flatter it; `backtest` needs no such approximation",
                loo.good_k, loo.unreliable
            ));
        }
        for Scored { run, pointwise, .. } in &scored {
            if let Some(optimism) = pointwise.optimism {
                note(&format!(
                    "{run}: the model uses statistics of its own outcome, so each row was left out of those too, which took {optimism:.1} off elpd_loo; pmcc has no such correction"
                ));
            }
            if pointwise.uncorrected > 0 {
                warn(&format!(
                    "{run}: for {} of the rows, the distribution rests on the very outcome that is left out, so their part of elpd_loo is not valid and flatters the model; compare it by `backtest`",
                    pointwise.uncorrected
                ));
            }
        }
        Ok(())
    }
}

/// Only this run's draws are in memory.
fn score(entrant: Entrant, rows: &[usize]) -> Result<Scored> {
    let Entrant { name, run, program, observation, .. } = entrant;
    let loaded = LoadedRun { draws: run.draws()?, run, program, fitted_effects: false };
    let pointwise = loaded.fitted().pointwise(observation, rows)?;
    let loo = Loo::new(&pointwise.points, loaded.draws.count());
    Ok(Scored { run: name, model: loaded.program.name, loo, pointwise })
}

fn sheet(ranked: &[Scored]) -> Sheet {
    let mut sheet = Sheet::new(&[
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
        sheet.push(vec![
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
    sheet
}
