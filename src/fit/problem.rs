//! A model compiled against its data and ready to sample, and one chain on it.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use super::pooled;
use super::start::Start;
use crate::compile::{Compiled, GpChoice, Guides, Program, Purpose, compile};
use crate::diagnostic::{Diagnostic, Result};
use crate::eval::{Forward, Native, Plan};
use crate::sampler::{Algorithm, Chain, Settings, Stats, Target};
use crate::table::Table;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Backend {
    /// The tuned evaluator
    #[default]
    Native,
}

pub struct Problem {
    pub compiled: Compiled,
    plan: Arc<Plan>,
    /// For the values that a draw holds.
    outputs: Arc<Plan>,
    start: Start,
}

impl Problem {
    pub fn new(
        program: &Program,
        tables: &[Table],
        gp: GpChoice,
        algorithm: Algorithm,
    ) -> Result<Problem> {
        let pooled = pooled::fit(program, &compile(program, tables, gp, Purpose::Pool)?)?;
        // Metropolis moves one value at a time, which is cheap only in the centred form.
        let guides = if algorithm == Algorithm::Mh { &Guides::new() } else { &pooled.guides };
        let compiled = compile(program, tables, gp, Purpose::Fit(guides))?;
        let plan = Arc::new(Plan::density(&compiled.graph));
        let start = Start::find(program, &compiled, &pooled, &mut Native::new(plan.clone(), 1))?;
        let nodes: Vec<_> = compiled.quantities().map(|quantity| quantity.node).collect();
        Ok(Problem {
            outputs: Arc::new(Plan::values(&compiled.graph, &nodes)),
            compiled,
            plan,
            start,
        })
    }

    /// What a draw holds: the parameters' elements, then the derived quantities'.
    pub fn names(&self) -> Vec<String> {
        self.compiled.quantities().flat_map(|quantity| quantity.elements.clone()).collect()
    }

    pub fn native(&self, threads: usize) -> Native {
        Native::new(self.plan.clone(), threads)
    }

    /// Where a chain starts, in the sampler's coordinates.
    pub fn start(&self, seed: u64, chain: usize) -> Vec<f64> {
        self.start.for_chain(&mut self.native(1), seed, chain)
    }

    /// A new chain, or a saved one to go on with.
    pub(super) fn runner(
        &self,
        settings: &Settings,
        backend: Backend,
        index: usize,
        threads: usize,
        saved: Option<Chain>,
    ) -> Result<Runner<'_>> {
        if settings.algorithm == Algorithm::Mh {
            return Err(Diagnostic::new(
                "Metropolis needs an evaluator that moves one coordinate at a time",
            ));
        }
        let fresh = || {
            Chain::new(settings, index, self.start(settings.seed, index), self.start.scales.clone())
        };
        Ok(Runner {
            problem: self,
            chain: saved.unwrap_or_else(fresh),
            density: match backend {
                Backend::Native => self.native(threads),
            },
            outputs: Forward::new(self.outputs.clone()),
            draw: Vec::new(),
        })
    }
}

pub(super) struct Runner<'a> {
    problem: &'a Problem,
    pub chain: Chain,
    density: Native,
    outputs: Forward,
    draw: Vec<f64>,
}

impl Runner<'_> {
    pub fn step(&mut self) -> Stats {
        self.chain.step(Target::Gradient(&mut self.density))
    }

    /// The chain's present values, in the order of [`Problem::names`].
    pub fn draw(&mut self) -> &[f64] {
        self.outputs.evaluate(self.chain.position());
        self.draw.clear();
        for quantity in self.problem.compiled.quantities() {
            self.draw.extend_from_slice(self.outputs.values(quantity.node));
        }
        &self.draw
    }
}

/// Runs `work(chain, threads for it)` for every chain, and returns the results in chain order.
pub(super) fn each_chain<T: Send>(
    chains: usize,
    threads: usize,
    work: impl Fn(usize, usize) -> T + Sync,
) -> Vec<T> {
    let (next, results) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
    let worker = || {
        while let Some(chain) =
            Some(next.fetch_add(1, Ordering::Relaxed)).filter(|chain| *chain < chains)
        {
            let result = work(chain, (threads / chains).max(1));
            results.lock().unwrap_or_else(|poisoned| poisoned.into_inner()).push((chain, result));
        }
    };
    std::thread::scope(|scope| {
        // A thread that cannot start leaves its chains to the others.
        (1..threads.min(chains))
            .for_each(|_| drop(std::thread::Builder::new().spawn_scoped(scope, worker)));
        worker();
    });
    let mut results = results.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner());
    results.sort_by_key(|(chain, _)| *chain);
    results.into_iter().map(|(_, result)| result).collect()
}
