//! `phcdsl sample`

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use indicatif::MultiProgress;

use super::arguments::{DataFlags, SamplingFlags};
use super::loading::load_model;
use super::output::{Format, note, warn};
use super::{progress, summary};
use phcdsl_compile::{Program, Schema};
use phcdsl_diagnostic::{Diagnostic, Result, printable};
use phcdsl_fit::{Problem, ladder, sample_to_folder};
use phcdsl_sampler::Settings;
use phcdsl_store::{Mode, Run, RunSpec, RunWriter};
use phcdsl_table::Dataset;

static STOP: AtomicBool = AtomicBool::new(false);

/// Fit a model, and keep its draws in a run folder
#[derive(clap::Args)]
#[command(after_help = "Example:
  phcdsl sample model.phc --data corn.csv --state IA --years 1955..2017 --out runs/iowa")]
pub struct Sample {
    /// The .phc file
    model: PathBuf,
    /// The run folder [default: runs/NAME, after the model's name]
    #[arg(long, value_name = "RUN")]
    out: Option<PathBuf>,
    /// Go on from where the same command stopped
    #[arg(long, conflicts_with = "force")]
    resume: bool,
    /// Replace a run that is already in the folder
    #[arg(long)]
    force: bool,
    /// Of the summary that is printed at the end
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    data: DataFlags,
    #[command(flatten)]
    sampling: SamplingFlags,
}

impl Sample {
    pub fn run(self) -> Result<()> {
        let (started, sampling) = (Instant::now(), &self.sampling);
        sampling.backend.check(sampling.sampler)?;
        sampling.threads();
        let (mut program, dataset) = load_model(&self.model, &self.data)?;
        let folder = self.out.clone().unwrap_or_else(|| PathBuf::from("runs").join(&program.name));
        if self.resume && Run::has_release_1_state(&folder) {
            program.keep_release_1_coordinates();
        }
        let problem = Problem::new(&program, &dataset.tables, sampling.gp, sampling.sampler)?;
        problem.compiled.notes.iter().for_each(|text| note(text));
        problem.warnings.iter().for_each(|text| warn(text));
        let mut spec = run_spec((&program, dataset), &problem, &self.data, sampling);
        let mode = match (self.resume, self.force) {
            (true, _) => Mode::Resume,
            (_, true) => Mode::Force,
            _ => Mode::New,
        };
        let mut lengths = self.lengths(&spec, &folder).into_iter();
        spec.settings = lengths.next().unwrap_or(spec.settings);
        let mut writer = RunWriter::open(&folder, &spec, mode)?;
        let (summaries, verdict) = loop {
            writer.save_warnings(&problem.warnings)?;
            run_chains(&problem, &spec.settings, &writer, sampling)?;
            let run = finished(&folder)?;
            let (summaries, mut verdict) = run.summarize()?;
            let draws = problem.has_several_modes().then(|| run.draws()).transpose()?;
            verdict.warnings = problem.warnings_after(&summaries, draws.as_ref());
            writer.save_verdict(&run, &verdict)?;
            let longer = lengths.next().filter(|longer| {
                !verdict.has_mixed() && problem.affords(longer, gradients_a_step(&run))
            });
            let Some(longer) = longer else { break (summaries, verdict) };
            note(&format!(
                "the chains have not mixed (worst R-hat {:.3}, least ESS {:.0}), so they start \
                 again with {} draws each; --draws fixes the length",
                verdict.worst_rhat,
                verdict.limiting_ess(),
                longer.draws
            ));
            spec.settings = longer;
            writer = writer.lengthen(&spec)?;
        };
        summary::print(
            &summaries,
            &Schema::new(&program, &spec.dataset.tables, &spec.names)?,
            self.format,
            false,
        )?;
        let closing = format!(
            "{} parameters, {} draws, {:.1} s. The run is in {}.\n{}",
            spec.parameters,
            spec.settings.chains * spec.settings.draws,
            started.elapsed().as_secs_f64(),
            printable(&folder.display().to_string()),
            verdict.on_convergence(),
        );
        summary::remark(&closing, self.format)?;
        verdict.warnings[problem.warnings.len()..].iter().for_each(|text| warn(text));
        Ok(())
    }

    /// The settings to try in turn. A resumed run goes on from those that it had reached.
    fn lengths(&self, spec: &RunSpec, folder: &Path) -> Vec<Settings> {
        if !self.sampling.leaves_length_open() {
            return vec![spec.settings.clone()];
        }
        let own = ladder(&spec.settings);
        let Some(stored) = self.resume.then(|| Run::open(folder).ok()).flatten() else {
            return own;
        };
        // Release 1 began with the sampler's usual draws on every model.
        let usual = Settings {
            draws: Settings::defaults(self.sampling.sampler).draws,
            ..spec.settings.clone()
        };
        let Settings { warmup, draws, .. } = stored.spec.settings;
        let rest = |mut ladder: Vec<Settings>| {
            let reached =
                ladder.iter().position(|rung| (rung.warmup, rung.draws) == (warmup, draws))?;
            Some(ladder.split_off(reached))
        };
        rest(own.clone()).or_else(|| rest(ladder(&usual))).unwrap_or(own)
    }
}

fn finished(folder: &Path) -> Result<Run> {
    let run = Run::open(folder)?;
    if !run.is_partial() {
        return Ok(run);
    }
    Err(Diagnostic::new(format!("interrupted; what was sampled is saved in {}", folder.display()))
        .with_hint("run the same command with --resume to finish it"))
}

/// In the warm-up, which a run's record holds without its draws being read.
fn gradients_a_step(run: &Run) -> f64 {
    let total: u64 = run.progress.iter().map(|chain| chain.warmup_evaluations).sum();
    total as f64 / (run.progress.len() * run.spec.settings.warmup) as f64
}

/// What the folder of a run records about how it was made.
pub fn run_spec(
    (program, dataset): (&Program, Dataset),
    problem: &Problem,
    data: &DataFlags,
    sampling: &SamplingFlags,
) -> RunSpec {
    RunSpec {
        model: program.source.clone(),
        model_name: program.name.clone(),
        constants: data.constants.clone(),
        options: data.options(),
        dataset,
        settings: sampling.settings_for(problem),
        backend: sampling.backend.to_string(),
        gp: sampling.gp.to_string(),
        names: problem.names(),
        parameters: problem.compiled.graph.dimension,
    }
}

/// Samples with progress bars, to the end or until Ctrl-C.
pub fn run_chains(
    problem: &Problem,
    settings: &Settings,
    writer: &RunWriter,
    sampling: &SamplingFlags,
) -> Result<()> {
    writer.notes().iter().for_each(|text| note(text));
    // Without the handler Ctrl-C still leaves the last checkpoint. A second one does not wait.
    let _ = ctrlc::set_handler(|| {
        if STOP.swap(true, Ordering::Relaxed) {
            std::process::exit(1);
        }
    });
    let display = MultiProgress::new();
    let bar = |chain| {
        display.add(progress::bar(&format!("chain {chain}"), settings.warmup + settings.draws))
    };
    let bars: Vec<_> = (1..=settings.chains).map(bar).collect();
    let on_step = |chain: usize, steps: usize| {
        if steps == 1 || steps == settings.warmup + 1 {
            bars[chain].set_message(if steps > settings.warmup { "sampling" } else { "warm-up" });
        }
        bars[chain].set_position(steps as u64);
    };
    let outcome = sample_to_folder(
        problem,
        settings,
        (sampling.backend, sampling.threads()),
        writer,
        &STOP,
        &on_step,
    );
    bars.iter().for_each(|bar| bar.finish_and_clear());
    outcome
}
