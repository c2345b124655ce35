//! Vector kernels that multiply and solve with a whitening matrix.

use pulp::Simd;

use crate::pattern::Pattern;
use phcdsl_math::pack::{Pack, Wide, flat, flat_mut, packs_for, prefetch, with_simd};
use phcdsl_math::simd::{Isa, LANES};

/// A whitening matrix at one value of the quantity that it is tabulated over.
#[derive(Clone, Copy)]
pub(crate) enum Entries<'a> {
    /// Computed for this value alone, so it has no derivative.
    Plain { rows: &'a [Pack], diagonal: &'a [Pack] },
    /// Cubics in `x`, which moves by `speed` for each unit of the tabulated quantity.
    Cubic { rows: &'a [[Pack; 4]], diagonal: &'a [[Pack; 4]], x: f64, speed: f64 },
}

trait Stored: Copy {
    /// The entries and their derivatives by `x`.
    fn at<S: Simd>(&self, simd: S, x: Wide<S>) -> (Wide<S>, Wide<S>);
}

impl Stored for Pack {
    #[inline(always)]
    fn at<S: Simd>(&self, simd: S, _: Wide<S>) -> (Wide<S>, Wide<S>) {
        (self.on(simd), Pack::ZERO.on(simd))
    }
}

impl Stored for [Pack; 4] {
    #[inline(always)]
    fn at<S: Simd>(&self, simd: S, x: Wide<S>) -> (Wide<S>, Wide<S>) {
        let top = self[3].on(simd) * x;
        let second = self[2].on(simd) + top;
        let first = self[1].on(simd) + second * x;
        (self[0].on(simd) + first * x, first + (second + top) * x)
    }
}

/// Vectors over the sites, in whole packs.
#[derive(Default)]
pub(crate) struct Vectors {
    pub field: Vec<Pack>,
    /// The whitened field or its adjoint, by site.
    pub white: Vec<Pack>,
    pub adjoint: Vec<Pack>,
    /// That of the last log determinant.
    pub determinant_derivative: f64,
    /// By row.
    inverse_diagonal: Vec<Pack>,
    row: Vec<Pack>,
}

