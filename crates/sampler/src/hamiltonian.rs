//! What NUTS and HMC share: the state between trajectories, and its adaptation.

use serde::{Deserialize, Serialize};

use crate::hmc::{self, TurningTime};
use crate::integrator::{Integrator, START, State, Workspace};
use crate::metric::Metric;
use crate::scheme::Scheme;
use crate::step_size::{self, DualAverage};
use crate::tuning::{DETOUR_STEP, EARLY_SHRINKAGE, LATE_SHRINKAGE, MAX_COORDINATES_FOR_DETOURS};
use crate::warmup::{Change, Warmup};
use crate::{Algorithm, Density, Proposal, Settings, Stats, nuts};
use phcdsl_math::random::Rng;

#[derive(Clone, Serialize, Deserialize)]
pub struct Hamiltonian {
    state: State,
    metric: Metric,
    step_size: f64,
    averaging: DualAverage,
    turning_time: TurningTime,
    warmup: Warmup,
    #[serde(skip)]
    keeps_leapfrog: bool,
    #[serde(skip)]
    workspace: Workspace,
    /// For a detour's start and end, or a proposal.
    #[serde(skip)]
    spares: [State; 2],
}

struct Trajectory {
    stats: Stats,
    is_cut_short: bool,
}

/// A density, and the count of its gradients.
struct Counted<'a>(&'a mut dyn Density, &'a mut u32);

impl Density for Counted<'_> {
    fn log_density_gradient(&mut self, position: &[f64], gradient: &mut [f64]) -> f64 {
        *self.1 += 1;
        self.0.log_density_gradient(position, gradient)
    }
}

impl Hamiltonian {
    pub fn new(settings: &Settings, start: Vec<f64>, scales: Vec<f64>) -> Hamiltonian {
        // About right for independent Normal coordinates.
        let step_size = (start.len().max(1) as f64).sqrt().sqrt().recip();
        Hamiltonian {
            state: State::at(start),
            metric: Metric::diagonal(scales),
            step_size,
            averaging: DualAverage::new(step_size, EARLY_SHRINKAGE),
            turning_time: TurningTime::default(),
            warmup: Warmup::new(settings.warmup),
            keeps_leapfrog: false,
            workspace: Workspace::default(),
            spares: Default::default(),
        }
    }

    pub fn keep_leapfrog(&mut self) {
        self.keeps_leapfrog = true;
    }

    fn scheme(&self) -> Scheme {
        match self.keeps_leapfrog {
            true => Scheme::Leapfrog,
            false => Scheme::for_dimension(self.state.position.len()),
        }
    }

    pub fn position(&self) -> &[f64] {
        &self.state.position
    }

    pub fn log_density(&self) -> f64 {
        self.state.log_density
    }

    pub fn step_size(&self) -> f64 {
        self.step_size
    }

    pub fn metric(&self) -> &Metric {
        &self.metric
    }

    pub fn step(
        &mut self,
        density: &mut dyn Density,
        rng: &mut Rng,
        settings: &Settings,
        iteration: usize,
    ) -> Stats {
        let mut extra_evaluations = 0;
        if iteration == 0 {
            let State { position, log_density, gradient, .. } = &mut self.state;
            *log_density = density.log_density_gradient(position, gradient);
            self.update_acceleration();
            extra_evaluations += 1 + self.restart(density, rng, settings, EARLY_SHRINKAGE);
        }
        let Trajectory { mut stats, is_cut_short } =
            self.transition(density, rng, settings, iteration, self.step_size);
        if iteration < settings.warmup {
            self.turning_time.observe(self.step_size, stats.depth);
            self.step_size = self.averaging.update(settings.target_accept - stats.accept);
            let counted = &mut Counted(density, &mut extra_evaluations);
            let change =
                self.warmup.observe(iteration, &self.state, &mut self.metric, (counted, rng));
            if change != Change::None {
                self.update_acceleration();
            }
            if change == Change::Replaced {
                extra_evaluations += self.restart(density, rng, settings, LATE_SHRINKAGE);
            }
            if iteration + 1 == settings.warmup {
                self.step_size = self.averaging.settled();
            }
            self.step_size = self.step_size.min(self.scheme().longest_step());
        } else if is_cut_short
            && settings.algorithm == Algorithm::Nuts
            && self.state.position.len() <= MAX_COORDINATES_FOR_DETOURS
        {
            stats = self.detour(density, rng, settings, iteration, stats);
        }
        stats.evaluations = stats.evaluations.saturating_add(extra_evaluations);
        stats
    }

