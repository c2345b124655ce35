//! The exponential distribution.

use std::f64::consts::LN_2;

use crate::Real;
use crate::family::{Bound, Formulas, POSITIVE, open_unit};
use crate::tail::Tail;
use phcdsl_math as math;
use phcdsl_math::random::Rng;

pub struct Exponential;

impl Formulas<1> for Exponential {
    const NAME: &str = "exponential";
    const ARGUMENTS: [&str; 1] = ["rate"];
    const SUPPORT: (Bound, Bound) = POSITIVE;

    fn log_density<R: Real>(x: R, [rate]: [R; 1]) -> R {
        rate.ln() - rate * x
    }

    fn is_valid([rate]: [f64; 1]) -> bool {
        rate > 0.0
    }

    fn tail(x: f64, [rate]: [f64; 1]) -> Tail {
        let exponent = -rate * x;
        if exponent > -LN_2 {
            Tail::lower(-exponent.exp_m1())
        } else {
            Tail { is_upper: true, factor: 1.0, exponent }
        }
    }

    fn mean([rate]: [f64; 1]) -> f64 {
        1.0 / rate
    }

    fn variance([rate]: [f64; 1]) -> f64 {
        1.0 / (rate * rate)
    }

    fn shortfall(guarantee: f64, [rate]: [f64; 1]) -> Option<f64> {
        Some(guarantee + (-rate * guarantee).exp_m1() / rate)
    }

    fn quantile(p: f64, [rate]: [f64; 1]) -> Option<f64> {
        Some(-math::ln_1p(-p) / rate)
    }

    fn draw(args: [f64; 1], rng: &mut Rng) -> f64 {
        Self::quantile(open_unit(rng), args).unwrap_or(f64::NAN)
    }
}
