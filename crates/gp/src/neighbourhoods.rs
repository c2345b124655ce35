//! Factorises the covariance of each site with its neighbours.
//!
//! One such matrix is too small to vectorise, so eight are worked on at once, one in each lane.
//! A lane whose site has too few neighbours is filled out with independent variables.

use pulp::Simd;

use crate::Partials;
use crate::covariance::Recipe;
use crate::pattern::Pattern;
use phcdsl_math::pack::{Pack, Wide, flat_mut, with_simd};
use phcdsl_math::simd::{Isa, LANES};

/// Vectors have a pack for each place in a row of the pattern. Matrices are lower triangles, by rows.
pub(crate) struct Neighbourhoods {
    size: usize,
    sites: Vec<[u32; LANES]>,
    /// 1 up to the place of a row's own site, and 1 at that place alone.
    is_member: Vec<Pack>,
    is_own: Vec<Pack>,
    correlations: Vec<Pack>,
    range_partials: Vec<Pack>,
    /// The Cholesky factor, with the inverse of its diagonal.
    factor: Vec<Pack>,
    /// The row of the whitening matrix.
    weights: Vec<Pack>,
    scratch: Vec<Pack>,
}

#[inline(always)]
fn start_of(row: usize) -> usize {
    row * (row + 1) / 2
}

impl Neighbourhoods {
    pub fn new(pattern: &Pattern) -> Neighbourhoods {
        let size = pattern.width * LANES;
        let (vector, matrix) = (vec![Pack::ZERO; size], vec![Pack::ZERO; start_of(size)]);
        Neighbourhoods {
            size,
            sites: vec![[0; LANES]; size],
            is_member: vector.clone(),
            is_own: vector.clone(),
            correlations: matrix.clone(),
            range_partials: matrix.clone(),
            factor: matrix,
            weights: vector.clone(),
            scratch: vector,
        }
    }

    pub fn whitening_rows(&mut self, recipe: Recipe, rows: &mut [Pack]) -> Option<()> {
        let batches = flat_mut(rows).chunks_mut(LANES * self.size);
        for (first, rows) in (0..).step_by(LANES).zip(batches) {
            self.find_weights(recipe, first)?;
            for (lane, row) in rows.chunks_mut(self.size).enumerate() {
                row.iter_mut().zip(&self.weights).for_each(|(out, pack)| *out = pack.0[lane]);
            }
        }
        Some(())
    }

    pub fn pull_back(
        &mut self,
        recipe: Recipe,
        vectors: (&[f64], &[f64]),
        weight: f64,
        partials: &mut Partials,
    ) {
        for first in (0..recipe.pattern.len()).step_by(LANES) {
            if self.find_weights(recipe, first).is_some() {
                with_simd!(Isa::best(), |simd| {
                    self.find_partner(simd, recipe.pattern.len(), vectors, weight);
                    self.add_partials(simd, recipe, partials);
                });
            }
        }
    }

    /// For the eight rows from `first`. A lane past the last row gets weights of 0.
    fn find_weights(&mut self, recipe: Recipe, first: usize) -> Option<()> {
        self.select(recipe.pattern, first);
        with_simd!(Isa::best(), |simd| {
            self.find_correlations(simd, recipe);
            let is_definite = self.factorise(simd, recipe);
            self.weights.copy_from_slice(&self.is_own);
            solve_transposed(simd, &self.factor, &mut self.weights);
            is_definite.then_some(())
        })
    }

    fn select(&mut self, pattern: &Pattern, first: usize) {
        self.is_member.fill(Pack::ZERO);
        self.is_own.fill(Pack::ZERO);
        for (lane, row) in (first..pattern.len()).take(LANES).enumerate() {
            let members = pattern.members(row);
            for (place, &site) in members.iter().enumerate() {
                (self.sites[place][lane], self.is_member[place].0[lane]) = (site, 1.0);
            }
            self.is_own[members.len() - 1].0[lane] = 1.0;
        }
    }

    #[inline(always)]
    fn find_correlations(&mut self, simd: impl Simd, recipe: Recipe) {
        self.correlations.fill(Pack::ZERO);
        for values in recipe.points.coordinates() {
            for (pack, sites) in self.scratch.iter_mut().zip(&self.sites) {
                *pack = gather(values, sites);
            }
            for (row, own) in self.scratch.iter().enumerate() {
                let squares = &mut self.correlations[start_of(row)..][..row];
                for (square, other) in squares.iter_mut().zip(&self.scratch) {
                    let gap = own.on(simd) - other.on(simd);
                    *square = (square.on(simd) + gap * gap).pack;
                }
            }
        }
        self.correlations.iter_mut().for_each(
            #[inline(always)]
            |square| *square = square.on(simd).sqrt().pack,
        );
        let (distances, partials) =
            (flat_mut(&mut self.correlations), flat_mut(&mut self.range_partials));
        recipe.kernel.fill(recipe.covariance.range, distances, partials);
    }

