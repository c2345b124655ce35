//! `phcdsl compare`

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::arguments::{DataFlags, SamplingFlags, choice};
use super::loading::load_model;
use super::output::{Format, Sheet, note, warn};
use super::progress;
use super::sample::{run_chains, run_spec};
use super::summary::remark;
use phcdsl_compile::Program;
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_fit::{Backend, Problem, sample_in_memory};
use phcdsl_posterior::{Draws, Summary, Verdict, summarize};
use phcdsl_sampler::Algorithm;
use phcdsl_store::{Mode, Run, RunWriter, Size};
use phcdsl_table::Dataset;

/// Converged samplers whose means differ by more than this many sds have not found one posterior.
const FAR_APART: f64 = 0.5;

/// Run several samplers on one model, and say which gives the most for its time
#[derive(clap::Args)]
#[command(after_help = "Example:
  phcdsl compare model.phc --data corn.csv --state MD --samplers mh,nuts --out runs/samplers")]
// `--samplers` takes the place, and the name, of the shared flag.
#[command(mut_arg("sampler", |flag| flag.long("unused-sampler").hide(true)))]
pub struct Compare {
    /// The .phc file
    model: PathBuf,
    /// The samplers to run, one after another
    #[arg(
        long,
        alias = "sampler",
        value_parser = choice::<Algorithm>(),
        value_delimiter = ',',
        default_value = "mh,hmc,nuts"
    )]
    samplers: Vec<Algorithm>,
    /// Keep each sampler's run, as DIR/mh, DIR/hmc and DIR/nuts
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace runs that are already in those folders
    #[arg(long, requires = "out")]
    force: bool,
    /// How results are printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    data: DataFlags,
    #[command(flatten)]
    sampling: SamplingFlags,
}

/// How one sampler did.
struct Trial {
    name: String,
    /// On the clock: the search for a start, the warm-up and the sampling.
    seconds: f64,
    evaluations: u64,
    summaries: Vec<Summary>,
    verdict: Verdict,
}

impl Compare {
    pub fn run(self) -> Result<()> {
        let mut entrants: Vec<SamplingFlags> = Vec::new();
        for &sampler in &self.samplers {
            let mut flags = self.sampling.clone();
            flags.sampler = sampler;
            if sampler == Algorithm::Mh && self.samplers.iter().any(|&other| other != sampler) {
                flags.backend = Backend::Native;
            }
            flags.backend.check(sampler)?;
            self.require_room(sampler)?;
            if entrants.iter().all(|other| other.sampler != sampler) {
                entrants.push(flags);
            }
        }
        self.sampling.threads();
        let (program, dataset) = load_model(&self.model, &self.data)?;
        let mut trials = Vec::new();
        for flags in &entrants {
            trials.push(self.trial(&program, &dataset, flags, trials.is_empty())?);
        }
        let Some(reference) = reference(&trials) else { return Ok(()) };
        sheet(&trials, reference).print(self.format)?;
        remark(&conclusion(&trials, reference), self.format)
    }

    fn folder(&self, sampler: Algorithm) -> Option<PathBuf> {
        self.out.as_ref().map(|out| out.join(sampler.to_string()))
    }

    /// Asked of every sampler before the first one runs.
    fn require_room(&self, sampler: Algorithm) -> Result<()> {
        let is_taken =
            |folder: &PathBuf| folder.read_dir().is_ok_and(|mut files| files.next().is_some());
        match self.folder(sampler).filter(|folder| !self.force && is_taken(folder)) {
            Some(folder) => Err(Diagnostic::new(format!("{} is not empty", folder.display()))
                .with_hint("add --force to replace the run in it, or choose another --out")),
            None => Ok(()),
        }
    }

    fn trial(
        &self,
        program: &Program,
        dataset: &Dataset,
        flags: &SamplingFlags,
        is_first: bool,
    ) -> Result<Trial> {
        let (name, started) = (flags.sampler.to_string(), Instant::now());
        let problem = Problem::new(program, &dataset.tables, flags.gp, flags.sampler)?;
        problem.compiled.notes.iter().filter(|_| is_first).for_each(|text| note(text));
        let settings = flags.settings_for(&problem);
        let size = Size::of_fit(&settings, problem.names().len());
        size.check_memory()?.inspect(|text| note(text));
        let mut kept = None;
        let (seconds, (draws, evaluations)) = match self.folder(flags.sampler) {
            Some(folder) => {
                let spec = run_spec((program, dataset.clone()), &problem, &self.data, flags);
                let mode = if self.force { Mode::Force } else { Mode::New };
                let writer = RunWriter::open(&folder, &spec, mode)?;
                run_chains(&problem, &settings, &writer, flags)?;
                let seconds = started.elapsed().as_secs_f64();
                let (_, run) = kept.insert((writer, Run::open(&folder)?));
                (seconds, read_back(run, &folder)?)
            }
            None => {
                let bar =
                    progress::bar(&name, settings.chains * (settings.warmup + settings.draws));
                let (backend, threads) = (flags.backend, flags.threads());
                let sampled =
                    sample_in_memory(&problem, &settings, backend, threads, &|| bar.inc(1));
                bar.finish_and_clear();
                (started.elapsed().as_secs_f64(), sampled.map(|all| (all.draws, all.evaluations))?)
            }
        };
        let summaries = summarize(&draws);
        let mut verdict = Verdict::new(&summaries, &draws, &settings);
        verdict.warnings = problem.warnings_after(&summaries, Some(&draws));
        verdict.warnings.iter().for_each(|text| warn(&format!("{name}: {text}")));
        if let Some((writer, run)) = kept {
            writer.save_verdict(&run, &verdict)?;
        }
        Ok(Trial { name, seconds, evaluations, summaries, verdict })
    }
}

