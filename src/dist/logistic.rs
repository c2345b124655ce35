//! The logistic distribution.

use std::f64::consts::PI;

use super::Real;
use super::family::{Args, Formulas, open_unit};
use super::tail::Tail;
use crate::math;
use crate::random::Rng;

pub struct Logistic;

impl Formulas for Logistic {
    const NAME: &str = "logistic";
    const ARGUMENTS: &[&str] = &["location", "scale"];
    const LOCATION_SCALE: Option<(usize, usize)> = Some((0, 1));

    fn log_density<R: Real>(x: R, [location, scale, _]: [R; 3]) -> R {
        let z = (x - location) / scale;
        z - z.softplus() * 2.0 - scale.ln()
    }

    fn is_valid([_, scale, _]: Args) -> bool {
        scale > 0.0
    }

    fn tail(x: f64, [location, scale, _]: Args) -> Tail {
        let z = (x - location) / scale;
        Tail { is_upper: z > 0.0, factor: math::logistic(z.abs()), exponent: -z.abs() }
    }

    fn mean([location, ..]: Args) -> f64 {
        location
    }

    fn variance([_, scale, _]: Args) -> f64 {
        (PI * scale).square() / 3.0
    }

    fn shortfall(guarantee: f64, [location, scale, _]: Args) -> Option<f64> {
        Some(scale * math::softplus((guarantee - location) / scale))
    }

    fn quantile(p: f64, [location, scale, _]: Args) -> Option<f64> {
        Some(location + scale * math::ln(p / (1.0 - p)))
    }

    fn draw(args: Args, rng: &mut Rng) -> f64 {
        Self::quantile(open_unit(rng), args).unwrap_or(f64::NAN)
    }
}
