//! The log of the gamma function, and its derivative, the digamma function.
//!
//! Both are Stirling's formula, with a polynomial in `1 / z^2` for the remainder. An argument below 4
//! is first raised by the recurrence `gamma(x + 1) = x gamma(x)`.

use crate::LN_SQRT_2PI;
use crate::elementary::{ln_unchecked, polynomial};

const MIN_UNSHIFTED: f64 = 4.0;

/// z (lgamma(z) - (z - 1/2) ln z + z - ln sqrt(2 pi)) in powers of 1 / z^2, for z >= 4
const LGAMMA: [f64; 8] = [
    0.08333333333333302,
    -0.00277777777714881,
    0.0007936505792475166,
    -0.0005952098662897389,
    0.0008398890452701349,
    -0.0018485657084907699,
    0.004897400222972809,
    -0.009270537961723677,
];

/// z^2 (ln z - 1 / (2 z) - digamma(z)), likewise
const DIGAMMA: [f64; 8] = [
    0.0833333333333288,
    -0.008333333324038556,
    0.003968250794862893,
    -0.004166247559344269,
    0.007547968675167764,
    -0.02005399419388151,
    0.060156789876368126,
    -0.12187734127140076,
];

/// Both are NaN unless `x` is positive. Near their zeros the error is absolute, about 1e-15.
#[inline(always)]
pub fn lgamma_digamma(x: f64) -> (f64, f64) {
    shifted_series(x, x < MIN_UNSHIFTED)
}

/// [`lgamma_digamma`] of each input, to the bit. A stretch with no small input saves a logarithm.
#[inline(always)]
pub fn fill_lgamma_digamma(input: &[f64], values: &mut [f64], partials: &mut [f64]) {
    const STRETCH: usize = 64;
    let outputs = values.chunks_mut(STRETCH).zip(partials.chunks_mut(STRETCH));
    for (input, (values, partials)) in input.chunks(STRETCH).zip(outputs) {
        let has_small = input.iter().fold(false, |any, &x| any | (x < MIN_UNSHIFTED));
        let each = input.iter().zip(values).zip(partials);
        if has_small {
            for ((&x, value), derivative) in each {
                (*value, *derivative) = lgamma_digamma(x);
            }
        } else {
            for ((&x, value), derivative) in each {
                (*value, *derivative) = shifted_series(x, false);
            }
        }
    }
}

#[inline(always)]
fn shifted_series(x: f64, shifted: bool) -> (f64, f64) {
    // Below 4, gamma(x) = gamma(x + 4) / (x (x + 1) (x + 2) (x + 3)). The product is lifted by
    // 2^64 so that it is never subnormal.
    const LIFT: f64 = (1u128 << 64) as f64;
    let x = if x > 0.0 { x } else { f64::NAN };
    let z = if shifted { x + 4.0 } else { x };
    let outer = x * (x + 3.0);
    let product = if shifted { outer * LIFT * (outer + 2.0) } else { 1.0 };
    let derivative = if shifted { (outer + 1.0) * (x + 1.5) * (4.0 * LIFT) } else { 0.0 };
    let ln_product = ln_unchecked(product, if shifted { 64.0 } else { 0.0 });
    let ln_z = ln_unchecked(z, 0.0);

    let shared = 1.0 / (z * product);
    let inverse = shared * product;
    let square = inverse * inverse;
    let remainder = inverse * polynomial(square, &LGAMMA) + (LN_SQRT_2PI - 0.5);
    let lgamma = ((z - 0.5) * (ln_z - 1.0) - ln_product) + remainder;
    let digamma =
        (ln_z - derivative * z * shared) - (0.5 * inverse + square * polynomial(square, &DIGAMMA));
    (lgamma, if x == f64::INFINITY { x } else { digamma })
}
