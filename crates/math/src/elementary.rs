//! Exponentials and logarithms, without branches or tables, so that loops over them vectorise.
//!
//! Both use the usual range reduction. `exp` splits its argument into `k ln 2 + r`, with `ln 2` in
//! two parts as Cody and Waite do, and takes a polynomial in `r`. `ln` splits off the power of two,
//! and takes the series of `2 atanh(s)` in `s = (m - 1) / (m + 1)` for the mantissa `m`.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

/// ln 2 in two parts. The first has 32 bits, so its product with an exponent is exact.
const LN_2_HIGH: f64 = 0.6931471803691238;
const LN_2_LOW: f64 = 1.9082149292705877e-10;
const TWO_TO_52: f64 = (1u64 << 52) as f64;
const EXPONENT_BIAS: u64 = 1023;

/// (exp(r) - 1 - r) / r^2 for |r| <= ln(2) / 2
const EXP: [f64; 10] = [
    0.5000000000000001,
    0.16666666666666669,
    0.04166666666662404,
    0.008333333333330055,
    0.0013888888917258759,
    0.00019841269863088255,
    2.4801521225986432e-05,
    2.7557268406190795e-06,
    2.7620121717381933e-07,
    2.51004110820149e-08,
];

/// (2 atanh(s) / s - 2) / s^2 in powers of s^2, for |s| <= 3 - sqrt(8)
const ATANH: [f64; 7] = [
    0.666666666666667,
    0.3999999999989945,
    0.28571428626001427,
    0.22222211130560726,
    0.18182889433757515,
    0.15331711346672997,
    0.14616576421644387,
];

/// Coefficients run from the constant up. Taking them in pairs halves the chain of dependencies.
#[inline(always)]
pub(crate) fn polynomial<const N: usize>(x: f64, coefficients: &[f64; N]) -> f64 {
    let square = x * x;
    let mut next = (N - 1) / 2 * 2;
    let mut total = coefficients[next];
    if next + 1 < N {
        total += coefficients[N - 1] * x;
    }
    while next > 0 {
        next -= 2;
        total = total * square + (coefficients[next] + coefficients[next + 1] * x);
    }
    total
}

#[inline(always)]
pub fn exp(x: f64) -> f64 {
    // Unlike `f64::max`, these comparisons keep NaN.
    let x = if x > 710.0 { 710.0 } else { x };
    let x = if x < -746.0 { -746.0 } else { x };
    exp_of_difference(x, 0.0)
}

/// `exp(x - excess)` for |x| < 1000 and a tiny `excess`, without rounding their difference.
#[inline(always)]
pub(crate) fn exp_of_difference(x: f64, excess: f64) -> f64 {
    // Adding this rounds to a whole number, and leaves it, twice biased, in the lowest bits.
    const ROUNDER: f64 = 1.5 * TWO_TO_52 + (2 * EXPONENT_BIAS) as f64;
    let rounded = x * LOG2_E + ROUNDER;
    let power = rounded - ROUNDER;
    let r = (x - power * LN_2_HIGH) - power * LN_2_LOW - excess;
    // Two factors reach the subnormal numbers and infinity, which one could not.
    let half = rounded.to_bits() >> 1;
    let first = f64::from_bits(half << 52);
    let second = f64::from_bits(rounded.to_bits().wrapping_sub(half) << 52);
    (1.0 + (r + r * r * polynomial(r, &EXP))) * first * second
}

/// A positive number that is not subnormal, as `mantissa * 2^power`.
struct Split {
    /// From sqrt(1/2) to sqrt(2).
    mantissa: f64,
    power: f64,
    /// `2^-power`, for a power below 1023.
    inverse_scale: f64,
}

#[inline(always)]
fn split(x: f64) -> Split {
    const ONE: u64 = 1f64.to_bits();
    let exponent = x.to_bits().wrapping_add(ONE - FRAC_1_SQRT_2.to_bits()) >> 52;
    let lowering = ONE.wrapping_sub(exponent << 52);
    Split {
        mantissa: f64::from_bits(x.to_bits().wrapping_add(lowering)),
        power: f64::from_bits(TWO_TO_52.to_bits() | exponent) - (TWO_TO_52 + EXPONENT_BIAS as f64),
        inverse_scale: f64::from_bits(ONE.wrapping_add(lowering)),
    }
}

/// `ln((1 + fraction) * 2^power)`
#[inline(always)]
fn ln_of_parts(fraction: f64, power: f64) -> f64 {
    let s = fraction / (2.0 + fraction);
    let square = s * s;
    let correction = s * (fraction - square * polynomial(square, &ATANH));
    power * std::f64::consts::LN_2 + (fraction - correction)
}

/// `ln(x / 2^scaled_by)` for `x` positive, finite and not subnormal.
#[inline(always)]
pub(crate) fn ln_unchecked(x: f64, scaled_by: f64) -> f64 {
    let parts = split(x);
    ln_of_parts(parts.mantissa - 1.0, parts.power - scaled_by)
}

/// `ln(base + x)` without rounding the sum, for a base of 0 or 1 and a sum between 0 and 2^53.
#[inline(always)]
pub(crate) fn ln_of_sum(base: f64, x: f64) -> f64 {
    let Split { power, inverse_scale, .. } = split(base + x);
    ln_of_parts(x * inverse_scale + (base * inverse_scale - 1.0), power)
}

/// `logarithm`, unless `x` is zero, negative, infinite or NaN.
#[inline(always)]
fn with_special_cases(x: f64, logarithm: f64) -> f64 {
    let edge = if x == 0.0 { f64::NEG_INFINITY } else { f64::NAN };
    let value = if x == f64::INFINITY { x } else { logarithm };
    if x > 0.0 { value } else { edge }
}

#[inline(always)]
pub fn ln(x: f64) -> f64 {
    let subnormal = x < f64::MIN_POSITIVE;
    let scaled = x * if subnormal { TWO_TO_52 } else { 1.0 };
    with_special_cases(x, ln_unchecked(scaled, if subnormal { 52.0 } else { 0.0 }))
}

#[inline(always)]
pub fn ln_1p(x: f64) -> f64 {
    let Split { mantissa, power, inverse_scale } = split(1.0 + x);
    let unrounded = x * inverse_scale + (inverse_scale - 1.0);
    let fraction = if x < TWO_TO_52 { unrounded } else { mantissa - 1.0 };
    with_special_cases(1.0 + x, ln_of_parts(fraction, power))
}

/// `ln(1 + exp(x))`
#[inline(always)]
pub fn softplus(x: f64) -> f64 {
    let positive_part = if x < 0.0 { 0.0 } else { x };
    positive_part + ln_of_sum(1.0, exp(-x.abs()))
}

/// `1 / (1 + exp(-x))`
#[inline(always)]
pub fn logistic(x: f64) -> f64 {
    let odds = exp(-x.abs());
    (if x > 0.0 { 1.0 } else { odds }) / (1.0 + odds)
}
