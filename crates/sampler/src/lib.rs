//! NUTS, HMC and Metropolis. They see a density, not a model.

mod chain;
mod columns;
mod fisher;
mod hamiltonian;
mod hmc;
mod independence;
mod integrator;
mod lanczos;
mod metric;
mod metropolis;
mod nuts;
mod ridges;
mod scheme;
mod step_size;
mod stretch;
#[cfg(test)]
mod tests;
mod tuning;
mod warmup;

use phcdsl_math::random::Rng;
use serde::{Deserialize, Serialize};

pub use chain::Chain;
pub use independence::Proposal;

/// A log density over unconstrained coordinates.
pub trait Density {
    /// Fills `gradient`. A result that is not finite means zero density: the move is rejected.
    fn log_density_gradient(&mut self, position: &[f64], gradient: &mut [f64]) -> f64;
}

/// A log density that moves one coordinate at a time and recomputes only what that touches.
pub trait LocalDensity {
    /// Evaluates everything afresh, and returns the log density.
    fn reset(&mut self, position: &[f64]) -> f64;
    /// The change in log density if one coordinate took this value; not finite for zero density.
    /// Exactly one of `accept` and `reject` follows.
    fn propose(&mut self, coordinate: usize, value: f64) -> f64;
    fn accept(&mut self);
    fn reject(&mut self);
}

/// What a chain moves on: NUTS and HMC take the first, Metropolis the second, Laplace the third.
pub enum Target<'a> {
    Gradient(&'a mut dyn Density),
    Local(&'a mut dyn LocalDensity),
    /// Replaces the position with a draw from an approximation.
    Independent(&'a mut dyn FnMut(&mut Rng, &mut [f64]) -> Stats),
}

#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    strum::Display,
    strum::EnumMessage,
    strum::EnumString,
    strum::VariantArray,
)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
#[serde(rename_all = "lowercase")]
pub enum Algorithm {
    Nuts,
    Hmc,
    Mh,
    Laplace,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    pub algorithm: Algorithm,
    pub chains: usize,
    pub warmup: usize,
    pub draws: usize,
    pub seed: u64,
    pub target_accept: f64,
    pub max_depth: u32,
}

impl Settings {
    pub fn defaults(algorithm: Algorithm) -> Settings {
        let (warmup, draws) = match algorithm {
            Algorithm::Nuts => (400, 1000),
            Algorithm::Hmc => (400, 1500),
            Algorithm::Mh => (500, 2000),
            Algorithm::Laplace => (0, 500),
        };
        Settings { algorithm, chains: 4, warmup, draws, seed: 1, target_accept: 0.8, max_depth: 10 }
    }
}

/// The record of one step of a chain.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Stats {
    pub log_density: f64,
    pub accept: f64,
    pub step_size: f64,
    pub energy: f64,
    pub depth: u32,
    /// Gradients, or for Metropolis proposals.
    pub evaluations: u32,
    /// Evaluations that met zero density.
    pub rejections: u32,
    pub divergent: bool,
}
