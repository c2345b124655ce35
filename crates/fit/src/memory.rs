//! Sampling into memory.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::problem::{Backend, Problem, each_chain};
use phcdsl_diagnostic::Result;
use phcdsl_posterior::{ChainDraws, Draws};
use phcdsl_sampler::Settings;
use phcdsl_store::Size;

pub struct Sampled {
    pub draws: Draws,
    /// In all chains, warm-up included.
    pub evaluations: u64,
}

/// `on_step` is called after every step of every chain.
pub fn sample_in_memory(
    problem: &Problem,
    settings: &Settings,
    backend: Backend,
    threads: usize,
    on_step: &(dyn Fn() + Sync),
) -> Result<Sampled> {
    Size::of_fit(settings, problem.names().len()).check_memory()?;
    let evaluations = AtomicU64::new(0);
    let chains = each_chain(settings.chains, threads, |index, threads| {
        let mut runner = problem.runner(settings, backend, index, threads, None)?;
        let mut draws = ChainDraws::default();
        for step in 0..settings.warmup + settings.draws {
            let stats = runner.step();
            evaluations.fetch_add(stats.evaluations.into(), Ordering::Relaxed);
            if step >= settings.warmup {
                draws.values.extend_from_slice(runner.draw());
                draws.stats.push(stats);
            }
            on_step();
        }
        Ok(draws)
    });
    let draws =
        Draws { names: problem.names(), chains: chains.into_iter().collect::<Result<_>>()? };
    Ok(Sampled { draws, evaluations: evaluations.into_inner() })
}
