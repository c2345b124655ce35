//! A family between two bounds. Every distribution is a weighted sum of these.
//!
//! The density and the cdf are the family's, over its mass between the bounds. The mean and the
//! shortfall, `E[max(0, g - y)]`, come from the family's closed forms, less what is cut off. Where
//! that would cancel, they are integrals of the tails instead.

use crate::family::{exact, formula, open_unit};
use crate::quadrature::{first_reaching, integrate_outwards, rising_root};
use crate::{Arguments, Family, Real};
use phcdsl_math as math;
use phcdsl_math::random::Rng;

/// Subtracting what truncation removes loses too many digits once less than e^-9 is left.
const MIN_LOG_MASS: f64 = -9.0;

#[derive(Clone, Copy, Debug)]
pub struct Piece {
    family: Family,
    args: Arguments<f64>,
    /// Both are included, lie within the support, and are whole for a discrete family.
    pub lower: f64,
    pub upper: f64,
    /// Of the family, between the bounds.
    pub log_mass: f64,
    cut_below: bool,
    cut_above: bool,
}

impl Piece {
    /// The arguments must be valid.
    #[inline]
    pub fn new(family: Family, args: Arguments<f64>, lower: f64, upper: f64) -> Piece {
        if family == Family::Flat && (upper - lower).is_finite() {
            let log_mass = family.log_mass(lower, upper, args);
            let (family, args) = (Family::Uniform, [lower, upper].into_iter().collect());
            return Piece {
                family,
                args,
                lower,
                upper,
                log_mass,
                cut_below: false,
                cut_above: false,
            };
        }
        let (least, most) = family.range(args);
        let (lower, upper) =
            if family.is_discrete() { (lower.ceil(), upper.floor()) } else { (lower, upper) };
        let (cut_below, cut_above) = (lower > least, upper < most);
        let (lower, upper) = (lower.max(least), upper.min(most));
        let log_mass =
            if cut_below || cut_above { family.log_mass(lower, upper, args) } else { 0.0 };
        Piece { family, args, lower, upper, log_mass, cut_below, cut_above }
    }

    pub fn bounds(&self) -> (f64, f64) {
        (self.lower, self.upper)
    }

    pub fn is_discrete(&self) -> bool {
        self.family.is_discrete()
    }

    fn is_whole(&self) -> bool {
        !(self.cut_below || self.cut_above)
    }

    /// Where the formula has no value at an end of the support, that end is left out.
    pub fn log_density(&self, x: f64) -> f64 {
        let possible = (self.lower..=self.upper).contains(&x)
            && x.is_finite()
            && (!self.family.is_discrete() || x.fract() == 0.0);
        if !possible {
            return if x.is_nan() { x } else { f64::NEG_INFINITY };
        }
        let log_density = self.family.log_density(x, &self.args);
        if log_density.is_nan() {
            f64::NEG_INFINITY
        } else if self.is_whole() {
            log_density
        } else {
            log_density - self.log_mass
        }
    }

    pub fn cdf(&self, x: f64) -> f64 {
        if self.is_whole() {
            self.family.tail(x, self.args).cdf()
        } else if self.family == Family::Flat {
            f64::NAN
        } else if x >= self.upper {
            1.0
        } else {
            self.share(self.lower, x)
        }
    }

    pub fn survival(&self, x: f64) -> f64 {
        if self.is_whole() {
            self.family.tail(x, self.args).survival()
        } else if self.family == Family::Flat {
            f64::NAN
        } else if x < self.lower {
            1.0
        } else {
            self.share(if self.family.is_discrete() { x.floor() + 1.0 } else { x }, self.upper)
        }
    }

    fn share(&self, from: f64, to: f64) -> f64 {
        math::exp(self.family.log_mass(from, to, self.args) - self.log_mass).clamp(0.0, 1.0)
    }

