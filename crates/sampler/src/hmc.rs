//! Hamiltonian Monte Carlo with a fixed, jittered path length.
//!
//! A path's end is accepted or rejected by the Metropolis rule on its energy. Its length is a random
//! share of the mean time to a U-turn (Hoffman and Gelman 2014), as the warm-up measured it.

use rand::RngExt;
use serde::{Deserialize, Serialize};

use crate::integrator::{Integrator, START, Slots};
use crate::nuts::DEEPEST;
use crate::tuning::PATH_JITTER;
use phcdsl_math::exp;
use phcdsl_math::random::Rng;

/// The mean time to a U-turn, learnt from the warm-up's NUTS trajectories.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct TurningTime {
    total: f64,
    count: u32,
}

impl TurningTime {
    pub fn observe(&mut self, step_size: f64, depth: u32) {
        self.total += step_size * f64::from((1u32 << depth) - 1);
        self.count += 1;
    }

    /// With nothing observed, that of a standard Normal.
    fn mean(&self) -> f64 {
        if self.total > 0.0 { self.total / f64::from(self.count) } else { std::f64::consts::PI }
    }

    /// Jitter keeps a path from coming back to its start, time after time, in some direction.
    pub fn draw_steps(&self, rng: &mut Rng, step_size: f64, max_depth: u32) -> u32 {
        let steps = rng.random_range(PATH_JITTER) * self.mean() / step_size;
        (steps.ceil() as u32).clamp(1, 1 << max_depth.min(DEEPEST))
    }
}

/// Returns the slot of the next draw.
pub fn transition(integrator: &mut Integrator, rng: &mut Rng, step_size: f64, steps: u32) -> usize {
    let busy = Slots::of(&[START]);
    let Some(end) = (0..steps).try_fold(START, |at, _| integrator.step(at, step_size, busy)) else {
        return START;
    };
    let log_ratio = integrator.point(START).energy - integrator.point(end).energy;
    if rng.random::<f64>() < exp(log_ratio.min(0.0)) { end } else { START }
}
