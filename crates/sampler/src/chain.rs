//! One Markov chain, as plain data.

use serde::{Deserialize, Serialize};

use crate::hamiltonian::Hamiltonian;
use crate::metropolis::Metropolis;
use crate::{Algorithm, Density, Proposal, Settings, Stats, Target};
use phcdsl_math::random::{self, Rng};

/// Saved after any step and restored, it continues with the same draws.
#[derive(Clone, Serialize, Deserialize)]
pub struct Chain {
    settings: Settings,
    iteration: usize,
    rng: Rng,
    kernel: Kernel,
}

#[derive(Clone, Serialize, Deserialize)]
enum Kernel {
    Hamiltonian(Box<Hamiltonian>),
    Metropolis(Metropolis),
    /// The last position.
    Independent(Vec<f64>),
}

impl Chain {
    /// `start` has finite density; `scales` are rough conditional sds of the coordinates.
    pub fn new(settings: &Settings, chain: usize, start: Vec<f64>, mut scales: Vec<f64>) -> Chain {
        assert_eq!(start.len(), scales.len(), "one scale for each coordinate");
        for scale in scales.iter_mut().filter(|scale| !(scale.is_normal() && **scale > 0.0)) {
            *scale = 1.0;
        }
        let kernel = match settings.algorithm {
            Algorithm::Mh => Kernel::Metropolis(Metropolis::new(start, &scales)),
            Algorithm::Laplace => Kernel::Independent(start),
            Algorithm::Nuts | Algorithm::Hmc => {
                Kernel::Hamiltonian(Box::new(Hamiltonian::new(settings, start, scales)))
            }
        };
        let rng = random::stream(settings.seed, chain as u64);
        Chain { settings: settings.clone(), iteration: 0, rng, kernel }
    }

    /// Has every step be a leapfrog, however large the model. The choice is not saved.
    pub fn keep_leapfrog(&mut self) {
        if let Kernel::Hamiltonian(kernel) = &mut self.kernel {
            kernel.keep_leapfrog();
        }
    }

    /// # Panics
    /// If the target is not the kind that the algorithm moves on.
    pub fn step(&mut self, target: Target) -> Stats {
        let Chain { settings, iteration, rng, kernel } = self;
        let stats = match (kernel, target) {
            (Kernel::Hamiltonian(kernel), Target::Gradient(density)) => {
                kernel.step(density, rng, settings, *iteration)
            }
            (Kernel::Metropolis(kernel), Target::Local(density)) => {
                kernel.step(density, rng, (*iteration < settings.warmup).then_some(*iteration))
            }
            (Kernel::Independent(position), Target::Independent(draw)) => draw(rng, position),
            _ => panic!("{:?} was given the wrong kind of target", settings.algorithm),
        };
        *iteration += 1;
        stats
    }

    /// Between two steps of NUTS or HMC, tries each proposal. Returns the gradients spent.
    pub fn update(&mut self, density: &mut dyn Density, proposals: &[Proposal]) -> u32 {
        match &mut self.kernel {
            Kernel::Hamiltonian(kernel) if self.iteration > 0 => {
                proposals.iter().for_each(|one| kernel.update(density, &mut self.rng, one));
                proposals.len() as u32
            }
            _ => 0,
        }
    }

    pub fn position(&self) -> &[f64] {
        match &self.kernel {
            Kernel::Hamiltonian(kernel) => kernel.position(),
            Kernel::Metropolis(kernel) => kernel.position(),
            Kernel::Independent(position) => position,
        }
    }

    /// At its position, where the chain keeps it.
    pub fn log_density(&self) -> Option<f64> {
        match &self.kernel {
            Kernel::Hamiltonian(kernel) if self.iteration > 0 => Some(kernel.log_density()),
            _ => None,
        }
    }

    /// Steps done, warm-up included.
    pub fn iteration(&self) -> usize {
        self.iteration
    }

    /// For Metropolis 1: its proposals' variances are the metric.
    pub fn step_size(&self) -> f64 {
        match &self.kernel {
            Kernel::Hamiltonian(kernel) => kernel.step_size(),
            Kernel::Metropolis(_) | Kernel::Independent(_) => 1.0,
        }
    }

    pub fn inverse_metric_diagonal(&self) -> Vec<f64> {
        match &self.kernel {
            Kernel::Hamiltonian(kernel) => kernel.metric().inverse_diagonal(),
            Kernel::Metropolis(kernel) => kernel.proposal_variances(),
            Kernel::Independent(position) => vec![1.0; position.len()],
        }
    }
}
