//! An independence Metropolis update of one coordinate (Tierney 1994).
//!
//! A trajectory seldom carries a coordinate from a narrow peak out onto a long, low plateau. A
//! proposal that is drawn from a rough picture of both does so in one move.

use rand::RngExt;

use crate::Density;
use crate::integrator::State;
use crate::tuning::{
    MIN_PLATEAU, PEAK_FALL, PROFILE_FALL, PROFILE_POINTS, PROFILE_POWER, PROFILE_SPACING,
};
use phcdsl_math::exp;
use phcdsl_math::random::Rng;

/// A histogram over one coordinate.
pub struct Proposal {
    coordinate: usize,
    /// The lower edge of the first bin.
    start: f64,
    weights: Vec<f64>,
}

impl Proposal {
    /// From the density along that coordinate, through a `typical` point of positive density.
    pub fn from_profile(density: &mut dyn Density, typical: &[f64], coordinate: usize) -> Proposal {
        let (mut position, mut gradient) = (typical.to_vec(), typical.to_vec());
        let mut top = f64::NEG_INFINITY;
        let mut walk = |first: f64, direction: f64| {
            let at = |step: usize| {
                position[coordinate] =
                    typical[coordinate] + (first + direction * step as f64) * PROFILE_SPACING;
                let value = density.log_density_gradient(&position, &mut gradient);
                top = top.max(value);
                (value > top - PROFILE_FALL).then_some(value)
            };
            (0..PROFILE_POINTS).map_while(at).collect::<Vec<f64>>()
        };
        let (above, below) = (walk(0.0, 1.0), walk(-1.0, -1.0));
        let profile = below.iter().rev().chain(&above);
        Proposal {
            coordinate,
            start: typical[coordinate] - (below.len() as f64 + 0.5) * PROFILE_SPACING,
            weights: profile.map(|value| exp(PROFILE_POWER * (value - top))).collect(),
        }
    }

    /// Otherwise trajectories cover the coordinate well enough.
    pub fn has_plateau(&self) -> bool {
        let in_peak =
            self.weights.iter().filter(|&&weight| weight > exp(-PROFILE_POWER * PEAK_FALL));
        self.weights.len() > MIN_PLATEAU * in_peak.count()
    }

    fn weight(&self, value: f64) -> f64 {
        let bin = Some((value - self.start) / PROFILE_SPACING).filter(|bin| *bin >= 0.0);
        bin.and_then(|bin| self.weights.get(bin as usize)).copied().unwrap_or(0.0)
    }

    fn draw(&self, rng: &mut Rng) -> f64 {
        let mut left = rng.random::<f64>() * self.weights.iter().sum::<f64>();
        let passed = self.weights.iter().take_while(|&weight| {
            left -= weight;
            left > 0.0
        });
        self.start + (passed.count() as f64 + rng.random::<f64>()) * PROFILE_SPACING
    }

    /// Returns whether the state moved, which leaves its acceleration out of date.
    pub(crate) fn update(
        &self,
        density: &mut dyn Density,
        rng: &mut Rng,
        (state, spare): (&mut State, &mut State),
    ) -> bool {
        let (from, to) = (state.position[self.coordinate], self.draw(rng));
        spare.copy_from(state);
        spare.position[self.coordinate] = to;
        spare.log_density = density.log_density_gradient(&spare.position, &mut spare.gradient);
        let ratio = exp(spare.log_density - state.log_density) * self.weight(from);
        let moves = spare.log_density.is_finite() && rng.random::<f64>() * self.weight(to) < ratio;
        if moves {
            std::mem::swap(state, spare);
        }
        moves
    }
}
