//! Special functions, and the choice of vector instructions.
//!
//! The `#[inline(always)]` functions choose between values but never between paths, so a loop
//! over them vectorises inside [`simd::Isa::run`]. Their polynomials interpolate the function
//! named beside each at Chebyshev nodes.

mod elementary;
mod gamma;
mod normal;
pub mod pack;
pub mod random;
mod ratios;
pub mod simd;
pub mod stack;
#[cfg(test)]
mod tests;

pub use elementary::{exp, ln, ln_1p, logistic, softplus};
pub use gamma::{fill_lgamma_digamma, lgamma_digamma};
pub use normal::{
    LN_SQRT_2PI, log_phi_and_derivative, normal_density, phi, phi_inverse, scaled_tail,
};
pub use ratios::{exprel, ln_1p_ratio};
