//! Integrals of a density that comes with no quantile function. They are taken outwards from its
//! mode, after a log or a logit has stretched its support over the whole line.

use super::Custom;
use crate::quadrature::{integrate_outwards, rising_root};
use phcdsl_math as math;

const MAX_STEPS: usize = 200;

/// A density with its mode and its width, on the line.
pub struct Located<'a> {
    custom: &'a Custom<f64>,
    mode: f64,
    width: f64,
}

impl Custom<f64> {
    /// A point of the support for each of the line, and the log of the derivative.
    pub(super) fn onto_support(&self, u: f64) -> (f64, f64) {
        match (self.lower, self.upper) {
            (None, None) => (u, 0.0),
            (Some(lower), None) => (lower + math::exp(u), u),
            (None, Some(upper)) => (upper - math::exp(-u), -u),
            (Some(lower), Some(upper)) => {
                let width = upper - lower;
                (lower + width * math::logistic(u), math::ln(width) + u - 2.0 * math::softplus(u))
            }
        }
    }

    fn onto_line(&self, x: f64) -> f64 {
        let log = |gap: f64| math::ln(gap.max(0.0));
        match (self.lower, self.upper) {
            (None, None) => x,
            (lower, upper) => {
                lower.map_or(0.0, |lower| log(x - lower))
                    - upper.map_or(0.0, |upper| log(upper - x))
            }
        }
    }

    fn log_density_on_line(&self, u: f64) -> f64 {
        let (x, jacobian) = self.onto_support(u);
        Some(self.log_density(x) + jacobian)
            .filter(|log| log.is_finite())
            .unwrap_or(f64::NEG_INFINITY)
    }
}

impl<'a> Located<'a> {
    /// One of the arguments is usually a location, so the search for the mode starts at the best.
    pub fn new(custom: &'a Custom<f64>) -> Located<'a> {
        let point = |u: f64| (u, custom.log_density_on_line(u));
        let higher = |a: (f64, f64), b: (f64, f64)| if b.1 > a.1 { b } else { a };
        let starts =
            custom.arguments.iter().map(|&x| custom.onto_line(x)).filter(|u| u.is_finite());
        let (mut best, mut step) = (starts.map(point).fold(point(0.0), higher), 1.0);
        let fall = |best: (f64, f64), step: f64| {
            let (left, right) = (point(best.0 - step), point(best.0 + step));
            (higher(left, right), 2.0 * best.1 - left.1 - right.1)
        };
        for _ in 0..MAX_STEPS {
            match fall(best, step) {
                (side, _) if side.1 > best.1 => (best, step) = (side, 2.0 * step),
                _ if best.1 == f64::NEG_INFINITY => step *= 1.5,
                (_, both) if both > 0.2 => step /= 2.0,
                _ => break,
            }
        }
        let mut widths =
            std::iter::successors(Some(step), |width| Some(2.0 * width)).take(MAX_STEPS);
        let width = widths.find(|&width| best.1 - fall(best, width).0.1 > 0.5).unwrap_or(f64::NAN);
        Located { custom, mode: best.0, width }
    }

    /// Between two points of the line.
    fn integral(&self, (from, to): (f64, f64), weight: impl Fn(f64) -> f64) -> f64 {
        let term = |u: f64| match math::exp(self.custom.log_density_on_line(u)) {
            0.0 => 0.0,
            density => density * weight(self.custom.onto_support(u).0),
        };
        let start = self.mode.max(from).min(to);
        if from >= to {
            return 0.0;
        }
        integrate_outwards(start - from, self.width, |d| term(start - d))
            + integrate_outwards(to - start, self.width, |d| term(start + d))
    }

    pub fn expectation(&self, (from, to): (f64, f64), weight: impl Fn(f64) -> f64) -> f64 {
        self.integral((self.custom.onto_line(from), self.custom.onto_line(to)), weight)
    }

    fn cdf_on_line(&self, u: f64) -> f64 {
        match u < self.mode {
            _ if self.custom.family.cdf.is_some() => self.custom.cdf(self.custom.onto_support(u).0),
            true => self.integral((f64::NEG_INFINITY, u), |_| 1.0),
            false => 1.0 - self.integral((u, f64::INFINITY), |_| 1.0),
        }
    }

    pub fn cdf(&self, x: f64) -> f64 {
        self.cdf_on_line(self.custom.onto_line(x))
    }

    pub fn quantile(&self, p: f64) -> f64 {
        if !self.custom.family.is_proper || self.width.is_nan() {
            return f64::NAN;
        }
        let guess = self.mode + 0.7 * self.width * math::phi_inverse(p);
        let excess =
            |u: f64| if u.is_finite() { (self.cdf_on_line(u) - p) / p.min(1.0 - p) } else { u };
        self.custom.onto_support(rising_root(excess, guess, self.width)).0
    }
}
