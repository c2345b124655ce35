//! Distributions, one file each.

mod asymmetric_laplace;
mod bernoulli;
mod beta;
mod binomial;
mod cauchy;
mod custom;
mod cut_logistic;
mod distribution;
mod exponential;
mod family;
mod flat;
mod gamma;
mod gev;
mod gpd;
mod incomplete;
mod inv_gamma;
mod logistic;
mod lognormal;
mod normal;
mod number;
mod part;
mod piece;
mod poisson;
mod pool;
mod properties;
mod quadrature;
mod skew_normal;
mod structure;
mod student_t;
mod tail;
#[cfg(test)]
mod tests;
mod uniform;
mod weibull;

use std::ops::{Add, Div, Mul, Neg, Sub};

pub use custom::{Custom, CustomFamily, Formula};
pub use distribution::log_add;
pub use family::{Bound, Family, MAX_ARGUMENTS};
pub use pool::{add_shortfalls, average_cdf, average_cdfs_and_shortfalls, average_shortfall};
pub use properties::Moments;
pub use quadrature::rising_root;

/// A number that a log density can be written in: an `f64`, or a node of the graph. One formula
/// then serves forecasts and, through the graph, gradients.
///
/// An invalid argument makes the result NaN, which the evaluators read as zero density.
pub trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
{
    fn constant(self, value: f64) -> Self;
    fn ln(self) -> Self;
    fn ln_1p(self) -> Self;
    /// `ln(1 + self) / self`, and 1 at 0.
    fn ln_1p_ratio(self) -> Self;
    fn exp(self) -> Self;
    fn abs(self) -> Self;
    fn square(self) -> Self;
    /// NaN unless positive.
    fn lgamma(self) -> Self;
    /// `ln(1 + exp(self))`
    fn softplus(self) -> Self;
    /// The log of the standard normal cdf.
    fn log_phi(self) -> Self;
    /// Itself where positive, else NaN.
    fn positive(self) -> Self;
    /// `self * ln(other)`, and 0 where `self` is 0 and `other` is not negative.
    fn times_ln(self, other: Self) -> Self;
    /// `-ln(sd) - (self / sd)^2 / 2`: one fused node, as most models spend their time here.
    fn normal_kernel(self, sd: Self) -> Self;
}

/// As many as the family has. They are not on the heap, since a forecast makes millions.
pub type Arguments<T> = tinyvec::ArrayVec<[T; MAX_ARGUMENTS]>;

/// A distribution whose arguments are numbers, or nodes of the graph.
#[derive(Clone, Debug, PartialEq)]
pub enum Dist<T: Default> {
    Family(Family, Arguments<T>),
    Truncated {
        base: Box<Dist<T>>,
        lower: Option<T>,
        upper: Option<T>,
    },
    /// Weights are divided by their sum.
    Mixture(Vec<(T, Dist<T>)>),
    Custom(Box<Custom<T>>),
}
