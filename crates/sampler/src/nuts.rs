//! The No-U-Turn sampler (Hoffman and Gelman 2014).
//!
//! A trajectory doubles in a random direction until its ends approach each other. The draw is one of
//! its points, with weights `exp(-energy)`: a multinomial choice, in place of the paper's slice.

use rand::RngExt;

use crate::integrator::{Integrator, START, Slots};
use phcdsl_math::random::Rng;
use phcdsl_math::{exp, softplus};

/// Each level holds three slots, and a set of slots has room for 128.
pub const DEEPEST: u32 = 30;

/// A stretch of trajectory. `near` and `far` are its ends in the order of building.
#[derive(Clone, Copy)]
struct Tree {
    near: usize,
    far: usize,
    chosen: usize,
    log_weight: f64,
}

impl Tree {
    fn leaf(integrator: &Integrator, slot: usize) -> Tree {
        let log_weight = integrator.point(START).energy - integrator.point(slot).energy;
        Tree { near: slot, far: slot, chosen: slot, log_weight }
    }

    fn slots(&self) -> [usize; 3] {
        [self.near, self.far, self.chosen]
    }

    fn log_weight_with(&self, other: &Tree) -> f64 {
        self.log_weight + softplus(other.log_weight - self.log_weight)
    }
}

/// Returns the slot of the next draw, and the number of doublings.
pub fn transition(
    integrator: &mut Integrator,
    rng: &mut Rng,
    step_size: f64,
    max_depth: u32,
) -> (usize, u32) {
    let max_depth = max_depth.clamp(1, DEEPEST);
    let mut tree = Tree::leaf(integrator, START);
    let mut size = step_size;
    for depth in 0..max_depth {
        if rng.random() {
            size = -size;
            (tree.near, tree.far) = (tree.far, tree.near);
        }
        let busy = Slots::of(&[START]).and(&tree.slots());
        let Some(new) = build(integrator, rng, tree.far, size, depth, busy) else {
            return (tree.chosen, depth);
        };
        // Favouring the new half carries the draw further from the start.
        if rng.random::<f64>() < exp((new.log_weight - tree.log_weight).min(0.0)) {
            tree.chosen = new.chosen;
        }
        if turns(integrator, &tree, &new, size) {
            return (tree.chosen, depth + 1);
        }
        tree = Tree { far: new.far, log_weight: tree.log_weight_with(&new), ..tree };
    }
    (tree.chosen, max_depth)
}

/// The `2^depth` points after `from`, unless they turn or a step fails.
fn build(
    integrator: &mut Integrator,
    rng: &mut Rng,
    from: usize,
    size: f64,
    depth: u32,
    busy: Slots,
) -> Option<Tree> {
    if depth == 0 {
        let slot = integrator.step(from, size, busy)?;
        return Some(Tree::leaf(integrator, slot));
    }
    let first = build(integrator, rng, from, size, depth - 1, busy)?;
    let second = build(integrator, rng, first.far, size, depth - 1, busy.and(&first.slots()))?;
    if turns(integrator, &first, &second, size) {
        return None;
    }
    let log_weight = first.log_weight_with(&second);
    let takes_second = rng.random::<f64>() < exp(second.log_weight - log_weight);
    let chosen = if takes_second { second.chosen } else { first.chosen };
    Some(Tree { near: first.near, far: second.far, chosen, log_weight })
}

/// Checks the whole, and each half with the other's nearest point: a path of about one full
/// orbit would pass the first check alone.
fn turns(integrator: &Integrator, first: &Tree, second: &Tree, size: f64) -> bool {
    let between =
        |a, b| if size > 0.0 { integrator.has_turned(a, b) } else { integrator.has_turned(b, a) };
    between(first.near, second.far)
        || first.near != first.far
            && (between(first.near, second.near) || between(first.far, second.far))
}
