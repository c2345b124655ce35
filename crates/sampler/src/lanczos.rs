//! The directions of least curvature, by block Lanczos with full reorthogonalisation.

use faer::{Mat, MatRef, Side};
use rand::RngExt;
use rand_distr::StandardNormal;

use crate::tuning::{
    FIRST_KRYLOV_SIZE, KRYLOV_BLOCK, MAX_KRYLOV_SIZE, MAX_KRYLOV_VALUES, SETTLED_GROWTH,
};
use phcdsl_math::random::Rng;

/// Orthonormal approximations to the eigenvectors of a symmetric matrix whose eigenvalues are below
/// `limit`, the least first. The search ends once it stops finding more.
pub fn eigenvectors_below(
    limit: f64,
    dimension: usize,
    multiply: &mut dyn FnMut(&[f64], &mut [f64]),
    rng: &mut Rng,
) -> Option<Mat<f64>> {
    let most = MAX_KRYLOV_SIZE.min(MAX_KRYLOV_VALUES / dimension).min(dimension / 2);
    let most =
        Some(most / KRYLOV_BLOCK * KRYLOV_BLOCK).filter(|most| *most >= FIRST_KRYLOV_SIZE)?;
    let mut block = Mat::from_fn(dimension, KRYLOV_BLOCK, |_, _| rng.sample(StandardNormal));
    let (mut basis, mut projected) = (Mat::<f64>::zeros(dimension, 0), Mat::<f64>::zeros(0, 0));
    let (mut size, mut found) = (FIRST_KRYLOV_SIZE, 0);
    loop {
        let done = basis.ncols();
        basis.resize_with(dimension, size, |_, _| 0.0);
        projected.resize_with(size, size, |_, _| 0.0);
        for first in (done..size).step_by(KRYLOV_BLOCK) {
            let end = first + KRYLOV_BLOCK;
            basis.subcols_mut(first, KRYLOV_BLOCK).copy_from(block.qr().compute_thin_Q());
            for column in 0..KRYLOV_BLOCK {
                multiply(basis.col_as_slice(first + column), block.col_as_slice_mut(column));
            }
            // Nearly all of the product lies in the last two blocks, and rounding in the others.
            for from in [first.saturating_sub(KRYLOV_BLOCK), 0] {
                let shares = remove_span(&mut block, basis.subcols(from, end - from));
                let mut entries = projected.submatrix_mut(from, first, end - from, KRYLOV_BLOCK);
                entries += shares;
            }
        }
        let eigen =
            projected.is_all_finite().then(|| projected.self_adjoint_eigen(Side::Upper))?.ok()?;
        let count = eigen.S().column_vector().iter().take_while(|&&value| value < limit).count();
        if size == most || count as f64 <= SETTLED_GROWTH * found as f64 {
            return Some(basis * eigen.U().subcols(0, count));
        }
        (size, found) = (most.min((size * 3 / 2).next_multiple_of(KRYLOV_BLOCK)), count);
    }
}

/// Returns what it took off, in terms of the orthonormal `basis`.
fn remove_span(vectors: &mut Mat<f64>, basis: MatRef<f64>) -> Mat<f64> {
    let shares = basis.transpose() * &*vectors;
    *vectors -= basis * &shares;
    shares
}
