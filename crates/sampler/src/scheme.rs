//! The splitting scheme: how one step of a trajectory is made of kicks and drifts.

use crate::tuning::{MAX_COORDINATES_FOR_LEAPFROG, MAX_THREE_STAGE_STEP};

/// The inner kick of Blanes, Casas and Sanz-Serna's (2014) three stages. Their 0.381 minimises a
/// Normal's energy error over steps of up to 3 sds. This one suits steps of up to about 2.
const KICK: f64 = 0.386;
/// Any other drift would halve the longest stable step.
const DRIFT: f64 = KICK / (6.0 * KICK - 1.0);

/// Each stage's kick and drift, as shares of the step. The first kick is repeated at the end.
pub const THREE_STAGES: [(f64, f64); 3] =
    [(0.5 - KICK, DRIFT), (KICK, 1.0 - 2.0 * DRIFT), (KICK, DRIFT)];

/// Energy errors add up over the coordinates. Among thousands, a leapfrog must be so short that a
/// more accurate step goes further for each gradient.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scheme {
    Leapfrog,
    ThreeStage,
}

impl Scheme {
    pub fn for_dimension(dimension: usize) -> Scheme {
        if dimension > MAX_COORDINATES_FOR_LEAPFROG { Scheme::ThreeStage } else { Scheme::Leapfrog }
    }

    pub fn longest_step(self) -> f64 {
        match self {
            Scheme::Leapfrog => f64::INFINITY,
            Scheme::ThreeStage => MAX_THREE_STAGE_STEP,
        }
    }

    /// The depth of a tree that takes no more gradients than one of leapfrogs with this `depth`.
    pub fn depth_like(self, depth: u32) -> u32 {
        match self {
            Scheme::Leapfrog => depth,
            Scheme::ThreeStage => depth - 2,
        }
    }
}
