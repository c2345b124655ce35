use std::hint::black_box;

use super::*;
use crate::simd::Isa;

const INF: f64 = f64::INFINITY;

/// Both signs of every magnitude, the stretch where most use falls, and the special values.
fn points() -> Vec<f64> {
    let magnitudes = (-32_400..30_900).step_by(7).map(|power| 10f64.powf(f64::from(power) / 100.0));
    let middle = (0..20_000).map(|step| f64::from(step) * 0.0377);
    let near_one = (1..4_000).map(|step| f64::from(step) * 0.001_013);
    let special = [0.0, 5e-324, f64::MIN_POSITIVE, 1.0, 709.78, 709.79, f64::MAX, INF, f64::NAN];
    magnitudes.chain(middle).chain(near_one).chain(special).flat_map(|x| [x, -x]).collect()
}

#[track_caller]
fn assert_within(x: f64, found: f64, expected: f64, tolerance: f64) {
    let same = found == expected || (found.is_nan() && expected.is_nan());
    let near = expected.is_finite() && (found - expected).abs() <= tolerance;
    assert!(same || near, "at {x:e}: {found:e}, not {expected:e}");
}

#[track_caller]
fn assert_ulps(x: f64, found: f64, expected: f64, ulps: f64) {
    assert_within(x, found, expected, ulps * (expected.abs() - expected.abs().next_down()));
}

#[test]
fn elementary_functions_match_libm() {
    for x in points() {
        assert_ulps(x, exp(x), libm::exp(x), 2.0);
        assert_ulps(x, ln(x), libm::log(x), 2.0);
        assert_ulps(x, ln_1p(x), libm::log1p(x), 2.0);
        let (odds, part) = (libm::exp(-x.abs()), if x < 0.0 { 0.0 } else { x });
        assert_ulps(x, softplus(x), part + libm::log1p(odds), 4.0);
        let expected = if x < -700.0 { odds } else { 1.0 / (1.0 + libm::exp(-x)) };
        assert_ulps(x, logistic(x), expected, 4.0);
    }
}

#[test]
fn lgamma_matches_libm_and_digamma_keeps_its_recurrence() {
    for x in points() {
        let (lgamma, digamma) = lgamma_digamma(x);
        if x > 0.0 {
            let expected = libm::lgamma(x);
            assert_within(x, lgamma, expected, 1e-14 * expected.abs().max(1.0));
            let expected = lgamma_digamma(x + 1.0).1 - 1.0 / x;
            assert_within(x, digamma, expected, 1e-14 * expected.abs().max(1.0));
        } else {
            assert!(lgamma.is_nan() && digamma.is_nan(), "at {x}");
        }
    }
}

#[test]
fn digamma_matches_mpmath() {
    let figures: [(f64, f64); 14] = [
        (1e-300, -9.999999999999999e+299),
        (1e-08, -100000000.57721564),
        (0.1, -10.423754940411076),
        (0.5, -1.9635100260214235),
        (1.0, -0.5772156649015329),
        (1.4616, -3.110625123034165e-05),
        (2.5, 0.7031566406452432),
        (3.999, 1.2558338054487181),
        (4.0, 1.2561176684318005),
        (4.7, 1.4374238096317817),
        (11.0, 2.351752589066721),
        (123.4, 4.8113737751162775),
        (10000000.0, 16.11809560095832),
        (1e+200, 460.51701859880916),
    ];
    for (x, expected) in figures {
        assert_within(x, lgamma_digamma(x).1, expected, 1e-14 * expected.abs().max(1.0));
    }
}

#[test]
fn log_phi_matches_mpmath_in_both_tails() {
    let figures = [
        (-100000000.0, -5000000000000019.0, 100000000.00000001),
        (-300.0, -45006.62273211866, 300.0033332592634),
        (-37.3, -700.1836493302922, 37.326771249973376),
        (-8.1, -35.83050289080147, 8.219951901046748),
        (-1.0, -1.8410216450092636, 1.525135276160981),
        (-0.001, -0.6939453834669652, 0.7985212895629114),
        (0.0, -std::f64::consts::LN_2, 0.7978845608028654),
        (0.7, -0.2770239422771313, 0.41192475041929066),
        (3.3, -0.00048354102950672, 0.0017234020732229114),
        (9.7, -1.507493168810205e-22, 1.4774954927042671e-21),
        (36.1, -1.1340034358936236e-285, 4.096888884883207e-284),
    ];
    for (x, log_phi, derivative) in figures {
        assert_ulps(x, log_phi_and_derivative(x).0, log_phi, 8.0);
        assert_ulps(x, log_phi_and_derivative(x).1, derivative, 8.0);
    }
    assert_eq!(log_phi_and_derivative(-INF), (-INF, INF));
    assert_eq!(log_phi_and_derivative(INF), (0.0, 0.0));
    let (log_phi, derivative) = log_phi_and_derivative(f64::NAN);
    assert!(log_phi.is_nan() && derivative.is_nan());
}

#[test]
fn phi_matches_erfc_and_inverts() {
    for x in points() {
        // Rounding the argument of erfc costs the reference about x^2 ulp.
        let expected = 0.5 * libm::erfc(-x / std::f64::consts::SQRT_2);
        assert_ulps(x, phi(x), expected, 8.0 + 2.0 * (x * x).min(1600.0));
        if (-37.0..1.0).contains(&x) {
            assert_within(x, phi_inverse(expected), x, 2e-15 * x.abs().max(1.0));
        }
    }
    assert_eq!([0.0, 0.5, 1.0].map(phi_inverse), [-INF, 0.0, INF]);
    assert!(phi_inverse(1.1).is_nan() && phi_inverse(f64::NAN).is_nan());
}

#[test]
fn lgamma_has_the_same_bits_whatever_its_company() {
    let mut input = points();
    input.sort_by(f64::total_cmp);
    input.extend([INF; 70].into_iter().chain([f64::NAN]));
    let (mut values, mut partials) = (input.clone(), input.clone());
    Isa::best().run(
        #[inline(always)]
        || fill_lgamma_digamma(&input, &mut values, &mut partials),
    );
    assert!(input.iter().filter(|x| (4.0..INF).contains(*x)).count() > 200);
    for ((x, value), derivative) in input.into_iter().zip(values).zip(partials) {
        assert_within(x, value, lgamma_digamma(x).0, 0.0);
        assert_within(x, derivative, lgamma_digamma(x).1, 0.0);
    }
}

#[test]
fn vector_instructions_give_the_same_bits() {
    #[inline(always)]
    fn all(x: f64) -> f64 {
        let ((a, b), (c, d)) = (lgamma_digamma(x), log_phi_and_derivative(2.0 - x));
        exp(-x) + ln(x) + ln_1p(x) + softplus(x) + logistic(x) + a + b + c + d
    }
    let mut values = points();
    Isa::best().run(
        #[inline(always)]
        || {
            for value in &mut values {
                *value = all(*value);
            }
        },
    );
    for (x, found) in points().into_iter().zip(values) {
        assert_within(x, found, all(black_box(x)), 0.0);
    }
}
