//! A rule for integrating over a year's random effects, given one posterior draw.
//!
//! The effects are functions of a standard normal vector. It is stratified along the direction in
//! which the forecasts fall fastest, as in Glasserman, Heidelberger and Shahabuddin (1999), with
//! narrow strata in the bad tail, where a contract pays. The other directions get antithetic
//! pairs. Every rule is unbiased whatever the direction; a good one only lowers the noise.

use std::f64::consts::GOLDEN_RATIO;

use rand::RngExt;

use phcdsl_math::random::{Rng, stream};
use phcdsl_math::simd::{add_scaled, dot};
use phcdsl_math::{phi, phi_inverse};

/// The strata are equally likely under a normal with this mean and sd.
const TILT: (f64, f64) = (-0.8, 1.5);

/// Clear of the streams of chains, starts and simulations.
const OFFSET_STREAM: u64 = 1 << 38;

pub struct ShockRule {
    /// Of unit length, towards higher outcomes.
    direction: Vec<f64>,
    /// The cdf at the strata's ends, from 0 to 1.
    edges: Vec<f64>,
    /// For each pair of strata, where the first draw's nodes lie within them.
    offsets: Vec<f64>,
}

impl ShockRule {
    /// `nodes` is 1 or even. `direction` need not have unit length.
    pub fn new(mut direction: Vec<f64>, nodes: usize, seed: u64) -> ShockRule {
        let length = dot(&direction, &direction).sqrt();
        if length.is_normal() {
            direction.iter_mut().for_each(|x| *x /= length);
        } else {
            direction.iter_mut().enumerate().for_each(|(at, x)| *x = f64::from(at == 0));
        }
        let edge = |at: usize| match at {
            0 => 0.0,
            _ if at == nodes => 1.0,
            _ => phi(TILT.0 + TILT.1 * phi_inverse(at as f64 / nodes as f64)),
        };
        let mut rng = stream(seed, OFFSET_STREAM + nodes as u64);
        let offsets = (0..nodes.div_ceil(2)).map(|_| rng.random()).collect();
        ShockRule { direction, edges: (0..=nodes).map(edge).collect(), offsets }
    }

    /// Calls `visit` with each node's number, weight and normal vector. The weights sum to 1.
    /// Successive values of `turn` spread the nodes evenly within their strata.
    pub fn for_each_node(
        &self,
        turn: usize,
        rng: &mut Rng,
        mut visit: impl FnMut(usize, f64, &[f64]),
    ) {
        let mut normals = vec![0.0; self.direction.len()];
        for (node, ends) in self.edges.windows(2).enumerate() {
            let mut within = (self.offsets[node / 2] + turn as f64 * GOLDEN_RATIO).fract();
            if node % 2 == 0 {
                normals.iter_mut().for_each(|z| *z = rng.sample(rand_distr::StandardNormal));
            } else {
                normals.iter_mut().for_each(|z| *z = -*z);
                within = 1.0 - within;
            }
            let weight = ends[1] - ends[0];
            let along = phi_inverse(open_unit(ends[0] + within * weight));
            let change = along - dot(&normals, &self.direction);
            add_scaled(&mut normals, change, &self.direction);
            visit(node, weight, &normals);
        }
    }
}

/// Rounding may reach 0 or 1, whose quantiles are infinite.
pub fn open_unit(p: f64) -> f64 {
    p.clamp(f64::MIN_POSITIVE, 1f64.next_down())
}

#[cfg(test)]
mod tests {
    use super::*;
    use phcdsl_math::normal_density;

    /// Each turn's estimate of E[max(0, -2 - a'z)] for a unit vector `a`.
    fn tail_payments(direction: Vec<f64>) -> Vec<f64> {
        let (rule, mut rng) = (ShockRule::new(direction, 32, 1), stream(1, 0));
        let estimate = |turn| {
            let mut total = 0.0;
            rule.for_each_node(turn, &mut rng, |_, weight, z| {
                total += weight * (-2.0 - dot(z, &[0.6, 0.0, -0.8])).max(0.0);
            });
            total
        };
        (0..20_000).map(estimate).collect()
    }

    #[test]
    fn any_direction_is_unbiased_and_the_right_one_has_little_noise() {
        let exact = normal_density(2.0) - 2.0 * phi(-2.0);
        let errors = |direction: Vec<f64>| {
            let relative: Vec<f64> =
                tail_payments(direction).iter().map(|x| x / exact - 1.0).collect();
            let count = relative.len() as f64;
            (relative.iter().sum::<f64>() / count, (dot(&relative, &relative) / count).sqrt())
        };
        for direction in [vec![1.0, 1.0, 0.0], vec![-3.0, 0.0, 4.0], vec![0.0; 3]] {
            let (bias, noise) = errors(direction);
            assert!(bias.abs() < 4.0 * noise / 20_000f64.sqrt(), "{bias} {noise}");
        }
        let (bias, noise) = errors(vec![3.0, 0.0, -4.0]);
        // Plain Monte Carlo with as many nodes has a noise of 1.6.
        assert!(bias.abs() < 1e-3 && noise < 0.05, "{bias} {noise}");
    }
}
