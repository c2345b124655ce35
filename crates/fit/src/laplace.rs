//! A Normal approximation to the posterior, in the sampler's coordinates.
//!
//! Its precision is the curvature of the log density, as in Laplace's method. But the joint mode of
//! a hierarchical model understates its variances, and a flat prior has no curvature there. So the
//! curvature is taken across the approximation's own width, and the centre is where the gradient is
//! zero on average over it, as in a variational fit (Opper and Archambeau 2009, "The variational
//! Gaussian approximation revisited").

use faer::{ColRef, Mat, Side};
use rand::RngExt;
use rand_distr::StandardNormal;

use crate::lbfgs::Point;
use crate::start::Start;
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_math::random::{Rng, stream};
use phcdsl_math::simd::{add_scaled, dot};
use phcdsl_sampler::{Density, Stats};

/// The covariance is a dense matrix, whose decomposition takes seconds at this size.
const MAX_COORDINATES: usize = 3000;
/// Each measures the curvature and moves the centre.
const ROUNDS: usize = 10;
/// How much a variance may grow in a round, at first. A round that does harm is undone, and halves
/// the log of this.
const GROWTH: f64 = 9.0;
const OPTIMISER_STEPS: usize = 15;
/// Of opposite draws, over which the density is averaged.
const PAIRS: usize = 12;
/// A gain in the evidence lower bound that is not worth another round.
const SETTLED: f64 = 0.5;
/// In sds, the outer nodes of the three-point Gauss-Hermite rule.
const STEP: f64 = 1.732;
/// Draws that judge the fit, by the spread of the log ratio of the posterior to it: that is about
/// its sd, and may be this many times the root of the dimension.
const TRIALS: usize = 120;
const MAX_SPREAD: f64 = 1.5;
/// A draw whose log ratio is so many spreads below the median is made again.
const MAX_SHORTFALL: f64 = 4.0;
/// Up to this many times.
const MAX_TRIES: u32 = 100;

#[derive(Clone)]
pub(crate) struct Laplace {
    centre: Vec<f64>,
    /// Times its transpose, the covariance.
    root: Mat<f64>,
    /// The log of its determinant, up to a constant.
    entropy: f64,
    /// The least log ratio of the posterior to the approximation at which a draw is kept.
    floor: f64,
}

impl Laplace {
    pub fn check_size(count: usize) -> Result<()> {
        if count > MAX_COORDINATES {
            let message = format!(
                "the Laplace approximation takes up to {MAX_COORDINATES} parameters, and this fit has {count}"
            );
            return Err(Diagnostic::new(message).with_hint("use ⟦sampler nuts⟧, or fewer sites"));
        }
        Ok(())
    }

    pub fn fit(density: &mut dyn Density, start: &Start) -> Result<Laplace> {
        let count = start.scales.len();
        Laplace::check_size(count)?;
        let root = Mat::from_fn(count, count, |a, b| if a == b { start.scales[a] } else { 0.0 });
        let mut fit = Laplace {
            centre: start.centre().to_vec(),
            root,
            entropy: 0.0,
            floor: f64::NEG_INFINITY,
        };
        let (mut growth, mut best) = (GROWTH, f64::NEG_INFINITY);
        for _ in 0..ROUNDS {
            let mut next = fit.clone();
            next.measure_curvature(density, growth).ok_or_else(no_curvature)?;
            let bound = next.move_centre(density) + next.entropy;
            let gain = bound - best;
            if gain > 0.0 {
                (fit, best) = (next, bound);
            } else {
                growth = growth.sqrt();
            }
            if gain.abs() < SETTLED || growth < 1.2 {
                break;
            }
        }
        fit.floor = fit.find_floor(density).ok_or_else(no_curvature)?;
        Ok(fit)
    }

    /// A Normal tail can reach values that the posterior rules out, such as an enormous sd, and one
    /// such draw would swamp a rate. `None` if the two distributions differ even in their bulk.
    fn find_floor(&self, density: &mut dyn Density) -> Option<f64> {
        let mut rng = stream(0, 1);
        let mut ratios: Vec<f64> = (0..TRIALS).map(|_| self.propose(density, &mut rng).1).collect();
        ratios.sort_by(f64::total_cmp);
        let (median, upper) = (ratios[TRIALS / 2], ratios[TRIALS * 5 / 6]);
        let spread = upper - median;
        (spread <= MAX_SPREAD * (self.centre.len() as f64 + 16.0).sqrt())
            .then(|| median - MAX_SHORTFALL * spread.max(2.0))
    }

    /// A draw, and the log ratio of the posterior to the approximation there.
    fn propose(&self, density: &mut dyn Density, rng: &mut Rng) -> (Point, f64) {
        let white: Vec<f64> = self.centre.iter().map(|_| rng.sample(StandardNormal)).collect();
        let mut position = self.colour(&white);
        add_scaled(&mut position, 1.0, &self.centre);
        let point = Point::at(density, position);
        let ratio = point.log_density + 0.5 * dot(&white, &white);
        (point, ratio)
    }

