//! One term of the weighted sum that a distribution is: a [`Piece`] of a built-in family, or the
//! like of a model's own distribution.

use crate::family::open_unit;
use crate::piece::Piece;
use crate::{Custom, Real};
use phcdsl_math::random::Rng;

#[derive(Clone, Copy)]
pub enum Part<'a> {
    Family(Piece),
    Custom(CustomPiece<'a>),
}

/// Each method is that of the variant's own type.
macro_rules! forward {
    ($($method:ident($($name:ident: $kind:ty),*) -> $result:ty;)*) => {
        impl Part<'_> {$(
            #[inline]
            pub fn $method(&self, $($name: $kind),*) -> $result {
                match self {
                    Part::Family(piece) => piece.$method($($name),*),
                    Part::Custom(piece) => piece.$method($($name),*),
                }
            }
        )*}
    };
}

forward! {
    bounds() -> (f64, f64);
    is_discrete() -> bool;
    log_density(x: f64) -> f64;
    cdf(x: f64) -> f64;
    survival(x: f64) -> f64;
    quantile(p: f64) -> f64;
    draw(rng: &mut Rng) -> f64;
    mean() -> f64;
    variance() -> f64;
    shortfall(guarantee: f64) -> f64;
}

/// A model's own distribution between two bounds.
#[derive(Clone, Copy)]
pub struct CustomPiece<'a> {
    custom: &'a Custom<f64>,
    bounds: (f64, f64),
    /// The probability below the bounds, and between them.
    below: f64,
    pub mass: f64,
}

impl<'a> CustomPiece<'a> {
    pub fn new(custom: &'a Custom<f64>, (lower, upper): (f64, f64)) -> Self {
        let bounds = (lower.max(custom.support().0), upper.min(custom.support().1));
        let below = custom.cdf_before(bounds.0);
        CustomPiece { custom, bounds, below, mass: (custom.cdf(bounds.1) - below).max(0.0) }
    }

    fn bounds(&self) -> (f64, f64) {
        self.bounds
    }

    fn is_discrete(&self) -> bool {
        self.custom.family.is_discrete
    }

    fn log_density(&self, x: f64) -> f64 {
        let is_cut = x < self.bounds.0 || x > self.bounds.1;
        if is_cut { f64::NEG_INFINITY } else { self.custom.log_density(x) - self.mass.ln() }
    }

    fn cdf(&self, x: f64) -> f64 {
        ((self.custom.cdf(x) - self.below) / self.mass).clamp(0.0, 1.0)
    }

    fn survival(&self, x: f64) -> f64 {
        1.0 - self.cdf(x)
    }

    fn quantile(&self, p: f64) -> f64 {
        self.custom.quantile(self.below + p * self.mass)
    }

    fn draw(&self, rng: &mut Rng) -> f64 {
        self.quantile(open_unit(rng))
    }

    /// NaN where the integral has missed some of the probability, so that nothing is rated on it.
    fn mean(&self) -> f64 {
        if self.custom.is_whole() {
            self.custom.expectation(self.bounds, |y| y) / self.mass
        } else {
            f64::NAN
        }
    }

    fn variance(&self) -> f64 {
        let mean = self.mean();
        self.custom.expectation(self.bounds, |y| (y - mean).square()) / self.mass
    }

    fn shortfall(&self, guarantee: f64) -> f64 {
        let below = (self.bounds.0, self.bounds.1.min(guarantee));
        if guarantee.is_nan() {
            guarantee
        } else {
            self.custom.expectation(below, |y| (guarantee - y).max(0.0)) / self.mass
        }
    }
}
