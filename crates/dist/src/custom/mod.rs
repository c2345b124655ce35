//! Distributions that a model defines for itself. What their formulas do not give is found
//! numerically, from the quantile function if there is one and else from the [`density`].

mod density;

use std::any::Any;
use std::sync::{Arc, LazyLock};

use crate::quadrature::rising_root;
use density::Located;
use phcdsl_math as math;

/// The most values of a discrete distribution that are summed.
const MAX_ATOMS: u32 = 100_000;
/// How far a total probability, or another figure that must be 1, may be from it.
const TOLERANCE: f64 = 1e-3;

/// A function of a point and of a distribution's arguments.
pub trait Formula: Any + Send + Sync {
    fn evaluate(&self, x: f64, arguments: &[f64]) -> f64;
    /// Replaces each point by its value, which is quicker than one at a time.
    fn evaluate_all(&self, points: &mut [f64], arguments: &[f64]);
}

pub struct CustomFamily {
    pub name: String,
    pub arguments: Vec<String>,
    /// Its values are then whole numbers, from a lower bound up.
    pub is_discrete: bool,
    /// Whether its total probability is 1. If not, it can only be a prior.
    pub is_proper: bool,
    pub log_density: Arc<dyn Formula>,
    pub cdf: Option<Arc<dyn Formula>>,
    pub quantile: Option<Arc<dyn Formula>>,
}

impl PartialEq for CustomFamily {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl std::fmt::Debug for CustomFamily {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Custom<T> {
    pub family: Arc<CustomFamily>,
    pub arguments: Vec<T>,
    /// The ends of its support, both included.
    pub lower: Option<T>,
    pub upper: Option<T>,
}

/// The tanh-sinh rule from 0 to 1, as nodes and weights. It copes with a quantile function's poles.
static UNIT_RULE: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| {
    let node = |t: f64| {
        let logit = std::f64::consts::PI * t.sinh();
        let p = math::logistic(logit);
        (p, p * math::logistic(-logit) * std::f64::consts::PI * t.cosh() / 8.0)
    };
    (-26..=25).map(|step| node(f64::from(step) / 8.0)).collect()
});

impl Custom<f64> {
    pub(crate) fn support(&self) -> (f64, f64) {
        (self.lower.unwrap_or(f64::NEG_INFINITY), self.upper.unwrap_or(f64::INFINITY))
    }

    fn at(&self, formula: &Option<Arc<dyn Formula>>, x: f64) -> Option<f64> {
        formula.as_ref().map(|formula| formula.evaluate(x, &self.arguments))
    }

    /// Invalid arguments show as a density that is undefined inside the support.
    pub(crate) fn is_valid(&self) -> bool {
        let (lower, upper) = self.support();
        let inside = match self.family.is_discrete {
            true => lower.ceil(),
            false => {
                self.at(&self.family.quantile, 0.5).unwrap_or_else(|| self.onto_support(0.0).0)
            }
        };
        self.arguments.iter().all(|argument| argument.is_finite())
            && lower <= upper
            && !self.family.log_density.evaluate(inside, &self.arguments).is_nan()
    }

    pub(crate) fn log_density(&self, x: f64) -> f64 {
        let (lower, upper) = self.support();
        let is_possible =
            (lower..=upper).contains(&x) && (!self.family.is_discrete || x.fract() == 0.0);
        let log = if is_possible {
            self.family.log_density.evaluate(x, &self.arguments)
        } else {
            f64::NAN
        };
        if log.is_nan() && !x.is_nan() { f64::NEG_INFINITY } else { log }
    }

    /// Each value with its probability, until little is left.
    fn atoms(&self) -> impl Iterator<Item = (f64, f64)> {
        let ((lower, upper), mut total, mut last) = (self.support(), 0.0, 1.0);
        (0..MAX_ATOMS).map(move |step| lower.ceil() + f64::from(step)).map_while(move |x| {
            if x > upper || (total > 1.0 - TOLERANCE && last < 1e-15) {
                return None;
            }
            last = math::exp(self.log_density(x));
            total += last;
            Some((x, last))
        })
    }

