//! The uniform distribution.

use crate::Real;
use crate::family::{Bound, Formulas, open_unit};
use crate::tail::Tail;
use phcdsl_math::random::Rng;

pub struct Uniform;

impl Formulas<2> for Uniform {
    const NAME: &str = "uniform";
    const ARGUMENTS: [&str; 2] = ["lower", "upper"];
    const SUPPORT: (Bound, Bound) = (Bound::Argument(0), Bound::Argument(1));

    fn log_density<R: Real>(x: R, [lower, upper]: [R; 2]) -> R {
        // Zero between the bounds, and NaN outside them.
        let zero = x.constant(0.0);
        let inside = zero.times_ln(x - lower) + zero.times_ln(upper - x);
        inside - (upper - lower).positive().ln()
    }

    fn is_valid([lower, upper]: [f64; 2]) -> bool {
        lower < upper
    }

    fn tail(x: f64, [lower, upper]: [f64; 2]) -> Tail {
        let (below, above) = ((x - lower) / (upper - lower), (upper - x) / (upper - lower));
        if below < above { Tail::lower(below) } else { Tail::upper(above) }
    }

    fn mean([lower, upper]: [f64; 2]) -> f64 {
        0.5 * (lower + upper)
    }

    fn variance([lower, upper]: [f64; 2]) -> f64 {
        (upper - lower).square() / 12.0
    }

    fn shortfall(guarantee: f64, [lower, upper]: [f64; 2]) -> Option<f64> {
        Some(0.5 * (guarantee - lower).square() / (upper - lower))
    }

    fn quantile(p: f64, [lower, upper]: [f64; 2]) -> Option<f64> {
        Some(lower + p * (upper - lower))
    }

    fn draw(args: [f64; 2], rng: &mut Rng) -> f64 {
        Self::quantile(open_unit(rng), args).unwrap_or(f64::NAN)
    }
}
