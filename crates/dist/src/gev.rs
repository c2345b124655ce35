//! The generalised extreme value distribution, for maxima and for minima.
//!
//! The formulas go through the Gumbel variate `ln(1 + shape z) / shape`, and are smooth where the
//! shape passes 0.

use crate::Real;
use crate::exponential::Exponential;
use crate::family::{Formulas, open_unit};
use crate::incomplete::upper_gamma;
use crate::tail::Tail;
use phcdsl_math::random::Rng;
use phcdsl_math::{self as math, exprel};

/// Euler's constant, then zeta(2) to zeta(9): `ln gamma(1 - x)` is the sum of these times `x^k / k`.
const ZETA: [f64; 9] = [
    0.5772156649015329,
    1.6449340668482264,
    1.2020569031595942,
    1.0823232337111381,
    1.03692775514337,
    1.0173430619844492,
    1.008349277381923,
    1.0040773561979444,
    1.0020083928260821,
];

/// Within this of 0, a shape's moments come from that series.
const SMALL_SHAPE: f64 = 0.01;

pub struct Gev;

/// Minus a [`Gev`] whose location is minus this one's.
pub struct GevMin;

pub(crate) fn reduced<R: Real>(z: R, shape: R) -> R {
    z * (shape * z).ln_1p_ratio()
}

/// The inverse of [`reduced`].
pub(crate) fn unreduced(t: f64, shape: f64) -> f64 {
    t * exprel(shape * t)
}

fn log_density<R: Real>(z: R, scale: R, shape: R) -> R {
    let t = reduced(z, shape);
    -scale.positive().ln() - (shape + 1.0) * t - (-t).exp()
}

/// Rounding may put a point that is just inside the support on its end.
pub(crate) fn reduced_number(z: f64, shape: f64) -> f64 {
    if shape * z <= -1.0 { z * f64::INFINITY } else { reduced(z, shape) }
}

fn tail(z: f64, shape: f64) -> Tail {
    let t = reduced_number(z, shape);
    if t > 40.0 {
        return Tail { is_upper: true, factor: 1.0, exponent: -t };
    }
    Exponential::tail(math::exp(-t), [1.0]).mirrored()
}

/// The sum over the series' terms from `first` on, each times `weight(k)` and over `shape^first`.
fn series(shape: f64, first: i32, weight: impl Fn(i32) -> f64) -> f64 {
    let term = |(k, zeta): (i32, f64)| zeta * weight(k) * shape.powi(k - first) / f64::from(k);
    (1..).zip(ZETA).skip(first as usize - 1).map(term).sum()
}

fn mean(shape: f64) -> f64 {
    match shape {
        1.0.. => f64::INFINITY,
        _ if shape.abs() < SMALL_SHAPE => unreduced(series(shape, 1, |_| 1.0), shape),
        _ => (1.0 - shape).lgamma().exp_m1() / shape,
    }
}

fn variance(shape: f64) -> f64 {
    let excess = match shape {
        0.5.. => return f64::INFINITY,
        _ if shape.abs() < SMALL_SHAPE => series(shape, 2, |k| 2f64.powi(k) - 2.0),
        _ => ((1.0 - 2.0 * shape).lgamma() - 2.0 * (1.0 - shape).lgamma()) / shape.square(),
    };
    math::exp(2.0 * (1.0 - shape).lgamma()) * unreduced(excess, shape.square())
}

/// E[max(0, z - Z)]
fn shortfall(z: f64, shape: f64) -> f64 {
    match math::exp(-reduced_number(z, shape)) {
        0.0 => z - mean(shape),
        hazard => upper_gamma(-shape, hazard),
    }
}

/// E[max(0, Z - z)]
fn excess(z: f64, shape: f64) -> f64 {
    let t = reduced_number(z, shape);
    let hazard = math::exp(-t);
    if hazard > 2.0 || shape >= 1.0 {
        return mean(shape) - z + shortfall(z, shape);
    }
    let mut power = math::exp((shape - 1.0) * t);
    let term = |k: f64| {
        let own = power / (k - shape);
        power *= -hazard / (k + 1.0);
        own
    };
    (1..25).map(f64::from).map(term).sum()
}

impl Formulas<3> for Gev {
    const NAME: &str = "gev";
    const ARGUMENTS: [&str; 3] = ["location", "scale", "shape"];
    const LOCATION_SCALE: Option<(usize, usize)> = Some((0, 1));

    fn log_density<R: Real>(x: R, [location, scale, shape]: [R; 3]) -> R {
        log_density((x - location) / scale, scale, shape)
    }

    fn is_valid([_, scale, _]: [f64; 3]) -> bool {
        scale > 0.0
    }

    fn tail(x: f64, [location, scale, shape]: [f64; 3]) -> Tail {
        tail((x - location) / scale, shape)
    }

    fn mean([location, scale, shape]: [f64; 3]) -> f64 {
        location + scale * mean(shape)
    }

    fn variance([_, scale, shape]: [f64; 3]) -> f64 {
        scale.square() * variance(shape)
    }

    fn shortfall(guarantee: f64, [location, scale, shape]: [f64; 3]) -> Option<f64> {
        Some(scale * shortfall((guarantee - location) / scale, shape))
    }

    fn quantile(p: f64, [location, scale, shape]: [f64; 3]) -> Option<f64> {
        Some(location + scale * unreduced(-math::ln(-math::ln(p)), shape))
    }

    fn draw(args: [f64; 3], rng: &mut Rng) -> f64 {
        Self::quantile(open_unit(rng), args).unwrap_or(f64::NAN)
    }
}

impl Formulas<3> for GevMin {
    const NAME: &str = "gev_min";
    const ARGUMENTS: [&str; 3] = Gev::ARGUMENTS;
    const LOCATION_SCALE: Option<(usize, usize)> = Some((0, 1));

    fn log_density<R: Real>(x: R, [location, scale, shape]: [R; 3]) -> R {
        log_density((location - x) / scale, scale, shape)
    }

    fn is_valid(args: [f64; 3]) -> bool {
        Gev::is_valid(args)
    }

    fn tail(x: f64, [location, scale, shape]: [f64; 3]) -> Tail {
        tail((location - x) / scale, shape).mirrored()
    }

    fn mean([location, scale, shape]: [f64; 3]) -> f64 {
        location - scale * mean(shape)
    }

    fn variance(args: [f64; 3]) -> f64 {
        Gev::variance(args)
    }

    fn shortfall(guarantee: f64, [location, scale, shape]: [f64; 3]) -> Option<f64> {
        Some(scale * excess((location - guarantee) / scale, shape))
    }

    fn quantile(p: f64, [location, scale, shape]: [f64; 3]) -> Option<f64> {
        Some(location - scale * unreduced(-math::ln(-math::ln_1p(-p)), shape))
    }

    fn draw(args: [f64; 3], rng: &mut Rng) -> f64 {
        Self::quantile(open_unit(rng), args).unwrap_or(f64::NAN)
    }
}