    /// For `p` strictly between 0 and 1.
    pub fn quantile(&self, p: f64) -> f64 {
        if self.family == Family::Flat {
            return f64::NAN;
        }
        let closed = if self.is_whole() {
            formula!(self.family, quantile(p, exact(self.args)))
        } else {
            None
        };
        closed.or_else(|| self.quantile_by_secants(p)).unwrap_or_else(|| {
            first_reaching(self.lower, self.upper, |x| {
                if p <= 0.5 { self.cdf(x) >= p } else { self.survival(x) <= 1.0 - p }
            })
        })
    }

    /// For a whole family on the real line, whose log tails are nearly straight.
    fn quantile_by_secants(&self, p: f64) -> Option<f64> {
        let (location, scale) = self.family.location_scale().filter(|_| self.is_whole())?;
        let (location, scale) = (self.args[location], self.args[scale]);
        let excess = |x| match p <= 0.5 {
            true => math::ln(self.cdf(x) / p),
            false => math::ln((1.0 - p) / self.survival(x)),
        };
        let is_moderate = (1e-12..=1.0 - 1e-12).contains(&p);
        is_moderate
            .then(|| rising_root(excess, location + scale * math::phi_inverse(p), 2.0 * scale))
    }

    pub fn draw(&self, rng: &mut Rng) -> f64 {
        // A search of the cdf costs as much as a hundred rejections.
        if self.log_mass > -5.0 || self.is_whole() {
            for _ in 0..500 {
                let x = formula!(self.family, draw(exact(self.args), rng));
                if self.is_whole() || (self.lower..=self.upper).contains(&x) {
                    return x;
                }
            }
        }
        self.quantile(open_unit(rng))
    }

    pub fn mean(&self) -> f64 {
        let whole = formula!(self.family, mean(exact(self.args)));
        if self.is_whole() || self.family == Family::Flat {
            return whole;
        }
        if !whole.is_finite() && (self.upper - self.lower).is_infinite() {
            return self.upper + self.lower;
        }
        self.closed_mean(whole).unwrap_or_else(|| self.numerical_moments().0)
    }

    fn closed_mean(&self, whole: f64) -> Option<f64> {
        if self.log_mass < MIN_LOG_MASS || !whole.is_finite() {
            return None;
        }
        // E[y - whole; y outside the bounds], from the shortfall at each bound.
        let mut removed = 0.0;
        if self.cut_below {
            let below = self.family.tail_before(self.lower, self.args).cdf();
            removed +=
                (self.lower - whole) * below - self.family.shortfall(self.lower, self.args)?;
        }
        if self.cut_above {
            let within = self.family.tail(self.upper, self.args).cdf();
            removed +=
                self.family.shortfall(self.upper, self.args)? - (self.upper - whole) * within;
        }
        Some(whole - removed * math::exp(-self.log_mass))
    }

    pub fn variance(&self) -> f64 {
        let whole = formula!(self.family, variance(exact(self.args)));
        if self.is_whole() || self.family == Family::Flat {
            return whole;
        }
        if !whole.is_finite() && (self.upper - self.lower).is_infinite() {
            return f64::INFINITY;
        }
        if self.family == Family::Normal && self.log_mass > -3.0 {
            return whole * self.normal_variance_ratio();
        }
        if !self.family.is_discrete() && whole.is_finite() && self.log_mass > -1.0 {
            return self.variance_less_tails(whole);
        }
        self.numerical_moments().1
    }

    /// Where little is cut off, integrating that is quicker than integrating what is left.
    fn variance_less_tails(&self, whole: f64) -> f64 {
        let centre = formula!(self.family, mean(exact(self.args)));
        let (least, most) = self.family.range(self.args);
        // E[(y - centre)^2; y between `bound` and `end`], by parts.
        let beyond = |bound: f64, end: f64| {
            if bound == end {
                return 0.0;
            }
            let direction = (end - bound).signum();
            let tail = |d: f64| {
                let tail = self.family.tail(bound + direction * d, self.args);
                if end > bound { tail.survival() } else { tail.cdf() }
            };
            let reach = direction * (bound - centre);
            let rest =
                integrate_outwards((end - bound).abs(), whole.sqrt(), |d| (reach + d) * tail(d));
            reach * reach * tail(0.0) + 2.0 * rest
        };
        let kept = whole - beyond(self.lower, least) - beyond(self.upper, most);
        kept * math::exp(-self.log_mass) - (self.mean() - centre).square()
    }

