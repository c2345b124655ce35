//! Azzalini's skew-normal distribution.
//!
//! With `z` standardised, the density is `2 normal_density(z) phi(shape z) / scale`. The cdf is
//! `phi(z) - 2 T(z, shape)`, where `T` is Owen's function, which is found by quadrature.

use std::f64::consts::{FRAC_2_PI, LN_2, PI};

use crate::Real;
use crate::family::{Formulas, sample};
use crate::quadrature::{LAGUERRE, LEGENDRE};
use crate::tail::Tail;
use phcdsl_math::random::Rng;
use phcdsl_math::simd::{self, Isa};
use phcdsl_math::{self as math, LN_SQRT_2PI};

pub struct SkewNormal;

impl Formulas<3> for SkewNormal {
    const NAME: &str = "skew_normal";
    const ARGUMENTS: [&str; 3] = ["location", "scale", "shape"];
    const LOCATION_SCALE: Option<(usize, usize)> = Some((0, 1));

    fn log_density<R: Real>(x: R, [location, scale, shape]: [R; 3]) -> R {
        let residual = x - location;
        residual.normal_kernel(scale)
            + (residual * (shape / scale)).log_phi()
            + (LN_2 - LN_SQRT_2PI)
    }

    fn is_valid([_, scale, _]: [f64; 3]) -> bool {
        scale > 0.0
    }

    fn tail(x: f64, [location, scale, shape]: [f64; 3]) -> Tail {
        let z = (x - location) / scale;
        let (is_upper, depth) = (z > 0.0, z.abs());
        let wedge = scaled_wedge(depth, shape.abs());
        if is_upper == (shape > 0.0) {
            let beyond = wedge * math::exp(-0.5 * (z * shape).square());
            let factor = 2.0 * math::scaled_tail(depth) - beyond;
            Tail { is_upper, factor, exponent: -0.5 * z * z }
        } else {
            Tail { is_upper, factor: wedge, exponent: -0.5 * z * z * (1.0 + shape * shape) }
        }
    }

    fn mean([location, scale, shape]: [f64; 3]) -> f64 {
        location + scale * standard_mean(shape)
    }

    fn variance([_, scale, shape]: [f64; 3]) -> f64 {
        scale * scale * (1.0 - standard_mean(shape).square())
    }

    fn shortfall(guarantee: f64, args @ [location, scale, shape]: [f64; 3]) -> Option<f64> {
        let z = (guarantee - location) / scale;
        let density = 2.0 * math::normal_density(z) * math::phi(shape * z);
        let skewed = standard_mean(shape) * math::phi(z * (1.0 + shape * shape).sqrt());
        Some(scale * (z * Self::tail(guarantee, args).cdf() + density - skewed))
    }

    fn draw([location, scale, shape]: [f64; 3], rng: &mut Rng) -> f64 {
        sample(rand_distr::SkewNormal::new(location, scale, shape), rng)
    }
}

fn standard_mean(shape: f64) -> f64 {
    shape * (FRAC_2_PI / (1.0 + shape * shape)).sqrt()
}

/// The short tail at `-h` for shape `a`, which is `phi(-h) - 2 T(h, a)`, divided by
/// `exp(-h^2 (1 + a^2) / 2)`. Neither `h` nor `a` is negative.
fn scaled_wedge(h: f64, a: f64) -> f64 {
    let reach = h * a;
    if reach > 3.5 {
        // The difference would cancel, so integrate Owen's integrand from `a` outwards.
        let (nodes, weights) = LAGUERRE;
        let step = 2.0 / (h * h);
        let heights = nodes.map(|node| {
            let square = a * a + step * node;
            1.0 / (square.sqrt() * (1.0 + square))
        });
        return simd::dot(&heights, &weights) / (PI * h * h);
    }
    if a <= 1.0 {
        return (math::scaled_tail(h) - 2.0 * scaled_owen(h, a)) * math::exp(0.5 * reach * reach);
    }
    // Owen's reflection brings the derivative below 1, where the integrand is smooth.
    let central = libm::erf(h * std::f64::consts::FRAC_1_SQRT_2);
    let scaled = 2.0 * scaled_owen(reach, 1.0 / a) - math::scaled_tail(reach) * central;
    scaled * math::exp(0.5 * h * h)
}

/// Owen's `T(h, a) * exp(h^2 / 2)`, for `a <= 1` and `h * a <= 3.5`.
fn scaled_owen(h: f64, a: f64) -> f64 {
    let (nodes, weights) = LEGENDRE;
    let integral = Isa::best().run(
        #[inline(always)]
        || {
            let mut heights = nodes;
            for height in &mut heights {
                let t = a * *height;
                *height = math::exp(-0.5 * (h * t) * (h * t)) / (1.0 + t * t);
            }
            simd::dot(&heights, &weights)
        },
    );
    a * integral / (2.0 * PI)
}
