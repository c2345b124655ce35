//! Draws, diagnostics, prediction and scores.

mod control;
mod draws;
mod expectation;
mod fitted;
mod forecasts;
mod held_out;
mod pointwise;
mod predictive;
mod predictor;
mod psis;
mod shocks;
mod summary;
mod sweep;
mod verdict;

pub use draws::{ChainDraws, Draws};
pub use expectation::{Expectation, Payoff, Payoffs};
pub use fitted::Fitted;
pub use forecasts::{Forecasts, SiteForecast};
pub use pointwise::Pointwise;
pub use predictive::Predictive;
pub use predictor::Predictor;
pub use psis::{Loo, LooPoint, relative_efficiency};
pub use summary::{Summary, common_length, summarize};
pub use sweep::Sweep;
pub use verdict::Verdict;
