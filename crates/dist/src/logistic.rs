//! The logistic distribution.

use std::f64::consts::PI;

use crate::Real;
use crate::family::{Formulas, open_unit};
use crate::tail::Tail;
use phcdsl_math as math;
use phcdsl_math::random::Rng;

pub struct Logistic;

impl Formulas<2> for Logistic {
    const NAME: &str = "logistic";
    const ARGUMENTS: [&str; 2] = ["location", "scale"];
    const LOCATION_SCALE: Option<(usize, usize)> = Some((0, 1));

    fn log_density<R: Real>(x: R, [location, scale]: [R; 2]) -> R {
        let z = (x - location) / scale;
        z - z.softplus() * 2.0 - scale.ln()
    }

    fn is_valid([_, scale]: [f64; 2]) -> bool {
        scale > 0.0
    }

    fn tail(x: f64, [location, scale]: [f64; 2]) -> Tail {
        let z = (x - location) / scale;
        Tail { is_upper: z > 0.0, factor: math::logistic(z.abs()), exponent: -z.abs() }
    }

    fn mean([location, _]: [f64; 2]) -> f64 {
        location
    }

    fn variance([_, scale]: [f64; 2]) -> f64 {
        (PI * scale).square() / 3.0
    }

    fn shortfall(guarantee: f64, [location, scale]: [f64; 2]) -> Option<f64> {
        Some(scale * math::softplus((guarantee - location) / scale))
    }

    fn quantile(p: f64, [location, scale]: [f64; 2]) -> Option<f64> {
        Some(location + scale * math::ln(p / (1.0 - p)))
    }

    fn draw(args: [f64; 2], rng: &mut Rng) -> f64 {
        Self::quantile(open_unit(rng), args).unwrap_or(f64::NAN)
    }
}
