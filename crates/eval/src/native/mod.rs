//! The default evaluator: reverse mode over one arena, with long elementwise stretches fused.
//!
//! A [`Plan`] is made once and shared by the chains. Its steps compute whole arrays in order. Its
//! terms come last and depend on nothing after them, so each finds its value and its derivatives
//! in one visit, and they can run side by side.

mod backward;
mod density;
mod forward;
mod fuse;
mod kernels;
mod linear;
mod plan;
mod slot;
mod stage;
#[cfg(test)]
mod tests;

pub use density::Native;
pub use forward::{Forward, RandomSource};
pub use plan::Plan;
