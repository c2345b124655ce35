//! Student's t distribution.

use std::f64::consts::PI;

use crate::Real;
use crate::family::{Formulas, sample};
use crate::incomplete::beta_tail;
use crate::tail::Tail;
use phcdsl_math as math;
use phcdsl_math::random::Rng;

pub struct StudentT;

impl Formulas<3> for StudentT {
    const NAME: &str = "student_t";
    const ARGUMENTS: [&str; 3] = ["df", "location", "scale"];
    const LOCATION_SCALE: Option<(usize, usize)> = Some((1, 2));

    fn log_density<R: Real>(x: R, [df, location, scale]: [R; 3]) -> R {
        let power = (df + 1.0) * 0.5;
        let peak = power.lgamma() - (df * 0.5).lgamma() - (df * PI).ln() * 0.5 - scale.ln();
        let precision = x.constant(1.0) / (df * scale.square());
        peak - power * ((x - location).square() * precision).ln_1p()
    }

    fn is_valid([df, _, scale]: [f64; 3]) -> bool {
        df > 0.0 && scale > 0.0
    }

    fn tail(x: f64, [df, location, scale]: [f64; 3]) -> Tail {
        let z = (x - location) / scale;
        let beyond = beta_of_square(z, df);
        if beyond.is_upper {
            let tail = Tail::lower(0.5 * beyond.cdf());
            return Tail { is_upper: z > 0.0, ..tail };
        }
        Tail { is_upper: z > 0.0, factor: 0.5 * beyond.factor, exponent: beyond.exponent }
    }

    fn mean([df, location, _]: [f64; 3]) -> f64 {
        if df > 1.0 { location } else { f64::NAN }
    }

    fn variance([df, _, scale]: [f64; 3]) -> f64 {
        if df > 2.0 {
            scale * scale * df / (df - 2.0)
        } else if df > 1.0 {
            f64::INFINITY
        } else {
            f64::NAN
        }
    }

    fn shortfall(guarantee: f64, args @ [df, location, scale]: [f64; 3]) -> Option<f64> {
        if df <= 1.0 {
            return Some(f64::INFINITY);
        }
        let z = (guarantee - location) / scale;
        let density = scale * math::exp(Self::log_density(guarantee, args));
        Some(scale * (z * Self::tail(guarantee, args).cdf() + (df + z * z) / (df - 1.0) * density))
    }

    fn draw([df, location, scale]: [f64; 3], rng: &mut Rng) -> f64 {
        location + scale * sample(rand_distr::StudentT::new(df), rng)
    }
}

/// Its cdf is the probability of lying further from the centre than `z`, on either side.
fn beta_of_square(z: f64, df: f64) -> Tail {
    let ratio = z * z / df;
    beta_tail(0.5 * df, 0.5, 1.0 / (1.0 + ratio), 1.0 / (1.0 + 1.0 / ratio))
}
