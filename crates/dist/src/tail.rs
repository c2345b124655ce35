//! One side of a distribution, in a form that survives far tails.

use phcdsl_math as math;

/// The probability of one side of a point, as `factor * exp(exponent)`. A family gives whichever
/// side it can compute without cancellation, which is never much more than half.
#[derive(Clone, Copy, Debug)]
pub struct Tail {
    /// Whether this is P(y > x) and not P(y <= x).
    pub is_upper: bool,
    pub factor: f64,
    pub exponent: f64,
}

impl Tail {
    pub fn lower(probability: f64) -> Tail {
        Tail { is_upper: false, factor: probability, exponent: 0.0 }
    }

    pub fn upper(probability: f64) -> Tail {
        Tail { is_upper: true, factor: probability, exponent: 0.0 }
    }

    /// The same probability, for a variable that falls as this one rises.
    pub fn mirrored(self) -> Tail {
        Tail { is_upper: !self.is_upper, ..self }
    }

    pub fn probability(self) -> f64 {
        self.factor * math::exp(self.exponent)
    }

    pub fn cdf(self) -> f64 {
        if self.is_upper { 1.0 - self.probability() } else { self.probability() }
    }

    pub fn survival(self) -> f64 {
        self.mirrored().cdf()
    }

    /// The log probability above this point, up to and including the point of `end`.
    pub fn log_mass_until(self, end: Tail) -> f64 {
        match (self.is_upper, end.is_upper) {
            (false, false) => log_difference(end.ln(), self.ln()),
            (true, true) => log_difference(self.ln(), end.ln()),
            (false, true) => math::ln_1p((-self.probability() - end.probability()).max(-1.0)),
            (true, false) => math::ln((end.cdf() - self.cdf()).max(0.0)),
        }
    }

    fn ln(self) -> f64 {
        math::ln(self.factor) + self.exponent
    }
}

/// `ln(exp(larger) - exp(smaller))`
fn log_difference(larger: f64, smaller: f64) -> f64 {
    if larger <= smaller {
        return f64::NEG_INFINITY;
    }
    larger + math::ln(-(smaller - larger).exp_m1())
}
