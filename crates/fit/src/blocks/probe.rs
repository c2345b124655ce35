//! Measures each year's block of the Hessian from differences of gradients.

use faer::{Mat, Side};
use rand::RngExt;

use crate::lbfgs::Point;
use phcdsl_math::random::{Rng, stream};
use phcdsl_sampler::Density;

/// How often each column is measured, in each round. A round works in the coordinates that the last
/// one gave, and so sees directions that were lost in its noise.
const ROUNDS: [usize; 3] = [1, 2, 2];
/// The least curvature that one round believes, where the typical one is 1.
const MIN_CURVATURE: f64 = 0.05;
/// Blocks are not worth their cost unless the squares off their diagonals are this share of those on it.
const MIN_COUPLING: f64 = 0.15;

pub struct Probe<'a> {
    pub point: &'a Point,
    pub scale: f64,
    /// Each one's coordinates. Together they are consecutive.
    pub years: &'a [Vec<usize>],
}

impl Probe<'_> {
    /// For each year a matrix `R` that makes `R' H R` about the identity over the scale squared.
    pub fn roots(&self, density: &mut dyn Density) -> Option<Vec<Mat<f64>>> {
        let size = self.years[0].len();
        let mut roots = vec![Mat::<f64>::identity(size, size); self.years.len()];
        let rng = &mut stream(0, self.years[0][0] as u64);
        for (round, repeats) in ROUNDS.into_iter().enumerate() {
            let curvatures = self.curvatures(density, &roots, repeats, rng);
            if round == 0 && !are_coupled(&curvatures) {
                return None;
            }
            for (root, curvature) in roots.iter_mut().zip(&curvatures) {
                *root = &*root * inverse_root(curvature)?;
            }
        }
        Some(roots)
    }

    /// One gradient gives a column of every year's block. The years move with random signs, so what
    /// they do to each other is noise.
    fn curvatures(
        &self,
        density: &mut dyn Density,
        roots: &[Mat<f64>],
        repeats: usize,
        rng: &mut Rng,
    ) -> Vec<Mat<f64>> {
        let size = self.years[0].len();
        let span = self.years[0][0]..self.years[0][0] + size * self.years.len();
        let weight = self.scale * self.scale / repeats as f64;
        let mut responses = vec![Mat::<f64>::zeros(size, size); roots.len()];
        let mut direction = vec![0.0; span.len()];
        for column in 0..size {
            let mut signs: Vec<f64> =
                roots.iter().map(|_| if rng.random() { 1.0 } else { -1.0 }).collect();
            for _ in 0..repeats {
                for ((year, root), sign) in self.years.iter().zip(roots).zip(&signs) {
                    for (at, entry) in year.iter().zip(root.col_as_slice(column)) {
                        direction[at - span.start] = sign * entry;
                    }
                }
                let response = self.point.response(density, span.clone(), |at| direction[at]);
                for ((year, sum), sign) in self.years.iter().zip(&mut responses).zip(&signs) {
                    for (at, entry) in year.iter().zip(sum.col_as_slice_mut(column)) {
                        *entry += weight * sign * response[*at];
                    }
                }
                // The repeat then cancels the effect of the years next door, which is the greatest.
                signs.iter_mut().step_by(2).for_each(|sign| *sign = -*sign);
            }
        }
        roots.iter().zip(responses).map(|(root, response)| root.transpose() * response).collect()
    }
}

/// An entry and its mirror image have independent noise, so their product estimates its square.
fn are_coupled(curvatures: &[Mat<f64>]) -> bool {
    let (mut on, mut off) = (0.0, 0.0);
    for own in curvatures {
        for row in 0..own.nrows() {
            on += own[(row, row)].powi(2);
            off += (0..row).map(|at| 2.0 * own[(row, at)] * own[(at, row)]).sum::<f64>();
        }
    }
    off > MIN_COUPLING * on
}

/// A Hessian is symmetric, so its asymmetry shows its noise. No curvature is taken to be below that.
fn inverse_root(measured: &Mat<f64>) -> Option<Mat<f64>> {
    let symmetric = 0.5 * (measured + measured.transpose());
    let eigen =
        symmetric.is_all_finite().then(|| symmetric.self_adjoint_eigen(Side::Lower))?.ok()?;
    let (values, vectors) = (eigen.S().column_vector(), eigen.U());
    let noise = (measured - &symmetric) * vectors;
    let lengths: Vec<f64> = (0..values.nrows())
        .map(|at| values[at].abs().max(noise.col(at).norm_l2()).max(MIN_CURVATURE).sqrt().recip())
        .collect();
    let scaled =
        Mat::from_fn(lengths.len(), lengths.len(), |row, at| vectors[(row, at)] * lengths[at]);
    Some(scaled * vectors.transpose())
}
