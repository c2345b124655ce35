//! Sampling into a run folder, for longer if the chains have not mixed.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use phcdsl_compile::Program;
use phcdsl_diagnostic::{Diagnostic, Kind, Result, option};
use phcdsl_fit::{MAX_RHAT_TO_GO_ON, Problem, has_grown_from, next_length, sample_to_folder};
use phcdsl_sampler::Settings;
use phcdsl_store::{self as store, Mode, RunSpec, RunWriter};
use tempfile::TempDir;

use crate::observer::interrupted;
use crate::run::in_storage;
use crate::{Model, Observer, Progress, Run, Sampling};

impl Model {
    /// Samples the posterior as `phcdsl sample` does, with the same draws for the same settings.
    /// Unless the length of the chains is set, those that have not mixed are given longer.
    ///
    /// The draws go to the folder of [`Sampling::out`]. Without one they go to a temporary folder,
    /// which lasts as long as the [`Run`], or stays if the observer cancels.
    ///
    /// # Errors
    /// If a setting is out of range, the model has a fault, the folder cannot be used, or the
    /// observer cancels. Chains that do not converge are no error: see [`Run::summary`].
    pub fn run(&self, sampling: &Sampling, observer: &dyn Observer) -> Result<Run> {
        sampling.check()?;
        sampling.backend.check(sampling.sampler)?;
        let run_in = |folder| sampling.confine(|| self.run_in(folder, sampling, observer));
        if let Some(folder) = &sampling.out {
            return run_in(folder);
        }
        let scratch = scratch_folder()?;
        match run_in(scratch.path()) {
            Ok(run) => Ok(run.owning(scratch)),
            Err(fault) if fault.kind() == Kind::Interrupted => {
                let out = option("out", &scratch.keep().display().to_string());
                Err(fault.with_hint(format!("sample again with {out} and ⟦resume⟧ to finish it")))
            }
            Err(fault) => Err(fault),
        }
    }

    fn run_in(&self, folder: &Path, sampling: &Sampling, observer: &dyn Observer) -> Result<Run> {
        let older = sampling.resume.then(|| store::Run::older_state_version(folder)).flatten();
        let problem = match older {
            Some(version) => self.problem_of_older_state(version, sampling)?,
            None => self.problem(sampling.gp, sampling.sampler)?,
        };
        observer.relay(&problem.compiled.notes, &problem.warnings);
        self.remark_on_forecast(sampling.gp, &problem.compiled, observer);
        let mut spec = self.run_spec(&problem, sampling);
        let first = spec.settings.clone();
        spec.settings = reached(&first, sampling, folder).unwrap_or(spec.settings);
        let mut writer = RunWriter::open(folder, &spec, sampling.mode()).map_err(in_storage)?;
        loop {
            writer.save_warnings(&problem.warnings)?;
            run_chains(&problem, &spec.settings, &writer, sampling, observer)?;
            let run = finished(folder)?;
            let (summaries, mut verdict) = run.summarize()?;
            let draws = problem.has_several_modes().then(|| run.draws()).transpose()?;
            verdict.warnings = problem.warnings_after(&summaries, draws.as_ref());
            writer.save_verdict(&run, &verdict)?;
            let retunes = verdict.worst_rhat > MAX_RHAT_TO_GO_ON || !store::Run::can_go_on(folder);
            let longer = next_length(&first, &spec.settings, retunes).filter(|longer| {
                sampling.leaves_length_open()
                    && !verdict.has_mixed()
                    && problem.affords(&first, longer, gradients_a_step(&run))
            });
            let Some(longer) = longer else {
                observer.relay(&[], &verdict.warnings[problem.warnings.len()..]);
                // Opened anew, for the verdict that is now stored with it.
                return Ok(Run::open(folder)?.summarised(summaries, verdict));
            };
            let (mode, cure) = match longer.warmup == spec.settings.warmup {
                true => (Mode::Resume, "go on to"),
                false => (Mode::Force, "start again, with a longer warm-up and"),
            };
            observer.say(&format!(
                "the chains have not mixed (worst R-hat {:.3}, least ESS {:.0}), so they {cure} {} \
                 draws each; ⟦draws⟧ fixes the length",
                verdict.worst_rhat,
                verdict.limiting_ess(),
                longer.draws
            ));
            spec.settings = longer;
            writer = writer.reopen(&spec, mode).map_err(in_storage)?;
        }
    }