    fn measure_curvature(&mut self, density: &mut dyn Density, growth: f64) -> Option<()> {
        let count = self.centre.len();
        let mut secants = Mat::<f64>::zeros(count, count);
        for column in 0..count {
            let across = |step: f64| {
                let [above, below] = [step, -step].map(|step| {
                    let mut position = self.centre.clone();
                    add_scaled(&mut position, step, self.root.col_as_slice(column));
                    Point::at(density, position)
                });
                (above.is_feasible() && below.is_feasible()).then_some((above, below, step))
            };
            let (above, below, step) =
                (0..30).map(|tries| STEP * 0.5f64.powi(tries)).find_map(across)?;
            for (row, entry) in secants.col_as_slice_mut(column).iter_mut().enumerate() {
                *entry = (below.gradient[row] - above.gradient[row]) / (2.0 * step);
            }
        }
        let whitened = self.root.transpose() * secants;
        let symmetric =
            Mat::from_fn(count, count, |a, b| whitened[(a, b)].midpoint(whitened[(b, a)]));
        let eigen =
            symmetric.is_all_finite().then(|| symmetric.self_adjoint_eigen(Side::Lower))?.ok()?;
        // Away from a mode some curvatures are negative. Their sizes then stand in for them.
        let sd = |curvature: &f64| curvature.abs().recip().min(growth).sqrt();
        let sds: Vec<f64> = eigen.S().column_vector().iter().map(sd).collect();
        // The symmetric root keeps each column near the direction that it had.
        let scaled = Mat::from_fn(count, count, |row, at| eigen.U()[(row, at)] * sds[at]);
        self.root = &self.root * (scaled * eigen.U().transpose());
        self.entropy += sds.iter().map(|sd| sd.ln()).sum::<f64>();
        Some(())
    }

    /// Returns the average log density about the new centre.
    fn move_centre(&mut self, density: &mut dyn Density) -> f64 {
        let (count, mut rng) = (self.centre.len(), stream(0, 0));
        let mut offsets = Vec::new();
        for _ in 0..PAIRS {
            let offset = self.offset(&mut rng);
            let mut is_sound = |size: f64| {
                [size, -size].into_iter().all(|size| {
                    let mut position = self.centre.clone();
                    add_scaled(&mut position, size, &offset);
                    Point::at(density, position).is_feasible()
                })
            };
            // Near a wall, a shorter offset still tells which way the mass lies.
            let size = [1.0, 0.5, 0.25].into_iter().find(|&size| is_sound(size)).unwrap_or(0.0);
            offsets.extend([size, -size].map(|size| offset.iter().map(|x| size * x).collect()));
        }
        let mut averaged = Averaged { fit: self, density, offsets };
        let mut point = Point::at(&mut averaged, vec![0.0; count]);
        point.maximise(&mut averaged, &vec![1.0; count], OPTIMISER_STEPS);
        let shift = self.colour(&point.position);
        add_scaled(&mut self.centre, 1.0, &shift);
        point.log_density
    }

    /// From standard Normal values to an offset from the centre.
    fn colour(&self, white: &[f64]) -> Vec<f64> {
        (&self.root * ColRef::from_slice(white)).iter().copied().collect()
    }

    fn offset(&self, rng: &mut Rng) -> Vec<f64> {
        self.colour(&self.centre.iter().map(|_| rng.sample(StandardNormal)).collect::<Vec<f64>>())
    }

    /// A plausible draw. If none is found, the position stays and counts as a divergence.
    pub fn draw(&self, density: &mut dyn Density, rng: &mut Rng, position: &mut [f64]) -> Stats {
        for rejections in 0..MAX_TRIES {
            let (point, ratio) = self.propose(density, rng);
            if ratio > self.floor {
                position.copy_from_slice(&point.position);
                let (log_density, evaluations) = (point.log_density, rejections + 1);
                return Stats {
                    log_density,
                    accept: 1.0,
                    evaluations,
                    rejections,
                    ..Stats::default()
                };
            }
        }
        let log_density = Point::at(density, position.to_vec()).log_density;
        let (evaluations, rejections) = (MAX_TRIES + 1, MAX_TRIES);
        Stats { log_density, evaluations, rejections, divergent: true, ..Stats::default() }
    }
}

/// The log density averaged over fixed offsets, as a function of the centre's shift in whitened
/// coordinates.
struct Averaged<'a> {
    fit: &'a Laplace,
    density: &'a mut dyn Density,
    offsets: Vec<Vec<f64>>,
}

impl Density for Averaged<'_> {
    fn log_density_gradient(&mut self, white: &[f64], gradient: &mut [f64]) -> f64 {
        let mut centre = self.fit.colour(white);
        add_scaled(&mut centre, 1.0, &self.fit.centre);
        let (weight, mut total) = (1.0 / self.offsets.len() as f64, 0.0);
        gradient.fill(0.0);
        for offset in &self.offsets {
            let position = centre.iter().zip(offset).map(|(x, offset)| x + offset).collect();
            let point = Point::at(self.density, position);
            if !point.is_feasible() {
                return f64::NAN;
            }
            total += weight * point.log_density;
            add_scaled(gradient, weight, &point.gradient);
        }
        let whitened = self.fit.root.transpose() * ColRef::from_slice(gradient);
        gradient.iter_mut().zip(whitened.iter()).for_each(|(out, x)| *out = *x);
        total
    }
}

fn no_curvature() -> Diagnostic {
    Diagnostic::new("the posterior is too far from a Normal shape for the Laplace approximation")
        .with_hint("use ⟦sampler nuts⟧")
}
