//! A small language for Bayesian spatial models, a fast sampler, and crop-insurance rating.

mod cli;
mod diagnostic;
mod dist;
mod eval;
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
