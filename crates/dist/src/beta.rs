//! The beta distribution, stretched from 0 to `upper`.

use crate::Real;
use crate::family::{Bound, Formulas, sample};
use crate::incomplete::{beta_tail, log_beta};
use crate::tail::Tail;
use phcdsl_math as math;
use phcdsl_math::random::Rng;

pub struct Beta;

impl Formulas<3> for Beta {
    const NAME: &str = "beta";
    const ARGUMENTS: [&str; 3] = ["a", "b", "upper"];
    const SUPPORT: (Bound, Bound) = (Bound::Fixed(0.0), Bound::Argument(2));

    fn log_density<R: Real>(x: R, [a, b, upper]: [R; 3]) -> R {
        let share = x / upper;
        let (log_share, log_rest) = (share.ln(), (-share).ln_1p());
        a * log_share + b * log_rest - log_beta(a, b) - (log_share + log_rest + upper.ln())
    }

    fn is_valid([a, b, upper]: [f64; 3]) -> bool {
        a > 0.0 && b > 0.0 && upper > 0.0
    }

    fn tail(x: f64, [a, b, upper]: [f64; 3]) -> Tail {
        beta_tail(a, b, x / upper, (upper - x) / upper)
    }

    fn mean([a, b, upper]: [f64; 3]) -> f64 {
        upper * a / (a + b)
    }

    fn variance([a, b, upper]: [f64; 3]) -> f64 {
        (upper / (a + b)).square() * a * b / (a + b + 1.0)
    }

    fn shortfall(guarantee: f64, args @ [a, b, upper]: [f64; 3]) -> Option<f64> {
        let tail = Self::tail(guarantee, args);
        Some(
            (guarantee - Self::mean(args)) * tail.cdf()
                + upper * math::exp(tail.exponent) / (a + b),
        )
    }

    fn draw([a, b, upper]: [f64; 3], rng: &mut Rng) -> f64 {
        upper * sample(rand_distr::Beta::new(a, b), rng)
    }
}
