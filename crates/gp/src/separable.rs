//! The density of noisy values on a grid of sites and times, whose covariance is
//! `sill * K(range) ⊗ L L' + nugget * I`.
//!
//! In the eigenvectors of the two factors that matrix is diagonal (Stegle et al. 2011, "Efficient
//! inference in matrix-variate Gaussian models with iid observation noise"), so one decomposition of
//! `K` serves every sill, nugget and time. Decompositions are kept on a grid of log ranges, and the
//! log density is interpolated between them.

use std::sync::OnceLock;

use faer::linalg::solvers::Solve;
use faer::{Mat, MatRef, Side};

use crate::{Kernel, Points};
use phcdsl_math::LN_SQRT_2PI;

/// The nodes of each interpolating polynomial, in steps from the one just below the range.
const STENCIL: [f64; 6] = [-2.0, -1.0, 0.0, 1.0, 2.0, 3.0];

/// The grid's step in log range under the exponential kernel. The eigenvalues of a smoother kernel
/// are higher powers of the range, and its step is shorter in proportion.
const STEP: f64 = 0.125;

/// The grid covers ranges within this many natural logs of the width of the space.
const REACH: f64 = 8.0;

/// In log range, for the derivative where there is no grid.
const DIFFERENCE_STEP: f64 = 1e-4;

pub struct Separable {
    points: Points,
    kernel: Kernel,
    /// For each time, the sites that have no value.
    gaps: Vec<Vec<usize>>,
    grid: Option<Grid>,
}

struct Grid {
    first: f64,
    step: f64,
    nodes: Vec<OnceLock<Option<Eigen>>>,
}

struct Eigen {
    values: Vec<f64>,
    vectors: Mat<f64>,
}

/// Derivatives by the inputs of [`Separable::log_density`], in their order.
pub type SeparablePartials = [Vec<f64>; 5];

/// A log density and its derivatives at one range, in the eigenvectors of time.
struct AtRange {
    log_density: f64,
    by_values: Mat<f64>,
    by_sill: f64,
    by_nugget: f64,
    /// By `L L'`.
    by_time: Mat<f64>,
}

impl std::fmt::Debug for Separable {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:?} on {} sites, {} times", self.kernel, self.points.len(), self.gaps.len())
    }
}

impl Eigen {
    fn of(matrix: &Mat<f64>) -> Option<Eigen> {
        let eigen = matrix.is_all_finite().then(|| matrix.self_adjoint_eigen(Side::Lower))?.ok()?;
        // Rounding may leave a singular matrix's least eigenvalues just below zero.
        let values = eigen.S().column_vector().iter().map(|value| value.max(0.0)).collect();
        Some(Eigen { values, vectors: eigen.U().to_owned() })
    }
}

impl Separable {
    /// With one entry of `gaps` for each time. Unless it `interpolates`, every evaluation decomposes.
    pub fn new(
        points: Points,
        kernel: Kernel,
        interpolates: bool,
        gaps: Vec<Vec<usize>>,
    ) -> Separable {
        let span = (0..points.len()).map(|site| points.distance(0, site)).fold(0.0, f64::max);
        let has_grid = interpolates && span > 0.0;
        let grid = kernel.roughness_power().filter(|_| has_grid).map(|power| {
            let step = STEP / power;
            let nodes = (0..(2.0 * REACH / step) as usize).map(|_| OnceLock::new()).collect();
            Grid { first: span.ln() - REACH, step, nodes }
        });
        Separable { points, kernel, gaps, grid }
    }

    /// Roughly, the multiplications in one evaluation.
    pub fn work(&self) -> f64 {
        let sites = self.points.len() as f64;
        let of_time = |gaps: &Vec<usize>| {
            let gaps = gaps.len() as f64;
            2.0 * sites * sites + gaps * gaps * (3.0 * sites + gaps)
        };
        let at_one_range: f64 = self.gaps.iter().map(of_time).sum();
        match self.grid {
            Some(_) => STENCIL.len() as f64 * at_one_range,
            None => 3.0 * (at_one_range + 20.0 * sites.powi(3)),
        }
    }

