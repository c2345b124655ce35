//! The Poisson distribution.

use super::Real;
use super::family::{Args, Bound, Formulas, POSITIVE, sample};
use super::incomplete::gamma_tail;
use super::tail::Tail;
use crate::math;
use crate::random::Rng;

pub struct Poisson;

impl Formulas for Poisson {
    const NAME: &str = "poisson";
    const ARGUMENTS: &[&str] = &["mean"];
    const SUPPORT: (Bound, Bound) = POSITIVE;
    const IS_DISCRETE: bool = true;

    fn log_density<R: Real>(x: R, [mean, ..]: [R; 3]) -> R {
        x.times_ln(mean) - mean - (x + 1.0).lgamma()
    }

    fn is_valid([mean, ..]: Args) -> bool {
        mean >= 0.0
    }

    fn tail(x: f64, [mean, ..]: Args) -> Tail {
        gamma_tail(x + 1.0, mean).mirrored()
    }

    fn mean([mean, ..]: Args) -> f64 {
        mean
    }

    fn variance([mean, ..]: Args) -> f64 {
        mean
    }

    fn shortfall(guarantee: f64, args @ [mean, ..]: Args) -> Option<f64> {
        let tail = Self::tail(guarantee.floor(), args);
        Some((guarantee - mean) * tail.cdf() + math::exp(tail.exponent))
    }

    fn draw([mean, ..]: Args, rng: &mut Rng) -> f64 {
        if mean == 0.0 { 0.0 } else { sample(rand_distr::Poisson::new(mean), rng) }
    }
}
