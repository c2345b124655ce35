//! What the compiler must know of each family besides its formulas. No match here has a catch-all
//! arm, so a new family must answer every question.

use crate::Family::{self, *};
use crate::Real;

/// A way to give a family's first two arguments by its mean and sd.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Moments {
    Beta,
    Gamma,
    InvGamma,
}

impl Moments {
    /// `upper` is the end of a Beta's support.
    pub fn arguments<R: Real>(self, mean: R, sd: R, upper: R) -> [R; 2] {
        let precision = sd.constant(1.0) / sd.positive().square();
        match self {
            Moments::Gamma => [mean.square() * precision, mean * precision],
            Moments::InvGamma => {
                let ratio = mean.square() * precision;
                [ratio + 2.0, mean * (ratio + 1.0)]
            }
            Moments::Beta => {
                let (size, share) = (mean * (upper - mean) * precision - 1.0, mean / upper);
                [size * share, size - size * share]
            }
        }
    }
}

impl Family {
    pub fn moments(self) -> Option<Moments> {
        match self {
            Beta => Some(Moments::Beta),
            Gamma => Some(Moments::Gamma),
            InvGamma => Some(Moments::InvGamma),
            Normal | StudentT | SkewNormal | Logistic | Cauchy | Lognormal | Weibull
            | Exponential | Uniform | Flat | Poisson | Binomial | Bernoulli | Gev | GevMin
            | Gpd | AsymmetricLaplace => None,
        }
    }

    /// The values of the last arguments, where a model may leave them out.
    pub fn defaults(self) -> &'static [f64] {
        match self {
            Beta => &[1.0],
            Normal | StudentT | SkewNormal | Logistic | Cauchy | Lognormal | Gamma | InvGamma
            | Weibull | Exponential | Uniform | Flat | Poisson | Binomial | Bernoulli | Gev
            | GevMin | Gpd | AsymmetricLaplace => &[],
        }
    }

    /// Whether the ends of its support are part of it: only where the density is finite there.
    pub fn includes_bounds(self) -> bool {
        match self {
            Exponential | Uniform | Poisson | Binomial | Bernoulli | Gpd => true,
            Normal | StudentT | SkewNormal | Logistic | Cauchy | Lognormal | Gamma | InvGamma
            | Weibull | Beta | Flat | Gev | GevMin | AsymmetricLaplace => false,
        }
    }

    /// For a family of a location, a scale and a shape, whose support is where
    /// `1 + sign * shape * (x - location) / scale` is positive.
    pub fn shape_sign(self) -> Option<f64> {
        match self {
            Gev | Gpd => Some(1.0),
            GevMin => Some(-1.0),
            Normal | StudentT | SkewNormal | Logistic | Cauchy | Lognormal | Gamma | InvGamma
            | Weibull | Exponential | Beta | Uniform | Flat | Poisson | Binomial | Bernoulli
            | AsymmetricLaplace => None,
        }
    }

    /// Whether 1/2 is valid for each argument, whatever the others are.
    pub fn accepts_half_for_any(self) -> bool {
        match self {
            Uniform | Binomial => false,
            Normal | StudentT | SkewNormal | Logistic | Cauchy | Lognormal | Gamma | InvGamma
            | Weibull | Exponential | Beta | Flat | Poisson | Bernoulli | Gev | GevMin | Gpd
            | AsymmetricLaplace => true,
        }
    }
}
