//! How much of the posterior lies around an optimum: Laplace's approximation, corrected by
//! importance sampling.

use nalgebra::{DMatrix, DVector};
use rand::RngExt;

use crate::lbfgs::Point;
use phcdsl_dist::log_add;
use phcdsl_math::random::stream;
use phcdsl_sampler::Density;

/// Above this many coordinates, the Hessian is taken to be diagonal.
const MAX_DENSE: usize = 700;
/// In conditional sds: wide enough to see the curvature of a kink.
const STEP: f64 = 0.5;
const RIDGES: [f64; 6] = [0.0, 1e-3, 1e-2, 1e-1, 1.0, 10.0];
const PAIRS: usize = 64;

#[derive(Clone, Copy, Debug)]
pub struct Mass {
    pub log: f64,
    /// How far `log` may be off, from the spread of the importance weights.
    pub error: f64,
}

/// `scales` are rough conditional sds at `centre`.
pub fn mass(density: &mut dyn Density, centre: &Point, scales: &[f64]) -> Mass {
    let count = scales.len();
    let factor = (count <= MAX_DENSE).then(|| precision_factor(density, centre, scales)).flatten();
    let mut log_volume: f64 = scales.iter().map(|scale| scale.ln()).sum();
    log_volume -= factor.as_ref().map_or(0.0, |factor| factor.diagonal().map(f64::ln).sum());
    let (mut rng, mut weights) = (stream(0, 0), Vec::new());
    for _ in 0..PAIRS {
        let mut offset =
            DVector::from_fn(count, |_, _| rng.sample::<f64, _>(rand_distr::StandardNormal));
        let log_proposal = -0.5 * offset.norm_squared() - log_volume;
        factor
            .iter()
            .for_each(|factor| factor.tr_solve_lower_triangular_unchecked_mut(&mut offset));
        for sign in [1.0, -1.0] {
            let moved = (0..count).map(|at| centre.position[at] + sign * scales[at] * offset[at]);
            weights.push(Point::at(density, moved.collect()).log_density - log_proposal);
        }
    }
    weights.sort_by(f64::total_cmp);
    let log =
        weights.iter().copied().fold(f64::NEG_INFINITY, log_add) - (weights.len() as f64).ln();
    Mass { log, error: (log - weights[PAIRS]).abs().min(2.0 * (count as f64).sqrt()) }
}

/// The Cholesky factor of minus the Hessian, in units of the scales.
fn precision_factor(
    density: &mut dyn Density,
    centre: &Point,
    scales: &[f64],
) -> Option<DMatrix<f64>> {
    let count = scales.len();
    let mut precision = DMatrix::identity(count, count);
    for column in 0..count {
        let [above, below] = [STEP, -STEP].map(|step| {
            let mut position = centre.position.clone();
            position[column] += step * scales[column];
            Point::at(density, position)
        });
        for row in (0..count).filter(|_| above.is_feasible() && below.is_feasible()) {
            precision[(row, column)] =
                (below.gradient[row] - above.gradient[row]) * scales[row] / (2.0 * STEP);
        }
    }
    let precision = (&precision + precision.transpose()) * 0.5;
    let ridged = |ridge: f64| (&precision + DMatrix::identity(count, count) * ridge).cholesky();
    RIDGES.into_iter().find_map(ridged).map(|factor| factor.unpack())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// exp(-(x² - 2 r x y + y²) / 2) has the integral 2 pi / sqrt(1 - r²).
    struct Correlated(f64);

    impl Density for Correlated {
        fn log_density_gradient(&mut self, at: &[f64], gradient: &mut [f64]) -> f64 {
            gradient.copy_from_slice(&[self.0 * at[1] - at[0], self.0 * at[0] - at[1]]);
            0.5 * (at[0] * gradient[0] + at[1] * gradient[1])
        }
    }

    #[test]
    fn masses_are_in_the_ratio_of_the_integrals_whatever_the_scales() {
        let log_mass = |correlation: f64, scales: [f64; 2]| {
            let density = &mut Correlated(correlation);
            let centre = Point::at(density, vec![0.0; 2]);
            mass(density, &centre, &scales)
        };
        let (ridge, round) = (log_mass(0.99, [0.3, 2.0]), log_mass(0.0, [1.0, 1.0]));
        assert!((ridge.log - round.log + 0.5 * (1.0 - 0.99f64.powi(2)).ln()).abs() < 1e-9);
        assert!(ridge.error < 1e-9);
    }
}
