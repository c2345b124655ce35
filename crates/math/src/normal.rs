//! The standard normal density, cdf and quantile, with full relative precision in the tails.
//!
//! A tail is `exp(-a^2 / 2)` times a multiple of Mills' ratio, which is one polynomial in
//! `(a - 5) / (a + 5)`. So there are no branches, and the log of the cdf never underflows. The
//! quantile is statrs' inverse error function, polished by a step of Newton's method.

use std::f64::consts::SQRT_2;

use crate::elementary::{exp_of_difference, ln, ln_of_sum, polynomial};

pub const LN_SQRT_2PI: f64 = 0.9189385332046728;
const PEAK: f64 = 0.3989422804014327;

/// (a + 5) phi(-a) exp(a^2 / 2) in powers of (a - 5) / (a + 5), for a >= 0
const TAIL: [f64; 24] = [
    0.769193049750063,
    -0.6653825028900568,
    0.49530561596998063,
    -0.31353315667128584,
    0.16502036617018967,
    -0.06911863870695671,
    0.02079506680331947,
    -0.002993376760347635,
    -0.0007978694284287862,
    0.0005448989774454366,
    -5.9375585163440916e-05,
    -4.976236467507681e-05,
    1.6680843519640492e-05,
    3.979457180792049e-06,
    -2.768861633372941e-06,
    -3.337060350835977e-07,
    4.334561019475754e-07,
    3.87533092243584e-08,
    -6.740161179772032e-08,
    -7.068045653980906e-09,
    9.268659037027118e-09,
    1.322102962781694e-09,
    -7.842796363635921e-10,
    -1.4191921893580604e-10,
];

/// `phi(-a) * exp(a^2 / 2)` for `a >= 0`: the tail without the factor that underflows.
#[inline(always)]
pub fn scaled_tail(a: f64) -> f64 {
    let inverse = 1.0 / (a + 5.0);
    inverse * polynomial(1.0 - 10.0 * inverse, &TAIL)
}

/// `exp(-a^2 / 2)` for `a >= 0`. Half the bits square exactly, which keeps the far tail precise.
#[inline(always)]
fn bell(a: f64) -> f64 {
    let a = if a > 40.0 { 40.0 } else { a };
    let high = f64::from_bits(a.to_bits() & (u64::MAX << 27));
    exp_of_difference(-0.5 * high * high, 0.5 * (a - high) * (a + high))
}

#[inline(always)]
pub fn normal_density(x: f64) -> f64 {
    PEAK * bell(x.abs())
}

/// The cdf.
#[inline(always)]
pub fn phi(x: f64) -> f64 {
    let tail = bell(x.abs()) * scaled_tail(x.abs());
    if x < 0.0 { tail } else { 1.0 - tail }
}

/// The log of the cdf, and its derivative.
#[inline(always)]
pub fn log_phi_and_derivative(x: f64) -> (f64, f64) {
    let (bell, tail) = (bell(x.abs()), scaled_tail(x.abs()));
    // On the left the cdf is bell * tail, and the bell is kept in logs; on the right it is one
    // less that. Either way one logarithm and one division finish the job.
    let left = x < 0.0;
    let base = if left { 0.0 } else { 1.0 };
    let rest = if left { tail } else { -bell * tail };
    let log_bell = if x >= 0.0 { 0.0 } else { -0.5 * x * x };
    let density = if left { PEAK } else { PEAK * bell };
    (log_bell + ln_of_sum(base, rest), density / (base + rest))
}

/// The quantile. NaN unless `p` is from 0 to 1.
pub fn phi_inverse(p: f64) -> f64 {
    if !(0.0..=1.0).contains(&p) {
        return f64::NAN;
    }
    if p > 0.5 {
        return -phi_inverse(1.0 - p);
    }
    let guess = -SQRT_2 * statrs::function::erf::erfc_inv(2.0 * p);
    if p == 0.0 || p == 0.5 {
        return guess;
    }
    let (log_phi, derivative) = log_phi_and_derivative(guess);
    guess - (log_phi - ln(p)) / derivative
}