    /// The inputs are the values, one time after another; the sill; the range; the nugget; and `L`
    /// by columns, or a single 1 for independent times. Values at gaps are ignored, and only
    /// independent times may have gaps. NaN for an invalid covariance.
    pub fn log_density(&self, inputs: [&[f64]; 5], partials: &mut SeparablePartials) -> f64 {
        for (partial, input) in partials.iter_mut().zip(inputs) {
            partial.clear();
            partial.resize(input.len(), 0.0);
        }
        self.evaluate(inputs, partials).unwrap_or(f64::NAN)
    }

    fn evaluate(&self, inputs: [&[f64]; 5], partials: &mut SeparablePartials) -> Option<f64> {
        let [values, &[sill], &[range], &[nugget], mixing] = inputs else { return None };
        if ![sill, range, nugget].iter().all(|part| part.is_finite() && *part > 0.0) {
            return None;
        }
        let (sites, times) = (self.points.len(), self.gaps.len());
        let mut values = MatRef::from_column_major_slice(values, sites, times).to_owned();
        self.clear_gaps(&mut values);
        let mixing =
            (mixing.len() > 1).then(|| MatRef::from_column_major_slice(mixing, times, times));
        let time = match mixing {
            Some(mixing) => Some(Eigen::of(&(mixing * mixing.transpose()))?),
            None => None,
        };
        if let Some(time) = &time {
            values = values * &time.vectors;
        }
        let (mut total, mut by_values) = (0.0, Mat::<f64>::zeros(sites, times));
        let mut by_time = time.as_ref().map(|_| Mat::<f64>::zeros(times, times));
        self.each_node(range.ln(), |space, weight, derivative| {
            let node = self.at_range(&values, (space, time.as_ref()), sill, nugget)?;
            total += weight * node.log_density;
            by_values += faer::Scale(weight) * node.by_values;
            partials[1][0] += weight * node.by_sill;
            partials[2][0] += derivative * node.log_density / range;
            partials[3][0] += weight * node.by_nugget;
            by_time.iter_mut().for_each(|sum| *sum += faer::Scale(weight) * &node.by_time);
            Some(())
        })?;
        if let (Some(Eigen { vectors, .. }), Some(by_time), Some(mixing)) = (time, by_time, mixing)
        {
            by_values = by_values * vectors.transpose();
            let by_mixing = faer::Scale(2.0) * &vectors * by_time * vectors.transpose() * mixing;
            copy_by_columns(&by_mixing, &mut partials[4]);
        }
        self.clear_gaps(&mut by_values);
        copy_by_columns(&by_values, &mut partials[0]);
        Some(total)
    }

    fn clear_gaps(&self, values: &mut Mat<f64>) {
        for (time, gaps) in self.gaps.iter().enumerate() {
            gaps.iter().for_each(|&site| values[(site, time)] = 0.0);
        }
    }

    /// Gives each decomposition with its weights in the value and in the derivative by log range.
    fn each_node(
        &self,
        log_range: f64,
        mut visit: impl FnMut(&Eigen, f64, f64) -> Option<()>,
    ) -> Option<()> {
        if let Some(Grid { first, step, nodes }) = &self.grid {
            let place = (log_range - first) / step;
            let [lowest, .., highest] = STENCIL.map(|offset| place.floor() + offset);
            if lowest >= 0.0 && highest < nodes.len() as f64 {
                return STENCIL.iter().try_for_each(|offset| {
                    let at = place.floor() + offset;
                    let node = nodes[at as usize].get_or_init(|| self.decompose(first + step * at));
                    let (weight, derivative) = lagrange(*offset, place.fract());
                    visit(node.as_ref()?, weight, derivative / step)
                });
            }
        }
        [-1.0, 0.0, 1.0].into_iter().try_for_each(|side: f64| {
            let node = self.decompose(log_range + side * DIFFERENCE_STEP)?;
            visit(&node, 1.0 - side.abs(), side / (2.0 * DIFFERENCE_STEP))
        })
    }

    fn decompose(&self, log_range: f64) -> Option<Eigen> {
        let (sites, scale) = (self.points.len(), (-log_range).exp());
        Eigen::of(&Mat::from_fn(sites, sites, |a, b| match a.cmp(&b) {
            std::cmp::Ordering::Less => 0.0,
            std::cmp::Ordering::Equal => 1.0 + self.kernel.jitter(),
            std::cmp::Ordering::Greater => self.kernel.at(self.points.distance(a, b) * scale).0,
        }))
    }

