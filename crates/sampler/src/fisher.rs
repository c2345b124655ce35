//! Estimates a metric from draws and their gradients.
//!
//! The Normal nearest the posterior in Fisher divergence has the covariance `S` that solves
//! `S cov(gradients) S = cov(draws)`. For a Normal posterior that is exact as soon as the draws
//! span the space, however badly they mix.
//!
//! faer is built without threads, so its operators are sequential.

use faer::{Mat, MatRef, Side};
use serde::{Deserialize, Serialize};

use crate::metric::{Shape, cholesky, solve_transposed};
use crate::tuning::{
    ALWAYS_DENSE, EIGENVALUE_CUTOFF, HELD_OUT_SHARE, HOLD_OUT_BEYOND, LARGEST_DENSE,
    MAX_LOW_RANK_VALUES, MIN_DRAWS_FOR_SCALES, MIN_DRAWS_FOR_SHAPE, MIN_RANK_CAP, RIDGE,
};

#[derive(Clone, Serialize, Deserialize)]
pub struct Sample {
    pub position: Vec<f64>,
    pub gradient: Vec<f64>,
}

/// Running variances of each coordinate and of its gradient.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Moments {
    count: usize,
    positions: Spread,
    gradients: Spread,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Spread {
    means: Vec<f64>,
    squares: Vec<f64>,
}

impl Spread {
    fn add(&mut self, values: &[f64], count: usize) {
        self.means.resize(values.len(), 0.0);
        self.squares.resize(values.len(), 0.0);
        let share = 1.0 / count as f64;
        for ((mean, squares), value) in self.means.iter_mut().zip(&mut self.squares).zip(values) {
            let surprise = value - *mean;
            *mean += share * surprise;
            *squares += surprise * (value - *mean);
        }
    }
}

impl Moments {
    pub fn count(&self) -> usize {
        self.count
    }

    pub fn add(&mut self, position: &[f64], gradient: &[f64]) {
        self.count += 1;
        self.positions.add(position, self.count);
        self.gradients.add(gradient, self.count);
    }

    pub fn variances(&self) -> Vec<f64> {
        self.positions.squares.iter().map(|squares| squares / self.count as f64).collect()
    }

    pub fn means(&self) -> &[f64] {
        &self.positions.means
    }

    /// Each coordinate's sd given all the others, if every gradient has varied.
    pub fn conditional_scales(&self) -> Option<Vec<f64>> {
        let scale =
            |squares: &f64| Some((self.count as f64 / squares).sqrt()).filter(|x| x.is_normal());
        self.gradients.squares.iter().map(scale).collect()
    }

    /// A coordinate that has not moved, or whose gradient is constant, keeps its scale.
    pub fn update_scales(&self, scales: &mut [f64]) {
        if self.count < MIN_DRAWS_FOR_SCALES {
            return;
        }
        let squares = self.positions.squares.iter().zip(&self.gradients.squares);
        for (scale, (positions, gradients)) in scales.iter_mut().zip(squares) {
            let estimate = (positions / gradients).sqrt().sqrt();
            if estimate.is_normal() {
                *scale = estimate;
            }
        }
    }
}

/// The shape that remains once the coordinates are divided by `scales`.
/// `None` if the samples show none, or are too few or too degenerate to tell.
pub fn estimate_shape(samples: &[Sample], scales: &[f64]) -> Option<Shape> {
    match estimate(samples, scales)? {
        Estimate::Dense(covariance) => Shape::dense(&covariance),
        Estimate::LowRank(variances, directions) => Shape::low_rank(&directions, &variances),
    }
}

pub enum Estimate {
    Dense(Mat<f64>),
    /// The identity, but for these variances along these orthonormal directions.
    LowRank(Vec<f64>, Mat<f64>),
}

pub fn estimate(samples: &[Sample], scales: &[f64]) -> Option<Estimate> {
    let dimension = scales.len();
    if samples.len() < MIN_DRAWS_FOR_SHAPE || dimension < 2 {
        return None;
    }
    let is_sparse = dimension > HOLD_OUT_BEYOND * samples.len();
    let held_out = if is_sparse { (HELD_OUT_SHARE * samples.len() as f64) as usize } else { 0 };
    let (fitted, held_out) = samples.split_at(samples.len() - held_out);

    let data = standardise(fitted, scales);
    let crowding = dimension as f64 / fitted.len() as f64;
    let ridge = RIDGE * crowding * crowding.min(1.0);
    // Outside the span of the data the estimate is the identity.
    let (basis, within) = if dimension > data.ncols().max(ALWAYS_DENSE) {
        let qr = data.qr();
        (Some(qr.compute_thin_Q()), geometric_mean(qr.thin_R(), ridge)?)
    } else {
        (None, geometric_mean(data.as_ref(), ridge)?)
    };
    if dimension <= ALWAYS_DENSE {
        return Some(Estimate::Dense(within));
    }

    let (variances, vectors) = eigen(&within)?;
    let mut kept = worth_correcting(&variances);
    if !is_sparse && dimension <= LARGEST_DENSE && 2 * kept.len() > dimension {
        return Some(Estimate::Dense(match basis {
            Some(basis) => {
                let excess = within - Mat::<f64>::identity(basis.ncols(), basis.ncols());
                &basis * excess * basis.transpose() + Mat::<f64>::identity(dimension, dimension)
            }
            None => within,
        }));
    }
    kept.truncate(rank_cap(dimension));
    let (mut variances, mut directions) = select(&variances, &vectors, &kept)?;
    if let Some(basis) = basis {
        directions = basis * directions;
    }
    if is_sparse {
        let along = directions.transpose() * standardise(held_out, scales);
        let measured = variances_along(&along, &variances);
        (variances, directions) = select(&measured, &directions, &worth_correcting(&measured))?;
    }
    Some(Estimate::LowRank(variances, directions))
}

