//! The incomplete gamma and beta functions. Those in `statrs` underflow in the far tails, where a
//! truncated distribution needs them, and hide the exponent, which gives the shortfall for free.

use crate::Real;
use crate::tail::Tail;
use phcdsl_math as math;

/// Terms needed grow as the root of the shape, so this allows shapes up to about 1e10.
const MAX_TERMS: u32 = 1_000_000;
const TOLERANCE: f64 = 1e-15;

/// A tail of gamma(shape, 1) at `x > 0`. Its exponent is ln(x^shape exp(-x) / gamma(shape)).
pub fn gamma_tail(shape: f64, x: f64) -> Tail {
    if x == f64::INFINITY {
        return Tail { is_upper: true, factor: 0.0, exponent: f64::NEG_INFINITY };
    }
    let exponent = shape * math::ln(x) - x - shape.lgamma();
    if x >= shape + 1.0 {
        let first = x + 1.0 - shape;
        let fraction = continued_fraction(first, |k| (k * (shape - k), first + 2.0 * k));
        return Tail { is_upper: true, factor: 1.0 / fraction, exponent };
    }
    let mut term = 1.0 / shape;
    let mut factor = term;
    for k in 1..MAX_TERMS {
        term *= x / (shape + f64::from(k));
        factor += term;
        if term < 0.1 * TOLERANCE * factor {
            return Tail { is_upper: false, factor, exponent };
        }
    }
    Tail::lower(f64::NAN)
}

/// The upper incomplete gamma function, whose `a` may be zero or negative.
pub fn upper_gamma(a: f64, x: f64) -> f64 {
    const SPLIT: f64 = 2.0;
    if x == f64::INFINITY {
        return 0.0;
    }
    if a > 0.5 {
        return gamma_tail(a, x).survival() * math::exp(a.lgamma());
    }
    if x >= SPLIT {
        let first = x + 1.0 - a;
        let fraction = continued_fraction(first, |k| (k * (a - k), first + 2.0 * k));
        return math::exp(a * math::ln(x) - x) / fraction;
    }
    // From `x` to the split, the series of exp(-t) is integrated term by term.
    let (log_ratio, mut total) = (math::ln(x / SPLIT), upper_gamma(a, SPLIT));
    let (mut factor, mut ratio) = (SPLIT.powf(a), math::exp(a * log_ratio));
    for k in (0..25).map(f64::from) {
        total += factor
            * match a + k {
                power if power.abs() < 0.5 => -log_ratio * math::exprel(power * log_ratio),
                power => (1.0 - ratio) / power,
            };
        (factor, ratio) = (-factor * SPLIT / (k + 1.0), ratio * x / SPLIT);
    }
    total
}

/// A tail of beta(a, b) at `x`, where `rest = 1 - x`. Its exponent is ln(x^a rest^b / B(a, b)).
pub fn beta_tail(a: f64, b: f64, x: f64, rest: f64) -> Tail {
    let is_upper = x * (b + 1.0) > rest * (a + 1.0);
    let (a, b, x, rest) = if is_upper { (b, a, rest, x) } else { (a, b, x, rest) };
    let exponent = a * math::ln(x) + b * math::ln(rest) - log_beta(a, b);
    // The even part of the usual fraction (DLMF 8.17.22), which needs half the steps.
    let lead = a * rest - b * x + 1.0;
    let fraction = continued_fraction(a * lead / (a + 1.0), |k| {
        let below = 1.0 / (a + (2.0 * k - 1.0));
        let even = k * (b - k) * x * below;
        let odd = (a + k) * (lead + k * (1.0 + rest)) / (a + (2.0 * k + 1.0));
        ((a + (k - 1.0)) * (a + b + (k - 1.0)) * x * below * even, k + even + odd)
    });
    Tail { is_upper, factor: 1.0 / fraction, exponent }
}

pub fn log_beta<R: Real>(a: R, b: R) -> R {
    a.lgamma() + b.lgamma() - (a + b).lgamma()
}

/// `first + a(1) / (b(1) + a(2) / (b(2) + ...))`, where `term(k)` is `(a(k), b(k))`.
///
/// The forward recurrence has no division on its critical path, unlike Lentz's method.
#[inline(always)]
fn continued_fraction(first: f64, term: impl Fn(f64) -> (f64, f64)) -> f64 {
    let (mut old, mut new) = ([1.0, 0.0], [first, 1.0]);
    // The cross product of the last two convergents, which is proportional to their gap.
    let mut gap = 1.0;
    for k in 1..MAX_TERMS {
        let (a, b) = term(f64::from(k));
        (old, new) = (new, [b * new[0] + a * old[0], b * new[1] + a * old[1]]);
        gap *= a;
        if gap.abs() <= TOLERANCE * (new[0] * old[1]).abs() {
            return new[0] / new[1];
        }
        if new[1].abs() > 1e50 {
            let shrink = 1.0 / new[1];
            (old, new) = (old.map(|part| part * shrink), new.map(|part| part * shrink));
            gap *= shrink * shrink;
        }
        if gap.is_nan() {
            break;
        }
    }
    f64::NAN
}
