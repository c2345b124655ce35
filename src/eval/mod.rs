//! Graph to log density and gradient.

#[cfg(feature = "burn")]
mod burn;
mod local;
mod native;

#[cfg(feature = "burn")]
pub use self::burn::Burn;
pub use local::{Local, LocalPlan};
pub use native::{Chance, Forward, Native, Plan};
