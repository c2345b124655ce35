//! The Cauchy distribution.

use std::f64::consts::PI;

use super::Real;
use super::family::{Args, Formulas, open_unit};
use super::tail::Tail;
use crate::random::Rng;

pub struct Cauchy;

impl Formulas for Cauchy {
    const NAME: &str = "cauchy";
    const ARGUMENTS: &[&str] = &["location", "scale"];
    const LOCATION_SCALE: Option<(usize, usize)> = Some((0, 1));

    fn log_density<R: Real>(x: R, [location, scale, _]: [R; 3]) -> R {
        -(scale * PI).ln() - ((x - location) / scale).square().ln_1p()
    }

    fn is_valid([_, scale, _]: Args) -> bool {
        scale > 0.0
    }

    fn tail(x: f64, [location, scale, _]: Args) -> Tail {
        let beyond = scale.atan2((x - location).abs()) / PI;
        if x > location { Tail::upper(beyond) } else { Tail::lower(beyond) }
    }

    fn mean(_: Args) -> f64 {
        f64::NAN
    }

    fn variance(_: Args) -> f64 {
        f64::NAN
    }

    fn shortfall(_: f64, _: Args) -> Option<f64> {
        Some(f64::INFINITY)
    }

    fn quantile(p: f64, [location, scale, _]: Args) -> Option<f64> {
        let distance = scale / (PI * p.min(1.0 - p)).tan();
        Some(location + distance.copysign(p - 0.5))
    }

    fn draw(args: Args, rng: &mut Rng) -> f64 {
        Self::quantile(open_unit(rng), args).unwrap_or(f64::NAN)
    }
}
