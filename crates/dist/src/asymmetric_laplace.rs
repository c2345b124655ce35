//! The asymmetric Laplace distribution, whose location is its `p` quantile.

use crate::Real;
use crate::family::{Formulas, open_unit};
use crate::tail::Tail;
use phcdsl_math as math;
use phcdsl_math::random::Rng;

pub struct AsymmetricLaplace;

impl Formulas<3> for AsymmetricLaplace {
    const NAME: &str = "asymmetric_laplace";
    const ARGUMENTS: [&str; 3] = ["location", "scale", "p"];
    const LOCATION_SCALE: Option<(usize, usize)> = Some((0, 1));

    fn log_density<R: Real>(x: R, [location, scale, p]: [R; 3]) -> R {
        let z = (x - location) / scale;
        (p.ln() + (-p).ln_1p() - scale.positive().ln()) - z.abs() * 0.5 - (p - 0.5) * z
    }

    fn is_valid([_, scale, p]: [f64; 3]) -> bool {
        scale > 0.0 && 0.0 < p && p < 1.0
    }

    fn tail(x: f64, [location, scale, p]: [f64; 3]) -> Tail {
        let z = (x - location) / scale;
        let (factor, rate) = if z > 0.0 { (1.0 - p, p) } else { (p, 1.0 - p) };
        Tail { is_upper: z > 0.0, factor, exponent: -rate * z.abs() }
    }

    fn mean([location, scale, p]: [f64; 3]) -> f64 {
        location + scale * (1.0 / p - 1.0 / (1.0 - p))
    }

    fn variance([_, scale, p]: [f64; 3]) -> f64 {
        (scale / p).square() + (scale / (1.0 - p)).square()
    }

    fn shortfall(guarantee: f64, args @ [location, scale, p]: [f64; 3]) -> Option<f64> {
        let beyond = scale * Self::tail(guarantee, args).probability();
        let is_above = guarantee > location;
        Some(if is_above { guarantee - Self::mean(args) + beyond / p } else { beyond / (1.0 - p) })
    }

    fn quantile(level: f64, [location, scale, p]: [f64; 3]) -> Option<f64> {
        let z = match level <= p {
            true => math::ln(level / p) / (1.0 - p),
            false => math::ln((1.0 - p) / (1.0 - level)) / p,
        };
        Some(location + scale * z)
    }

    fn draw(args: [f64; 3], rng: &mut Rng) -> f64 {
        Self::quantile(open_unit(rng), args).unwrap_or(f64::NAN)
    }
}
