//! How a model is sampled, and where its draws are kept.

use std::path::PathBuf;

use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_fit::Problem;
use phcdsl_sampler::Settings;
use phcdsl_store::Mode;

use crate::ranges::{Given, check_excludes, check_needs};
use crate::{Backend, Gp, Sampler};

/// As much as a program's first thread has, since the work of that thread moves into the pool.
const STACK_BYTES: usize = 8 << 20;

/// How to sample. What is not set suits the sampler and the model, as in `phcdsl sample`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Sampling {
    pub(crate) sampler: Sampler,
    pub(crate) backend: Backend,
    pub(crate) gp: Gp,
    chains: Option<usize>,
    warmup: Option<usize>,
    draws: Option<usize>,
    seed: Option<u64>,
    threads: Option<usize>,
    target_accept: Option<f64>,
    pub(crate) out: Option<PathBuf>,
    pub(crate) resume: bool,
    pub(crate) force: bool,
}

impl Default for Sampling {
    fn default() -> Sampling {
        Sampling {
            sampler: Sampler::Nuts,
            backend: Backend::Native,
            gp: Gp::Auto,
            chains: None,
            warmup: None,
            draws: None,
            seed: None,
            threads: None,
            target_accept: None,
            out: None,
            resume: false,
            force: false,
        }
    }
}

impl Sampling {
    /// The defaults.
    pub fn new() -> Sampling {
        Sampling::default()
    }

    /// The algorithm; NUTS by default.
    pub fn sampler(self, sampler: Sampler) -> Sampling {
        Sampling { sampler, ..self }
    }

    /// What computes the density and its gradient.
    pub fn backend(self, backend: Backend) -> Sampling {
        Sampling { backend, ..self }
    }

    /// How Gaussian processes are computed.
    pub fn gp(self, gp: Gp) -> Sampling {
        Sampling { gp, ..self }
    }

    /// The number of independent chains, from 1 to 1,024.
    pub fn chains(self, chains: usize) -> Sampling {
        Sampling { chains: Some(chains), ..self }
    }

    /// The steps that each chain spends on tuning.
    pub fn warmup(self, steps: usize) -> Sampling {
        Sampling { warmup: Some(steps), ..self }
    }

    /// The draws kept from each chain, at least 1.
    pub fn draws(self, draws: usize) -> Sampling {
        Sampling { draws: Some(draws), ..self }
    }

    /// The same seed gives the same draws, on any number of threads.
    pub fn seed(self, seed: u64) -> Sampling {
        Sampling { seed: Some(seed), ..self }
    }

    /// The threads that do the work, from 1 to 1,024. By default, one for each core.
    pub fn threads(self, threads: usize) -> Sampling {
        Sampling { threads: Some(threads), ..self }
    }

    /// Between 0 and 1. Higher values take smaller, safer steps.
    pub fn target_accept(self, share: f64) -> Sampling {
        Sampling { target_accept: Some(share), ..self }
    }

    /// The folder that keeps a run, the runs of a comparison, or a backtest.
    pub fn out(self, folder: impl Into<PathBuf>) -> Sampling {
        Sampling { out: Some(folder.into()), ..self }
    }

    /// Goes on with the run in that folder from where it stopped.
    pub fn resume(self) -> Sampling {
        Sampling { resume: true, ..self }
    }

    /// Replaces a run that is already in that folder.
    pub fn force(self) -> Sampling {
        Sampling { force: true, ..self }
    }

    pub(crate) fn check(&self) -> Result<()> {
        let counts = [
            ("⟦chains⟧", self.chains, 1, 1024),
            ("⟦threads⟧", self.threads, 1, 1024),
            ("⟦warmup⟧", self.warmup, 0, 100_000_000),
            ("⟦draws⟧", self.draws, 1, 100_000_000),
        ];
        for (name, count, least, most) in counts {
            if let Some(count) = count.filter(|count| !(least..=most).contains(count)) {
                let message = format!("{name} must be from {least} to {most}, not {count}");
                return Err(Diagnostic::new(message));
            }
        }
        if let Some(share) = self.target_accept.filter(|share| !(0.0 < *share && *share < 1.0)) {
            let message = format!("⟦target-accept⟧ must be between 0 and 1, not {share}");
            return Err(Diagnostic::new(message));
        }
        let [resume, force] = self.modes();
        check_excludes(resume, &[force])?;
        check_needs(&[resume, force], ("⟦out⟧", self.out.is_some()))
    }

    pub(crate) fn modes(&self) -> [Given; 2] {
        [("⟦resume⟧", self.resume), ("⟦force⟧", self.force)]
    }

    pub(crate) fn mode(&self) -> Mode {
        match (self.resume, self.force) {
            (true, _) => Mode::Resume,
            (_, true) => Mode::Force,
            _ => Mode::New,
        }
    }

    /// What was set, and `defaults` for the rest.
    pub(crate) fn settings(&self, defaults: Settings) -> Settings {
        Settings {
            chains: self.chains.unwrap_or(defaults.chains),
            warmup: self.warmup.unwrap_or(defaults.warmup),
            draws: self.draws.unwrap_or(defaults.draws),
            seed: self.seed.unwrap_or(defaults.seed),
            target_accept: self.target_accept.unwrap_or(defaults.target_accept),
            ..defaults
        }
    }

    /// What was set, and the sampler's defaults on this model for the rest.
    pub(crate) fn settings_for(&self, problem: &Problem) -> Settings {
        let usual = self.settings(Settings::defaults(self.sampler));
        Settings { draws: self.draws.unwrap_or_else(|| problem.default_draws(&usual)), ..usual }
    }

    /// Whether a run that has not mixed may be followed by a longer one.
    pub(crate) fn leaves_length_open(&self) -> bool {
        let is_fast =
            matches!(self.sampler, Sampler::Nuts | Sampler::Hmc) && self.backend == Backend::Native;
        is_fast && self.warmup.is_none() && self.draws.is_none()
    }

    pub(crate) fn thread_count(&self) -> usize {
        self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    /// Holds the parallel parts of the work, such as summaries, to the threads that were asked for.
    pub(crate) fn confine<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        let pool = |threads| {
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .stack_size(STACK_BYTES)
                .build()
                .ok()
        };
        match self.threads.filter(|&asked| asked != rayon::current_num_threads()).and_then(pool) {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }
}
