//! The lognormal distribution.

use crate::Real;
use crate::family::{Bound, Formulas, POSITIVE};
use crate::normal::Normal;
use crate::tail::Tail;
use phcdsl_math::random::Rng;
use phcdsl_math::{self as math, LN_SQRT_2PI};

pub struct Lognormal;

impl Formulas<2> for Lognormal {
    const NAME: &str = "lognormal";
    const ARGUMENTS: [&str; 2] = ["meanlog", "sdlog"];
    const SUPPORT: (Bound, Bound) = POSITIVE;

    fn log_density<R: Real>(x: R, [meanlog, sdlog]: [R; 2]) -> R {
        let log = x.ln();
        (log - meanlog).normal_kernel(sdlog) - (log + LN_SQRT_2PI)
    }

    fn is_valid([_, sdlog]: [f64; 2]) -> bool {
        sdlog > 0.0
    }

    fn tail(x: f64, args: [f64; 2]) -> Tail {
        Normal::tail(math::ln(x), args)
    }

    fn mean([meanlog, sdlog]: [f64; 2]) -> f64 {
        math::exp(meanlog + 0.5 * sdlog * sdlog)
    }

    fn variance(args @ [_, sdlog]: [f64; 2]) -> f64 {
        Self::mean(args).square() * (sdlog * sdlog).exp_m1()
    }

    fn shortfall(guarantee: f64, args @ [meanlog, sdlog]: [f64; 2]) -> Option<f64> {
        let z = (math::ln(guarantee) - meanlog) / sdlog;
        Some(guarantee * math::phi(z) - Self::mean(args) * math::phi(z - sdlog))
            .filter(|shortfall| shortfall.is_finite())
    }

    fn quantile(p: f64, args: [f64; 2]) -> Option<f64> {
        Normal::quantile(p, args).map(math::exp)
    }

    fn draw(args: [f64; 2], rng: &mut Rng) -> f64 {
        math::exp(Normal::draw(args, rng))
    }
}
