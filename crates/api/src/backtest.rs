//! Forecasting each test year from the years before it, and comparing the methods.

mod games;
mod inputs;
mod publish;
mod tables;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use phcdsl_backtest::{self as engine, Folder, Method, Model, Plan, Results, Shard, Study};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_fit::prior_conflict;
use phcdsl_rating::Baseline;
use phcdsl_report::Provenance;
use phcdsl_store::Lock;

pub(crate) use self::inputs::load_yields;
pub use self::publish::Backtested;
use crate::input::inner;
use crate::observer::{interrupted, listed};
use crate::ranges::{
    DEFAULT_COVERAGES, check_coverages, check_each, check_excludes, check_years, or_default,
    required, rising,
};
use crate::run::in_storage;
use crate::{Data, Input, Observer, Progress, Sampling};

/// The options of [`backtest`].
#[derive(Clone, Debug, Default, PartialEq, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Backtest {
    /// The `.phc` files. A shipped model's name stands for it, unless a file has that name.
    pub models: Vec<PathBuf>,
    /// The first and the last year to forecast. They are required.
    pub test_years: Option<(i32, i32)>,
    /// Methods that need no model, from among [`baselines`].
    pub baselines: Vec<String>,
    /// Shares of the training yields to drop at random; by default only 0.
    pub omit: Vec<f64>,
    /// Guarantees, as shares of the expected yield; 0.7 and 0.9 by default.
    pub coverage: Vec<f64>,
    /// For the economic gain: a table of coverage, unit_indemnity_loss, unit_subsidy_loss and acres.
    pub gain: Option<Input>,
    /// A table of county, acres and perhaps price, whose total indemnity is forecast and scored.
    pub portfolio: Option<Input>,
    /// Makes only one part of the fits: its number from 1, and the number of parts.
    pub shard: Option<(usize, usize)>,
    /// Keeps a fit that has not converged, and flags it, in place of making a longer one.
    pub no_retry: bool,
}

/// The names of the methods that rate from yields alone.
pub fn baselines() -> Vec<&'static str> {
    Baseline::ALL.map(Baseline::name).into()
}

pub(crate) fn find_baseline(name: &str) -> Result<Baseline> {
    Baseline::ALL.into_iter().find(|one| one.name() == name).ok_or_else(|| {
        Diagnostic::new(format!("there is no baseline `{name}`"))
            .with_hint(format!("choose among {}", baselines().join(", ")))
    })
}

/// Makes the fits and the tables of a backtest in the folder of [`Sampling::out`]. Each fit is saved
/// as it ends, so the same call goes on where it stopped. A shard gives `None`: see [`merge`].
///
/// # Errors
/// If an option is out of range, a model or its data have a fault, the folder cannot be used, or
/// the observer cancels. A fit that fails is no error: it is listed in the table `fits`.
pub fn backtest(
    options: &Backtest,
    data: &Data,
    sampling: &Sampling,
    observer: &dyn Observer,
) -> Result<Option<Backtested>> {
    data.check()?;
    sampling.check()?;
    check_excludes(("`⟦phcdsl backtest⟧`", true), &sampling.modes())?;
    let out = required(sampling.out.as_deref(), "⟦out⟧", "the folder for the fits and the tables")?;
    let (shard, threads) = (options.checked_shard()?, sampling.thread_count());
    sampling.confine(|| {
        let mut provenance = Provenance::default();
        let study = options.study(data, sampling, &mut provenance, observer)?;
        let plan = study.plan()?;
        note_empty_years(&study, observer)?;
        observer.relay(&[], &study.warnings());
        let jobs = engine::pending(&plan, shard.unwrap_or(Shard::WHOLE), &Folder::at(out));
        study.check_space(&jobs, out, threads)?.iter().for_each(|text| observer.say(text));
        let folder = Folder::create(out, &publish::file_names()).map_err(in_storage)?;
        provenance.save(&folder.path)?;
        if let Some(shard) = shard {
            fit((&study, &plan), shard, &folder, threads, observer)?;
            observer.say(&format!(
                "shard {shard} is done; when all are, `⟦phcdsl merge⟧` writes the tables"
            ));
            return Ok(None);
        }
        let _lock = lock(&folder, observer)?;
        fit((&study, &plan), Shard::WHOLE, &folder, threads, observer)?;
        let results = Results::gather(plan, 1, std::slice::from_ref(&folder))?;
        publish::publish(&results, &folder.path, observer).map(Some)
    })
}

/// Joins the shards of a backtest into the tables of a single one, in `out` or else in the first
/// folder. The shards may have a folder each, or share one.
///
/// # Errors
/// If a shard is missing or unfinished, or the shards are not of one backtest.
pub fn merge(
    folders: &[PathBuf],
    out: Option<&Path>,
    observer: &dyn Observer,
) -> Result<Backtested> {
    let Some(first) = folders.first() else {
        return Err(Diagnostic::new("there is no folder to merge")
            .with_hint("give the folders that the shards wrote"));
    };
    let shards: Vec<Folder> = folders.iter().map(|path| Folder::at(path)).collect();
    let results = Results::merge(&shards).map_err(in_storage)?;
    let out = out.unwrap_or(first);
    let folder = Folder::create(out, &publish::file_names()).map_err(in_storage)?;
    let _lock = lock(&folder, observer)?;
    results.save(&folder)?;
    if let Some(provenance) = Provenance::read(first).map_err(in_storage)? {
        provenance.save(out)?;
    }
    publish::publish(&results, out, observer)
}

