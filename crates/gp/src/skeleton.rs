//! The sparse prior precision that a preconditioner starts from.

use std::sync::Arc;

use crate::covariance::Recipe;
use crate::direct::Factoriser;
use crate::pattern::Pattern;
use crate::{Covariance, Kernel, Points};
use phcdsl_math::pack::Pack;

/// A field whose mean follows its level has a prior on its differences alone. A range that gives
/// the level this many times the variance stands for that.
const FREE_LEVEL: f64 = 1000.0;

/// What the fields of one process share.
pub(crate) struct Skeleton {
    pub pattern: Pattern,
    /// The prior's whitening matrix at roughness 1.
    pub prior: Vec<Pack>,
}

impl Skeleton {
    pub fn new(points: &Points, kernel: Kernel, has_free_level: bool) -> Option<Arc<Skeleton>> {
        let power = kernel.roughness_power()?;
        // Smooth fields need more neighbours to be predicted well.
        let width = if kernel == Kernel::Exponential { 1 } else { 2 };
        let pattern = Pattern::nearest(points, width, 0);
        let centre = pattern.order[0] as usize;
        let radius =
            (0..points.len()).map(|site| points.distance(centre, site)).fold(0.0, f64::max);
        let looseness = if has_free_level { FREE_LEVEL.powf(power.recip()) } else { 1.0 };
        let range = 2.0 * radius / power * looseness;
        let covariance = Covariance { sill: range.powf(power), range, nugget: &[] };
        let mut prior = Vec::new();
        let recipe = Recipe { points, kernel, jitter: 0.0, pattern: &pattern, covariance };
        Factoriser::new(&pattern).whitening_rows(recipe, &mut prior)?;
        Some(Arc::new(Skeleton { pattern, prior }))
    }
}
