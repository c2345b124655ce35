//! The Poisson distribution.

use crate::Real;
use crate::family::{Bound, Formulas, POSITIVE, sample};
use crate::incomplete::gamma_tail;
use crate::tail::Tail;
use phcdsl_math as math;
use phcdsl_math::random::Rng;

pub struct Poisson;

impl Formulas<1> for Poisson {
    const NAME: &str = "poisson";
    const ARGUMENTS: [&str; 1] = ["mean"];
    const SUPPORT: (Bound, Bound) = POSITIVE;
    const IS_DISCRETE: bool = true;

    fn log_density<R: Real>(x: R, [mean]: [R; 1]) -> R {
        x.times_ln(mean) - mean - (x + 1.0).lgamma()
    }

    fn is_valid([mean]: [f64; 1]) -> bool {
        mean >= 0.0
    }

    fn tail(x: f64, [mean]: [f64; 1]) -> Tail {
        gamma_tail(x + 1.0, mean).mirrored()
    }

    fn mean([mean]: [f64; 1]) -> f64 {
        mean
    }

    fn variance([mean]: [f64; 1]) -> f64 {
        mean
    }

    fn shortfall(guarantee: f64, args @ [mean]: [f64; 1]) -> Option<f64> {
        let tail = Self::tail(guarantee.floor(), args);
        Some((guarantee - mean) * tail.cdf() + math::exp(tail.exponent))
    }

    fn draw([mean]: [f64; 1], rng: &mut Rng) -> f64 {
        if mean == 0.0 { 0.0 } else { sample(rand_distr::Poisson::new(mean), rng) }
    }
}
