//! The whitening matrix by factorisation, and derivatives through it.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::{Accum, Mat, Par};

use super::pattern::Pattern;
use super::{Covariance, Kernel, Points, Slopes};
use crate::math::pack::{Pack, flat_mut};
use crate::math::simd::LANES;

/// What an untabulated whitening matrix is made from.
#[derive(Clone, Copy)]
pub(super) struct Recipe<'a> {
    pub points: &'a Points,
    pub kernel: Kernel,
    pub pattern: &'a Pattern,
    pub covariance: Covariance<'a>,
}

/// Room to factorise one set of sites: all of them, or one site with its neighbours.
pub(super) struct Factoriser {
    /// The lower triangle, column by column.
    correlations: Vec<f64>,
    range_slopes: Vec<f64>,
    matrix: Mat<f64>,
    whitener: Mat<f64>,
    product: Mat<f64>,
    white: Vec<f64>,
    scratch: MemBuffer,
}

impl Factoriser {
    pub fn new(pattern: &Pattern) -> Factoriser {
        let size = if pattern.is_dense() { pattern.len() } else { pattern.width * LANES };
        let scratch = cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default());
        Factoriser {
            correlations: Vec::with_capacity(size * (size + 1) / 2),
            range_slopes: vec![0.0; size * (size + 1) / 2],
            matrix: Mat::zeros(size, size),
            whitener: Mat::zeros(size, size),
            product: Mat::zeros(size, size),
            white: vec![0.0; size],
            scratch: MemBuffer::new(scratch),
        }
    }

    /// Fills `rows`; `None` if the covariance is singular to working precision.
    pub fn whitening_rows(&mut self, recipe: Recipe, rows: &mut Vec<Pack>) -> Option<()> {
        let pattern = recipe.pattern;
        rows.resize(pattern.pack_count(), Pack::ZERO);
        if pattern.is_dense() {
            self.factorise(recipe, &pattern.order)?;
        }
        for row in 0..pattern.len() {
            let mut last = row;
            if !pattern.is_dense() {
                self.factorise(recipe, pattern.members(row))?;
                last = pattern.members(row).len() - 1;
            }
            let entries = &mut flat_mut(&mut rows[pattern.packs(row)])[..=last];
            for (column, entry) in entries.iter_mut().enumerate() {
                *entry = self.whitener[(last, column)];
            }
        }
        Some(())
    }

    fn factorise(&mut self, recipe: Recipe, sites: &[u32]) -> Option<()> {
        let (size, covariance) = (sites.len(), recipe.covariance);
        self.correlations.clear();
        for (column, &a) in sites.iter().enumerate() {
            let distance = |&b: &u32| recipe.points.distance(a as usize, b as usize);
            self.correlations.extend(sites[column..].iter().map(distance));
        }
        recipe.kernel.fill(covariance.range, &mut self.correlations, &mut self.range_slopes);
        let mut correlations = self.correlations.iter();
        for (column, &site) in sites.iter().enumerate() {
            let entries = &mut self.matrix.col_as_slice_mut(column)[column..size];
            entries.iter_mut().zip(&mut correlations).for_each(|(k, r)| *k = covariance.sill * r);
            entries[0] += covariance.nugget_at(site as usize);
        }
        let mut factor = self.matrix.as_mut().submatrix_mut(0, 0, size, size);
        let stack = MemStack::new(&mut self.scratch);
        cholesky_in_place(factor.as_mut(), Default::default(), Par::Seq, stack, Default::default())
            .ok()?;
        let whitener = self.whitener.as_mut().submatrix_mut(0, 0, size, size);
        invert_lower_triangular(whitener, factor.as_ref(), Par::Seq);
        Some(())
    }

    /// Adds the derivatives of `weight * ln det W - sum(left' W right)` with the vectors held
    /// fixed. Each holds one replicate after another. Follows `whitening_rows` on the same recipe.
    pub fn pull_back(
        &mut self,
        recipe: Recipe,
        (left, right): (&[f64], &[f64]),
        weight: f64,
        slopes: &mut Slopes,
    ) {
        let pattern = recipe.pattern;
        if pattern.is_dense() {
            self.pull_back_rows(recipe, &pattern.order, 0, (left, right), weight, slopes);
            return;
        }
        for row in 0..pattern.len() {
            let sites = pattern.members(row);
            if self.factorise(recipe, sites).is_some() {
                self.pull_back_rows(recipe, sites, sites.len() - 1, (left, right), weight, slopes);
            }
        }
    }

    /// The covariance's adjoint is `W' M W`, where `M` is the lower triangle of
    /// `left (W right)' - weight I` with its diagonal halved, over the rows in use.
    fn pull_back_rows(
        &mut self,
        recipe: Recipe,
        sites: &[u32],
        first_row: usize,
        (left, right): (&[f64], &[f64]),
        weight: f64,
        slopes: &mut Slopes,
    ) {
        let (size, count) = (sites.len(), recipe.pattern.len());
        self.matrix.fill(0.0);
        for (left, right) in left.chunks(count).zip(right.chunks(count)) {
            self.white.fill(0.0);
            for (column, &site) in sites.iter().enumerate() {
                let entries = &self.whitener.col_as_slice(column)[column..size];
                crate::math::simd::add_scaled(
                    &mut self.white[column..],
                    right[site as usize],
                    entries,
                );
                let entries = self.matrix.col_as_slice_mut(column);
                for row in first_row.max(column)..size {
                    entries[row] += left[sites[row] as usize] * self.white[column];
                }
            }
        }
        for row in first_row..size {
            self.matrix[(row, row)] = 0.5 * (self.matrix[(row, row)] - weight);
        }
        let lower = BlockStructure::TriangularLower;
        let whitener = self.whitener.as_ref().submatrix(0, 0, size, size);
        let mut product = self.product.as_mut().submatrix_mut(0, 0, size, size);
        let mut adjoint = self.matrix.as_mut().submatrix_mut(0, 0, size, size);
        let (replace, one) = (Accum::Replace, 1.0);
        matmul(
            product.as_mut(),
            lower,
            replace,
            adjoint.as_ref(),
            lower,
            whitener,
            lower,
            one,
            Par::Seq,
        );
        let (full, upper) = (BlockStructure::Rectangular, BlockStructure::TriangularUpper);
        let transposed = whitener.transpose();
        matmul(
            adjoint.as_mut(),
            full,
            replace,
            transposed,
            upper,
            product.as_ref(),
            lower,
            one,
            Par::Seq,
        );

        let covariance = recipe.covariance;
        let mut kernel = self.correlations.iter().zip(&self.range_slopes);
        for (column, &site) in sites.iter().enumerate() {
            for (row, (correlation, range_slope)) in (column..size).zip(&mut kernel) {
                let mirrored = if row == column { 0.0 } else { adjoint[(column, row)] };
                let both = adjoint[(row, column)] + mirrored;
                slopes.sill += both * correlation;
                slopes.range += both * range_slope * covariance.sill / covariance.range;
            }
            if let Some(last) = slopes.nugget.len().checked_sub(1) {
                slopes.nugget[last.min(site as usize)] += adjoint[(column, column)];
            }
        }
    }
}
