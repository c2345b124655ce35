//! Choosing the step size: a rough search, then dual averaging (Hoffman and Gelman 2014).

use serde::{Deserialize, Serialize};

use crate::integrator::{Integrator, START, Slots};
use crate::tuning::{AVERAGING_DECAY, AVERAGING_DELAY, MAX_STEP_DOUBLINGS};

/// The largest `guess * 2^k` at which one step from the start keeps the energy well enough.
pub fn search(integrator: &mut Integrator, guess: f64, target_accept: f64) -> f64 {
    let end = integrator.vacancy(Slots::of(&[START]));
    let tolerance = -2.0 * libm::log(target_accept);
    let mut is_small = |size: f64| integrator.advance(START, end, size).abs() < tolerance;
    let grow = is_small(guess);
    let mut size = guess;
    for _ in 0..MAX_STEP_DOUBLINGS {
        let next = if grow { 2.0 * size } else { 0.5 * size };
        if is_small(next) != grow {
            return size.min(next);
        }
        size = next;
    }
    guess
}

#[derive(Clone, Serialize, Deserialize)]
pub struct DualAverage {
    shrinkage: f64,
    log_centre: f64,
    count: f64,
    total_shortfall: f64,
    log_average: f64,
}

impl DualAverage {
    pub fn new(size: f64, shrinkage: f64) -> DualAverage {
        let log_centre = libm::log(size);
        DualAverage {
            shrinkage,
            log_centre,
            count: 0.0,
            total_shortfall: 0.0,
            log_average: log_centre,
        }
    }

    /// Takes how far the last acceptance rate fell short of the target, and gives the next size.
    pub fn update(&mut self, shortfall: f64) -> f64 {
        self.count += 1.0;
        self.total_shortfall += shortfall;
        let gain = self.count.sqrt() / (self.shrinkage * (self.count + AVERAGING_DELAY));
        let log_size = self.log_centre - gain * self.total_shortfall;
        self.log_average += libm::pow(self.count, -AVERAGING_DECAY) * (log_size - self.log_average);
        libm::exp(log_size)
    }

    pub fn settled(&self) -> f64 {
        libm::exp(self.log_average)
    }
}
