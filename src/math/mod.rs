//! Special functions, and the choice of vector instructions.

pub mod simd;
