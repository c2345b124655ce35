//! A metric for a posterior with many long ridges, as when yearly fields can stand in for lasting ones.
//!
//! Draws reveal only the few ridges that the chain has wandered along. The Hessian reveals them all.
//! It gives their directions alone: their lengths come from the draws' gradients, whose variance is
//! the mean curvature, so a ridge that bends or a Hessian that misleads does no harm.

use faer::{Mat, MatRef};

use crate::Density;
use crate::fisher::{Estimate, Moments, Sample, eigen, estimate, rank_cap, standardise};
use crate::lanczos::eigenvectors_below;
use crate::metric::{Metric, Shape};
use crate::tuning::{
    DIFFERENCE_STEP, EIGENVALUE_CUTOFF, MAX_COORDINATES_FOR_SECOND_SEARCH, MAX_RIDGES,
    MIN_DRAWS_FOR_SHAPE, MIN_INFLATION, MIN_RIDGE_VARIANCE, MIN_RIDGES,
};
use phcdsl_math::random::Rng;

/// `None` if there are so few ridges that the draws will find them.
pub fn metric(
    density: &mut dyn Density,
    moments: &Moments,
    samples: &[Sample],
    (earlier, rng): (&Metric, &mut Rng),
) -> Option<Metric> {
    let scales = moments.conditional_scales()?;
    let variances = moments.variances();
    let inflated =
        variances.iter().zip(&scales).filter(|&(own, given)| *own > MIN_INFLATION * given * given);
    if samples.len() < MIN_DRAWS_FOR_SHAPE || inflated.count() < 2 * MIN_RIDGES {
        return None;
    }
    let flat = known_directions(earlier, &scales)
        .or_else(|| flat_directions(density, moments.means(), &scales, rng))?;
    let gradients = standardise(samples, &scales).subcols(samples.len(), samples.len()).to_owned();
    let slopes = flat.transpose() * gradients;
    let variance = |at: usize| slopes.row(at).squared_norm_l2().recip();
    let is_ridge = |&at: &usize| variance(at).is_finite() && variance(at) > EIGENVALUE_CUTOFF;
    let kept: Vec<usize> = (0..flat.ncols()).filter(is_ridge).take(MAX_RIDGES).collect();
    if kept.len() < MIN_RIDGES {
        return None;
    }
    let ridges = Ridges {
        directions: Mat::from_fn(scales.len(), kept.len(), |row, at| flat[(row, kept[at])]),
        lengths: kept.iter().map(|&at| variance(at).sqrt()).collect(),
    };
    let shape = ridges.shape(samples, &scales)?;
    Some(Metric { shape, ..Metric::diagonal(scales) })
}

/// The ridges of a large model's `earlier` metric, the longest first, in these `scales`.
fn known_directions(earlier: &Metric, scales: &[f64]) -> Option<Mat<f64>> {
    let Shape::LowRank { directions, excess, .. } = &earlier.shape else { return None };
    let mut long: Vec<usize> = (0..excess.len()).filter(|&at| excess[at] > 0.0).collect();
    long.sort_by(|&a, &b| excess[b].total_cmp(&excess[a]));
    let entry =
        |row, at: usize| directions.entry(row, long[at]) * earlier.scales[row] / scales[row];
    // The draws alone would have given fewer.
    let are_ridges = long.len() > rank_cap(scales.len());
    (are_ridges && scales.len() > MAX_COORDINATES_FOR_SECOND_SEARCH)
        .then(|| Mat::from_fn(scales.len(), long.len(), entry).qr().compute_thin_Q())
}

/// Of the density at `centre`, in coordinates that are divided by `scales`.
fn flat_directions(
    density: &mut dyn Density,
    centre: &[f64],
    scales: &[f64],
    rng: &mut Rng,
) -> Option<Mat<f64>> {
    let (mut moved, mut base) = (centre.to_vec(), centre.to_vec());
    if !density.log_density_gradient(centre, &mut base).is_finite() {
        return None;
    }
    let mut multiply = |vector: &[f64], product: &mut [f64]| {
        for at in 0..centre.len() {
            moved[at] = centre[at] + DIFFERENCE_STEP * scales[at] * vector[at];
        }
        let is_inside = density.log_density_gradient(&moved, product).is_finite();
        for at in 0..centre.len() {
            let change = if is_inside { base[at] - product[at] } else { f64::NAN };
            product[at] = change * scales[at] / DIFFERENCE_STEP;
        }
    };
    eigenvectors_below(MIN_RIDGE_VARIANCE.recip(), centre.len(), &mut multiply, rng)
}

struct Ridges {
    /// Orthonormal.
    directions: Mat<f64>,
    lengths: Vec<f64>,
}

impl Ridges {
    /// Multiplies each column's part along a ridge by this power of the ridge's length.
    fn stretch(&self, vectors: Mat<f64>, power: i32) -> Mat<f64> {
        let along = self.directions.transpose() * &vectors;
        let gain =
            |row: usize, column| (self.lengths[row].powi(power) - 1.0) * along[(row, column)];
        vectors + &self.directions * Mat::from_fn(along.nrows(), along.ncols(), gain)
    }

    /// The ridges, with whatever shape the samples show once those are taken out.
    fn shape(&self, samples: &[Sample], scales: &[f64]) -> Option<Shape> {
        let (rows, count) = (scales.len(), samples.len());
        let positions =
            Mat::from_fn(rows, count, |row, at| samples[at].position[row] / scales[row]);
        let gradients =
            Mat::from_fn(rows, count, |row, at| samples[at].gradient[row] * scales[row]);
        let (positions, gradients) = (self.stretch(positions, -1), self.stretch(gradients, 1));
        let rounder = |at| Sample {
            position: positions.col_as_slice(at).to_vec(),
            gradient: gradients.col_as_slice(at).to_vec(),
        };
        let rounder: Vec<Sample> = (0..count).map(rounder).collect();
        let (variances, others) = match estimate(&rounder, &vec![1.0; rows]) {
            Some(Estimate::LowRank(variances, directions)) => (variances, directions),
            Some(Estimate::Dense(covariance)) => eigen(&covariance)?,
            None => (Vec::new(), Mat::zeros(rows, 0)),
        };

        // The whole is the identity plus `parts diag(excess) parts'`.
        let parts = faer::concat![[self.directions, self.stretch(others, 1)]];
        let excess: Vec<f64> = self
            .lengths
            .iter()
            .map(|length| length * length)
            .chain(variances)
            .map(|x| x - 1.0)
            .collect();
        let identity_plus = |parts: MatRef<f64>| {
            let (rows, columns) = parts.shape();
            let weighted =
                Mat::from_fn(rows, columns, |row, column| parts[(row, column)] * excess[column]);
            weighted * parts.transpose() + Mat::<f64>::identity(rows, rows)
        };
        if 2 * excess.len() > rows {
            return Shape::dense(&identity_plus(parts.as_ref()));
        }
        let qr = parts.qr();
        let (variances, vectors) = eigen(&identity_plus(qr.thin_R()))?;
        Shape::low_rank(&(qr.compute_thin_Q() * vectors), &variances)
    }
}
