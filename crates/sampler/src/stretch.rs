//! Longer strides for coordinates that the metric underrates.
//!
//! In a funnel a coordinate ranges far more widely than its gradients suggest. The Fisher metric
//! splits the difference, so a trajectory that turns with the bulk of the coordinates has barely
//! moved that one, and it mixes by diffusion. A few stiffer directions cost little step size.

use serde::{Deserialize, Serialize};

use phcdsl_math::simd::{add_scaled, dot};

/// The map `A = I + (factor - 1) companions e'`, which turns an inverse metric `M` into `A M A'`.
#[derive(Clone, Serialize, Deserialize)]
pub struct Stretch {
    pub coordinate: usize,
    /// How far each coordinate moves with this one, so that their correlations are kept.
    pub companions: Vec<f64>,
    pub factor: f64,
}

impl Stretch {
    #[inline(always)]
    pub fn apply(&self, vector: &mut [f64]) {
        add_scaled(vector, (self.factor - 1.0) * vector[self.coordinate], &self.companions);
    }

    #[inline(always)]
    pub fn apply_transposed(&self, vector: &mut [f64]) {
        vector[self.coordinate] += (self.factor - 1.0) * dot(&self.companions, vector);
    }

    pub fn undo_transposed(&self, vector: &mut [f64]) {
        vector[self.coordinate] += (self.factor.recip() - 1.0) * dot(&self.companions, vector);
    }
}
