//! The uniform distribution.

use super::Real;
use super::family::{Args, Bound, Formulas, open_unit};
use super::tail::Tail;
use crate::random::Rng;

pub struct Uniform;

impl Formulas for Uniform {
    const NAME: &str = "uniform";
    const ARGUMENTS: &[&str] = &["lower", "upper"];
    const SUPPORT: (Bound, Bound) = (Bound::Argument(0), Bound::Argument(1));

    fn log_density<R: Real>(x: R, [lower, upper, _]: [R; 3]) -> R {
        // Zero between the bounds, and NaN outside them.
        let zero = x.constant(0.0);
        let inside = zero.times_ln(x - lower) + zero.times_ln(upper - x);
        inside - (upper - lower).positive().ln()
    }

    fn is_valid([lower, upper, _]: Args) -> bool {
        lower < upper
    }

    fn tail(x: f64, [lower, upper, _]: Args) -> Tail {
        let (below, above) = ((x - lower) / (upper - lower), (upper - x) / (upper - lower));
        if below < above { Tail::lower(below) } else { Tail::upper(above) }
    }

    fn mean([lower, upper, _]: Args) -> f64 {
        0.5 * (lower + upper)
    }

    fn variance([lower, upper, _]: Args) -> f64 {
        (upper - lower).square() / 12.0
    }

    fn shortfall(guarantee: f64, [lower, upper, _]: Args) -> Option<f64> {
        Some(0.5 * (guarantee - lower).square() / (upper - lower))
    }

    fn quantile(p: f64, [lower, upper, _]: Args) -> Option<f64> {
        Some(lower + p * (upper - lower))
    }

    fn draw(args: Args, rng: &mut Rng) -> f64 {
        Self::quantile(open_unit(rng), args).unwrap_or(f64::NAN)
    }
}
