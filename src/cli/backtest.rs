//! `phcdsl backtest` and `phcdsl merge`

mod games;
mod inputs;
mod publish;
mod tables;

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};

pub use self::inputs::load_yields;
use super::arguments::{DataFlags, SamplingFlags, coverage, years};
use super::forecasting::listed;
use super::output::{Format, note, warn};
use super::progress;
use phcdsl_backtest::{self as backtest, Folder, Method, Model, Plan, Results, Shard, Study};
use phcdsl_diagnostic::Result;
use phcdsl_fit::prior_conflict;
use phcdsl_rating::Baseline;
use phcdsl_report::Provenance;
use phcdsl_store::Lock;

/// Forecast each test year from the years before it, and compare the methods
#[derive(clap::Args)]
#[command(
    after_help = "A model's fits are short: by default 2 chains of 300 warm-up steps and 300 draws.
Each is saved as it ends, so the same command goes on where it stopped.

Example:
  phcdsl backtest model.phc --data corn.csv --state IA --test-years 1998..2017 \\
    --baselines hckg,bma-mixture --omit 0,0.3 --out backtests/iowa"
)]
pub struct Backtest {
    /// The .phc files
    #[arg(value_name = "MODEL", required_unless_present = "baselines")]
    models: Vec<PathBuf>,
    /// The years to forecast, both ends included
    #[arg(long, value_name = "A..B", value_parser = years)]
    test_years: (i32, i32),
    /// Methods to compare with; they need no model
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = baseline())]
    baselines: Vec<Baseline>,
    /// Shares of the training yields to drop at random
    #[arg(long, value_name = "SHARES", value_delimiter = ',', default_value = "0", value_parser = omission)]
    omit: Vec<f64>,
    /// Guarantees, as shares of the expected yield
    #[arg(long, value_name = "LEVELS", value_delimiter = ',', default_value = "0.7,0.9", value_parser = coverage)]
    coverage: Vec<f64>,
    /// For the economic gain: a table of coverage, unit_indemnity_loss, unit_subsidy_loss and acres
    #[arg(long, value_name = "FILE")]
    gain: Option<PathBuf>,
    /// Make only part I of N of the fits, counting from 1; `merge` joins the parts
    #[arg(long, value_name = "I/N", value_parser = shard)]
    shard: Option<Shard>,
    /// The folder for the fits and the tables
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// How the comparison is printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    data: DataFlags,
    #[command(flatten)]
    sampling: SamplingFlags,
}

impl Backtest {
    pub fn run(self) -> Result<()> {
        let threads = self.sampling.threads();
        let mut provenance = Provenance::default();
        let study = self.study(&mut provenance)?;
        let plan = study.plan()?;
        note_empty_years(&study)?;
        let jobs =
            backtest::pending(&plan, self.shard.unwrap_or(Shard::WHOLE), &Folder::at(&self.out));
        study.check_space(&jobs, &self.out, threads)?.iter().for_each(|text| note(text));
        let folder = Folder::create(&self.out, &publish::file_names())?;
        provenance.save(&folder.path)?;
        if let Some(shard) = self.shard {
            fit(&study, &plan, shard, &folder, threads)?;
            note(&format!("shard {shard} is done; when all are, `phcdsl merge` writes the tables"));
            return Ok(());
        }
        let _lock = lock(&folder)?;
        fit(&study, &plan, Shard::WHOLE, &folder, threads)?;
        let results = Results::gather(plan, 1, std::slice::from_ref(&folder))?;
        publish::publish(&results, &folder.path, self.format)
    }

    fn study(&self, provenance: &mut Provenance) -> Result<Study> {
        let models = inputs::load_models(&self.models, &self.data, provenance)?;
        for Model { program, tables, .. } in &models {
            let name = &program.name;
            if let Some((used, _)) = program.outcome_among_several() {
                note(&format!(
                    "{name} is tested on `{used}`; `forecast` in the model chooses another"
                ));
            }
            prior_conflict(program, tables, self.sampling.gp)
                .inspect(|text| warn(&format!("{name}: {text}")));
        }
        let yields = match models.first() {
            Some(model) => model.yields.clone(),
            None => inputs::load_yields_noting(&self.data, provenance)?,
        };
        let mut methods: Vec<Method> =
            models.into_iter().map(|model| Method::Model(Box::new(model))).collect();
        for (at, baseline) in self.baselines.iter().enumerate() {
            if !self.baselines[..at].contains(baseline) {
                methods.push(Method::Baseline(*baseline));
            }
        }
        let coverages = rising(&self.coverage);
        let programmes = self.gain.as_ref().map(|file| inputs::load_programmes(file, &coverages));
        Ok(Study {
            methods,
            yields,
            test_years: self.test_years,
            omissions: rising(&self.omit),
            programmes: programmes.transpose()?.unwrap_or_default(),
            coverages,
            settings: self.sampling.settings(backtest::short_settings(self.sampling.sampler)),
            backend: self.sampling.backend,
            gp: self.sampling.gp,
        })
    }
}

