//! The binomial distribution.

use rand_distr::Distribution;

use crate::Real;
use crate::family::{Bound, Formulas};
use crate::incomplete::beta_tail;
use crate::tail::Tail;
use phcdsl_math as math;
use phcdsl_math::random::Rng;

pub struct Binomial;

impl Formulas<2> for Binomial {
    const NAME: &str = "binomial";
    const ARGUMENTS: [&str; 2] = ["trials", "p"];
    const SUPPORT: (Bound, Bound) = (Bound::Fixed(0.0), Bound::Argument(0));
    const IS_DISCRETE: bool = true;

    fn log_density<R: Real>(x: R, [trials, p]: [R; 2]) -> R {
        let failures = trials - x;
        let ways = (trials + 1.0).lgamma() - (x + 1.0).lgamma() - (failures + 1.0).lgamma();
        ways + x.times_ln(p) + failures.times_ln(p.constant(1.0) - p)
    }

    fn is_valid([trials, p]: [f64; 2]) -> bool {
        trials >= 0.0 && trials.fract() == 0.0 && (0.0..=1.0).contains(&p)
    }

    fn tail(x: f64, [trials, p]: [f64; 2]) -> Tail {
        beta_tail(x + 1.0, trials - x, p, 1.0 - p).mirrored()
    }

    fn mean([trials, p]: [f64; 2]) -> f64 {
        trials * p
    }

    fn variance([trials, p]: [f64; 2]) -> f64 {
        trials * p * (1.0 - p)
    }

    fn shortfall(guarantee: f64, args @ [trials, p]: [f64; 2]) -> Option<f64> {
        let tail = Self::tail(guarantee.floor(), args);
        Some((guarantee - trials * p) * tail.cdf() + math::exp(tail.exponent))
    }

    fn draw([trials, p]: [f64; 2], rng: &mut Rng) -> f64 {
        rand_distr::Binomial::new(trials as u64, p).map_or(f64::NAN, |dist| dist.sample(rng) as f64)
    }
}
