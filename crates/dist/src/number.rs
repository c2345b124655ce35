//! Log densities of plain numbers.

use crate::Real;
use phcdsl_math as math;

impl Real for f64 {
    fn constant(self, value: f64) -> f64 {
        value
    }

    fn ln(self) -> f64 {
        math::ln(self)
    }

    fn ln_1p(self) -> f64 {
        math::ln_1p(self)
    }

    fn ln_1p_ratio(self) -> f64 {
        math::ln_1p_ratio(self).0
    }

    fn abs(self) -> f64 {
        f64::abs(self)
    }

    fn exp(self) -> f64 {
        math::exp(self)
    }

    fn square(self) -> f64 {
        self * self
    }

    fn lgamma(self) -> f64 {
        math::lgamma_digamma(self).0
    }

    fn softplus(self) -> f64 {
        math::softplus(self)
    }

    fn log_phi(self) -> f64 {
        math::log_phi_and_derivative(self).0
    }

    fn positive(self) -> f64 {
        if self > 0.0 { self } else { f64::NAN }
    }

    fn times_ln(self, other: f64) -> f64 {
        if self == 0.0 && other >= 0.0 { 0.0 } else { self * math::ln(other) }
    }

    fn normal_kernel(self, sd: f64) -> f64 {
        -math::ln(sd) - 0.5 * (self / sd).square()
    }
}