impl Vectors {
    pub fn fit(&mut self, sites: usize) {
        if self.field.len() != sites.div_ceil(LANES) {
            let zeros = || packs_for(sites);
            *self = Vectors {
                field: zeros(),
                white: zeros(),
                adjoint: zeros(),
                determinant_derivative: 0.0,
                inverse_diagonal: zeros(),
                row: packs_for(sites.max(4 * LANES)),
            };
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Triangle<'a> {
    pub pattern: &'a Pattern,
    pub entries: Entries<'a>,
}

/// Runs a kernel for the kind of storage and pattern at hand, and scales the derivative it returns.
macro_rules! specialised {
    ($triangle:expr, $kernel:ident($($argument:expr),*)) => {{
        let pattern = $triangle.pattern;
        with_simd!(Isa::best(), |simd| match ($triangle.entries, pattern.width) {
            (Entries::Plain { rows, .. }, DENSE) => {
                Rows::<_, _, DENSE>::new(simd, pattern, rows, 0.0).$kernel($($argument),*)
            }
            (Entries::Plain { rows, .. }, 1) => {
                Rows::<_, _, 1>::new(simd, pattern, rows, 0.0).$kernel($($argument),*)
            }
            (Entries::Plain { rows, .. }, _) => {
                Rows::<_, _, 2>::new(simd, pattern, rows, 0.0).$kernel($($argument),*)
            }
            (Entries::Cubic { rows, x, speed, .. }, DENSE) => {
                speed * Rows::<_, _, DENSE>::new(simd, pattern, rows, x).$kernel($($argument),*)
            }
            (Entries::Cubic { rows, x, speed, .. }, 1) => {
                speed * Rows::<_, _, 1>::new(simd, pattern, rows, x).$kernel($($argument),*)
            }
            (Entries::Cubic { rows, x, speed, .. }, _) => {
                speed * Rows::<_, _, 2>::new(simd, pattern, rows, x).$kernel($($argument),*)
            }
        })
    }};
}

impl Triangle<'_> {
    /// The log determinant and its derivative. Call it before a solve, which uses the diagonal.
    pub fn log_determinant(self, vectors: &mut Vectors) -> (f64, f64) {
        let inverse = &mut vectors.inverse_diagonal;
        with_simd!(Isa::best(), |simd| match self.entries {
            Entries::Plain { diagonal, .. } => log_diagonal(simd, diagonal, (0.0, 0.0), inverse),
            Entries::Cubic { diagonal, x, speed, .. } =>
                log_diagonal(simd, diagonal, (x, speed), inverse),
        })
    }

    /// `white = W field` and `adjoint = W' white`. Returns the derivative of `|white|^2 / 2`.
    pub fn whiten(self, vectors: &mut Vectors) -> f64 {
        specialised!(self, whiten(vectors))
    }

    /// Solves `W field = white` for the sites of rows `from..`, given the field at the others.
    pub fn colour(self, vectors: &mut Vectors, from: usize) {
        specialised!(self, colour(vectors, from, false));
    }

    /// Solves `W' white = adjoint`, using up `adjoint`. Returns the derivative of `white' W field`.
    pub fn colour_adjoint(self, vectors: &mut Vectors) -> f64 {
        specialised!(self, solve_transposed(vectors, true))
    }

    /// The same solve, without the derivative.
    pub fn solve_transposed(self, vectors: &mut Vectors) {
        specialised!(self, solve_transposed(vectors, false));
    }

    /// Solves `W field = white`, and returns the derivative of `adjoint' W field`.
    pub fn solve_transposed_adjoint(self, vectors: &mut Vectors) -> f64 {
        specialised!(self, colour(vectors, 0, true))
    }
}

#[inline(always)]
fn log_diagonal<S: Simd>(
    simd: S,
    diagonal: &[impl Stored],
    (x, speed): (f64, f64),
    inverse: &mut [Pack],
) -> (f64, f64) {
    let (x, one, zero) = (Wide::splat(simd, x), Wide::splat(simd, 1.0), Wide::splat(simd, 0.0));
    let (mut total, mut derivative, mut least) = (zero, zero, one);
    // One logarithm for four packs: no diagonal is extreme enough for the product to overflow.
    for (stored, inverse) in diagonal.chunks(4).zip(inverse.chunks_mut(4)) {
        let mut product = one;
        for (stored, inverse) in stored.iter().zip(inverse) {
            let (value, change) = stored.at(simd, x);
            *inverse = (one / value).pack;
            derivative += change * inverse.on(simd);
            (product, least) = (product * value, least.min(value));
        }
        total += product.ln();
    }
    let is_positive = least.pack.0.iter().all(|&least| least > 0.0);
    (if is_positive { total.sum() } else { f64::NAN }, speed * derivative.sum())
}

/// The width of a dense pattern, whose rows grow.
const DENSE: usize = 0;

/// How many rows before it is needed a sparse row is asked for.
const AHEAD: usize = 12;

/// A triangle whose rows are `WIDTH` packs long, known when the kernel is compiled.
struct Rows<'a, S, T, const WIDTH: usize> {
    simd: S,
    pattern: &'a Pattern,
    stored: &'a [T],
    x: Wide<S>,
}

impl<'a, S: Simd, T: Stored, const WIDTH: usize> Rows<'a, S, T, WIDTH> {
    #[inline(always)]
    fn new(simd: S, pattern: &'a Pattern, stored: &'a [T], x: f64) -> Self {
        Rows { simd, pattern, stored, x: Wide::splat(simd, x) }
    }

    /// A row's packs, and for a sparse one the sites behind them.
    #[inline(always)]
    fn row(&self, row: usize) -> (&'a [T], &'a [[u32; LANES]]) {
        match WIDTH {
            DENSE => (&self.stored[self.pattern.packs(row)], &[]),
            _ => {
                (&self.stored[row * WIDTH..][..WIDTH], &self.pattern.sites[row * WIDTH..][..WIDTH])
            }
        }
    }

    #[inline(always)]
    fn expect(&self, row: usize) {
        if WIDTH != DENSE && row < self.pattern.len() {
            prefetch(self.stored, row * WIDTH..(row + 1) * WIDTH);
            prefetch(&self.pattern.sites, row * WIDTH..(row + 1) * WIDTH);
        }
    }

    /// The part of a vector that a row's pack multiplies.
    #[inline(always)]
    fn load(&self, vector: &[Pack], sites: &[[u32; LANES]], pack: usize) -> Wide<S> {
        if WIDTH == DENSE {
            return vector[pack].on(self.simd);
        }
        let mut loaded = Pack::ZERO;
        for (lane, &site) in loaded.0.iter_mut().zip(&sites[pack]) {
            *lane = flat(vector)[site as usize];
        }
        loaded.on(self.simd)
    }

    #[inline(always)]
    fn add(&self, vector: &mut [Pack], sites: &[[u32; LANES]], pack: usize, amount: Wide<S>) {
        if WIDTH == DENSE {
            vector[pack] = (vector[pack].on(self.simd) + amount).pack;
        } else {
            for (&site, amount) in sites[pack].iter().zip(amount.pack.0) {
                flat_mut(vector)[site as usize] += amount;
            }
        }
    }

