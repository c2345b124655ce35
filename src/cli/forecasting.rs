//! The choice of year and sites that `premium` and its kin share.

use std::path::{Path, PathBuf};

use super::output::warn;
use super::runs::LoadedRun;
use crate::compile::Sites;
use crate::diagnostic::{Diagnostic, Result};
use crate::posterior::Forecasts;
use crate::syntax::ast::ColumnKind;
use crate::table::{self, Table, TableSource, TableSpec, Values};

/// A larger share of invalid draws at a site earns a warning.
const TOLERATED_INVALID: f64 = 0.01;

#[derive(clap::Args, Clone, Default, PartialEq)]
pub struct TargetFlags {
    /// The year to forecast [default: the one after the data]
    #[arg(long, value_name = "Y")]
    pub year: Option<i32>,
    /// Forecast the sites in this file, kriging those without yields; it may give their coordinates
    #[arg(long, value_name = "FILE")]
    sites: Option<PathBuf>,
    /// Also forecast the sites without yields in the states that were fitted
    #[arg(long, conflicts_with = "sites")]
    all_sites: bool,
}

impl TargetFlags {
    /// A file's facts about new sites are added to the run's tables, in memory.
    pub fn sites(&self, loaded: &mut LoadedRun) -> Result<Sites> {
        match &self.sites {
            Some(file) => read_sites(file, loaded).map(Sites::Listed),
            None => Ok(if self.all_sites { Sites::All } else { Sites::InData }),
        }
    }

    /// Warns of sites that were skipped or lost many draws.
    pub fn forecast(&self, loaded: &mut LoadedRun) -> Result<Forecasts> {
        let sites = self.sites(loaded)?;
        self.forecast_at(loaded, sites)
    }

    pub fn forecast_at(&self, loaded: &LoadedRun, sites: Sites) -> Result<Forecasts> {
        let forecasts = loaded.fitted().forecast(sites, self.year, usize::MAX)?;
        if let Some((site, reason)) = forecasts.skipped.first() {
            let sites = listed(forecasts.skipped.iter().map(|(site, _)| site.clone()).collect());
            let message = format!("no forecast for {sites}; for {site}, {reason}");
            if forecasts.sites.is_empty() {
                return Err(Diagnostic::new(message).hint("choose a year nearer the data"));
            }
            warn(&message);
        }
        let lossy =
            forecasts.sites.iter().filter(|(_, outlook)| outlook.dropped() > TOLERATED_INVALID);
        let lossy: Vec<_> = lossy
            .map(|(site, outlook)| format!("{site} ({:.1}%)", 100.0 * outlook.dropped()))
            .collect();
        if !lossy.is_empty() {
            warn(&format!(
                "draws with an invalid distribution, such as a negative sd, were left out for {}",
                listed(lossy)
            ));
        }
        Ok(forecasts)
    }
}

/// The first few, and a count of the rest.
pub fn listed(items: Vec<String>) -> String {
    const SHOWN: usize = 8;
    match items.len().checked_sub(SHOWN) {
        Some(rest @ 1..) => format!("{} and {rest} more", items[..SHOWN].join(", ")),
        _ => items.join(", "),
    }
}

fn read_sites(file: &Path, loaded: &mut LoadedRun) -> Result<Vec<String>> {
    let specs = loaded.program.table_specs(Path::new(""));
    let outcome = loaded.program.forecast_outcome().map(|(table, _)| &specs[table]);
    let Some(key) =
        outcome.and_then(|spec| spec.columns.iter().find(|column| column.kind == ColumnKind::Key))
    else {
        return Err(Diagnostic::new("the model's observations have no key, so it has no sites")
            .hint("leave out --sites"));
    };
    let from_file = |columns| {
        let source = TableSource::File(file.to_path_buf());
        TableSpec {
            name: "sites".into(),
            source,
            declared_at: None,
            columns,
            unique: false,
            observed: false,
        }
    };
    for (spec, known) in specs.iter().zip(&mut loaded.run.spec.dataset.tables) {
        if !spec.observed && known.column(&key.name).is_some() {
            let others: Vec<&str> = spec
                .columns
                .iter()
                .map(|column| &*column.name)
                .filter(|name| *name != key.name)
                .collect();
            let given = table::load_optional(&from_file(spec.columns.clone()), &others)?;
            if let Some(absent) = others.iter().find(|name| given.column(name).is_none()) {
                if given.columns.len() > 1 {
                    warn(&format!(
                        "{} has no `{absent}`, so its other columns of the table `{}` are not used",
                        given.file, spec.name
                    ));
                }
                continue;
            }
            add_new_sites(known, given, &key.name);
        }
    }
    Ok(keys(&table::load_one(&from_file(vec![key.clone()]))?, &key.name).to_vec())
}

fn keys<'t>(table: &'t Table, key: &str) -> &'t [String] {
    if let Some(Values::Keys(keys)) = table.column(key) { keys } else { &[] }
}

/// Sites that the run's table already has keep their rows, since the fit rests on them.
fn add_new_sites(known: &mut Table, given: Table, key: &str) {
    let old: std::collections::HashSet<&String> = keys(known, key).iter().collect();
    let new: Vec<usize> =
        (0..given.len()).filter(|&row| !old.contains(&keys(&given, key)[row])).collect();
    let given = given.select(&new);
    known.lines.extend(given.lines);
    for (column, more) in known.columns.iter_mut().zip(given.columns) {
        match (&mut column.values, more.values) {
            (Values::Keys(all), Values::Keys(more)) => all.extend(more),
            (Values::Times(all), Values::Times(more)) => all.extend(more),
            (Values::Numbers(all), Values::Numbers(more)) => all.extend(more),
            _ => {}
        }
    }
}