/// The most directions that an estimate of low rank has.
pub fn rank_cap(dimension: usize) -> usize {
    MIN_RANK_CAP.max(MAX_LOW_RANK_VALUES / dimension)
}

/// `[draws, gradients]` in scaled coordinates, such that each half times its transpose is a
/// covariance.
pub fn standardise(samples: &[Sample], scales: &[f64]) -> Mat<f64> {
    let count = samples.len();
    let mut moments = Moments::default();
    for sample in samples {
        moments.add(&sample.position, &sample.gradient);
    }
    let weight = (count as f64).sqrt().recip();
    Mat::from_fn(scales.len(), 2 * count, |row, column| match column.checked_sub(count) {
        None => {
            weight * (samples[column].position[row] - moments.positions.means[row]) / scales[row]
        }
        Some(column) => {
            weight * (samples[column].gradient[row] - moments.gradients.means[row]) * scales[row]
        }
    })
}

/// Solves `S G S = C` for the ridged covariances `C` of the draws and `G = L L'` of the
/// gradients: `S = L'^-1 (L' C L)^(1/2) L^-1`.
fn geometric_mean(data: MatRef<f64>, ridge: f64) -> Option<Mat<f64>> {
    let covariance = |half: MatRef<f64>| {
        let mut covariance = half * half.transpose();
        (0..half.nrows()).for_each(|row| covariance[(row, row)] += ridge);
        covariance
    };
    let (draws, gradients) = data.split_at_col(data.ncols() / 2);
    let lower = cholesky(&covariance(gradients))?;
    let (values, vectors) = eigen(&(lower.transpose() * covariance(draws) * &lower))?;
    let roots: Vec<f64> = values.iter().map(|value| value.sqrt().sqrt()).collect();
    let half = Mat::from_fn(roots.len(), roots.len(), |row, column| {
        vectors[(row, column)] * roots[column]
    });
    let factor = solve_transposed(&lower, half);
    Some(&factor * factor.transpose())
}

/// `None` unless the matrix is positive definite.
pub fn eigen(matrix: &Mat<f64>) -> Option<(Vec<f64>, Mat<f64>)> {
    let eigen = matrix.is_all_finite().then(|| matrix.self_adjoint_eigen(Side::Lower))?.ok()?;
    let values: Vec<f64> = eigen.S().column_vector().iter().copied().collect();
    values.iter().all(|&value| value > 0.0).then(|| (values, eigen.U().to_owned()))
}

/// The indices of the variances that are far from 1, the furthest first.
fn worth_correcting(variances: &[f64]) -> Vec<usize> {
    let factor = |index: usize| variances[index].max(variances[index].recip());
    let mut kept: Vec<usize> =
        (0..variances.len()).filter(|&index| factor(index) > EIGENVALUE_CUTOFF).collect();
    kept.sort_by(|&a, &b| factor(b).total_cmp(&factor(a)));
    kept
}

fn select(variances: &[f64], vectors: &Mat<f64>, kept: &[usize]) -> Option<(Vec<f64>, Mat<f64>)> {
    let vectors =
        Mat::from_fn(vectors.nrows(), kept.len(), |row, column| vectors[(row, kept[column])]);
    (!kept.is_empty()).then(|| (kept.iter().map(|&index| variances[index]).collect(), vectors))
}

/// The variance that each row of held-out data shows, kept between 1 and the fitted one.
fn variances_along(held_out: &Mat<f64>, fitted: &[f64]) -> Vec<f64> {
    let count = held_out.ncols() / 2;
    let measure = |(row, fitted): (usize, &f64)| {
        let squares =
            |first| (first..first + count).map(|at| held_out[(row, at)].powi(2)).sum::<f64>();
        let measured = (squares(0) / squares(count)).sqrt();
        if measured.is_normal() { measured.clamp(fitted.min(1.0), fitted.max(1.0)) } else { 1.0 }
    };
    fitted.iter().enumerate().map(measure).collect()
}
