//! The whitening matrix by factorisation, and derivatives through it.
//!
//! A whitening matrix `W` is triangular, and `W' W` is the precision. A field `f` then has the log
//! density `ln det W - |W f|^2 / 2`, plus a constant. `W` is dense if it is exact, and sparse under
//! the approximation of Vecchia (1988).

use crate::Partials;
use crate::covariance::Recipe;
use crate::dense::Dense;
use crate::neighbourhoods::Neighbourhoods;
use crate::pattern::Pattern;
use phcdsl_math::pack::Pack;

pub(crate) enum Factoriser {
    Dense(Box<Dense>),
    Sparse(Box<Neighbourhoods>),
}

impl Factoriser {
    pub fn new(pattern: &Pattern) -> Factoriser {
        if pattern.is_dense() {
            Factoriser::Dense(Box::new(Dense::new(pattern.len())))
        } else {
            Factoriser::Sparse(Box::new(Neighbourhoods::new(pattern)))
        }
    }

    /// Fills `rows`; `None` if the covariance is singular to working precision.
    pub fn whitening_rows(&mut self, recipe: Recipe, rows: &mut Vec<Pack>) -> Option<()> {
        rows.resize(recipe.pattern.pack_count(), Pack::ZERO);
        match self {
            Factoriser::Dense(dense) => dense.whitening_rows(recipe, rows),
            Factoriser::Sparse(sparse) => sparse.whitening_rows(recipe, rows),
        }
    }

    /// Adds the derivatives of `weight * ln det W - sum(left' W right)` with the vectors held
    /// fixed. Each holds one replicate after another. Follows `whitening_rows` on the same recipe.
    ///
    /// The covariance's adjoint is `W' M W`, where `M` is the lower triangle of
    /// `left (W right)' - weight I` with its diagonal halved.
    pub fn pull_back(
        &mut self,
        recipe: Recipe,
        vectors: (&[f64], &[f64]),
        weight: f64,
        partials: &mut Partials,
    ) {
        match self {
            Factoriser::Dense(dense) => dense.pull_back(recipe, vectors, weight, partials),
            Factoriser::Sparse(sparse) => sparse.pull_back(recipe, vectors, weight, partials),
        }
    }
}
