//! Ratios that tend to 1 where both their parts vanish.

use crate::ln_1p;

/// `ln(1 + x) / x` and its derivative.
#[inline(always)]
pub fn ln_1p_ratio(x: f64) -> (f64, f64) {
    let is_small = x.abs() < 1e-3;
    let value = ln_1p(x) / x;
    let derivative = (1.0 / (1.0 + x) - value) / x;
    let series = 1.0 + x * (-1.0 / 2.0 + x * (1.0 / 3.0 + x * (-1.0 / 4.0 + x * (1.0 / 5.0))));
    let slope = -1.0 / 2.0 + x * (2.0 / 3.0 + x * (-3.0 / 4.0 + x * (4.0 / 5.0 - x * (5.0 / 6.0))));
    (if is_small { series } else { value }, if is_small { slope } else { derivative })
}

/// `(exp(x) - 1) / x`
pub fn exprel(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { x.exp_m1() / x }
}
