//! A model compiled against its data and ready to sample, and one chain on it.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use crate::blocks::{Blocks, Mapper, NO_BLOCKS};
use crate::conflict::FixedPriors;
use crate::laplace::Laplace;
use crate::modes::Modes;
use crate::pooled;
use crate::prepared::{Inputs, Prepared};
use crate::recovery::{Drawer, Recovery};
use phcdsl_compile::{Compiled, GpChoice, PilotEstimates, Program, Purpose, compile};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_eval::{Local, LocalPlan, Native, Plan};
use phcdsl_graph::Graph;
use phcdsl_math::random::stream;
use phcdsl_posterior::{Draws, Summary};
use phcdsl_sampler::{Algorithm, Chain, Density, Proposal, Settings, Stats, Target};
use phcdsl_table::Table;

/// The streams for drawing integrated fields start here, clear of those of chains and starts.
const FIRST_RECOVERY_STREAM: u64 = 1 << 60;

/// On a large map a range's posterior is a narrow peak with a long plateau, so it gets an update of
/// its own. On a small one trajectories serve, and are too short to spare a gradient for each range.
const MIN_COORDINATES_FOR_PROPOSALS: usize = 2000;

#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    strum::Display,
    strum::EnumMessage,
    strum::EnumString,
    strum::VariantArray,
)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum Backend {
    /// The tuned evaluator
    #[default]
    Native,
    /// The burn library's tensors and autodiff: much slower, and a check on the other
    Burn,
}

impl Backend {
    /// Refuses a backend that this build lacks, or that the algorithm would not use.
    pub fn check(self, algorithm: Algorithm) -> Result<()> {
        match (self, algorithm) {
            (Backend::Native, _) => Ok(()),
            (Backend::Burn, Algorithm::Mh) => {
                Err(Diagnostic::new("⟦backend burn⟧ computes gradients, and Metropolis takes none")
                    .with_hint("leave out ⟦backend⟧, or use ⟦sampler nuts⟧ or hmc"))
            }
            (Backend::Burn, _) if cfg!(feature = "burn") => Ok(()),
            (Backend::Burn, _) => Err(without_burn()),
        }
    }
}

fn without_burn() -> Diagnostic {
    Diagnostic::new("this phcdsl was built without the burn backend")
        .with_hint("use ⟦backend native⟧, or install it again without --no-default-features")
}

/// `typical` is a point of positive density.
#[cfg(feature = "burn")]
pub(crate) fn burn<'a>(graph: &'a Graph, typical: &[f64]) -> Result<Box<dyn Density + 'a>> {
    Ok(Box::new(phcdsl_eval::Burn::new(graph, typical)))
}

#[cfg(not(feature = "burn"))]
pub(crate) fn burn<'a>(_: &'a Graph, _: &[f64]) -> Result<Box<dyn Density + 'a>> {
    Err(without_burn())
}

pub struct Problem {
    pub compiled: Compiled,
    /// What the pooled fit says of each field and group effect.
    pub pilots: PilotEstimates,
    plan: Arc<Plan>,
    recovery: Recovery,
    local: OnceLock<Arc<LocalPlan>>,
    laplace: OnceLock<Result<Laplace>>,
    proposals: OnceLock<Vec<Proposal>>,
    blocks: OnceLock<Blocks>,
    /// Whether it is sampled as by an earlier release.
    is_earlier: bool,
    pub(crate) modes: Modes,
    priors: FixedPriors,
    /// What is amiss, as far as can be told before sampling.
    pub warnings: Vec<String>,
}