    fn normal_variance_ratio(&self) -> f64 {
        let [mean, sd] = exact(self.args);
        let edge = |bound: f64| {
            let z = ((bound - mean) / sd).clamp(-40.0, 40.0);
            let density = math::normal_density(z) * math::exp(-self.log_mass);
            (density, z * density)
        };
        let (lower, upper) = (edge(self.lower), edge(self.upper));
        1.0 + lower.1 - upper.1 - (lower.0 - upper.0).square()
    }

    pub fn shortfall(&self, guarantee: f64) -> f64 {
        if guarantee.is_nan() || self.family == Family::Flat {
            f64::NAN
        } else if guarantee <= self.lower {
            0.0
        } else if guarantee >= self.upper {
            guarantee - self.mean()
        } else {
            self.closed_shortfall(guarantee).unwrap_or_else(|| self.numerical_shortfall(guarantee))
        }
    }

    fn closed_shortfall(&self, guarantee: f64) -> Option<f64> {
        let whole = self.family.shortfall(guarantee, self.args)?;
        if self.is_whole() {
            return Some(whole);
        }
        if !self.cut_below {
            let representable = self.log_mass > -500.0 || whole.is_infinite();
            return representable.then(|| whole * math::exp(-self.log_mass));
        }
        let removed = self.family.shortfall(self.lower, self.args)?
            + (guarantee - self.lower) * self.family.tail_before(self.lower, self.args).cdf();
        let kept = whole - removed;
        (kept > 1e-6 * whole && self.log_mass > MIN_LOG_MASS)
            .then(|| kept * math::exp(-self.log_mass))
    }

    fn numerical_shortfall(&self, guarantee: f64) -> f64 {
        if self.family.is_discrete() {
            return self.atoms().map(|(x, mass)| mass * (guarantee - x).max(0.0)).sum();
        }
        // The integral of the cdf, taken outwards from the median so that no step is missed.
        let (median, spread) = self.median_and_spread();
        let start = guarantee.min(median);
        let below = integrate_outwards(start - self.lower, spread, |d| self.cdf(start - d));
        let above = integrate_outwards(guarantee - start, spread, |d| self.survival(start + d));
        below + (guarantee - start) - above
    }

    /// The mean and the variance, from the tails, which unlike the density are bounded.
    fn numerical_moments(&self) -> (f64, f64) {
        let (median, spread) = self.median_and_spread();
        let moment = |power: i32| {
            if self.family.is_discrete() {
                return self.atoms().map(|(x, mass)| mass * (x - median).powi(power)).sum();
            }
            let derivative = |d: f64| f64::from(power) * d.powi(power - 1);
            integrate_outwards(self.upper - median, spread, |d| {
                derivative(d) * self.survival(median + d)
            }) - integrate_outwards(median - self.lower, spread, |d| {
                derivative(-d) * self.cdf(median - d)
            })
        };
        let offset: f64 = moment(1);
        (median + offset, moment(2) - offset * offset)
    }

    fn median_and_spread(&self) -> (f64, f64) {
        (self.quantile(0.5), self.quantile(0.9) - self.quantile(0.1))
    }

    /// The values of a discrete piece that matter, each with its probability.
    fn atoms(&self) -> impl Iterator<Item = (f64, f64)> {
        let (first, last) = (self.quantile(1e-30), self.quantile(1f64.next_down()));
        (first as u64..=last as u64).map(|x| (x as f64, math::exp(self.log_density(x as f64))))
    }
}
