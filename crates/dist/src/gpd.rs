//! The generalised Pareto distribution, of the amounts by which a threshold is passed.

use crate::Real;
use crate::exponential::Exponential;
use crate::family::{Bound, Formulas, open_unit};
use crate::gev::{reduced, reduced_number, unreduced};
use crate::tail::Tail;
use phcdsl_math as math;
use phcdsl_math::random::Rng;

pub struct Gpd;

impl Formulas<3> for Gpd {
    const NAME: &str = "gpd";
    const ARGUMENTS: [&str; 3] = ["location", "scale", "shape"];
    const SUPPORT: (Bound, Bound) = (Bound::Argument(0), Bound::None);

    fn log_density<R: Real>(x: R, [location, scale, shape]: [R; 3]) -> R {
        -scale.positive().ln() - (shape + 1.0) * reduced((x - location) / scale, shape)
    }

    fn is_valid([_, scale, _]: [f64; 3]) -> bool {
        scale > 0.0
    }

    fn tail(x: f64, [location, scale, shape]: [f64; 3]) -> Tail {
        Exponential::tail(reduced_number((x - location) / scale, shape), [1.0])
    }

    fn mean([location, scale, shape]: [f64; 3]) -> f64 {
        if shape < 1.0 { location + scale / (1.0 - shape) } else { f64::INFINITY }
    }

    fn variance([_, scale, shape]: [f64; 3]) -> f64 {
        let finite = (scale / (1.0 - shape)).square() / (1.0 - 2.0 * shape);
        if shape < 0.5 { finite } else { f64::INFINITY }
    }

    fn shortfall(guarantee: f64, [location, scale, shape]: [f64; 3]) -> Option<f64> {
        let z = (guarantee - location) / scale;
        let t = reduced_number(z, shape);
        let below = if t.is_finite() { unreduced(t, shape - 1.0) } else { 1.0 / (1.0 - shape) };
        Some(scale * (z - below))
    }

    fn quantile(p: f64, [location, scale, shape]: [f64; 3]) -> Option<f64> {
        Some(location + scale * unreduced(-math::ln_1p(-p), shape))
    }

    fn draw(args: [f64; 3], rng: &mut Rng) -> f64 {
        Self::quantile(open_unit(rng), args).unwrap_or(f64::NAN)
    }
}
