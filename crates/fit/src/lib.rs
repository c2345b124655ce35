//! From a model and its data to draws: starting values, chains and threads.

mod audit;
mod blocks;
mod conditioning;
mod conflict;
mod dispersed;
mod laplace;
mod lbfgs;
mod lengths;
mod mass;
mod memory;
mod modes;
mod multipliers;
mod pilots;
mod pooled;
mod prepared;
mod problem;
mod recovery;
mod start;
mod stored;
mod tempered;
#[cfg(test)]
mod tests;

pub use audit::{Finding, audit, time_gradient};
pub use conflict::prior_conflict;
pub use lengths::{MAX_RHAT_TO_GO_ON, has_grown_from, next_length};
pub use memory::sample_in_memory;
pub use problem::{Backend, Problem};
pub use stored::sample_to_folder;
