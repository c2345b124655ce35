//! Draws, diagnostics, prediction and scores.

mod draws;
mod predictive;

pub use draws::{ChainDraws, Draws};
pub use predictive::Predictive;