impl Backtest {
    fn checked_shard(&self) -> Result<Option<Shard>> {
        let shard = |(number, count)| match (1..=count).contains(&number) {
            true => Ok(Shard { number, count }),
            false => Err(Diagnostic::new(format!("there is no part {number} of {count}"))
                .with_hint("⟦shard⟧ counts the parts from 1")),
        };
        self.shard.map(shard).transpose()
    }

    fn study(
        &self,
        data: &Data,
        sampling: &Sampling,
        provenance: &mut Provenance,
        observer: &dyn Observer,
    ) -> Result<Study> {
        let test_years = required(self.test_years, "⟦test-years⟧", "the years to forecast")?;
        check_years("⟦test-years⟧", self.test_years)?;
        check_coverages(&self.coverage)?;
        let hint = "it is a share from 0 to below 1: write 0.3 for 30%";
        check_each("omission", &self.omit, |share| (0.0..1.0).contains(&share), hint)?;
        let baselines = self.baselines.iter().map(|name| find_baseline(name));
        let baselines = baselines.collect::<Result<Vec<_>>>()?;
        if self.models.is_empty() && baselines.is_empty() {
            return Err(Diagnostic::new("the backtest has no method to test")
                .with_hint("give a model, or ⟦baselines⟧"));
        }
        let models = inputs::load_models(&self.models, data, provenance, observer)?;
        for Model { program, tables, .. } in &models {
            let name = &program.name;
            if let Some((used, _)) = program.outcome_among_several() {
                observer.say(&format!(
                    "{name} is tested on `{used}`; `forecast` in the model chooses another"
                ));
            }
            prior_conflict(program, tables, sampling.gp)
                .inspect(|text| observer.warn(&format!("{name}: {text}")));
        }
        let yields = match models.first() {
            Some(model) => model.yields.clone(),
            None => load_yields(data, provenance, observer)?,
        };
        let exposures = inner(&self.portfolio)
            .map(|file| inputs::load_exposures(file, models.first(), &yields, observer));
        let exposures = exposures.transpose()?.unwrap_or_default();
        let mut methods: Vec<Method> =
            models.into_iter().map(|model| Method::Model(Box::new(model))).collect();
        for (at, baseline) in baselines.iter().enumerate() {
            if !baselines[..at].contains(baseline) {
                methods.push(Method::Baseline(*baseline));
            }
        }
        let coverages = rising(or_default(&self.coverage, &DEFAULT_COVERAGES));
        let programmes =
            inner(&self.gain).map(|input| inputs::load_programmes(input, &coverages, observer));
        Ok(Study {
            methods,
            yields,
            test_years,
            // So that -0 is 0.
            omissions: rising(or_default(&self.omit, &[0.0]).into_iter().map(f64::abs).collect()),
            programmes: programmes.transpose()?.unwrap_or_default(),
            coverages,
            exposures,
            settings: sampling.settings(engine::short_settings(sampling.sampler)),
            retries: !self.no_retry,
            backend: sampling.backend,
            gp: sampling.gp,
        })
    }
}

fn fit(
    (study, plan): (&Study, &Plan),
    shard: Shard,
    folder: &Folder,
    threads: usize,
    observer: &dyn Observer,
) -> Result<()> {
    folder.save_plan(plan, shard)?;
    let (all, jobs) = (plan.jobs_of(shard).count(), engine::pending(plan, shard, folder));
    if jobs.len() < all {
        observer.say(&format!("{} of the {all} fits are already saved", all - jobs.len()));
    }
    if let superseded @ 1.. = folder.superseded(plan, &jobs) {
        observer.say(&format!(
            "{superseded} saved fits are of another model, data, settings or version of phcdsl, or are damaged, and are made anew"
        ));
    }
    observer.progress(Progress::Fitting { fits: jobs.len() });
    let on_saved = || {
        observer.progress(Progress::Fitted);
        if observer.is_cancelled() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let outcome = engine::run_fits((study, plan), &jobs, folder, threads, &on_saved);
    observer.progress(Progress::Done);
    outcome?;
    if observer.is_cancelled() {
        let folder = folder.path.display();
        return Err(interrupted(format!("interrupted; the fits so far are saved in {folder}"))
            .with_hint("run the same command to go on from them"));
    }
    Ok(())
}

fn lock(folder: &Folder, observer: &dyn Observer) -> Result<Lock> {
    folder.lock().map_err(in_storage).inspect(|lock| observer.relay(lock.note.as_slice(), &[]))
}

fn note_empty_years(study: &Study, observer: &dyn Observer) -> Result<()> {
    let (tested, (from, to)) = (study.years_with_outcomes()?, study.test_years);
    let asked = i64::from(to) - i64::from(from) + 1;
    if (tested.len() as i64) < asked {
        let (count, years) = (tested.len(), listed(tested.iter().map(i32::to_string).collect()));
        observer.say(&format!("only {count} of the {asked} test years have yields: {years}"));
    }
    Ok(())
}
