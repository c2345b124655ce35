//! Families, truncations and mixtures of numbers. An invalid distribution answers NaN to every question.

use crate::cut_logistic::CutLogistic;
use crate::family::open_unit;
use crate::part::{CustomPiece, Part};
use crate::piece::Piece;
use crate::quadrature::first_reaching;
use crate::{Dist, Real};
use phcdsl_math as math;
use phcdsl_math::random::Rng;

const EVERYWHERE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

impl Dist<f64> {
    /// Whether the arguments are in range, and any truncation leaves some probability.
    pub fn is_valid(&self) -> bool {
        match self {
            Dist::Family(family, args) => family.is_valid(*args),
            Dist::Custom(custom) => custom.is_valid(),
            Dist::Truncated { .. } if CutLogistic::of(self).is_some() => true,
            Dist::Truncated { base, lower, upper } => {
                let is_number = |bound: &Option<f64>| !bound.is_some_and(f64::is_nan);
                is_number(lower)
                    && is_number(upper)
                    && base.is_valid()
                    && base.log_mass(narrowed(EVERYWHERE, *lower, *upper)).is_finite()
            }
            Dist::Mixture(parts) => {
                let total = total_weight(parts);
                total > 0.0
                    && total.is_finite()
                    && parts.iter().all(|(weight, part)| *weight >= 0.0 && part.is_valid())
            }
        }
    }

    /// Minus infinity outside the support. At an atom, it is the log of the atom's probability.
    pub fn log_density(&self, x: f64) -> f64 {
        self.log_density_at_scale(x, 1.0)
    }

    /// The log density of `scale` times this variable, at `scale * x`.
    pub fn log_density_at_scale(&self, x: f64, scale: f64) -> f64 {
        let [mut smooth, mut atom] = [f64::NEG_INFINITY; 2];
        let valid = self.for_each_piece(|weight, piece| {
            let total = if piece.is_discrete() { &mut atom } else { &mut smooth };
            *total = log_add(*total, math::ln(weight) + piece.log_density(x));
        });
        match valid {
            true if atom == f64::NEG_INFINITY => smooth - scale.ln(),
            true => atom,
            false => f64::NAN,
        }
    }

    /// The log probability from `lower` to `upper`, both included.
    pub fn log_probability(&self, lower: f64, upper: f64) -> f64 {
        if self.is_valid() { self.log_mass((lower, upper)) } else { f64::NAN }
    }

    /// P(y <= x)
    pub fn cdf(&self, x: f64) -> f64 {
        self.average(|piece| piece.cdf(x)).clamp(0.0, 1.0)
    }

    /// P(y > x)
    pub fn survival(&self, x: f64) -> f64 {
        self.average(|piece| piece.survival(x)).clamp(0.0, 1.0)
    }

    pub fn mean(&self) -> f64 {
        CutLogistic::of(self).map_or_else(|| self.average(|piece| piece.mean()), CutLogistic::mean)
    }

    pub fn variance(&self) -> f64 {
        if let Some(own) = CutLogistic::of(self) {
            return own.variance();
        }
        let mean = self.mean();
        if mean.is_infinite() {
            return f64::INFINITY;
        }
        self.average(|piece| piece.variance() + (piece.mean() - mean).square())
    }

    /// E[max(0, guarantee - y)]
    pub fn shortfall(&self, guarantee: f64) -> f64 {
        self.average(|piece| piece.shortfall(guarantee))
    }

    /// The least x with `cdf(x) >= p`. At 0 and 1, the ends of the support.
    pub fn quantile(&self, p: f64) -> f64 {
        if !(0.0..=1.0).contains(&p) {
            return f64::NAN;
        }
        // A mixture's quantile lies among those of its pieces.
        let (mut lowest, mut highest) = (f64::NAN, f64::NAN);
        self.for_each_piece(|_, piece| {
            let quantile = match p {
                0.0 => piece.bounds().0,
                1.0 => piece.bounds().1,
                _ => piece.quantile(p),
            };
            (lowest, highest) = (lowest.min(quantile), highest.max(quantile));
        });
        if p == 0.0 || lowest.is_nan() || (lowest == highest && matches!(self, Dist::Custom(_))) {
            lowest
        } else if p == 1.0 {
            highest
        } else if p <= 0.5 {
            first_reaching(lowest, highest, |x| self.cdf(x) >= p)
        } else {
            first_reaching(lowest, highest, |x| self.survival(x) <= 1.0 - p)
        }
    }

