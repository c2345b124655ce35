//! The Cauchy distribution.

use std::f64::consts::PI;

use crate::Real;
use crate::family::{Formulas, open_unit};
use crate::tail::Tail;
use phcdsl_math::random::Rng;

pub struct Cauchy;

impl Formulas<2> for Cauchy {
    const NAME: &str = "cauchy";
    const ARGUMENTS: [&str; 2] = ["location", "scale"];
    const LOCATION_SCALE: Option<(usize, usize)> = Some((0, 1));

    fn log_density<R: Real>(x: R, [location, scale]: [R; 2]) -> R {
        -(scale * PI).ln() - ((x - location) / scale).square().ln_1p()
    }

    fn is_valid([_, scale]: [f64; 2]) -> bool {
        scale > 0.0
    }

    fn tail(x: f64, [location, scale]: [f64; 2]) -> Tail {
        let beyond = scale.atan2((x - location).abs()) / PI;
        if x > location { Tail::upper(beyond) } else { Tail::lower(beyond) }
    }

    fn mean(_: [f64; 2]) -> f64 {
        f64::NAN
    }

    fn variance(_: [f64; 2]) -> f64 {
        f64::NAN
    }

    fn shortfall(_: f64, _: [f64; 2]) -> Option<f64> {
        Some(f64::INFINITY)
    }

    fn quantile(p: f64, [location, scale]: [f64; 2]) -> Option<f64> {
        let distance = scale / (PI * p.min(1.0 - p)).tan();
        Some(location + distance.copysign(p - 0.5))
    }

    fn draw(args: [f64; 2], rng: &mut Rng) -> f64 {
        Self::quantile(open_unit(rng), args).unwrap_or(f64::NAN)
    }
}
