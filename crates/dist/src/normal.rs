//! The normal distribution.

use crate::Real;
use crate::family::{Formulas, sample};
use crate::tail::Tail;
use phcdsl_math::random::Rng;
use phcdsl_math::{self as math, LN_SQRT_2PI};

pub struct Normal;

impl Formulas<2> for Normal {
    const NAME: &str = "normal";
    const ARGUMENTS: [&str; 2] = ["mean", "sd"];
    const LOCATION_SCALE: Option<(usize, usize)> = Some((0, 1));

    fn log_density<R: Real>(x: R, [mean, sd]: [R; 2]) -> R {
        // This way round, a covariate in both the mean and the sd is one column, not two.
        (mean - x).normal_kernel(sd) - LN_SQRT_2PI
    }

    fn is_valid([_, sd]: [f64; 2]) -> bool {
        sd > 0.0
    }

    fn tail(x: f64, [mean, sd]: [f64; 2]) -> Tail {
        let z = (x - mean) / sd;
        Tail { is_upper: z > 0.0, factor: math::scaled_tail(z.abs()), exponent: -0.5 * z * z }
    }

    fn mean([mean, _]: [f64; 2]) -> f64 {
        mean
    }

    fn variance([_, sd]: [f64; 2]) -> f64 {
        sd * sd
    }

    fn shortfall(guarantee: f64, [mean, sd]: [f64; 2]) -> Option<f64> {
        let z = (guarantee - mean) / sd;
        Some(sd * (z * math::phi(z) + math::normal_density(z)))
    }

    fn quantile(p: f64, [mean, sd]: [f64; 2]) -> Option<f64> {
        Some(mean + sd * math::phi_inverse(p))
    }

    fn draw([mean, sd]: [f64; 2], rng: &mut Rng) -> f64 {
        sample(rand_distr::Normal::new(mean, sd), rng)
    }
}