    #[inline(always)]
    fn whiten(self, vectors: &mut Vectors) -> f64 {
        let (field, white) = (&vectors.field[..], flat_mut(&mut vectors.white));
        let (adjoint, kept) = (&mut vectors.adjoint[..], &mut vectors.row[..]);
        adjoint.fill(Pack::ZERO);
        let (simd, zero) = (self.simd, Wide::splat(self.simd, 0.0));
        let mut derivative = zero;
        for (row, &site) in self.pattern.order.iter().enumerate() {
            self.expect(row + AHEAD);
            let (stored, sites) = self.row(row);
            let kept = &mut kept[..stored.len()];
            let (mut total, mut change) = (zero, zero);
            for (pack, (stored, kept)) in stored.iter().zip(kept.iter_mut()).enumerate() {
                let ((weights, partials), values) =
                    (stored.at(simd, self.x), self.load(field, sites, pack));
                total += weights * values;
                change += partials * values;
                *kept = weights.pack;
            }
            let z = total.sum();
            white[site as usize] = z;
            derivative += Wide::splat(simd, z) * change;
            for (pack, weights) in kept.iter().enumerate() {
                self.add(adjoint, sites, pack, Wide::splat(simd, z) * weights.on(simd));
            }
        }
        derivative.sum()
    }

    #[inline(always)]
    fn colour(self, vectors: &mut Vectors, from: usize, differentiates: bool) -> f64 {
        let (mut derivative, mut by_diagonal) = (Wide::splat(self.simd, 0.0), 0.0);
        let adjoint = flat(&vectors.adjoint);
        let (field, white) = (&mut vectors.field[..], flat(&vectors.white));
        let (inverse_diagonal, order) = (flat(&vectors.inverse_diagonal), &self.pattern.order);
        // With its own site at zero, a row's product is the sum over its neighbours.
        for &site in &order[from..] {
            flat_mut(field)[site as usize] = 0.0;
        }
        for (row, &site) in order.iter().enumerate().skip(from) {
            self.expect(row + AHEAD);
            let (stored, sites) = self.row(row);
            let (site, mut total) = (site as usize, Wide::splat(self.simd, -0.0));
            let mut own_partial = 0.0;
            for (pack, stored) in stored.iter().enumerate() {
                let ((weights, partials), values) =
                    (stored.at(self.simd, self.x), self.load(field, sites, pack));
                total += weights * values;
                let own = if WIDTH == DENSE { row } else { row.min(WIDTH * LANES - 1) };
                if differentiates {
                    derivative += Wide::splat(self.simd, adjoint[site]) * partials * values;
                    if pack == own / LANES {
                        own_partial = partials.pack.0[own % LANES];
                    }
                }
            }
            let solved = (white[site] - total.sum()) * inverse_diagonal[row];
            flat_mut(field)[site] = solved;
            if differentiates {
                by_diagonal += adjoint[site] * own_partial * solved;
            }
        }
        derivative.sum() + by_diagonal
    }

    #[inline(always)]
    fn solve_transposed(self, vectors: &mut Vectors, differentiates: bool) -> f64 {
        let (field, white) = (&vectors.field[..], flat_mut(&mut vectors.white));
        let (adjoint, inverse_diagonal) =
            (&mut vectors.adjoint[..], flat(&vectors.inverse_diagonal));
        let mut derivative = Wide::splat(self.simd, 0.0);
        for (row, &site) in self.pattern.order.iter().enumerate().rev() {
            self.expect(row.wrapping_sub(AHEAD));
            let (stored, sites) = self.row(row);
            let solved = flat(adjoint)[site as usize] * inverse_diagonal[row];
            white[site as usize] = solved;
            let negated = Wide::splat(self.simd, -solved);
            for (pack, stored) in stored.iter().enumerate() {
                let (weights, partials) = stored.at(self.simd, self.x);
                if differentiates {
                    derivative += negated * partials * self.load(field, sites, pack);
                }
                self.add(adjoint, sites, pack, negated * weights);
            }
        }
        -derivative.sum()
    }
}

/// A matrix's diagonal by row, padded with ones so that it adds nothing to the determinant.
pub(crate) fn extract_diagonal(pattern: &Pattern, rows: &[Pack], diagonal: &mut Vec<Pack>) {
    diagonal.resize(pattern.len().div_ceil(LANES), Pack::ZERO);
    diagonal.fill(Pack::splat(1.0));
    for (row, entry) in flat_mut(diagonal)[..pattern.len()].iter_mut().enumerate() {
        *entry = flat(rows)[pattern.diagonal(row)];
    }
}