    fn at_range(
        &self,
        values: &Mat<f64>,
        (space, time): (&Eigen, Option<&Eigen>),
        sill: f64,
        nugget: f64,
    ) -> Option<AtRange> {
        let (sites, times) = values.shape();
        let mut rotated = space.vectors.transpose() * values;
        let (mut log_density, mut by_sill, mut by_nugget) = (0.0, 0.0, 0.0);
        let (mut precisions, mut log_determinant) = (vec![0.0; sites], 0.0);
        let (mut explained, mut traces) = (vec![0.0; sites], vec![0.0; times]);
        for (at, gaps) in self.gaps.iter().enumerate() {
            let in_time = time.map_or(1.0, |time| time.values[at]);
            if at == 0 || time.is_some() {
                let variances = space.values.iter().map(|own| sill * in_time * own + nugget);
                precisions.iter_mut().zip(variances).for_each(|(out, own)| *out = own.recip());
                log_determinant = precisions.iter().map(|&own| phcdsl_math::ln(own)).sum();
            }
            let column = rotated.col_as_slice_mut(at);
            log_density += 0.5 * log_determinant - (sites - gaps.len()) as f64 * LN_SQRT_2PI
                + integrate_gaps(space, gaps, &precisions, column, &mut explained)?;
            for (k, value) in column.iter_mut().enumerate() {
                let whitened = *value * precisions[k];
                let by_variance = 0.5 * (whitened * whitened - precisions[k] + explained[k]);
                log_density -= 0.5 * whitened * *value;
                by_sill += by_variance * in_time * space.values[k];
                by_nugget += by_variance;
                traces[at] += precisions[k] * space.values[k];
                *value = -whitened;
            }
        }
        let mut by_time = Mat::new();
        if time.is_some() {
            let scaled = Mat::from_fn(sites, times, |k, at| space.values[k] * rotated[(k, at)]);
            by_time = rotated.transpose() * scaled;
            traces.iter().enumerate().for_each(|(at, trace)| by_time[(at, at)] -= trace);
            by_time *= faer::Scale(0.5 * sill);
        }
        let by_values = &space.vectors * rotated;
        Some(AtRange { log_density, by_values, by_sill, by_nugget, by_time })
    }
}

/// Fills the gaps of one time's `rotated` values with their conditional means, and returns the log
/// of the volume that integrating over them adds. `explained` receives the part of each precision
/// that the gaps account for.
fn integrate_gaps(
    space: &Eigen,
    gaps: &[usize],
    precisions: &[f64],
    rotated: &mut [f64],
    explained: &mut [f64],
) -> Option<f64> {
    explained.fill(0.0);
    if gaps.is_empty() {
        return Some(0.0);
    }
    let sites = precisions.len();
    let rows = Mat::from_fn(gaps.len(), sites, |gap, k| space.vectors[(gaps[gap], k)]);
    let weighted = Mat::from_fn(gaps.len(), sites, |gap, k| rows[(gap, k)] * precisions[k]);
    let factor = (&weighted * rows.transpose()).llt(Side::Lower).ok()?;
    let solved = factor.solve(&weighted);
    let means = &solved * faer::ColRef::from_slice(rotated);
    for k in 0..sites {
        rotated[k] -= rows.col(k).transpose() * &means;
        explained[k] = weighted.col(k).transpose() * solved.col(k);
    }
    Some(-factor.L().diagonal().column_vector().iter().map(|own| own.ln()).sum::<f64>())
}

/// The Lagrange polynomial of one node of the stencil, and its derivative.
fn lagrange(node: f64, x: f64) -> (f64, f64) {
    let others = STENCIL.into_iter().filter(|&other| other != node);
    others.fold((1.0, 0.0), |(value, derivative), other| {
        (value * (x - other) / (node - other), (derivative * (x - other) + value) / (node - other))
    })
}

fn copy_by_columns(matrix: &Mat<f64>, out: &mut [f64]) {
    for (at, out) in out.chunks_mut(matrix.nrows()).enumerate() {
        out.copy_from_slice(matrix.col_as_slice(at));
    }
}

#[cfg(test)]
mod tests;
