//! What each family must supply, and the way from a [`Family`] to it.

use crate::tail::Tail;
use crate::{Arguments, Real};
use phcdsl_math::random::Rng;

/// One end of a family's support.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bound {
    None,
    Fixed(f64),
    /// The argument at this position.
    Argument(usize),
}

pub(crate) const POSITIVE: (Bound, Bound) = (Bound::Fixed(0.0), Bound::None);

/// For a family of `N` arguments. Functions of numbers may assume valid arguments, and a point inside the support.
pub(crate) trait Formulas<const N: usize> {
    const NAME: &str;
    const ARGUMENTS: [&str; N];
    const SUPPORT: (Bound, Bound) = (Bound::None, Bound::None);
    const IS_DISCRETE: bool = false;
    const LOCATION_SCALE: Option<(usize, usize)> = None;

    /// Terms are grouped so that those of the data alone, or of arguments that are usually
    /// scalars, meet before anything that varies by row.
    fn log_density<R: Real>(x: R, args: [R; N]) -> R;
    /// The arguments are known to be finite.
    fn is_valid(args: [f64; N]) -> bool;
    /// For a discrete family, `x` is whole.
    fn tail(x: f64, args: [f64; N]) -> Tail;
    fn mean(args: [f64; N]) -> f64;
    fn variance(args: [f64; N]) -> f64;
    /// `None` leaves it to quadrature.
    fn shortfall(guarantee: f64, args: [f64; N]) -> Option<f64>;
    /// `None` leaves it to a search of the cdf.
    fn quantile(_p: f64, _args: [f64; N]) -> Option<f64> {
        None
    }
    fn draw(args: [f64; N], rng: &mut Rng) -> f64;
}

/// One list gives the enum, [`Family::ALL`] and the dispatch, so that none can lack a family.
/// `$d` is a dollar sign, which the inner macro needs.
macro_rules! families {
    ($d:tt $($module:ident::$family:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Family {
            $($family,)*
        }

        impl Family {
            pub const ALL: &[Family] = &[$(Family::$family,)*];

            pub const fn arguments(self) -> &'static [&'static str] {
                match self {
                    $(Family::$family => &super::$module::$family::ARGUMENTS,)*
                }
            }
        }

        /// `formula!(family, mean(args))` is the member of [`Formulas`] for that family.
        macro_rules! formula {
            ($d which:expr, $d($d member:tt)+) => {
                match $d which {
                    $(Family::$family => {
                        <super::$module::$family as super::family::Formulas<_>>::$d($d member)+
                    })*
                }
            };
        }
        pub(crate) use formula;
    };
}

families! { $
    normal::Normal,
    student_t::StudentT,
    skew_normal::SkewNormal,
    logistic::Logistic,
    cauchy::Cauchy,
    lognormal::Lognormal,
    gamma::Gamma,
    inv_gamma::InvGamma,
    weibull::Weibull,
    gev::Gev,
    gev::GevMin,
    gpd::Gpd,
    asymmetric_laplace::AsymmetricLaplace,
    exponential::Exponential,
    beta::Beta,
    uniform::Uniform,
    flat::Flat,
    poisson::Poisson,
    binomial::Binomial,
    bernoulli::Bernoulli,
}

/// The most that any family has.
pub const MAX_ARGUMENTS: usize = {
    let (mut most, mut at) = (0, 0);
    while at < Family::ALL.len() {
        let own = Family::ALL[at].arguments().len();
        most = if own > most { own } else { most };
        at += 1;
    }
    most
};

/// As the array that a family's formulas take.
#[inline(always)]
pub(crate) fn exact<const N: usize>(args: Arguments<f64>) -> [f64; N] {
    debug_assert_eq!(args.len(), N);
    let all = args.into_inner();
    std::array::from_fn(|at| all[at])
}