    /// Returns whether every lane's matrix is positive definite.
    #[inline(always)]
    fn factorise(&mut self, simd: impl Simd, recipe: Recipe) -> bool {
        let (covariance, one) = (recipe.covariance, Wide::splat(simd, 1.0));
        let (sill, mut is_definite) = (Wide::splat(simd, covariance.sill), true);
        let own = Wide::splat(simd, covariance.sill * (1.0 + recipe.jitter));
        // By columns, so that one sum need not wait for the one before.
        for column in 0..self.size {
            let (upper, mut lower) = self.factor.split_at_mut(start_of(column + 1));
            let (pivot, known) = upper[start_of(column)..].split_last_mut().expect("a row");
            let nugget = Pack(self.sites[column].map(|site| covariance.nugget_at(site as usize)));
            let variance = less_product(own + nugget.on(simd), simd, known, known);
            is_definite &= variance.pack.0.iter().all(|&x| x > 0.0 && x < f64::INFINITY);
            let inverse = one / variance.sqrt();
            *pivot = inverse.pack;
            for row in column + 1..self.size {
                let entries;
                (entries, lower) = lower.split_at_mut(row + 1);
                let correlation = self.correlations[start_of(row) + column].on(simd);
                let whole = sill * correlation * self.is_member[row].on(simd);
                entries[column] = (less_product(whole, simd, entries, known) * inverse).pack;
            }
        }
        is_definite
    }

    /// Only the own site's row of `M` is in use, so the covariance's adjoint is the product of
    /// the weights and one other vector. Leaves that vector in `scratch`.
    #[inline(always)]
    fn find_partner(
        &mut self,
        simd: impl Simd,
        count: usize,
        (left, right): (&[f64], &[f64]),
        weight: f64,
    ) {
        let mut own = [0; LANES];
        for (sites, is_own) in self.sites.iter().zip(&self.is_own) {
            (0..LANES).filter(|&lane| is_own.0[lane] == 1.0).for_each(|at| own[at] = sites[at]);
        }
        self.scratch.fill(Pack::ZERO);
        for (left, right) in left.chunks(count).zip(right.chunks(count)) {
            let left = gather(left, &own).on(simd);
            for (total, sites) in self.scratch.iter_mut().zip(&self.sites) {
                *total = (total.on(simd) + left * gather(right, sites).on(simd)).pack;
            }
        }
        solve(simd, &self.factor, &mut self.scratch);
        let (half, weight) = (Wide::splat(simd, 0.5), Wide::splat(simd, weight));
        for (place, entry) in self.scratch.iter_mut().enumerate() {
            let excess = self.is_own[place].on(simd) * half * (entry.on(simd) + weight);
            *entry = (self.is_member[place].on(simd) * entry.on(simd) - excess).pack;
        }
        solve_transposed(simd, &self.factor, &mut self.scratch);
    }

    #[inline(always)]
    fn add_partials(&self, simd: impl Simd, recipe: Recipe, partials: &mut Partials) {
        let (weights, partner) = (&self.weights, &self.scratch);
        let (mut by_sill, mut by_log_range) = (Wide::splat(simd, 0.0), Wide::splat(simd, 0.0));
        for row in 0..self.size {
            let (own_weight, own_partner) = (weights[row].on(simd), partner[row].on(simd));
            for (column, at) in (0..row).zip(start_of(row)..) {
                let both =
                    own_weight * partner[column].on(simd) + own_partner * weights[column].on(simd);
                by_sill += both * self.correlations[at].on(simd);
                by_log_range += both * self.range_partials[at].on(simd);
            }
            let diagonal = own_weight * own_partner;
            by_sill += diagonal * Wide::splat(simd, 1.0 + recipe.jitter);
            for (&site, derivative) in self.sites[row].iter().zip(diagonal.pack.0) {
                partials.add_to_nugget(site as usize, derivative);
            }
        }
        partials.sill += by_sill.sum();
        partials.range += by_log_range.sum() * recipe.covariance.sill / recipe.covariance.range;
    }
}

#[inline(always)]
fn gather(values: &[f64], sites: &[u32; LANES]) -> Pack {
    let mut pack = Pack::ZERO;
    for (lane, &site) in pack.0.iter_mut().zip(sites) {
        *lane = values[site as usize];
    }
    pack
}

/// `total - a . b`, over the shorter of the two.
#[inline(always)]
fn less_product<S: Simd>(mut total: Wide<S>, simd: S, a: &[Pack], b: &[Pack]) -> Wide<S> {
    for (a, b) in a.iter().zip(b) {
        total = total - a.on(simd) * b.on(simd);
    }
    total
}

#[inline(always)]
fn solve(simd: impl Simd, factor: &[Pack], vector: &mut [Pack]) {
    for row in 0..vector.len() {
        let entries = &factor[start_of(row)..][..=row];
        let rest = less_product(vector[row].on(simd), simd, &entries[..row], vector);
        vector[row] = (rest * entries[row].on(simd)).pack;
    }
}

#[inline(always)]
fn solve_transposed(simd: impl Simd, factor: &[Pack], vector: &mut [Pack]) {
    for row in (0..vector.len()).rev() {
        let entries = &factor[start_of(row)..][..=row];
        let solved = vector[row].on(simd) * entries[row].on(simd);
        vector[row] = solved.pack;
        for (rest, entry) in vector[..row].iter_mut().zip(entries) {
            *rest = (rest.on(simd) - entry.on(simd) * solved).pack;
        }
    }
}
