//! Sampling into a run folder, with checkpoints.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::problem::{Backend, Problem, each_chain};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_sampler::{Chain, Settings};
use phcdsl_store::{ChainWriter, Progress, RunWriter};

const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(1);

/// Checkpoints that are slow to write are spaced so as to take at most one part in this many.
const CHECKPOINT_SPACING: u32 = 30;

/// Runs every chain to its end, or until `stop` is set, which a failed write also does.
/// `on_step` is told a chain's number and how many steps it has made.
pub fn sample_to_folder(
    problem: &Problem,
    settings: &Settings,
    (backend, threads): (Backend, usize),
    writer: &RunWriter,
    stop: &AtomicBool,
    on_step: &(dyn Fn(usize, usize) + Sync),
) -> Result<()> {
    let steps = settings.warmup + settings.draws;
    let run_chain = |index: usize, threads: usize| {
        let (mut writer, saved) = writer.chain(index)?;
        let mut progress = saved.as_ref().map(|saved| saved.progress.clone()).unwrap_or_default();
        if progress.finished {
            on_step(index, steps);
        }
        if progress.finished || stop.load(Ordering::Relaxed) {
            return Ok(());
        }
        let saved = saved
            .map(|saved| postcard::from_bytes::<Chain>(&saved.state))
            .transpose()
            .map_err(|error| {
                Diagnostic::new(format!(
                    "the saved state of chain {} cannot be read: {error}",
                    index + 1
                ))
                .with_hint("start afresh with ⟦force⟧")
            })?;
        let mut runner = problem.runner(settings, backend, index, threads, saved)?;
        let (mut clock, mut due) = (Instant::now(), Instant::now() + CHECKPOINT_INTERVAL);
        while runner.chain.iteration() < steps && !stop.load(Ordering::Relaxed) {
            let stats = runner.step();
            let seconds = std::mem::replace(&mut clock, Instant::now()).elapsed().as_secs_f64();
            if runner.chain.iteration() > settings.warmup {
                progress.sampling_seconds += seconds;
                writer.append(runner.draw(), &stats)?;
            } else {
                progress.warmup_seconds += seconds;
                progress.warmup_evaluations += u64::from(stats.evaluations);
            }
            on_step(index, runner.chain.iteration());
            if clock >= due && runner.chain.iteration() < steps {
                checkpoint(&mut writer, &runner.chain, &mut progress)?;
                due =
                    Instant::now() + CHECKPOINT_INTERVAL.max(clock.elapsed() * CHECKPOINT_SPACING);
            }
        }
        progress.finished = runner.chain.iteration() == steps;
        checkpoint(&mut writer, &runner.chain, &mut progress)
    };
    let stop_others = |_: &Diagnostic| stop.store(true, Ordering::Relaxed);
    each_chain(settings.chains, threads, |index, threads| {
        run_chain(index, threads).inspect_err(stop_others)
    })
    .into_iter()
    .collect()
}

fn checkpoint(writer: &mut ChainWriter, chain: &Chain, progress: &mut Progress) -> Result<()> {
    progress.step_size = chain.step_size();
    progress.inverse_metric = chain.inverse_metric_diagonal();
    let state = postcard::to_stdvec(chain)
        .map_err(|error| Diagnostic::new(format!("a chain cannot be saved: {error}")))?;
    writer.checkpoint(&state, progress)
}
