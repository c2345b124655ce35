//! Several samplers on one model, and which gives the most for its time.

use std::path::Path;
use std::time::Instant;

use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_fit::Problem;
use phcdsl_posterior::{Draws, Summary, Verdict, summarize};
use phcdsl_store::{Run, RunWriter, Size};

use crate::observer::{interrupted, shown};
use crate::ranges::check_excludes;
use crate::run::in_storage;
use crate::sample::{run_chains, scratch_folder};
use crate::{Backend, Model, Observer, Sampler, Sampling, Table};

const DEFAULT_SAMPLERS: [Sampler; 3] = [Sampler::Mh, Sampler::Hmc, Sampler::Nuts];

/// Converged samplers whose means differ by more than this many sds have not found one posterior.
const FAR_APART: f64 = 0.5;

/// What `phcdsl compare` prints.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Comparison {
    /// A row for each sampler.
    pub table: Table,
    /// Which wins, in plain words.
    pub conclusion: String,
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

impl Model {
    /// Runs the samplers one after another; if none is given, Metropolis, HMC and NUTS. With
    /// [`Sampling::out`], each one's run is kept in a folder of its name there.
    ///
    /// # Errors
    /// As for [`Model::run`].
    pub fn compare(
        &self,
        samplers: &[Sampler],
        sampling: &Sampling,
        observer: &dyn Observer,
    ) -> Result<Comparison> {
        sampling.check()?;
        check_excludes(("`⟦phcdsl compare⟧`", true), &[("⟦resume⟧", sampling.resume)])?;
        let samplers = if samplers.is_empty() { &DEFAULT_SAMPLERS } else { samplers };
        let mut entrants: Vec<Sampling> = Vec::new();
        for &sampler in samplers {
            let mut own = sampling.clone().sampler(sampler);
            own.out = own.out.map(|out| out.join(sampler.to_string()));
            if sampler == Sampler::Mh && samplers.iter().any(|&other| other != sampler) {
                own.backend = Backend::Native;
            }
            own.backend.check(sampler)?;
            require_room(&own)?;
            if entrants.iter().all(|other| other.sampler != sampler) {
                entrants.push(own);
            }
        }
        let mut trials = Vec::new();
        for own in &entrants {
            trials.push(own.confine(|| self.trial(own, trials.is_empty(), observer))?);
        }
        let reference = reference(&trials).expect("there is at least one sampler");
        let conclusion = shown(&conclusion(&trials, reference));
        Ok(Comparison { table: table(&trials, reference), conclusion })
    }

    fn trial(&self, sampling: &Sampling, is_first: bool, observer: &dyn Observer) -> Result<Trial> {
        let (name, started) = (sampling.sampler.to_string(), Instant::now());
        // Compiled anew, since that is part of each sampler's time.
        let (program, tables) = (&self.parts.program, &self.parts.dataset.tables);
        let problem = Problem::new(program, tables, sampling.gp, sampling.sampler)?;
        problem.compiled.notes.iter().filter(|_| is_first).for_each(|text| observer.say(text));
        let spec = self.run_spec(&problem, sampling);
        Size::of_fit(&spec.settings, spec.names.len())
            .check_memory()?
            .inspect(|text| observer.say(text));
        let scratch;
        let folder = match &sampling.out {
            Some(folder) => folder,
            None => {
                scratch = scratch_folder()?;
                scratch.path()
            }
        };
        let writer = RunWriter::open(folder, &spec, sampling.mode()).map_err(in_storage)?;
        run_chains(&problem, &spec.settings, &writer, sampling, observer)?;
        let (seconds, run) = (started.elapsed().as_secs_f64(), Run::open(folder)?);
        let (draws, evaluations) = read_back(&run, sampling.out.as_deref())?;
        let summaries = summarize(&draws);
        let mut verdict = Verdict::new(&summaries, &draws, &spec.settings);
        verdict.warnings = problem.warnings_after(&summaries, Some(&draws));
        verdict.warnings.iter().for_each(|text| observer.warn(&format!("{name}: {text}")));
        writer.save_verdict(&run, &verdict)?;
        Ok(Trial { name, seconds, evaluations, summaries, verdict })
    }
}

/// Asked of every sampler before the first one runs.
fn require_room(sampling: &Sampling) -> Result<()> {
    let is_taken = |folder: &&Path| folder.read_dir().is_ok_and(|mut files| files.next().is_some());
    match sampling.out.as_deref().filter(|folder| !sampling.force && is_taken(folder)) {
        Some(folder) => Err(in_storage(
            Diagnostic::new(format!("{} is not empty", folder.display()))
                .with_hint("add ⟦force⟧ to replace the run in it, or choose another ⟦out⟧"),
        )),
        None => Ok(()),
    }
}

/// A finished run's draws, and its evaluations with those of the warm-up.
fn read_back(run: &Run, kept_in: Option<&Path>) -> Result<(Draws, u64)> {
    if run.is_partial() {
        let sampler = run.spec.settings.algorithm;
        return Err(match kept_in.map(Path::display) {
            Some(folder) => {
                interrupted(format!("interrupted; what {sampler} sampled is saved in {folder}"))
                    .with_hint("run the same command with ⟦force⟧ to start again")
            }
            None => interrupted("interrupted".into()),
        });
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

fn table(trials: &[Trial], reference: &Trial) -> Table {
    let mut table = Table::new(&[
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
        table.push(vec![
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
    table
}

fn conclusion(trials: &[Trial], reference: &Trial) -> String {
    let (mut converged, failed): (Vec<_>, Vec<_>) =
        trials.iter().partition(|trial| trial.verdict.converged);
    converged.sort_by(|a, b| b.speed().total_cmp(&a.speed()));
    let mut lines = vec![match &converged[..] {
        [] => "No sampler converged, so none wins. Raise ⟦warmup⟧ and ⟦draws⟧.".to_string(),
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
    if trials.iter().any(|trial| trial.name == Sampler::Mh.to_string()) {
        lines.push("An evaluation is a gradient, or for mh a proposal for one value.".to_string());
    }
    lines.join("\n")
}
