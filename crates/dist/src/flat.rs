//! The improper flat prior. It has a density, and nothing else unless both ends are truncated.

use crate::Real;
use crate::family::Formulas;
use crate::tail::Tail;
use phcdsl_math::random::Rng;

pub struct Flat;

impl Formulas<0> for Flat {
    const NAME: &str = "flat";
    const ARGUMENTS: [&str; 0] = [];

    fn log_density<R: Real>(x: R, _: [R; 0]) -> R {
        x.constant(0.0)
    }

    fn is_valid(_: [f64; 0]) -> bool {
        true
    }

    fn tail(_: f64, _: [f64; 0]) -> Tail {
        Tail::lower(f64::NAN)
    }

    fn mean(_: [f64; 0]) -> f64 {
        f64::NAN
    }

    fn variance(_: [f64; 0]) -> f64 {
        f64::NAN
    }

    fn shortfall(_: f64, _: [f64; 0]) -> Option<f64> {
        Some(f64::NAN)
    }

    fn draw(_: [f64; 0], _: &mut Rng) -> f64 {
        f64::NAN
    }
}