    pub fn update(&mut self, density: &mut dyn Density, rng: &mut Rng, proposal: &Proposal) {
        if proposal.update(density, rng, (&mut self.state, &mut self.spares[0])) {
            self.update_acceleration();
        }
    }

    /// Where the step is too long for a whole region, trajectories are cut short again and again,
    /// and the chain sticks. So one that was cut short is followed by one of shorter steps.
    ///
    /// Every point of a NUTS trajectory would have built it with the same chance, so the draw
    /// after one that was cut short follows the posterior times the chance of being cut short.
    /// Keeping the detour only if an ordinary trajectory from its end is cut short too leaves
    /// that distribution, and so the posterior, invariant.
    #[cold]
    fn detour(
        &mut self,
        density: &mut dyn Density,
        rng: &mut Rng,
        settings: &Settings,
        iteration: usize,
        first: Stats,
    ) -> Stats {
        let step_size = self.step_size;
        self.spares[0].copy_from(&self.state);
        let fine =
            self.transition(density, rng, settings, iteration, DETOUR_STEP * step_size).stats;
        self.spares[1].copy_from(&self.state);
        // Its own move is dropped: taking it only after a kept detour would bias the chain.
        let check = self.transition(density, rng, settings, iteration, step_size);
        self.state.copy_from(&self.spares[usize::from(check.is_cut_short)]);
        let all = [first, fine, check.stats];
        Stats {
            evaluations: all.iter().fold(0, |sum, one| sum.saturating_add(one.evaluations)),
            rejections: all.iter().map(|one| one.rejections).sum(),
            divergent: all.iter().any(|one| one.divergent),
            step_size,
            ..if check.is_cut_short { fine } else { first }
        }
    }

    fn transition(
        &mut self,
        density: &mut dyn Density,
        rng: &mut Rng,
        settings: &Settings,
        iteration: usize,
        step_size: f64,
    ) -> Trajectory {
        let scheme = self.scheme();
        let Hamiltonian { state, metric, workspace, warmup, .. } = self;
        let refines = !warmup.is_approaching(iteration);
        let max_depth = settings.max_depth.min(warmup.depth_cap(iteration, scheme));
        let mut integrator =
            Integrator::launch(density, (metric, scheme), workspace, state, rng, refines);
        let (chosen, depth) =
            if settings.algorithm == Algorithm::Hmc && iteration >= settings.warmup {
                let steps = self.turning_time.draw_steps(rng, step_size, max_depth);
                (hmc::transition(&mut integrator, rng, step_size, steps), 0)
            } else {
                nuts::transition(&mut integrator, rng, step_size, max_depth)
            };
        let is_cut_short = integrator.is_cut_short();
        let stats = Stats { step_size, depth, ..integrator.finish(chosen, state) };
        Trajectory { stats, is_cut_short }
    }

    fn update_acceleration(&mut self) {
        let State { gradient, acceleration, .. } = &mut self.state;
        self.metric.apply(gradient, acceleration, &mut self.workspace.scratch);
    }

    /// Forgets what was learnt under another metric. Returns the gradients spent.
    fn restart(
        &mut self,
        density: &mut dyn Density,
        rng: &mut Rng,
        settings: &Settings,
        shrinkage: f64,
    ) -> u32 {
        let scheme = self.scheme();
        let Hamiltonian { state, metric, workspace, .. } = self;
        let mut integrator =
            Integrator::launch(density, (metric, scheme), workspace, state, rng, false);
        let found = step_size::search(&mut integrator, self.step_size, settings.target_accept);
        self.step_size = found.min(scheme.longest_step());
        self.averaging = DualAverage::new(self.step_size, shrinkage);
        self.turning_time = TurningTime::default();
        integrator.finish(START, state).evaluations
    }
}
