//! The leading eigenvectors of a correlation matrix, and their values at other sites.
//!
//! A pivoted Cholesky factor of low rank stands in for the matrix. Its rows at other sites are
//! Nyström's extension, which is to say that each eigenvector is kriged.

use std::f64::consts::GOLDEN_RATIO;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

/// The factor has this many columns, or three for each eigenvector. Up to as many sites it is exact.
const MIN_RANK: usize = 400;
/// A site with no more variance than this left to explain adds nothing but rounding.
const EXPLAINED: f64 = 1e-9;
/// On a regular grid eigenvalues tie, and rounding would choose the vectors that stored coefficients
/// belong to. Weights that differ by this much choose them instead.
const TIE_BREAK: f64 = 1e-6;

pub struct Eigenbasis {
    /// Each at all sites, with a mean square of 1 over the fitted ones. Those that the sites are
    /// too few or too alike for are 0.
    pub vectors: Vec<Vec<f64>>,
    /// Each eigenvalue over the number of fitted sites: its share of the variance. They descend.
    pub shares: Vec<f64>,
}

impl Eigenbasis {
    /// Only the `fitted` ones among all `sites` shape it.
    pub fn new(
        size: usize,
        (sites, fitted): (usize, &[u32]),
        correlation: impl Fn(usize, usize) -> f64,
    ) -> Eigenbasis {
        let factor = pivoted_cholesky(MIN_RANK.max(3 * size), (sites, fitted), correlation);
        let (rank, count) = (factor.len() / sites, fitted.len());
        let factor = MatRef::from_column_major_slice(&factor, sites, rank);
        let weight = |at: usize| {
            (1.0 + TIE_BREAK * (at as f64 * GOLDEN_RATIO).fract()) / (count as f64).sqrt()
        };
        let seen = Mat::from_fn(count, rank, |at, k| weight(at) * factor[(fitted[at] as usize, k)]);
        let (values, rotation) = super::eigen(&product(seen.transpose(), seen.as_ref()));
        let leading =
            |k: usize| rank.checked_sub(k + 1).filter(|&at| values[at] > EXPLAINED.powi(2));
        let rotation = Mat::from_fn(rank, size, |row, k| {
            leading(k).map_or(0.0, |at| rotation[(row, at)] / values[at].sqrt())
        });
        let vectors = product(factor, rotation.as_ref());
        Eigenbasis {
            vectors: (0..size).map(|k| signed(vectors.col_as_slice(k), fitted)).collect(),
            shares: (0..size)
                .map(|k| leading(k).map_or(EXPLAINED.powi(2), |at| values[at]))
                .collect(),
        }
    }
}

/// With its first fitted value of any size positive, so that the leading vector is positive all over.
fn signed(vector: &[f64], fitted: &[u32]) -> Vec<f64> {
    let first = fitted.iter().map(|&at| vector[at as usize]).find(|x| x.abs() > 1e-2);
    vector.iter().map(|x| x * first.map_or(1.0, f64::signum)).collect()
}

fn product(a: MatRef<f64>, b: MatRef<f64>) -> Mat<f64> {
    let mut product = Mat::zeros(a.nrows(), b.ncols());
    matmul(&mut product, Accum::Replace, a, b, 1.0, Par::Seq);
    product
}

/// One column after another. Each is for the fitted site that the earlier ones explain least.
fn pivoted_cholesky(
    max_rank: usize,
    (sites, fitted): (usize, &[u32]),
    correlation: impl Fn(usize, usize) -> f64,
) -> Vec<f64> {
    let (mut factor, mut left) = (Vec::<f64>::new(), vec![1.0_f64; sites]);
    for _ in 0..max_rank {
        let least_known =
            fitted.iter().map(|&at| at as usize).max_by(|&a, &b| left[a].total_cmp(&left[b]));
        let Some(pivot) = least_known.filter(|&at| left[at] > EXPLAINED) else { break };
        let mut column: Vec<f64> = (0..sites).map(|at| correlation(at, pivot)).collect();
        for earlier in factor.chunks_exact(sites) {
            let shared = earlier[pivot];
            column.iter_mut().zip(earlier).for_each(|(own, earlier)| *own -= shared * earlier);
        }
        let sd = left[pivot].sqrt();
        for (own, left) in column.iter_mut().zip(&mut left) {
            *own /= sd;
            *left -= *own * *own;
        }
        factor.extend(column);
    }
    factor
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::TAU;

    /// The correlations of points around a circle make a circulant matrix, whose eigenvalues are
    /// their Fourier transform, in tied pairs, and whose eigenvectors are waves.
    #[test]
    fn a_circle_has_its_fourier_basis() {
        for (count, tolerance) in [(60, 1e-4), (900, 2e-2)] {
            // The odd sites lie between the fitted ones.
            let angle = |at: usize| TAU * at as f64 / (2 * count) as f64;
            let correlation = |a, b| (-2.0 * (0.5 * (angle(a) - angle(b))).sin().abs()).exp();
            let fitted: Vec<u32> = (0..count as u32).map(|at| 2 * at).collect();
            let basis = Eigenbasis::new(5, (2 * count, &fitted), correlation);
            for (k, waves) in [0.0, 1.0, 1.0, 2.0, 2.0].into_iter().enumerate() {
                let term = |at: usize| correlation(0, 2 * at) * (waves * angle(2 * at)).cos();
                let share = (0..count).map(term).sum::<f64>() / count as f64;
                assert!((basis.shares[k] / share - 1.0).abs() < tolerance, "{count} {k}");
            }
            for at in 0..2 * count {
                let squares = |k: usize| basis.vectors[k][at].powi(2);
                let found = [squares(0), squares(1) + squares(2), squares(3) + squares(4)];
                let tolerance = if at % 2 == 0 { tolerance } else { 0.02 };
                for (found, expected) in found.into_iter().zip([1.0, 2.0, 2.0]) {
                    assert!((found / expected - 1.0).abs() < tolerance, "{count} {at} {found}");
                }
            }
        }
    }

    #[test]
    fn sites_at_one_point_leave_a_vector_empty() {
        let x = [0.0_f64, 1.0, 1.0];
        let basis = Eigenbasis::new(3, (3, &[0, 1, 2]), |a, b| (-(x[a] - x[b]).abs()).exp());
        assert!((basis.shares[0] + basis.shares[1] - 1.0).abs() < 1e-5);
        assert!(basis.vectors[2] == [0.0; 3] && basis.shares[2] > 0.0);
    }
}
