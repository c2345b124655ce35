//! Metropolis within Gibbs: a random walk on one coordinate at a time.
//!
//! A normal step is accepted with the ratio of the densities as its chance, if that is below 1. Each
//! coordinate's step adapts to a target acceptance during the warm-up, and is then fixed.

use rand::RngExt;
use rand_distr::{Exp1, StandardNormal};
use serde::{Deserialize, Serialize};

use crate::tuning::{
    FIRST_PROPOSAL, METROPOLIS_ACCEPT, PROPOSAL_DECAY, PROPOSAL_GAIN, SWEEPS_PER_STEP,
};
use crate::{LocalDensity, Stats};
use phcdsl_math::random::Rng;

#[derive(Clone, Serialize, Deserialize)]
pub struct Metropolis {
    position: Vec<f64>,
    proposal_sds: Vec<f64>,
}

impl Metropolis {
    pub fn new(position: Vec<f64>, scales: &[f64]) -> Metropolis {
        Metropolis { position, proposal_sds: scales.iter().map(|sd| FIRST_PROPOSAL * sd).collect() }
    }

    pub fn position(&self) -> &[f64] {
        &self.position
    }

    pub fn proposal_variances(&self) -> Vec<f64> {
        self.proposal_sds.iter().map(|sd| sd * sd).collect()
    }

    /// `warmup_step` counts the steps done, as long as the proposals adapt.
    pub fn step(
        &mut self,
        density: &mut dyn LocalDensity,
        rng: &mut Rng,
        warmup_step: Option<usize>,
    ) -> Stats {
        // Cached sums would otherwise drift, and differ from those of a restored chain.
        let log_density = density.reset(&self.position);
        let mut stats = Stats { log_density, step_size: 1.0, ..Stats::default() };
        let (grow, shrink) = warmup_step.map_or((1.0, 1.0), |step| {
            let gain = PROPOSAL_GAIN / SWEEPS_PER_STEP as f64
                * libm::pow(1.0 + step as f64, -PROPOSAL_DECAY);
            (libm::exp(gain * (1.0 - METROPOLIS_ACCEPT)), libm::exp(-gain * METROPOLIS_ACCEPT))
        });
        let mut accepted = 0u32;
        for _ in 0..SWEEPS_PER_STEP {
            let coordinates = self.position.iter_mut().zip(&mut self.proposal_sds);
            for (coordinate, (value, sd)) in coordinates.enumerate() {
                let proposal = *value + *sd * rng.sample::<f64, _>(StandardNormal);
                let change = density.propose(coordinate, proposal);
                stats.evaluations += 1;
                stats.rejections += u32::from(!change.is_finite());
                if change.is_finite() && (change >= 0.0 || -change < rng.sample(Exp1)) {
                    density.accept();
                    *value = proposal;
                    *sd *= grow;
                    stats.log_density += change;
                    accepted += 1;
                } else {
                    density.reject();
                    *sd *= shrink;
                }
            }
        }
        stats.accept = f64::from(accepted) / f64::from(stats.evaluations.max(1));
        stats.energy = -stats.log_density;
        stats
    }
}
