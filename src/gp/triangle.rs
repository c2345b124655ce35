//! Vector kernels that multiply and solve with a whitening matrix.

use super::pattern::Pattern;
use crate::math::ln;
use crate::math::pack::{Pack, flat, flat_mut, one_pack_a_turn, packs_for};
use crate::math::simd::{Isa, LANES};

/// A whitening matrix at one value of the quantity that it is tabulated over.
#[derive(Clone, Copy)]
pub(super) enum Entries<'a> {
    /// Computed for this value alone, so it has no slope.
    Plain { rows: &'a [Pack], diagonal: &'a [Pack] },
    /// Cubics in `x`, which moves by `speed` for each unit of the tabulated quantity.
    Cubic { rows: &'a [[Pack; 4]], diagonal: &'a [[Pack; 4]], x: f64, speed: f64 },
}

trait Stored: Copy {
    /// The entries and their derivatives by `x`.
    fn at(&self, x: Pack) -> (Pack, Pack);
}

impl Stored for Pack {
    #[inline(always)]
    fn at(&self, _: Pack) -> (Pack, Pack) {
        (*self, Pack::ZERO)
    }
}

impl Stored for [Pack; 4] {
    #[inline(always)]
    fn at(&self, x: Pack) -> (Pack, Pack) {
        let top = self[3] * x;
        let second = self[2] + top;
        let first = self[1] + second * x;
        (self[0] + first * x, first + (second + top) * x)
    }
}

/// Vectors over the sites, in whole packs.
#[derive(Default)]
pub(super) struct Vectors {
    pub field: Vec<Pack>,
    /// The whitened field or its adjoint, by site.
    pub white: Vec<Pack>,
    pub adjoint: Vec<Pack>,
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
                inverse_diagonal: zeros(),
                row: packs_for(sites.max(4 * LANES)),
            };
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Triangle<'a> {
    pub pattern: &'a Pattern,
    pub entries: Entries<'a>,
}

/// Runs a kernel for the kind of storage and pattern at hand, and scales the slope it returns.
macro_rules! specialised {
    ($triangle:expr, $kernel:ident($($argument:expr),*)) => {{
        let pattern = $triangle.pattern;
        Isa::best().run(
            #[inline(always)]
            || match ($triangle.entries, pattern.is_dense()) {
                (Entries::Plain { rows, .. }, true) => {
                    $kernel::<_, true>(pattern, rows, Pack::ZERO, $($argument),*)
                }
                (Entries::Plain { rows, .. }, false) => {
                    $kernel::<_, false>(pattern, rows, Pack::ZERO, $($argument),*)
                }
                (Entries::Cubic { rows, x, speed, .. }, true) => {
                    speed * $kernel::<_, true>(pattern, rows, Pack::splat(x), $($argument),*)
                }
                (Entries::Cubic { rows, x, speed, .. }, false) => {
                    speed * $kernel::<_, false>(pattern, rows, Pack::splat(x), $($argument),*)
                }
            },
        )
    }};
}

impl Triangle<'_> {
    /// The log determinant and its slope. Call it before a solve, which uses the diagonal.
    pub fn log_determinant(self, vectors: &mut Vectors) -> (f64, f64) {
        let inverse = &mut vectors.inverse_diagonal;
        Isa::best().run(
            #[inline(always)]
            || match self.entries {
                Entries::Plain { diagonal, .. } => log_diagonal(diagonal, 0.0, 0.0, inverse),
                Entries::Cubic { diagonal, x, speed, .. } => {
                    log_diagonal(diagonal, x, speed, inverse)
                }
            },
        )
    }

    /// `white = W field` and `adjoint = W' white`. Returns the slope of `|white|^2 / 2`.
    pub fn whiten(self, vectors: &mut Vectors) -> f64 {
        specialised!(self, whiten(vectors))
    }

    /// Solves `W field = white` for the sites of rows `from..`, given the field at the others.
    pub fn colour(self, vectors: &mut Vectors, from: usize) {
        specialised!(self, colour(vectors, from));
    }

    /// Solves `W' white = adjoint`, using up `adjoint`. Returns the slope of `white' W field`.
    pub fn colour_adjoint(self, vectors: &mut Vectors) -> f64 {
        specialised!(self, colour_adjoint(vectors))
    }
}

#[inline(always)]
fn log_diagonal<S: Stored>(diagonal: &[S], x: f64, speed: f64, inverse: &mut [Pack]) -> (f64, f64) {
    let mut slope = Pack::ZERO;
    for (stored, inverse) in diagonal.iter().zip(inverse.iter_mut()) {
        let (value, change) = stored.at(Pack::splat(x));
        *inverse = Pack::splat(1.0) / value;
        slope += change * *inverse;
    }
    let mut total = Pack::ZERO;
    // One logarithm for four packs: no diagonal is extreme enough for the product to overflow.
    for group in inverse.chunks(4) {
        let positive = |a: f64, b: f64| if b > 0.0 { a * b } else { f64::NAN };
        let product = group.iter().fold(Pack::splat(1.0), |all, &one| all.zip(one, positive));
        total = total.zip(
            product,
            #[inline(always)]
            |total, product| total - ln(product),
        );
    }
    (total.sum(), speed * slope.sum())
}