    fn problem_of_older_state(&self, version: u64, sampling: &Sampling) -> Result<Arc<Problem>> {
        let parts = &self.parts;
        let mut program = Program::new(parts.program.source.clone(), &parts.data.constants)?;
        program.keep_earlier_coordinates();
        if version == 1 {
            program.keep_release_1_coordinates();
        } else if parts.program.samples_every_field() {
            program.sample_every_field();
        }
        Problem::new(&program, &parts.dataset.tables, sampling.gp, sampling.sampler).map(Arc::new)
    }

    /// What the folder of a run records about how it was made.
    pub(crate) fn run_spec(&self, problem: &Problem, sampling: &Sampling) -> RunSpec {
        let parts = &self.parts;
        RunSpec {
            model: parts.program.source.clone(),
            model_name: parts.program.name.clone(),
            constants: parts.data.constants.clone(),
            options: parts.data.options.clone(),
            dataset: parts.dataset.clone(),
            settings: sampling.settings_for(problem),
            backend: sampling.backend.to_string(),
            gp: sampling.gp.to_string(),
            names: problem.names(),
            parameters: problem.parameter_count(),
        }
    }
}

pub(crate) fn scratch_folder() -> Result<TempDir> {
    TempDir::with_prefix("phcdsl-").map_err(|error| {
        Diagnostic::new(format!("cannot make a temporary folder for the draws: {error}"))
            .with_hint("choose a folder with ⟦out⟧")
            .of_kind(Kind::Storage)
    })
}

/// The length that a resumed run had grown to.
fn reached(first: &Settings, sampling: &Sampling, folder: &Path) -> Option<Settings> {
    let may_have_grown = sampling.resume && sampling.leaves_length_open();
    let stored = may_have_grown.then(|| store::Run::open(folder).ok())??.spec.settings;
    // Release 1 began with the sampler's usual draws on every model.
    let usual = Settings { draws: Settings::defaults(sampling.sampler).draws, ..first.clone() };
    (has_grown_from(first, &stored) || has_grown_from(&usual, &stored)).then(|| Settings {
        warmup: stored.warmup,
        draws: stored.draws,
        ..first.clone()
    })
}

fn finished(folder: &Path) -> Result<store::Run> {
    let run = store::Run::open(folder)?;
    if !run.is_partial() {
        return Ok(run);
    }
    Err(interrupted(format!("interrupted; what was sampled is saved in {}", folder.display()))
        .with_hint("run the same command with ⟦resume⟧ to finish it"))
}

/// In the warm-up, which a run's record holds without its draws being read.
fn gradients_a_step(run: &store::Run) -> f64 {
    let total: u64 = run.progress.iter().map(|chain| chain.warmup_evaluations).sum();
    total as f64 / (run.progress.len() * run.spec.settings.warmup) as f64
}

/// Samples to the end, or until the observer cancels.
pub(crate) fn run_chains(
    problem: &Problem,
    settings: &Settings,
    writer: &RunWriter,
    sampling: &Sampling,
    observer: &dyn Observer,
) -> Result<()> {
    observer.relay(writer.notes(), &[]);
    let Settings { chains, warmup, draws, .. } = *settings;
    observer.progress(Progress::Sampling { chains, warmup, draws });
    let stop = AtomicBool::new(observer.is_cancelled());
    let on_step = |chain, steps| {
        observer.progress(Progress::Step { chain, steps });
        if observer.is_cancelled() {
            stop.store(true, Ordering::Relaxed);
        }
    };
    let machine = (sampling.backend, sampling.thread_count());
    let outcome = sample_to_folder(problem, settings, machine, writer, &stop, &on_step);
    observer.progress(Progress::Done);
    outcome
}
