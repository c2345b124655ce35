//! Draws, diagnostics, prediction and scores.

mod draws;

pub use draws::{ChainDraws, Draws};
