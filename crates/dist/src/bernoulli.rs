//! The Bernoulli distribution.

use crate::Real;
use crate::family::{Bound, Formulas, open_unit};
use crate::tail::Tail;
use phcdsl_math::random::Rng;

pub struct Bernoulli;

impl Formulas<1> for Bernoulli {
    const NAME: &str = "bernoulli";
    const ARGUMENTS: [&str; 1] = ["p"];
    const SUPPORT: (Bound, Bound) = (Bound::Fixed(0.0), Bound::Fixed(1.0));
    const IS_DISCRETE: bool = true;

    fn log_density<R: Real>(x: R, [p]: [R; 1]) -> R {
        let one = x.constant(1.0);
        x.times_ln(p) + (one - x).times_ln(one - p)
    }

    fn is_valid([p]: [f64; 1]) -> bool {
        (0.0..=1.0).contains(&p)
    }

    fn tail(_: f64, [p]: [f64; 1]) -> Tail {
        if p < 0.5 { Tail::upper(p) } else { Tail::lower(1.0 - p) }
    }

    fn mean([p]: [f64; 1]) -> f64 {
        p
    }

    fn variance([p]: [f64; 1]) -> f64 {
        p * (1.0 - p)
    }

    fn shortfall(guarantee: f64, [p]: [f64; 1]) -> Option<f64> {
        Some(guarantee * (1.0 - p))
    }

    fn draw([p]: [f64; 1], rng: &mut Rng) -> f64 {
        f64::from(open_unit(rng) < p)
    }
}
