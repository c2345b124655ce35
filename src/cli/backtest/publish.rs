//! Writing a backtest's tables, and telling the user how it went.

use std::collections::BTreeSet;
use std::path::Path;

use super::{games, tables};
use crate::cli::forecasting::listed;
use crate::cli::output::{Format, Sheet, note, warn};
use phcdsl_backtest::{Plan, Results, Series};
use phcdsl_diagnostic::{Diagnostic, Result};

type MakeTable = fn(&Plan, &[Series]) -> Sheet;

/// All are written every time, so that none is left over from another command.
const TABLES: [(&str, MakeTable); 9] = [
    ("forecasts.csv", tables::forecasts),
    ("scores.csv", tables::scores),
    ("loss_ratios.csv", tables::loss_ratios),
    ("county_loss_ratios.csv", tables::county_loss_ratios),
    ("games.csv", games::games),
    ("cede_retain.csv", games::cede_retain),
    ("economic_gain.csv", games::economic_gain),
    ("fits.csv", tables::fits),
    ("left_out.csv", tables::left_out),
];

pub fn file_names() -> [&'static str; 9] {
    TABLES.map(|(name, _)| name)
}

/// Fails, once all is written, if some method made no forecast at all.
pub fn publish(results: &Results, folder: &Path, format: Format) -> Result<()> {
    let (plan, all) = (&results.plan, results.series());
    for (name, make) in TABLES {
        make(plan, &all).save(&folder.join(name))?;
    }
    tables::comparison(plan, &all).print(format)?;
    remark_on_fits(&all);
    remark_on_cases(plan, &all);
    note(&format!("the tables are in {}", folder.display()));
    let has_forecasts = |method: &&String| {
        all.iter().any(|series| series.method == *method && series.records().next().is_some())
    };
    match plan.methods.iter().find(|method| !has_forecasts(method)) {
        Some(method) => Err(Diagnostic::new(format!("`{method}` made no forecast"))
            .with_hint("fits.csv and left_out.csv give the reasons")),
        None => Ok(()),
    }
}

fn remark_on_fits(all: &[Series]) {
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
        warn(&format!("failed fits, listed in fits.csv: {}; the first: {failure}", listed(failed)));
    }
    if !flagged.is_empty() {
        warn(&format!(
            "fits that did not converge, which are used and flagged: {}; see fits.csv, and try more --warmup and --draws",
            listed(flagged)
        ));
    }
}

fn remark_on_cases(plan: &Plan, all: &[Series]) {
    let fits = || all.iter().flat_map(|series| &series.fits);
    if let count @ 1.. = fits().map(|(_, fit)| fit.left_out.len()).sum::<usize>() {
        note(&format!("left_out.csv lists forecasts that could not be made: {count}"));
    }
    if all.iter().any(|series| series.shared.len() < series.records().count()) {
        note("methods are compared on the county-years that all of them forecast");
    }
    let counties = all.iter().flat_map(Series::records).map(|record| &record.case.county);
    let idle: BTreeSet<_> =
        counties.filter(|county| !plan.game_counties.contains(*county)).collect();
    if all.len() > 1 && !idle.is_empty() {
        let idle = listed(idle.into_iter().cloned().collect());
        note(&format!("counties with too few yields for the games: {idle}"));
    }
}