    pub(crate) fn cdf(&self, x: f64) -> f64 {
        let ((lower, upper), is_discrete) = (self.support(), self.family.is_discrete);
        if x.is_nan() || x >= upper {
            return if x.is_nan() { x } else { 1.0 };
        }
        if x < lower || (x == lower && !is_discrete) {
            return 0.0;
        }
        let given = self.at(&self.family.cdf, if is_discrete { x.floor() } else { x });
        given.unwrap_or_else(|| match &self.family.quantile {
            _ if is_discrete => self.expectation((lower, x), |_| 1.0),
            Some(quantile) => invert(|p| quantile.evaluate(p, &self.arguments), x),
            None => Located::new(self).cdf(x),
        })
    }

    /// P(y < x)
    pub(crate) fn cdf_before(&self, x: f64) -> f64 {
        self.cdf(if self.family.is_discrete { x.ceil() - 1.0 } else { x })
    }

    pub(crate) fn quantile(&self, p: f64) -> f64 {
        if self.family.is_discrete {
            let mut total = 0.0;
            let found = self.atoms().find(|(_, mass)| {
                total += mass;
                total >= p.min(1.0 - 1e-12)
            });
            return found.map_or(f64::NAN, |atom| atom.0);
        }
        self.at(&self.family.quantile, p).unwrap_or_else(|| Located::new(self).quantile(p))
    }

    /// E[weight(y); y between the bounds]
    pub(crate) fn expectation(&self, (from, to): (f64, f64), weight: impl Fn(f64) -> f64) -> f64 {
        if self.family.is_discrete {
            let atoms = self.atoms().take_while(|atom| atom.0 <= to).filter(|atom| atom.0 >= from);
            return atoms.map(|(x, mass)| mass * weight(x)).sum();
        }
        let Some(quantile) = &self.family.quantile else {
            return Located::new(self).expectation((from, to), weight);
        };
        let start = self.cdf(from);
        let width = self.cdf(to) - start;
        if width <= 0.0 {
            return 0.0;
        }
        let level =
            |node: &(f64, f64)| (start + width * node.0).clamp(f64::MIN_POSITIVE, 1f64.next_down());
        let mut points: Vec<f64> = UNIT_RULE.iter().map(level).collect();
        quantile.evaluate_all(&mut points, &self.arguments);
        width * UNIT_RULE.iter().zip(points).map(|(node, y)| node.1 * weight(y)).sum::<f64>()
    }

    /// Whether the probability was found to add up to 1, as a quantile function ensures.
    pub(crate) fn is_whole(&self) -> bool {
        let is_given = self.family.quantile.is_some();
        is_given || (self.expectation(self.support(), |_| 1.0) - 1.0).abs() < TOLERANCE
    }

    /// Whether the formulas describe one distribution, with a total probability of 1. `None` for
    /// arguments that are not valid.
    pub fn is_coherent(&self) -> Option<bool> {
        let is_one = |x: f64| (x - 1.0).abs() < TOLERANCE;
        let family = &self.family;
        let agrees_at = |p: f64| {
            const STEP: f64 = 1e-4;
            let x = self.quantile(p);
            if family.is_discrete {
                return is_one(self.cdf(x) / self.expectation((f64::NEG_INFINITY, x), |_| 1.0));
            }
            let slope = (self.quantile(p + STEP) - self.quantile(p - STEP)) / (2.0 * STEP);
            is_one(slope * math::exp(self.log_density(x))) && is_one(self.cdf(x) / p)
        };
        let has_more = family.cdf.is_some() || family.quantile.is_some();
        self.is_valid()
            .then(|| self.is_whole() && (!has_more || [0.2, 0.55, 0.85].into_iter().all(agrees_at)))
    }
}

/// The `p` at which a quantile function reaches `x`, sought on the scale of a standard normal.
fn invert(quantile: impl Fn(f64) -> f64, x: f64) -> f64 {
    const REACH: (f64, f64) = (-37.0, 8.2);
    let median = quantile(0.5);
    let sd = (quantile(0.84) - quantile(0.16)) / 2.0;
    let excess = |z: f64| (quantile(math::phi(z)) - x) / sd;
    match (excess(REACH.0), excess(REACH.1)) {
        (least, _) if least >= 0.0 => 0.0,
        (_, most) if most < 0.0 => 1.0,
        _ => {
            let bounded = |z: f64| match excess(z.clamp(REACH.0, REACH.1)) {
                value if value.is_finite() => value.asinh(),
                _ => z.signum(),
            };
            math::phi(rising_root(bounded, ((x - median) / sd).clamp(-5.0, 5.0), 1.0))
        }
    }
}