impl Problem {
    pub fn new(
        program: &Program,
        tables: &[Table],
        gp: GpChoice,
        algorithm: Algorithm,
    ) -> Result<Problem> {
        let pool = compile(program, tables, gp, Purpose::Pool)?;
        if algorithm == Algorithm::Laplace {
            // On so large a model the search for a start takes minutes.
            Laplace::check_size(pool.graph.dimension)?;
        }
        let mut pooled = pooled::fit(program, pool)?;
        let inputs = Inputs { program, tables, gp, algorithm };
        let first = inputs.prepare(&mut pooled)?;
        let (prepared, modes) = inputs.with_multipliers(&mut pooled, first)?;
        let recovering = inputs.recovering(&prepared)?;
        let Prepared { mut compiled, pilots, plan, .. } = prepared;
        compiled.notes.extend(modes.note());
        Ok(Problem {
            recovery: Recovery::new(&compiled, recovering.as_ref()),
            compiled,
            pilots,
            plan,
            local: OnceLock::new(),
            laplace: OnceLock::new(),
            proposals: OnceLock::new(),
            blocks: OnceLock::new(),
            is_earlier: program.keeps_earlier_coordinates(),
            modes,
            priors: FixedPriors::new(&pooled.compiled),
            warnings: pooled.conflict().into_iter().collect(),
        })
    }

    /// Whether [`Problem::warnings_after`] needs the draws.
    pub fn has_several_modes(&self) -> bool {
        self.modes.are_several()
    }

    /// The warnings, then those that the posterior adds.
    pub fn warnings_after(&self, summaries: &[Summary], draws: Option<&Draws>) -> Vec<String> {
        let mut warnings = self.warnings.clone();
        if warnings.is_empty() {
            warnings.extend(self.priors.conflict_with(summaries));
        }
        warnings.extend(draws.and_then(|draws| self.modes.warning(draws)));
        warnings
    }

    /// What a draw holds: the parameters' elements, then the derived quantities'.
    pub fn names(&self) -> Vec<String> {
        self.compiled.quantities().flat_map(|quantity| quantity.elements.clone()).collect()
    }

    /// How many of the names are those of parameters.
    pub fn parameter_count(&self) -> usize {
        self.compiled.parameters.iter().map(|one| one.quantity.elements.len()).sum()
    }

    /// What a draw at this position holds. A field that is integrated out is drawn given the rest,
    /// from a random stream that the position decides.
    pub fn draw_at(&self, position: &[f64]) -> Vec<f64> {
        let mix = |seed: u64, x: &f64| seed.rotate_left(7) ^ x.to_bits();
        let rng = &mut stream(position.iter().fold(0, mix), FIRST_RECOVERY_STREAM);
        self.recovery.drawer().draw(position, rng).to_vec()
    }

    pub fn native(&self, threads: usize) -> Native {
        Native::new(self.plan.clone(), threads)
    }

    pub(crate) fn local(&self) -> Local {
        Local::new(
            self.local.get_or_init(|| Arc::new(LocalPlan::new(&self.compiled.graph))).clone(),
        )
    }

    fn proposals(&self) -> &[Proposal] {
        self.proposals.get_or_init(|| {
            let (density, typical) = (&mut self.native(1), self.modes.start(0).centre());
            let is_large = typical.len() >= MIN_COORDINATES_FOR_PROPOSALS;
            let ranges = self.compiled.ranges.iter().filter(|_| is_large);
            let proposals = ranges.map(|&range| Proposal::from_profile(density, typical, range));
            proposals.filter(Proposal::has_plateau).collect()
        })
    }

    /// Blocks that were measured at one mode would not suit another.
    fn blocks(&self, algorithm: Algorithm) -> &Blocks {
        let takes_them = matches!(algorithm, Algorithm::Nuts | Algorithm::Hmc);
        if !takes_them || self.is_earlier || self.modes.are_several() {
            return &NO_BLOCKS;
        }
        let measure = || Blocks::measure(&self.compiled, self.modes.start(0), &mut self.native(1));
        self.blocks.get_or_init(measure)
    }

    /// A point near the posterior's bulk, in the model's unconstrained coordinates.
    pub fn start(&self, seed: u64, chain: usize) -> Vec<f64> {
        self.modes.start(chain).for_chain(&mut self.native(1), seed, chain)
    }

    /// Another release may have chosen other coordinates for the same model.
    fn check_saved(&self, chain: &Chain, density: &mut dyn Density) -> Result<()> {
        let position = chain.position();
        let is_same = |saved: f64| {
            let now = density.log_density_gradient(position, &mut position.to_vec());
            (now - saved).abs() <= 1e-2 + 1e-6 * saved.abs()
        };
        if position.len() == self.compiled.graph.dimension
            && chain.log_density().is_none_or(is_same)
        {
            return Ok(());
        }
        Err(Diagnostic::new(
            "the run was begun by another release, or with another ⟦no-integrate⟧, and so sampled this model in another way",
        )
        .with_hint("its draws can still be read; to finish it, start afresh with ⟦force⟧"))
    }

