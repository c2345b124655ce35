//! Draws, diagnostics, prediction and scores.

mod draws;
mod predictive;
mod psis;
mod summary;
mod verdict;

pub use draws::{ChainDraws, Draws};
pub use predictive::Predictive;
pub use psis::{Loo, LooPoint, relative_efficiency};
pub use summary::{Summary, common_length, summarize};
pub use verdict::Verdict;
