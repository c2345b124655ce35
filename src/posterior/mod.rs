//! Draws, diagnostics, prediction and scores.

mod cautions;
mod control;
mod draws;
mod expectation;
mod fitted;
mod held_out;
mod pointwise;
mod predictive;
mod psis;
mod replay;
mod shocks;
mod summary;
mod sweep;
mod verdict;

pub use draws::{ChainDraws, Draws};
pub use expectation::{Expectation, Payoff, Payoffs};
pub use fitted::{Fitted, Forecasts, Outlook};
pub use pointwise::Pointwise;
pub use predictive::Predictive;
pub use psis::{Loo, LooPoint, relative_efficiency};
pub use replay::Replay;
pub use summary::{Summary, common_length, summarize};
pub use sweep::Sweep;
pub use verdict::Verdict;