    /// A new chain, or a saved one to go on with.
    pub(crate) fn runner(
        &self,
        settings: &Settings,
        backend: Backend,
        index: usize,
        threads: usize,
        saved: Option<Chain>,
    ) -> Result<Runner<'_>> {
        backend.check(settings.algorithm)?;
        let density = || match backend {
            Backend::Native => Ok(Box::new(self.native(threads)) as Box<dyn Density>),
            Backend::Burn => burn(&self.compiled.graph, &self.start(settings.seed, index)),
        };
        let blocks = self.blocks(settings.algorithm);
        let evaluator = match settings.algorithm {
            Algorithm::Mh => Evaluator::Local(Box::new(self.local())),
            Algorithm::Nuts | Algorithm::Hmc => {
                Evaluator::Gradient(blocks.precondition(density()?), self.proposals())
            }
            Algorithm::Laplace => {
                let mut density = density()?;
                let fit = || Laplace::fit(density.as_mut(), self.modes.start(0));
                let laplace = self.laplace.get_or_init(fit).as_ref().map_err(Clone::clone)?;
                Evaluator::Laplace(laplace, density)
            }
        };
        let mut native = blocks.precondition(Box::new(self.native(1)));
        saved.iter().try_for_each(|chain| self.check_saved(chain, native.as_mut()))?;
        let mut chain = saved.unwrap_or_else(|| {
            let start = self.modes.start(index);
            let position = start.for_chain(native.as_mut(), settings.seed, index);
            Chain::new(settings, index, position, start.scales.clone())
        });
        // At a wall steps are refined, which costs more with three stages than they save.
        if self.is_earlier || self.modes.start(index).is_near_wall(native.as_mut()) {
            chain.keep_leapfrog();
        }
        Ok(Runner {
            chain,
            evaluator,
            mapper: blocks.mapper(),
            drawer: self.recovery.drawer(),
            streams: (settings.seed, FIRST_RECOVERY_STREAM + ((index as u64) << 40)),
        })
    }
}

enum Evaluator<'a> {
    Gradient(Box<dyn Density + 'a>, &'a [Proposal]),
    Local(Box<Local>),
    Laplace(&'a Laplace, Box<dyn Density + 'a>),
}

pub(crate) struct Runner<'a> {
    pub chain: Chain,
    evaluator: Evaluator<'a>,
    mapper: Mapper<'a>,
    drawer: Drawer<'a>,
    /// The seed, and the stream of step 0. Each step has its own, so a resumed chain is the same.
    streams: (u64, u64),
}

impl Runner<'_> {
    pub fn step(&mut self) -> Stats {
        match &mut self.evaluator {
            Evaluator::Gradient(density, proposals) => {
                let spent = self.chain.update(density.as_mut(), proposals);
                let stats = self.chain.step(Target::Gradient(density.as_mut()));
                Stats { evaluations: stats.evaluations.saturating_add(spent), ..stats }
            }
            Evaluator::Local(density) => self.chain.step(Target::Local(density.as_mut())),
            Evaluator::Laplace(laplace, density) => {
                self.chain.step(Target::Independent(&mut |rng, position| {
                    laplace.draw(density.as_mut(), rng, position)
                }))
            }
        }
    }

    /// The chain's present values, in the order of [`Problem::names`].
    pub fn draw(&mut self) -> &[f64] {
        let rng = &mut stream(self.streams.0, self.streams.1 + self.chain.iteration() as u64);
        self.drawer.draw(self.mapper.map(self.chain.position()), rng)
    }

    /// In the model's unconstrained coordinates.
    pub fn position(&mut self) -> &[f64] {
        self.mapper.map(self.chain.position())
    }
}

/// Runs `work(chain, threads for it)` for every chain, and returns the results in chain order.
pub(crate) fn each_chain<T: Send>(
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
