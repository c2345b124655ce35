//! A logistic distribution with its lower tail cut off, in closed form.
//!
//! It keeps yields above 0 and has heavier tails than the normal, so rating meets it millions of
//! times. The general formulas of [`Piece`](crate::piece::Piece) take ten times as long.

use std::f64::consts::PI;

use crate::family::exact;
use crate::{Dist, Family};
use phcdsl_math::{ln_1p, logistic, softplus};

#[derive(Clone, Copy, Debug)]
pub struct CutLogistic {
    pub location: f64,
    pub scale: f64,
    /// The bound, standardised.
    pub cut: f64,
}

impl CutLogistic {
    /// `None` unless it is valid and keeps at least half, beyond which the formulas lose digits.
    #[inline]
    pub fn of(dist: &Dist<f64>) -> Option<CutLogistic> {
        let Dist::Truncated { base, lower: Some(lower), upper: None } = dist else { return None };
        let Dist::Family(Family::Logistic, args) = **base else { return None };
        let [location, scale] = exact(args);
        let cut = (lower - location) / scale;
        (scale > 0.0 && scale.is_finite() && cut <= 0.0 && cut.is_finite()).then_some(CutLogistic {
            location,
            scale,
            cut,
        })
    }

    pub fn mean(self) -> f64 {
        let lost = logistic(self.cut);
        self.location + self.scale * (softplus(self.cut) - self.cut * lost) / (1.0 - lost)
    }

    pub fn variance(self) -> f64 {
        let CutLogistic { cut, scale, .. } = self;
        let (lost, shortfall) = (logistic(cut), softplus(cut));
        // E[z^2; z < cut], by parts.
        let removed = cut * (cut * lost - 2.0 * shortfall) + 2.0 * softplus_integral(cut);
        let mean = (shortfall - cut * lost) / (1.0 - lost);
        scale * scale * ((PI * PI / 3.0 - removed) / (1.0 - lost) - mean * mean)
    }

    /// The standard logistic's cdf and shortfall at the bound.
    #[inline(always)]
    pub fn lost(self) -> (f64, f64) {
        (logistic(self.cut), softplus(self.cut))
    }

    #[inline(always)]
    pub fn cdf_and_shortfall(self, lost: (f64, f64), x: f64) -> (f64, f64) {
        let (z, kept) = ((x - self.location) / self.scale, 1.0 / (1.0 - lost.0));
        let cdf = (logistic(z) - lost.0) * kept;
        let shortfall = self.scale * (softplus(z) - lost.1 - (z - self.cut) * lost.0) * kept;
        let floored = |value: f64| if z <= self.cut || value < 0.0 { 0.0 } else { value };
        (floored(cdf), floored(shortfall))
    }
}

/// Up to `x <= 0`. It is the dilogarithm `-Li2(-exp(x))`, by its series in Bernoulli numbers.
fn softplus_integral(x: f64) -> f64 {
    /// `B(2k) / (2k + 1)!`, from k = 1.
    const TERMS: [f64; 6] = [
        1.0 / 36.0,
        -1.0 / 3600.0,
        1.0 / 211_680.0,
        -1.0 / 10_886_400.0,
        1.0 / 526_901_760.0,
        -691.0 / 16_999_766_784_000.0,
    ];
    let u = ln_1p(phcdsl_math::exp(x));
    let odd = TERMS.iter().rev().fold(0.0, |sum, term| (sum + term) * u * u);
    u * (1.0 + 0.25 * u + odd)
}