/// The part of a vector that a stored pack multiplies; `within` counts packs along the row.
#[inline(always)]
fn load<const DENSE: bool>(pattern: &Pattern, vector: &[Pack], pack: usize, within: usize) -> Pack {
    if DENSE {
        return vector[within];
    }
    let (values, sites) = (flat(vector), &pattern.sites[pack]);
    let mut loaded = Pack::ZERO;
    for (lane, &site) in loaded.0.iter_mut().zip(sites) {
        *lane = values[site as usize];
    }
    loaded
}

#[inline(always)]
fn add<const DENSE: bool>(
    pattern: &Pattern,
    vector: &mut [Pack],
    pack: usize,
    within: usize,
    amount: Pack,
) {
    if DENSE {
        vector[within] += amount;
    } else {
        let values = flat_mut(vector);
        for (&site, amount) in pattern.sites[pack].iter().zip(amount.0) {
            values[site as usize] += amount;
        }
    }
}

#[inline(always)]
fn whiten<S: Stored, const DENSE: bool>(
    pattern: &Pattern,
    rows: &[S],
    x: Pack,
    vectors: &mut Vectors,
) -> f64 {
    let (field, white) = (&vectors.field[..], flat_mut(&mut vectors.white));
    let (adjoint, kept) = (&mut vectors.adjoint[..], &mut vectors.row[..]);
    adjoint.fill(Pack::ZERO);
    let mut slope = Pack::ZERO;
    for (row, &site) in pattern.order.iter().enumerate() {
        let packs = pattern.packs(row);
        let kept = &mut kept[..packs.len()];
        let (mut total, mut change) = (Pack::ZERO, Pack::ZERO);
        for (within, (stored, kept)) in rows[packs.clone()].iter().zip(kept.iter_mut()).enumerate()
        {
            let (weights, slopes) = stored.at(x);
            let values = load::<DENSE>(pattern, field, packs.start + within, within);
            total += weights * values;
            change += slopes * values;
            *kept = weights;
        }
        let z = total.sum();
        white[site as usize] = z;
        slope += Pack::splat(z) * change;
        for (within, &weights) in kept.iter().enumerate() {
            add::<DENSE>(pattern, adjoint, packs.start + within, within, Pack::splat(z) * weights);
            one_pack_a_turn();
        }
    }
    slope.sum()
}

#[inline(always)]
fn colour<S: Stored, const DENSE: bool>(
    pattern: &Pattern,
    rows: &[S],
    x: Pack,
    vectors: &mut Vectors,
    from: usize,
) -> f64 {
    let (field, white) = (&mut vectors.field[..], flat(&vectors.white));
    let inverse_diagonal = flat(&vectors.inverse_diagonal);
    // With its own site at zero, a row's product is the sum over its neighbours.
    for &site in &pattern.order[from..] {
        flat_mut(field)[site as usize] = 0.0;
    }
    for (row, &site) in pattern.order.iter().enumerate().skip(from) {
        let packs = pattern.packs(row);
        let mut total = Pack::ZERO;
        for (within, stored) in rows[packs.clone()].iter().enumerate() {
            total += stored.at(x).0 * load::<DENSE>(pattern, field, packs.start + within, within);
        }
        let site = site as usize;
        flat_mut(field)[site] = (white[site] - total.sum()) * inverse_diagonal[row];
    }
    0.0
}

#[inline(always)]
fn colour_adjoint<S: Stored, const DENSE: bool>(
    pattern: &Pattern,
    rows: &[S],
    x: Pack,
    vectors: &mut Vectors,
) -> f64 {
    let (field, white) = (&vectors.field[..], flat_mut(&mut vectors.white));
    let (adjoint, inverse_diagonal) = (&mut vectors.adjoint[..], flat(&vectors.inverse_diagonal));
    let mut slope = Pack::ZERO;
    for (row, &site) in pattern.order.iter().enumerate().rev() {
        let packs = pattern.packs(row);
        let solved = flat(adjoint)[site as usize] * inverse_diagonal[row];
        white[site as usize] = solved;
        for (within, stored) in rows[packs.clone()].iter().enumerate() {
            let (pack, (weights, slopes)) = (packs.start + within, stored.at(x));
            slope += Pack::splat(solved) * slopes * load::<DENSE>(pattern, field, pack, within);
            add::<DENSE>(pattern, adjoint, pack, within, Pack::splat(-solved) * weights);
        }
    }
    slope.sum()
}

/// A matrix's diagonal by row, padded with ones so that it adds nothing to the determinant.
pub(super) fn extract_diagonal(pattern: &Pattern, rows: &[Pack], diagonal: &mut Vec<Pack>) {
    diagonal.resize(pattern.len().div_ceil(LANES), Pack::ZERO);
    diagonal.fill(Pack::splat(1.0));
    for (row, entry) in flat_mut(diagonal)[..pattern.len()].iter_mut().enumerate() {
        *entry = flat(rows)[pattern.diagonal(row)];
    }
}
