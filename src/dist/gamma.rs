//! The gamma distribution.

use super::Real;
use super::family::{Args, Bound, Formulas, POSITIVE, sample};
use super::incomplete::gamma_tail;
use super::tail::Tail;
use crate::math;
use crate::random::Rng;

pub struct Gamma;

impl Formulas for Gamma {
    const NAME: &str = "gamma";
    const ARGUMENTS: &[&str] = &["shape", "rate"];
    const SUPPORT: (Bound, Bound) = POSITIVE;

    fn log_density<R: Real>(x: R, [shape, rate, _]: [R; 3]) -> R {
        (shape * rate.ln() - shape.lgamma()) + (shape - 1.0) * x.ln() - rate * x
    }

    fn is_valid([shape, rate, _]: Args) -> bool {
        shape > 0.0 && rate > 0.0
    }

    fn tail(x: f64, [shape, rate, _]: Args) -> Tail {
        gamma_tail(shape, rate * x)
    }

    fn mean([shape, rate, _]: Args) -> f64 {
        shape / rate
    }

    fn variance([shape, rate, _]: Args) -> f64 {
        shape / (rate * rate)
    }

    fn shortfall(guarantee: f64, args @ [shape, rate, _]: Args) -> Option<f64> {
        let tail = Self::tail(guarantee, args);
        Some(((rate * guarantee - shape) * tail.cdf() + math::exp(tail.exponent)) / rate)
    }

    fn draw([shape, rate, _]: Args, rng: &mut Rng) -> f64 {
        sample(rand_distr::Gamma::new(shape, 1.0), rng) / rate
    }
}
