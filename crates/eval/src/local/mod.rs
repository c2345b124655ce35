//! The evaluator for Metropolis: a move of one coordinate recomputes only what it touches.
//!
//! The plan lists, for each coordinate, the runs of elements that depend on it, node by node. A
//! chain keeps every node's values twice. A proposal recomputes those runs in one copy, and its
//! acceptance or rejection copies them one way or the other.

mod density;
mod kernels;
mod plan;

pub use density::Local;
pub use plan::LocalPlan;
