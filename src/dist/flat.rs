//! The improper flat prior. It has a density, and nothing else unless both ends are truncated.

use super::Real;
use super::family::{Args, Formulas};
use super::tail::Tail;
use crate::random::Rng;

pub struct Flat;

impl Formulas for Flat {
    const NAME: &str = "flat";
    const ARGUMENTS: &[&str] = &[];

    fn log_density<R: Real>(x: R, _: [R; 3]) -> R {
        x.constant(0.0)
    }

    fn is_valid(_: Args) -> bool {
        true
    }

    fn tail(_: f64, _: Args) -> Tail {
        Tail::lower(f64::NAN)
    }

    fn mean(_: Args) -> f64 {
        f64::NAN
    }

    fn variance(_: Args) -> f64 {
        f64::NAN
    }

    fn shortfall(_: f64, _: Args) -> Option<f64> {
        Some(f64::NAN)
    }

    fn draw(_: Args, _: &mut Rng) -> f64 {
        f64::NAN
    }
}
