//! Graph to log density and gradient.

#[cfg(feature = "burn")]
mod burn;
mod local;
mod native;

#[cfg(feature = "burn")]
pub use self::burn::Burn;
pub use local::{Local, LocalPlan};
pub use native::{Forward, Native, Plan, RandomSource};

/// Repeats a loop for each operation, so that the operation is a constant inside it.
macro_rules! for_each {
    ($value:expr, $kind:ident::{$($variant:ident),*}, |$op:ident| $body:expr) => {
        match $value {
            $($kind::$variant => {
                let $op = $kind::$variant;
                $body
            })*
        }
    };
}
use for_each;
