//! The gamma distribution.

use crate::Real;
use crate::family::{Bound, Formulas, POSITIVE, sample};
use crate::incomplete::gamma_tail;
use crate::tail::Tail;
use phcdsl_math as math;
use phcdsl_math::random::Rng;

pub struct Gamma;

impl Formulas<2> for Gamma {
    const NAME: &str = "gamma";
    const ARGUMENTS: [&str; 2] = ["shape", "rate"];
    const SUPPORT: (Bound, Bound) = POSITIVE;

    fn log_density<R: Real>(x: R, [shape, rate]: [R; 2]) -> R {
        (shape * rate.ln() - shape.lgamma()) + (shape - 1.0) * x.ln() - rate * x
    }

    fn is_valid([shape, rate]: [f64; 2]) -> bool {
        shape > 0.0 && rate > 0.0
    }

    fn tail(x: f64, [shape, rate]: [f64; 2]) -> Tail {
        gamma_tail(shape, rate * x)
    }

    fn mean([shape, rate]: [f64; 2]) -> f64 {
        shape / rate
    }

    fn variance([shape, rate]: [f64; 2]) -> f64 {
        shape / (rate * rate)
    }

    fn shortfall(guarantee: f64, args @ [shape, rate]: [f64; 2]) -> Option<f64> {
        let tail = Self::tail(guarantee, args);
        Some(((rate * guarantee - shape) * tail.cdf() + math::exp(tail.exponent)) / rate)
    }

    fn draw([shape, rate]: [f64; 2], rng: &mut Rng) -> f64 {
        sample(rand_distr::Gamma::new(shape, 1.0), rng) / rate
    }
}
