//! Bases in which a smooth curve or map has independent coefficients.

mod eigenbasis;
mod laplacian;
mod spline;

pub use eigenbasis::Eigenbasis;
pub use laplacian::{Adjacency, Mode, Spectrum};
pub use spline::Spline;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::{Mat, Par, diag::Diag};

/// The eigenvalues of a symmetric matrix, ascending, and its eigenvectors. Stored coefficients
/// depend on each vector's sign, so its first entry of any size is made positive.
fn eigen(matrix: &Mat<f64>) -> (Vec<f64>, Mat<f64>) {
    let size = matrix.nrows();
    let (mut values, mut vectors) = (Diag::<f64>::zeros(size), Mat::zeros(size, size));
    let scratch = self_adjoint_evd_scratch::<f64>(
        size,
        ComputeEigenvectors::Yes,
        Par::Seq,
        Default::default(),
    );
    self_adjoint_evd(
        matrix.as_ref(),
        values.as_mut(),
        Some(vectors.as_mut()),
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(scratch)),
        Default::default(),
    )
    .expect("a finite symmetric matrix has eigenvectors");
    for at in 0..size {
        let vector = vectors.col_as_slice_mut(at);
        if vector.iter().find(|x| x.abs() > 1e-4).is_some_and(|first| *first < 0.0) {
            vector.iter_mut().for_each(|x| *x = -*x);
        }
    }
    ((0..size).map(|at| values[at]).collect(), vectors)
}
