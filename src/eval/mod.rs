//! Graph to log density and gradient.

mod native;

pub use native::{Chance, Forward, Native, Plan};
