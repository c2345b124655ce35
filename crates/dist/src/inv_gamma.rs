//! The inverse gamma distribution, with density proportional to x^(-shape-1) exp(-scale/x).

use crate::Real;
use crate::family::{Bound, Formulas, POSITIVE, sample};
use crate::incomplete::gamma_tail;
use crate::tail::Tail;
use phcdsl_math as math;
use phcdsl_math::random::Rng;

pub struct InvGamma;

impl Formulas<2> for InvGamma {
    const NAME: &str = "inv_gamma";
    const ARGUMENTS: [&str; 2] = ["shape", "scale"];
    const SUPPORT: (Bound, Bound) = POSITIVE;

    fn log_density<R: Real>(x: R, [shape, scale]: [R; 2]) -> R {
        (shape * scale.ln() - shape.lgamma()) - (shape + 1.0) * x.ln() - scale / x
    }

    fn is_valid([shape, scale]: [f64; 2]) -> bool {
        shape > 0.0 && scale > 0.0
    }

    fn tail(x: f64, [shape, scale]: [f64; 2]) -> Tail {
        gamma_tail(shape, scale / x).mirrored()
    }

    fn mean([shape, scale]: [f64; 2]) -> f64 {
        if shape > 1.0 { scale / (shape - 1.0) } else { f64::INFINITY }
    }

    fn variance([shape, scale]: [f64; 2]) -> f64 {
        if shape > 2.0 { (scale / (shape - 1.0)).square() / (shape - 2.0) } else { f64::INFINITY }
    }

    fn shortfall(guarantee: f64, args @ [shape, scale]: [f64; 2]) -> Option<f64> {
        // The closed form is 0 / 0 at a shape of 1.
        if (shape - 1.0).abs() < 1e-4 {
            return None;
        }
        let tail = Self::tail(guarantee, args);
        let below = (scale * tail.cdf() - guarantee * math::exp(tail.exponent)) / (shape - 1.0);
        Some(guarantee * tail.cdf() - below)
    }

    fn draw([shape, scale]: [f64; 2], rng: &mut Rng) -> f64 {
        scale / sample(rand_distr::Gamma::new(shape, 1.0), rng)
    }
}
