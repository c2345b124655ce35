//! Draws, diagnostics, prediction and scores.

mod cautions;
mod control;
mod draws;
mod expectation;
mod fitted;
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
pub use fitted::{Fitted, Forecasts, SiteForecast};
pub use pointwise::Pointwise;
pub use predictive::Predictive;
pub use predictor::Predictor;
pub use psis::{Loo, LooPoint, relative_efficiency};
pub use summary::{Summary, common_length, summarize};
pub use sweep::Sweep;
pub use verdict::Verdict;
