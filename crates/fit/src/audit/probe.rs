//! The comparisons that are made at one point.

use rand::RngExt;

use crate::Problem;
use crate::lbfgs::Point;
use phcdsl_math::random::stream;
use phcdsl_sampler::{Density, LocalDensity};

/// Of a longer array, this many coordinates are tried at each point, spread evenly.
const MAX_COORDINATES: usize = 8;

/// Finite differences' steps, in a coordinate's scale. A short one serves beside a wall or a kink.
const STEPS: [f64; 4] = [1e-2, 1e-3, 1e-4, 1e-6];
/// No shorter step is tried after one that agrees this well.
const CLOSE: f64 = 1e-7;

/// A nudge to the position's last digits shows how much rounding can change a result; so many
/// times that is allowed.
const NUDGE: f64 = 8.0 * f64::EPSILON;
const ROUNDING_MARGIN: f64 = 30.0;

#[derive(Clone, Copy, Default)]
pub struct Worst {
    pub error: f64,
    /// `None` for the log density itself.
    pub coordinate: Option<usize>,
    /// The error that rounding alone may cause.
    pub rounding: f64,
}

impl Worst {
    /// NaN is worse than any number.
    pub fn note(&mut self, error: f64, coordinate: Option<usize>) {
        if error > self.error || error.is_nan() {
            (self.error, self.coordinate) = (error, coordinate);
        }
    }

    pub fn or(mut self, other: Worst) -> Worst {
        self.note(other.error, other.coordinate);
        Worst { rounding: self.rounding.max(other.rounding), ..self }
    }
}

/// Relative to the larger number, or to 1 if that is more.
fn relative(a: f64, b: f64) -> f64 {
    (a - b).abs() / a.abs().max(b.abs()).max(1.0)
}

pub struct Probe<'a> {
    point: Point,
    /// Rough conditional sds. Slopes are compared as changes over one of these.
    scales: &'a [f64],
    coordinates: Vec<usize>,
    /// How far rounding can move the log density, and, relatively, it or any slope.
    value_rounding: f64,
    relative_rounding: f64,
}

impl<'a> Probe<'a> {
    pub fn new(
        problem: &'a Problem,
        density: &mut dyn Density,
        position: Vec<f64>,
        number: u64,
    ) -> Probe<'a> {
        let (mut rng, mut coordinates) = (stream(0, number), Vec::new());
        for parameter in &problem.compiled.parameters {
            let len = parameter.dimension;
            let stride = len.div_ceil(MAX_COORDINATES).max(1);
            let first = parameter.offset + rng.random_range(0..stride);
            coordinates.extend((first..parameter.offset + len).step_by(stride));
        }
        let nudge = |x: &f64| x + NUDGE * x.abs().max(1.0) * rng.random_range(-1.0..1.0);
        let nudged = Point::at(density, position.iter().map(nudge).collect());
        let point = Point::at(density, position);
        let last_digit = f64::EPSILON * point.log_density.abs();
        let finite = |rounding: f64| if rounding.is_finite() { rounding } else { 0.0 };
        let change = (nudged.log_density - point.log_density).abs();
        let mut probe = Probe {
            value_rounding: finite(ROUNDING_MARGIN * change.max(last_digit)),
            relative_rounding: 0.0,
            point,
            scales: &problem.modes.start(0).scales,
            coordinates,
        };
        probe.relative_rounding = finite(ROUNDING_MARGIN * probe.difference(&nudged).error);
        probe
    }

    fn difference(&self, other: &Point) -> Worst {
        let mut worst = Worst { rounding: self.relative_rounding, ..Worst::default() };
        worst.note(relative(self.point.log_density, other.log_density), None);
        for (at, scale) in self.scales.iter().enumerate() {
            let [own, other] = [&self.point, other].map(|point| scale * point.gradient[at]);
            worst.note(relative(own, other), Some(at));
        }
        worst
    }

    /// The log density and every slope, against another evaluator's.
    pub fn against(&self, other: &mut dyn Density) -> Worst {
        self.difference(&Point::at(other, self.point.position.clone()))
    }

    /// An evaluator's slopes against five-point differences of its own log density.
    pub fn against_differences(&self, density: &mut dyn Density) -> Worst {
        let Point { mut position, gradient, .. } = Point::at(density, self.point.position.clone());
        let mut worst = Worst { rounding: self.value_rounding / STEPS[0], ..Worst::default() };
        let mut unused = gradient.clone();
        for &at in &self.coordinates {
            let (origin, scale, mut least) = (position[at], self.scales[at], f64::NAN);
            for step in STEPS {
                let [far_below, below, above, far_above] = [-2.0, -1.0, 1.0, 2.0].map(|steps| {
                    position[at] = origin + steps * step * scale;
                    density.log_density_gradient(&position, &mut unused)
                });
                let slope = (8.0 * (above - below) - (far_above - far_below)) / (12.0 * step);
                least = least.min(relative(slope, scale * gradient[at]));
                if least < CLOSE {
                    break;
                }
            }
            position[at] = origin;
            worst.note(least, Some(at));
        }
        worst
    }

    /// The changes that Metropolis would see on a short walk, against whole evaluations. The walk
    /// goes round twice, so that each move follows others that were accepted and rejected.
    pub fn against_moves(&self, local: &mut dyn LocalDensity, whole: &mut dyn Density) -> Worst {
        let (mut here, mut rng) = (self.point.clone(), stream(0, 0));
        let mut worst = Worst { rounding: self.value_rounding, ..Worst::default() };
        worst.note(relative(local.reset(&here.position), here.log_density), None);
        for &at in self.coordinates.iter().chain(&self.coordinates) {
            let mut position = here.position.clone();
            position[at] += self.scales[at] * rng.random_range(-1.0..1.0);
            let (change, there) = (local.propose(at, position[at]), Point::at(whole, position));
            let expected = there.log_density - here.log_density;
            if change.is_finite() || expected.is_finite() {
                worst.note(relative(change, expected), Some(at));
            }
            if expected.abs() < 10.0 && rng.random() {
                local.accept();
                here = there;
            } else {
                local.reject();
            }
        }
        worst
    }
}
