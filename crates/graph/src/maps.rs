//! Elementwise operations, each with its derivatives. They are branch-free, so loops vectorise.

use phcdsl_math as math;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Exp,
    Ln,
    Ln1p,
    Sqrt,
    Square,
    Abs,
    Logistic,
    Softplus,
    Lgamma,
    LogPhi,
    /// Itself where positive, else NaN.
    Positive,
    Sin,
    Cos,
    Floor,
    Asin,
    Acos,
    Atan,
    /// `ln(1 + x) / x`, and 1 at 0.
    Ln1pRatio,
    /// The standard normal quantile.
    PhiInverse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    /// Comparisons give 1 or 0, and NaN if either side is.
    Less,
    Equal,
    /// `a` where `b` is not 0, else 0 whatever `a` is.
    Mask,
    /// `a ln b`, and 0 where `a` is 0 and `b` is not negative.
    TimesLn,
    /// `-ln b - (a / b)^2 / 2`
    NormalKernel,
    /// `ln(exp a + exp b)`
    LogAddExp,
}

#[inline(always)]
fn pick(condition: bool, yes: f64, no: f64) -> f64 {
    if condition { yes } else { no }
}

#[inline(always)]
fn unless_nan(a: f64, b: f64, value: f64) -> f64 {
    pick(a.is_nan() | b.is_nan(), f64::NAN, value)
}

impl Unary {
    /// The value and its derivative.
    #[inline(always)]
    pub fn apply(self, x: f64) -> (f64, f64) {
        match self {
            Unary::Exp => {
                let value = math::exp(x);
                (value, value)
            }
            Unary::Ln => (math::ln(x), 1.0 / x),
            Unary::Ln1p => (math::ln_1p(x), 1.0 / (1.0 + x)),
            Unary::Sqrt => (x.sqrt(), 0.5 / x.sqrt()),
            Unary::Square => (x * x, x + x),
            Unary::Abs => (x.abs(), pick(x < 0.0, -1.0, 1.0)),
            Unary::Logistic => {
                let value = math::logistic(x);
                (value, value * (1.0 - value))
            }
            Unary::Softplus => (math::softplus(x), math::logistic(x)),
            Unary::Lgamma => math::lgamma_digamma(x),
            Unary::LogPhi => math::log_phi_and_derivative(x),
            Unary::Positive => (pick(x > 0.0, x, f64::NAN), 1.0),
            Unary::Sin => (x.sin(), x.cos()),
            Unary::Cos => (x.cos(), -x.sin()),
            Unary::Floor => (x.floor(), 0.0),
            Unary::Asin => (x.asin(), 1.0 / (1.0 - x * x).sqrt()),
            Unary::Acos => (x.acos(), -1.0 / (1.0 - x * x).sqrt()),
            Unary::Atan => (x.atan(), 1.0 / (1.0 + x * x)),
            Unary::Ln1pRatio => math::ln_1p_ratio(x),
            Unary::PhiInverse => {
                let value = if 0.0 < x && x < 1.0 { math::phi_inverse(x) } else { f64::NAN };
                (value, 1.0 / math::normal_density(value))
            }
        }
    }
}

impl Binary {
    /// The value and its derivatives by `a` and by `b`.
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> (f64, f64, f64) {
        match self {
            Binary::Add => (a + b, 1.0, 1.0),
            Binary::Subtract => (a - b, 1.0, -1.0),
            Binary::Multiply => (a * b, b, a),
            Binary::Divide => {
                let value = a / b;
                (value, 1.0 / b, -value * (1.0 / b))
            }
            Binary::Power => {
                let value = unless_nan(a, b, a.powf(b));
                let by_base = pick(b == 0.0, 0.0, b * a.powf(b - 1.0));
                (value, by_base, pick(value == 0.0, 0.0, value * a.ln()))
            }
            Binary::Min | Binary::Max => {
                let first = (a < b) == (self == Binary::Min);
                (unless_nan(a, b, pick(first, a, b)), pick(first, 1.0, 0.0), pick(first, 0.0, 1.0))
            }
            Binary::Less => (unless_nan(a, b, pick(a < b, 1.0, 0.0)), 0.0, 0.0),
            Binary::Equal => (unless_nan(a, b, pick(a == b, 1.0, 0.0)), 0.0, 0.0),
            Binary::Mask => {
                (unless_nan(b, b, pick(b == 0.0, 0.0, a)), pick(b == 0.0, 0.0, 1.0), 0.0)
            }
            Binary::TimesLn => {
                let (log, zero) = (math::ln(b), (a == 0.0) & (b >= 0.0));
                (pick(zero, 0.0, a * log), log, pick(zero, 0.0, a / b))
            }
            Binary::NormalKernel => {
                let inverse = 1.0 / b;
                let z = a * inverse;
                (-math::ln(b) - 0.5 * z * z, -z * inverse, (z * z - 1.0) * inverse)
            }
            Binary::LogAddExp => {
                let first = a > b;
                let ratio = pick(a == b, 1.0, math::exp(-(a - b).abs()));
                let larger = 1.0 / (1.0 + ratio);
                let smaller = ratio * larger;
                let value = pick(first, a, b) + math::ln_1p(ratio);
                (value, pick(first, larger, smaller), pick(first, smaller, larger))
            }
        }
    }
}
