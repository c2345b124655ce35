//! Writing a backtest's tables, and telling the user how it went.

use std::collections::BTreeSet;
use std::path::Path;

use phcdsl_backtest::{Plan, Results, Series};
use phcdsl_diagnostic::{Diagnostic, Result};

use super::{games, tables};
use crate::observer::listed;
use crate::{Observer, Table};

type MakeTable = fn(&Plan, &[Series]) -> Table;

/// All are written every time, so that none is left over from another command.
const TABLES: [(&str, MakeTable); 10] = [
    ("forecasts.csv", tables::forecasts),
    ("scores.csv", tables::scores),
    ("loss_ratios.csv", tables::loss_ratios),
    ("county_loss_ratios.csv", tables::county_loss_ratios),
    ("games.csv", games::games),
    ("cede_retain.csv", games::cede_retain),
    ("economic_gain.csv", games::economic_gain),
    ("portfolio.csv", tables::portfolio),
    ("fits.csv", tables::fits),
    ("left_out.csv", tables::left_out),
];

pub fn file_names() -> [&'static str; 10] {
    TABLES.map(|(name, _)| name)
}

/// The tables of a backtest. `docs/backtest.md` describes their columns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Backtested {
    /// The methods side by side.
    pub comparison: Table,
    /// Each table that is in the folder, under its file's name without `.csv`.
    pub tables: Vec<(String, Table)>,
    /// Which method made no forecast at all, if there is one.
    pub failure: Option<Diagnostic>,
}

pub fn publish(results: &Results, folder: &Path, observer: &dyn Observer) -> Result<Backtested> {
    let (plan, all, mut tables) = (&results.plan, results.series(), Vec::new());
    for (name, make) in TABLES {
        let table = make(plan, &all);
        table.save(folder.join(name))?;
        tables.push((name.trim_end_matches(".csv").into(), table));
    }
    remark_on_fits(&all, observer);
    remark_on_cases(plan, &all, observer);
    observer.say(&format!("the tables are in {}", folder.display()));
    let has_forecasts = |method: &&String| {
        all.iter().any(|series| series.method == *method && series.records().next().is_some())
    };
    let failure = plan.methods.iter().find(|method| !has_forecasts(method)).map(|method| {
        Diagnostic::new(format!("`{method}` made no forecast"))
            .with_hint("fits.csv and left_out.csv give the reasons")
    });
    Ok(Backtested { comparison: tables::comparison(plan, &all), tables, failure })
}

fn remark_on_fits(all: &[Series], observer: &dyn Observer) {
    let (mut failed, mut flagged, mut first_failure) = (Vec::new(), Vec::new(), None);
    for series in all {
        for (year, fit) in &series.fits {
            let name = match series.omission {
                0.0 => format!("{} {year}", series.method),
                omission => format!("{} {year} (omission {omission})", series.method),
            };
            if let Some(failure) = &fit.failure {
                first_failure.get_or_insert(failure);
                failed.push(name);
            } else if fit.is_flagged() {
                flagged.push(name);
            }
        }
    }
    if let Some(failure) = first_failure {
        observer.warn(&format!(
            "failed fits, listed in fits.csv: {}; the first: {failure}",
            listed(failed)
        ));
    }
    if all.iter().flat_map(|series| &series.fits).any(|(_, fit)| fit.is_approximate()) {
        observer.warn(
            "the models' fits are approximate; use ⟦sampler nuts⟧ before relying on a close result",
        );
    }
    if !flagged.is_empty() {
        observer.warn(&format!(
            "fits that did not converge, which are used and flagged: {}; see fits.csv, and try more ⟦warmup⟧ and ⟦draws⟧",
            listed(flagged)
        ));
    }
}

fn remark_on_cases(plan: &Plan, all: &[Series], observer: &dyn Observer) {
    let fits = || all.iter().flat_map(|series| &series.fits);
    if let count @ 1.. = fits().map(|(_, fit)| fit.left_out.len()).sum::<usize>() {
        observer.say(&format!("left_out.csv lists forecasts that could not be made: {count}"));
    }
    if all.iter().any(|series| series.shared.len() < series.records().count()) {
        observer.say("methods are compared on the county-years that all of them forecast");
    }
    let counties = all.iter().flat_map(Series::records).map(|record| &record.case.county);
    let idle: BTreeSet<_> =
        counties.filter(|county| !plan.game_counties.contains(*county)).collect();
    if all.len() > 1 && !idle.is_empty() {
        let idle = listed(idle.into_iter().cloned().collect());
        observer.say(&format!("counties with too few yields for the games: {idle}"));
    }
}