fn fit(study: &Study, plan: &Plan, shard: Shard, folder: &Folder, threads: usize) -> Result<()> {
    folder.save_plan(plan, shard)?;
    let (all, jobs) = (plan.jobs_of(shard).count(), backtest::pending(plan, shard, folder));
    if jobs.len() < all {
        note(&format!("{} of the {all} fits are already saved", all - jobs.len()));
    }
    if let superseded @ 1.. = folder.superseded(plan, &jobs) {
        note(&format!(
            "{superseded} saved fits are of another model, data, settings or version of phcdsl, or are damaged, and are made anew"
        ));
    }
    let bar = progress::bar("fits", jobs.len());
    bar.tick();
    let outcome = backtest::run_fits((study, plan), &jobs, folder, threads, &|| bar.inc(1));
    bar.finish_and_clear();
    outcome
}

fn lock(folder: &Folder) -> Result<Lock> {
    folder.lock().inspect(|lock| lock.note.iter().for_each(|text| note(text)))
}

fn note_empty_years(study: &Study) -> Result<()> {
    let (tested, (from, to)) = (study.years_with_outcomes()?, study.test_years);
    let asked = i64::from(to) - i64::from(from) + 1;
    if (tested.len() as i64) < asked {
        let years = listed(tested.iter().map(i32::to_string).collect());
        note(&format!("only {} of the {asked} test years have yields: {years}", tested.len()));
    }
    Ok(())
}

/// Join the shards of a backtest into the tables of a single run
#[derive(clap::Args)]
#[command(after_help = "Example:
  phcdsl backtest model.phc --test-years 1998..2017 --shard 1/2 --out part1
  phcdsl backtest model.phc --test-years 1998..2017 --shard 2/2 --out part2
  phcdsl merge part1 part2 --out whole")]
pub struct Merge {
    /// The folders that the shards wrote, or the one that they shared
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    /// The folder for the fits and the tables [default: the first DIR]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// How the comparison is printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Merge {
    pub fn run(self) -> Result<()> {
        let folders: Vec<Folder> = self.folders.iter().map(|path| Folder::at(path)).collect();
        let results = Results::merge(&folders)?;
        let out = self.out.as_ref().unwrap_or(&self.folders[0]);
        let folder = Folder::create(out, &publish::file_names())?;
        let _lock = lock(&folder)?;
        results.save(&folder)?;
        if let Some(provenance) = Provenance::read(&self.folders[0])? {
            provenance.save(out)?;
        }
        publish::publish(&results, out, self.format)
    }
}

pub fn baseline() -> impl TypedValueParser<Value = Baseline> {
    PossibleValuesParser::new(Baseline::ALL.map(Baseline::name)).try_map(|name| {
        Baseline::ALL.into_iter().find(|one| one.name() == name).ok_or("no such baseline")
    })
}

fn omission(text: &str) -> Result<f64, String> {
    let share = text.trim().parse().ok().filter(|share| (0.0..1.0).contains(share));
    share.map(f64::abs).ok_or("omission is a share from 0 to below 1: write 0.3 for 30%".into())
}

fn shard(text: &str) -> Result<Shard, String> {
    let parts = text.split_once('/').map(|(number, count)| (number.parse(), count.parse()));
    match parts {
        Some((Ok(number), Ok(count))) if (1..=count).contains(&number) => {
            Ok(Shard { number, count })
        }
        _ => Err("write a part and the number of parts, from 1/8 to 8/8 for eight".into()),
    }
}

fn rising(levels: &[f64]) -> Vec<f64> {
    let mut levels = levels.to_vec();
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    levels
}
