//! Numerical integration and inversion, for what has no closed form.
//!
//! Smooth integrands take the Gauss-Legendre and Gauss-Laguerre rules, and heavy tails the tanh-sinh
//! rule. Roots are found by secant steps with the Illinois rule, and by bisection.

use std::f64::consts::PI;

use phcdsl_math as math;

/// The positive half of the 32-point Gauss-Legendre rule: an even function's integral from 0 to 1.
pub const LEGENDRE: ([f64; 16], [f64; 16]) = (
    [
        0.048307665687738324,
        0.1444719615827965,
        0.23928736225213706,
        0.33186860228212767,
        0.42135127613063533,
        0.5068999089322294,
        0.5877157572407623,
        0.6630442669302152,
        0.7321821187402897,
        0.7944837959679424,
        0.84936761373257,
        0.8963211557660521,
        0.9349060759377397,
        0.9647622555875064,
        0.9856115115452684,
        0.9972638618494816,
    ],
    [
        0.09654008851472766,
        0.09563872007927471,
        0.09384439908080451,
        0.09117387869576378,
        0.08765209300440378,
        0.08331192422694671,
        0.07819389578707023,
        0.07234579410884834,
        0.06582222277636168,
        0.058684093478535565,
        0.05099805926237609,
        0.042835898022226836,
        0.034273862913021765,
        0.025392065309262024,
        0.016274394730905743,
        0.007018610009470506,
    ],
);

/// The 16-point Gauss-Laguerre rule: the integral from 0 to infinity against `exp(-x)`.
pub const LAGUERRE: ([f64; 16], [f64; 16]) = (
    [
        0.08764941047892776,
        0.4626963289150804,
        1.1410577748312265,
        2.1292836450983805,
        3.4370866338932067,
        5.078018614549768,
        7.070338535048234,
        9.438314336391938,
        12.21422336886616,
        15.441527368781617,
        19.180156856753136,
        23.515905693991908,
        28.57872974288214,
        34.58339870228662,
        41.94045264768833,
        51.70116033954332,
    ],
    [
        0.2061517149578049,
        0.3310578549508783,
        0.2657957776442144,
        0.13629693429637874,
        0.04732892869412563,
        0.011299900080339598,
        0.0018490709435263271,
        0.0002042719153082809,
        1.4844586873981502e-05,
        6.828319330871331e-07,
        1.8810248410797222e-08,
        2.862350242973897e-10,
        2.1270790332241214e-12,
        6.29796700251788e-15,
        5.050473700035608e-18,
        4.161462370372851e-22,
    ],
);

/// The integral from 0 to a possibly infinite `length` of a bounded function that decays over
/// about `scale`. The tanh-sinh rule copes with heavy tails and with steep ends.
pub fn integrate_outwards(length: f64, scale: f64, function: impl Fn(f64) -> f64) -> f64 {
    const STEP: f64 = 1.0 / 16.0;
    if length <= 0.0 {
        return 0.0;
    }
    // A distance of 1 / (1 / length + odds / scale) runs from `length` to 0 as the odds grow.
    let nearest = (1.0 / length + 1.0 / scale).recip();
    let terms = (-80..=48).map(|node| {
        let t = STEP * f64::from(node);
        let odds = math::exp(PI * t.sinh()) / nearest;
        let distance = 1.0 / (1.0 / length + odds);
        function(distance) * distance * (distance * odds) * PI * t.cosh()
    });
    STEP * terms.sum::<f64>()
}

/// The least number from `lower` to `upper` at which `reached`, which once true stays true.
/// Halving the count of floats between the ends, not their distance, takes 64 steps at any scale.
pub fn first_reaching(lower: f64, upper: f64, reached: impl Fn(f64) -> bool) -> f64 {
    // Orders bit patterns as the floats are ordered, and is its own inverse.
    let reorder = |bits: i64| if bits < 0 { i64::MIN - bits } else { bits };
    let number = |rank: i64| f64::from_bits(reorder(rank) as u64);
    let (mut low, mut high) =
        (reorder(lower.to_bits() as i64) - 1, reorder(upper.to_bits() as i64));
    while low + 1 < high {
        let middle = low.midpoint(high);
        if reached(number(middle)) {
            high = middle;
        } else {
            low = middle;
        }
    }
    number(high)
}

/// Where a rising function reaches zero. Each call is costly, so secant steps come first,
/// and bisection only finishes what they cannot: a jump.
pub fn rising_root(function: impl Fn(f64) -> f64, guess: f64, width: f64) -> f64 {
    let point = |x: f64| (x, function(x));
    let start = point(guess);
    if start.1.is_nan() || !guess.is_finite() {
        return guess + start.1;
    }
    let (mut low, mut high, mut step) = (start, start, 0.25 * width);
    while low.1 >= 0.0 || high.1 < 0.0 {
        (low, high) =
            if low.1 >= 0.0 { (point(low.0 - step), low) } else { (high, point(high.0 + step)) };
        step *= 2.0;
    }
    let mut last_was_low = None;
    for _ in 0..20 {
        let next = point(low.0 + (high.0 - low.0) * low.1 / (low.1 - high.1));
        if next.1.is_nan() || next.1 == 0.0 && high.1 == 0.0 {
            break;
        }
        if next.1.abs() < 1e-11 {
            return next.0;
        }
        let is_low = next.1 < 0.0;
        let (moved, kept) = if is_low { (&mut low, &mut high) } else { (&mut high, &mut low) };
        *moved = next;
        // The Illinois rule: an end that stays put counts for less each time.
        if last_was_low.replace(is_low) == Some(is_low) {
            kept.1 *= 0.5;
        }
    }
    first_reaching(low.0, high.0, |x| function(x) >= 0.0)
}
