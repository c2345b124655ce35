//! The exact whitening matrix, from the covariance `K` of all the sites.
//!
//! It is `W = L^-1` for the Cholesky factor `K = L L'`, at a cost that is cubic in the sites.
//! Derivatives go back through the factorisation in reverse mode, by two triangular products.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::{Accum, Mat, Par};

use crate::Partials;
use crate::covariance::Recipe;
use phcdsl_math::pack::{Pack, flat_mut};
use phcdsl_math::simd::add_scaled;

pub(crate) struct Dense {
    /// The lower triangle, column by column.
    correlations: Vec<f64>,
    range_partials: Vec<f64>,
    matrix: Mat<f64>,
    whitener: Mat<f64>,
    product: Mat<f64>,
    white: Vec<f64>,
    scratch: MemBuffer,
}

impl Dense {
    pub fn new(size: usize) -> Dense {
        let scratch = cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default());
        Dense {
            correlations: Vec::with_capacity(size * (size + 1) / 2),
            range_partials: vec![0.0; size * (size + 1) / 2],
            matrix: Mat::zeros(size, size),
            whitener: Mat::zeros(size, size),
            product: Mat::zeros(size, size),
            white: vec![0.0; size],
            scratch: MemBuffer::new(scratch),
        }
    }

    pub fn whitening_rows(&mut self, recipe: Recipe, rows: &mut [Pack]) -> Option<()> {
        self.factorise(recipe)?;
        for row in 0..recipe.pattern.len() {
            let entries = &mut flat_mut(&mut rows[recipe.pattern.packs(row)])[..=row];
            for (column, entry) in entries.iter_mut().enumerate() {
                *entry = self.whitener[(row, column)];
            }
        }
        Some(())
    }

    fn factorise(&mut self, recipe: Recipe) -> Option<()> {
        let (size, covariance) = (recipe.pattern.len(), recipe.covariance);
        self.correlations.clear();
        for column in 0..size {
            self.correlations.extend((column..size).map(|row| recipe.points.distance(column, row)));
        }
        recipe.kernel.fill(covariance.range, &mut self.correlations, &mut self.range_partials);
        let mut correlations = self.correlations.iter();
        for column in 0..size {
            let entries = &mut self.matrix.col_as_slice_mut(column)[column..];
            entries.iter_mut().zip(&mut correlations).for_each(|(k, r)| *k = covariance.sill * r);
            entries[0] += covariance.nugget_at(column) + covariance.sill * recipe.jitter;
        }
        let (factor, stack) = (self.matrix.as_mut(), MemStack::new(&mut self.scratch));
        cholesky_in_place(factor, Default::default(), Par::Seq, stack, Default::default()).ok()?;
        invert_lower_triangular(self.whitener.as_mut(), self.matrix.as_ref(), Par::Seq);
        Some(())
    }

    pub fn pull_back(
        &mut self,
        recipe: Recipe,
        (left, right): (&[f64], &[f64]),
        weight: f64,
        partials: &mut Partials,
    ) {
        let size = recipe.pattern.len();
        self.matrix.fill(0.0);
        for (left, right) in left.chunks(size).zip(right.chunks(size)) {
            self.white.fill(0.0);
            for column in 0..size {
                let entries = &self.whitener.col_as_slice(column)[column..];
                add_scaled(&mut self.white[column..], right[column], entries);
                let entries = &mut self.matrix.col_as_slice_mut(column)[column..];
                add_scaled(entries, self.white[column], &left[column..]);
            }
        }
        for row in 0..size {
            self.matrix[(row, row)] = 0.5 * (self.matrix[(row, row)] - weight);
        }
        let Dense { matrix: adjoint, whitener, product, .. } = self;
        let (lower, upper) = (BlockStructure::TriangularLower, BlockStructure::TriangularUpper);
        let (full, set, one) = (BlockStructure::Rectangular, Accum::Replace, 1.0);
        matmul(&mut *product, lower, set, &*adjoint, lower, &*whitener, lower, one, Par::Seq);
        let transposed = whitener.transpose();
        matmul(&mut *adjoint, full, set, transposed, upper, &*product, lower, one, Par::Seq);

        let covariance = recipe.covariance;
        let mut kernel = self.correlations.iter().zip(&self.range_partials);
        for column in 0..size {
            for (row, (correlation, range_derivative)) in (column..size).zip(&mut kernel) {
                let mirrored = if row == column { 0.0 } else { adjoint[(column, row)] };
                let both = adjoint[(row, column)] + mirrored;
                partials.sill += both * correlation;
                partials.range += both * range_derivative * covariance.sill / covariance.range;
            }
            partials.sill += recipe.jitter * adjoint[(column, column)];
            partials.add_to_nugget(column, adjoint[(column, column)]);
        }
    }
}