/// A finished run's draws, and its evaluations with those of the warm-up.
fn read_back(run: &Run, folder: &Path) -> Result<(Draws, u64)> {
    if run.is_partial() {
        let (folder, sampler) = (folder.display(), run.spec.settings.algorithm.to_string());
        return Err(Diagnostic::new(format!(
            "interrupted; what {sampler} sampled is saved in {folder}"
        ))
        .with_hint("run the same command with --force to start again"));
    }
    let draws = run.draws()?;
    let stats = draws.chains.iter().flat_map(|chain| &chain.stats);
    let sampling: u64 = stats.map(|stats| u64::from(stats.evaluations)).sum();
    let warmup: u64 = run.progress.iter().map(|chain| chain.warmup_evaluations).sum();
    Ok((draws, warmup + sampling))
}

impl Trial {
    fn speed(&self) -> f64 {
        self.verdict.least_ess / self.seconds
    }

    /// The largest difference of means, in the other's sds, and whose it is.
    fn distance(&self, other: &Trial) -> Option<(f64, &str)> {
        let pairs = self.summaries.iter().zip(&other.summaries).filter(|(_, other)| other.sd > 0.0);
        let distances =
            pairs.map(|(own, other)| ((own.mean - other.mean).abs() / other.sd, own.name.as_str()));
        distances.filter(|(distance, _)| !distance.is_nan()).max_by(|a, b| a.0.total_cmp(&b.0))
    }
}

/// The posterior that is best known: converged if any is, and with the greatest least ESS.
fn reference(trials: &[Trial]) -> Option<&Trial> {
    let ess = |trial: &Trial| trial.verdict.least_ess.max(0.0);
    trials.iter().max_by(|a, b| {
        a.verdict.converged.cmp(&b.verdict.converged).then(ess(a).total_cmp(&ess(b)))
    })
}

fn sheet(trials: &[Trial], reference: &Trial) -> Sheet {
    let mut sheet = Sheet::new(&[
        "sampler",
        "seconds",
        "evaluations",
        "least_ess",
        "ess_per_second",
        "worst_rhat",
        "converged",
        "sds_apart",
        "furthest",
        "least_tail_ess",
    ]);
    for trial in trials {
        let distance = trial.distance(reference).filter(|_| trial.name != reference.name);
        sheet.push(vec![
            (&trial.name).into(),
            trial.seconds.into(),
            trial.evaluations.into(),
            trial.verdict.least_ess.into(),
            trial.speed().into(),
            trial.verdict.worst_rhat.into(),
            trial.verdict.converged.into(),
            distance.map(|(distance, _)| distance).into(),
            distance.map(|(_, name)| name).into(),
            trial.verdict.least_tail_ess.into(),
        ]);
    }
    sheet
}

fn conclusion(trials: &[Trial], reference: &Trial) -> String {
    let (mut converged, failed): (Vec<_>, Vec<_>) =
        trials.iter().partition(|trial| trial.verdict.converged);
    converged.sort_by(|a, b| b.speed().total_cmp(&a.speed()));
    let mut lines = vec![match &converged[..] {
        [] => "No sampler converged, so none wins. Raise --warmup and --draws.".to_string(),
        [only] => format!("{} wins: it is the only one that converged.", only.name),
        [best, others @ ..] => {
            let lead = |other: &&Trial| {
                format!("{:.1} times that of {}", best.speed() / other.speed(), other.name)
            };
            let leads: Vec<_> = others.iter().map(lead).collect();
            format!("{} wins: its ESS per second is {}.", best.name, leads.join(" and "))
        }
    }];
    if !converged.is_empty() {
        lines.extend(failed.iter().map(|trial| {
            format!("{} did not converge, so its ESS is not to be trusted.", trial.name)
        }));
    }
    for trial in converged {
        if let Some((distance, name)) = trial.distance(reference).filter(|far| far.0 > FAR_APART) {
            lines.push(format!(
                "{} and {} both seem to have converged, yet differ by {distance:.1} sds on {name}: \
                 the posterior may have several modes.",
                trial.name, reference.name
            ));
        }
    }
    if trials.len() > 1 {
        lines.push(format!(
            "sds_apart is the largest difference of a mean from {}'s.",
            reference.name
        ));
    }
    if trials.iter().any(|trial| trial.name == Algorithm::Mh.to_string()) {
        lines.push("An evaluation is a gradient, or for mh a proposal for one value.".to_string());
    }
    lines.join("\n")
}