impl Family {
    pub fn name(self) -> &'static str {
        formula!(self, NAME)
    }

    pub fn is_discrete(self) -> bool {
        formula!(self, IS_DISCRETE)
    }

    /// The lower end, then the upper. A family with a [`Family::shape_sign`] has one more.
    pub fn support(self) -> (Bound, Bound) {
        formula!(self, SUPPORT)
    }

    /// The positions of the location and the scale among the arguments.
    pub fn location_scale(self) -> Option<(usize, usize)> {
        formula!(self, LOCATION_SCALE)
    }

    /// Normalised, for `x` in the support (the uniform checks its own). An invalid argument gives
    /// NaN or minus infinity.
    pub fn log_density<R: Real>(self, x: R, args: &[R]) -> R {
        formula!(self, log_density(x, std::array::from_fn(|at| args[at])))
    }

    /// The log probability from `lower` to `upper`, both included; NaN for invalid arguments.
    /// For the flat family it is the log of the width, or 0 where that is infinite.
    pub fn log_mass(self, lower: f64, upper: f64, args: Arguments<f64>) -> f64 {
        if !self.is_valid(args) || lower.is_nan() || upper.is_nan() {
            return f64::NAN;
        }
        if lower > upper {
            return f64::NEG_INFINITY;
        }
        if self == Family::Flat {
            return if upper - lower < f64::INFINITY { Real::ln(upper - lower) } else { 0.0 };
        }
        self.tail_before(lower, args).log_mass_until(self.tail(upper, args))
    }

    #[inline]
    pub(crate) fn is_valid(self, args: Arguments<f64>) -> bool {
        args.iter().all(|argument| argument.is_finite()) && formula!(self, is_valid(exact(args)))
    }

    /// The ends of the support, as numbers.
    pub(crate) fn range(self, args: Arguments<f64>) -> (f64, f64) {
        let value = |bound, unbounded| match bound {
            Bound::None => unbounded,
            Bound::Fixed(value) => value,
            Bound::Argument(position) => args[position],
        };
        let (lower, upper) = self.support();
        let (lower, upper) = (value(lower, f64::NEG_INFINITY), value(upper, f64::INFINITY));
        match self.shape_sign().map(|sign| sign * args[2]) {
            Some(shape) if shape > 0.0 => (lower.max(args[0] - args[1] / shape), upper),
            Some(shape) if shape < 0.0 => (lower, args[0] - args[1] / shape),
            _ => (lower, upper),
        }
    }

    /// At any `x`, for valid arguments.
    pub(crate) fn tail(self, x: f64, args: Arguments<f64>) -> Tail {
        let (lower, upper) = self.range(args);
        if x.is_nan() {
            Tail::lower(x)
        } else if x >= upper {
            Tail::upper(0.0)
        } else if x < lower || (x == lower && !self.is_discrete()) {
            Tail::lower(0.0)
        } else {
            let x = if self.is_discrete() { x.floor() } else { x };
            formula!(self, tail(x, exact(args)))
        }
    }

    /// As [`Family::tail`], with `x` itself on the upper side.
    pub(crate) fn tail_before(self, x: f64, args: Arguments<f64>) -> Tail {
        self.tail(if self.is_discrete() { x.ceil() - 1.0 } else { x }, args)
    }

    /// At any guarantee, for valid arguments. `None` where there is no closed form.
    pub(crate) fn shortfall(self, guarantee: f64, args: Arguments<f64>) -> Option<f64> {
        let (lower, upper) = self.range(args);
        if guarantee <= lower {
            Some(0.0)
        } else if guarantee >= upper {
            Some(guarantee - formula!(self, mean(exact(args))))
        } else {
            // Rounding can leave a far tail just below zero. NaN must pass.
            formula!(self, shortfall(guarantee, exact(args)))
                .map(|shortfall| if shortfall < 0.0 { 0.0 } else { shortfall })
        }
    }
}

/// A draw from a `rand_distr` distribution, or NaN if it refused its arguments.
pub(crate) fn sample<E>(dist: Result<impl rand_distr::Distribution<f64>, E>, rng: &mut Rng) -> f64 {
    dist.map_or(f64::NAN, |dist| dist.sample(rng))
}

/// Uniform between 0 and 1, and never either.
pub(crate) fn open_unit(rng: &mut Rng) -> f64 {
    rand_distr::Distribution::sample(&rand_distr::Open01, rng)
}