    pub fn draw(&self, rng: &mut Rng) -> f64 {
        let mut remaining = if matches!(self, Dist::Family(..)) { 0.0 } else { open_unit(rng) };
        let mut chosen = None;
        self.for_each_piece(|weight, piece| {
            if remaining >= 0.0 {
                chosen = Some(*piece);
            }
            remaining -= weight;
        });
        chosen.map_or(f64::NAN, |piece| piece.draw(rng))
    }

    #[inline]
    fn average(&self, measure: impl Fn(&Part) -> f64) -> f64 {
        let mut total = 0.0;
        let valid = self.for_each_piece(|weight, piece| total += weight * measure(piece));
        if valid { total } else { f64::NAN }
    }

    /// Visits each piece of positive weight; the weights sum to 1. False if the distribution is invalid.
    #[inline]
    fn for_each_piece<'a>(&'a self, mut visit: impl FnMut(f64, &Part<'a>)) -> bool {
        if !self.is_valid() {
            return false;
        }
        if let Dist::Family(family, args) = self {
            visit(1.0, &Part::Family(Piece::new(*family, *args, EVERYWHERE.0, EVERYWHERE.1)));
        } else {
            self.visit_within(EVERYWHERE, 1.0, &mut visit);
        }
        true
    }

    /// Shares `weight` among the pieces of this distribution, given that it lies within `bounds`.
    fn visit_within<'a>(
        &'a self,
        bounds: (f64, f64),
        weight: f64,
        visit: &mut impl FnMut(f64, &Part<'a>),
    ) {
        match self {
            Dist::Family(family, args) => {
                visit(weight, &Part::Family(Piece::new(*family, *args, bounds.0, bounds.1)))
            }
            Dist::Custom(custom) => visit(weight, &Part::Custom(CustomPiece::new(custom, bounds))),
            Dist::Truncated { base, lower, upper } => {
                base.visit_within(narrowed(bounds, *lower, *upper), weight, visit);
            }
            Dist::Mixture(parts) => {
                let (total, log_mass) = (total_weight(parts), self.log_mass(bounds));
                for (own, part) in parts.iter().filter(|(own, _)| *own > 0.0) {
                    let share = own / total * math::exp(part.log_mass(bounds) - log_mass);
                    if share > 0.0 {
                        part.visit_within(bounds, weight * share, visit);
                    }
                }
            }
        }
    }

    fn log_mass(&self, bounds: (f64, f64)) -> f64 {
        if bounds == EVERYWHERE {
            return 0.0;
        }
        match self {
            Dist::Family(family, args) => family.log_mass(bounds.0, bounds.1, *args),
            Dist::Custom(custom) => math::ln(CustomPiece::new(custom, bounds).mass),
            Dist::Truncated { base, lower, upper } => {
                base.log_mass(narrowed(bounds, *lower, *upper))
                    - base.log_mass(narrowed(EVERYWHERE, *lower, *upper))
            }
            Dist::Mixture(parts) => {
                let terms =
                    parts.iter().map(|(weight, part)| math::ln(*weight) + part.log_mass(bounds));
                terms.fold(f64::NEG_INFINITY, log_add) - math::ln(total_weight(parts))
            }
        }
    }
}

fn narrowed(bounds: (f64, f64), lower: Option<f64>, upper: Option<f64>) -> (f64, f64) {
    (bounds.0.max(lower.unwrap_or(bounds.0)), bounds.1.min(upper.unwrap_or(bounds.1)))
}

fn total_weight(parts: &[(f64, Dist<f64>)]) -> f64 {
    parts.iter().map(|(weight, _)| weight).sum()
}

/// `ln(exp(a) + exp(b))`
pub fn log_add(a: f64, b: f64) -> f64 {
    let (larger, smaller) = if a > b { (a, b) } else { (b, a) };
    if smaller == f64::NEG_INFINITY { larger } else { larger + math::softplus(smaller - larger) }
}
