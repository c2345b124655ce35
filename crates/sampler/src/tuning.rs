//! Every tuning constant. None affects what is sampled, only how fast.

use std::ops::Range;

// The warm-up schedule. Times are shares of the warm-up.

/// Until then the chain is finding the posterior: energy errors are rightly large, so steps are
/// not refined.
pub const APPROACH: f64 = 0.1;
/// The draws behind each estimate of the metric, made at the window's end. Before the first, a
/// diagonal metric follows every draw.
pub const WINDOWS: [Range<f64>; 3] = [0.1..0.22, 0.15..0.42, 0.25..0.85];
/// The deepest tree before each of these times, while long trajectories would be wasted.
pub const DEPTH_CAPS: [(f64, u32); 2] = [(0.42, 5), (0.85, 8)];
/// A warm-up of fewer iterations adapts only the step size.
pub const MIN_WARMUP_FOR_METRIC: usize = 20;
/// The early diagonal metric rests on the last one to two times this many draws.
pub const DIAGONAL_MEMORY: usize = 10;
pub const MIN_DRAWS_FOR_SCALES: usize = 4;

// The metric.

pub const MIN_DRAWS_FOR_SHAPE: usize = 10;
pub const MAX_KEPT_DRAWS: usize = 1000;
/// Bounds kept draws times coordinates, and so the memory and checkpoints of the warm-up.
pub const MAX_KEPT_VALUES: usize = 1_000_000;
/// Added to both scaled covariances, times the lesser of coordinates per draw and its square.
pub const RIDGE: f64 = 0.01;
/// A direction is corrected if its variance is off by more than this factor.
pub const EIGENVALUE_CUTOFF: f64 = 2.0;
/// Up to this dimension a dense metric costs next to nothing, so it is always used.
pub const ALWAYS_DENSE: usize = 48;
/// Up to this dimension a dense metric is used when it is cheaper than the low-rank one.
pub const LARGEST_DENSE: usize = 640;
/// Bounds rank times coordinates, the cost of a leapfrog, but never the rank below `MIN_RANK_CAP`:
/// among thousands of directions, correcting more than the worst few does not repay it.
pub const MAX_LOW_RANK_VALUES: usize = 130_000;
pub const MIN_RANK_CAP: usize = 16;
/// Beyond this many coordinates per draw, directions must prove themselves on held-out draws.
pub const HOLD_OUT_BEYOND: usize = 12;
pub const HELD_OUT_SHARE: f64 = 0.3;

/// A coordinate is stretched if its draws vary more than the metric expects by the first factor,
/// and its variance grows by at most the second.
pub const MIN_STRETCH: f64 = 1.6;
pub const MAX_STRETCH: f64 = 9.0;
pub const MAX_STRETCHES: usize = 8;

// Ridges.

/// A ridge's variance is at least this, where each coordinate's given the others is 1.
pub const MIN_RIDGE_VARIANCE: f64 = 6.0;
/// Fewer ridges are left for the draws to find.
pub const MIN_RIDGES: usize = 6;
pub const MAX_RIDGES: usize = 400;
/// None is looked for unless the draws of some coordinates already vary this much.
pub const MIN_INFLATION: f64 = 3.0;
/// A larger model is searched only once, and later estimates measure the same directions again.
pub const MAX_COORDINATES_FOR_SECOND_SEARCH: usize = 5000;
/// For products with the Hessian, in those coordinates.
pub const DIFFERENCE_STEP: f64 = 1e-3;
/// The search for ridges multiplies so many vectors at a time, and first looks after this many.
pub const KRYLOV_BLOCK: usize = 8;
pub const FIRST_KRYLOV_SIZE: usize = 128;
/// It goes on half as far again until the number that it finds grows by no more than this factor.
pub const SETTLED_GROWTH: f64 = 1.15;
/// Bounds on the vectors that it keeps, and on their values.
pub const MAX_KRYLOV_SIZE: usize = 2400;
pub const MAX_KRYLOV_VALUES: usize = 40_000_000;

// The step size.

/// Dual averaging's gamma: small moves fast, large settles close to the target.
pub const EARLY_SHRINKAGE: f64 = 0.1;
pub const LATE_SHRINKAGE: f64 = 0.2;
/// Dual averaging's t0 and kappa.
pub const AVERAGING_DELAY: f64 = 10.0;
pub const AVERAGING_DECAY: f64 = 0.75;
pub const MAX_STEP_DOUBLINGS: usize = 60;

// Steps within a trajectory.

/// Beyond this, a step has three stages. At half of it the two schemes are about level.
pub const MAX_COORDINATES_FOR_LEAPFROG: usize = 1000;
/// Three stages could be accurate over half an orbit, but would then only flip the position's sign.
pub const MAX_THREE_STAGE_STEP: f64 = 1.3;
/// A step whose energy error is larger is refined. A tuned step's is about 0.3 in any dimension.
pub const ENERGY_TOLERANCE: f64 = 2.0;
/// A split whose energies range more widely is given up at once: it seldom ends well.
pub const ENERGY_SWING: f64 = 10.0;
/// A step is split into at most two to this power.
pub const FINEST_LEVEL: u32 = 10;
/// The rise in energy that makes a divergence when steps are not refined.
pub const DIVERGENT_ENERGY: f64 = 1000.0;
/// The step of a detour, as a share of the usual one.
pub const DETOUR_STEP: f64 = 0.5;
/// Detours can double the time of a fit, which only a small one can spare.
pub const MAX_COORDINATES_FOR_DETOURS: usize = 1000;

// Independence updates.

/// A coordinate's profile is taken at this spacing, for at most so many points each way, until the
/// log density has fallen this far.
pub const PROFILE_SPACING: f64 = 0.25;
pub const PROFILE_POINTS: usize = 40;
pub const PROFILE_FALL: f64 = 14.0;
/// The proposal is this power of the profile: wider, since that shifts with the other coordinates.
pub const PROFILE_POWER: f64 = 0.5;
/// A profile has a plateau if it is over so many times as wide as its peak, which ends at this fall.
/// A Normal's is 2.6 times as wide.
pub const MIN_PLATEAU: usize = 4;
pub const PEAK_FALL: f64 = 2.0;

// HMC.

/// A path's length, as a share of the mean length of the warm-up's paths to a U-turn.
pub const PATH_JITTER: Range<f64> = 0.2..0.8;

// Metropolis.

pub const SWEEPS_PER_STEP: usize = 25;
/// The best acceptance rate for one Normal coordinate, and the proposal, in sds, that gives it.
pub const METROPOLIS_ACCEPT: f64 = 0.44;
pub const FIRST_PROPOSAL: f64 = 2.4;
/// The gain of the proposals' adaptation falls as the number of steps to this power.
pub const PROPOSAL_DECAY: f64 = 0.6;
pub const PROPOSAL_GAIN: f64 = 3.0;
