//! A backtest's saved fits, gathered and set side by side.

use std::collections::{BTreeSet, HashMap};

use crate::attempt::Fit;
use crate::folder::Folder;
use crate::plan::{Job, Plan, Shard};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_rating::Record;

pub struct Results {
    pub plan: Plan,
    /// One for each of the plan's jobs.
    fits: Vec<Fit>,
}

/// One method at one omission.
pub struct Series<'a> {
    pub method: &'a str,
    pub omission: f64,
    /// By test year.
    pub fits: Vec<(i32, &'a Fit)>,
    /// Of the county-years that every method forecast at this omission, in order of year and
    /// county. A method that forecast nothing does not count.
    pub shared: Vec<Record>,
    /// Of the counties that take part in the games.
    pub playing: Vec<Record>,
}

impl<'a> Series<'a> {
    pub fn records(&self) -> impl Iterator<Item = &'a Record> {
        self.fits.iter().flat_map(|(_, fit)| &fit.records)
    }

    /// The mean over the years, among the counties that every method forecast.
    pub fn variogram_score(&self) -> Option<f64> {
        let of_year = |(year, fit): &(i32, &Fit)| {
            let shared = self.shared.iter().map(cell).filter(|cell| cell.0 == *year);
            fit.joint.variogram_score(&shared.map(|cell| cell.1).collect())
        };
        let years: Vec<f64> = self.fits.iter().filter_map(of_year).collect();
        (!years.is_empty()).then(|| years.iter().sum::<f64>() / years.len() as f64)
    }

    pub fn is_shared(&self, record: &Record) -> bool {
        self.shared.binary_search_by_key(&cell(record), cell).is_ok()
    }
}

fn cell(record: &Record) -> (i32, &str) {
    (record.case.year, &record.case.county)
}

impl Results {
    /// From folders that shards of one command wrote.
    pub fn merge(folders: &[Folder]) -> Result<Results> {
        let plans = folders.iter().map(Folder::plan).collect::<Result<Vec<_>>>()?;
        if let Some(other) = plans.iter().position(|(plan, _)| *plan != plans[0].0) {
            let (one, other) = (folders[0].path.display(), folders[other].path.display());
            return Err(Diagnostic::new(format!("{one} and {other} hold different backtests"))
                .with_hint(
                    "shards need the same version of phcdsl, and the same models, data and flags apart from ⟦shard⟧ and ⟦out⟧",
                ));
        }
        let shards = plans.iter().map(|(_, shards)| *shards).max().unwrap_or(1);
        Results::gather(plans[0].0.clone(), shards, folders)
    }

    pub fn gather(plan: Plan, shards: usize, folders: &[Folder]) -> Result<Results> {
        let find = |job: &Job| {
            let copies = folders.iter().filter_map(|folder| folder.fit(&plan, job));
            copies.min_by_key(|fit| fit.failure.is_some())
        };
        let fits: Vec<Option<Fit>> = plan.jobs.iter().map(find).collect();
        let missing: Vec<usize> = (0..fits.len()).filter(|&job| fits[job].is_none()).collect();
        if missing.is_empty() {
            return Ok(Results { plan, fits: fits.into_iter().flatten().collect() });
        }
        let count = format!("{} of the {} fits are not there", missing.len(), fits.len());
        if shards == 1 {
            return Err(Diagnostic::new(format!("the backtest is unfinished: {count}"))
                .with_hint("repeat its command, which goes on where it stopped"));
        }
        let absent: BTreeSet<Shard> =
            missing.iter().map(|&job| Shard::of_job(job, shards)).collect();
        let absent: Vec<String> = absent.iter().map(Shard::to_string).collect();
        let (noun, verb) = if absent.len() == 1 { ("shard", "is") } else { ("shards", "are") };
        let message = format!("{noun} {} {verb} missing or unfinished: {count}", absent.join(", "));
        Err(Diagnostic::new(message).with_hint(format!(
            "add its folder, or run the same `backtest` command with ⟦shard {}⟧",
            absent[0]
        )))
    }

    /// Leaves in `folder` the plan and fits that a single run would have.
    pub fn save(&self, folder: &Folder) -> Result<()> {
        for (job, fit) in self.plan.jobs.iter().zip(&self.fits) {
            if folder.fit(&self.plan, job).is_none_or(|saved| saved.failure.is_some()) {
                folder.save_fit(&self.plan, job, fit)?;
            }
        }
        folder.save_plan(&self.plan, Shard::WHOLE)
    }

    /// By method, then omission.
    pub fn series(&self) -> Vec<Series<'_>> {
        let fits: Vec<(&Job, &Fit)> = self.plan.jobs.iter().zip(&self.fits).collect();
        let groups =
            fits.chunk_by(|(a, _), (b, _)| a.method == b.method && a.omission == b.omission);
        let mut all: Vec<Series> = groups
            .map(|group| Series {
                method: &self.plan.methods[group[0].0.method],
                omission: group[0].0.omission,
                fits: group.iter().map(|(job, fit)| (job.year, *fit)).collect(),
                shared: Vec::new(),
                playing: Vec::new(),
            })
            .collect();
        let (mut methods, mut forecasts) = (HashMap::new(), HashMap::new());
        for series in all.iter().filter(|series| series.records().next().is_some()) {
            *methods.entry(series.omission.to_bits()).or_insert(0) += 1;
            for record in series.records() {
                *forecasts.entry((series.omission.to_bits(), cell(record))).or_insert(0) += 1;
            }
        }
        for series in &mut all {
            let omission = series.omission.to_bits();
            let is_shared =
                |record: &&Record| forecasts[&(omission, cell(record))] == methods[&omission];
            let plays = |record: &&Record| self.plan.game_counties.contains(&record.case.county);
            series.shared = series.records().filter(is_shared).cloned().collect();
            series.playing = series.records().filter(plays).cloned().collect();
        }
        all
    }
}
