//! A small language for Bayesian spatial models, a fast sampler, and crop-insurance rating.

mod backtest;
mod cli;
mod compile;
mod diagnostic;
mod dist;
mod eval;
mod fit;
mod gp;
mod graph;
mod math;
mod posterior;
mod random;
mod rating;
mod sampler;
mod stack;
mod store;
mod syntax;
mod table;

#[doc(hidden)]
pub use cli::run_command_line;
