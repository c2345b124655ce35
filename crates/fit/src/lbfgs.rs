//! Rough optimisation and curvature, for finding where to start.
//!
//! The optimiser is limited-memory BFGS (L-BFGS), by the two-loop recursion, with a diagonal scaling
//! from the curvature. The Hessian's diagonal is Hutchinson's estimate, from random signs and one
//! finite difference of gradients.

use std::collections::VecDeque;
use std::ops::Range;

use rand::RngExt;

use phcdsl_math::simd::{add_scaled, dot};
use phcdsl_sampler::Density;

const MEMORY: usize = 12;

/// A gain in log density that is not worth another step.
const NEGLIGIBLE: f64 = 1e-4;

#[derive(Clone)]
pub struct Point {
    pub position: Vec<f64>,
    pub gradient: Vec<f64>,
    /// Minus infinity where the density is zero or undefined.
    pub log_density: f64,
}

impl Point {
    pub fn at(density: &mut dyn Density, position: Vec<f64>) -> Point {
        let mut gradient = vec![0.0; position.len()];
        let value = density.log_density_gradient(&position, &mut gradient);
        Point {
            position,
            gradient,
            log_density: if value.is_finite() { value } else { f64::NEG_INFINITY },
        }
    }

    pub fn is_feasible(&self) -> bool {
        self.log_density.is_finite()
    }

    fn moved(&self, density: &mut dyn Density, step: f64, direction: &[f64]) -> Point {
        let mut position = self.position.clone();
        add_scaled(&mut position, step, direction);
        Point::at(density, position)
    }

    /// Minus the Hessian times a direction within a block, from one difference of gradients.
    pub fn response(
        &self,
        density: &mut dyn Density,
        block: Range<usize>,
        direction: impl Fn(usize) -> f64,
    ) -> Vec<f64> {
        let inside =
            |at: usize| if block.contains(&at) { direction(at - block.start) } else { 0.0 };
        let direction: Vec<f64> = (0..self.position.len()).map(inside).collect();
        let size = self.position[block].iter().fold(1.0, |size: f64, x| size.max(x.abs()));
        for step in [1e-6, -1e-6, 1e-10, -1e-10].map(|share| share * size) {
            let near = self.moved(density, step, &direction);
            if near.is_feasible() {
                return self
                    .gradient
                    .iter()
                    .zip(near.gradient)
                    .map(|(here, near)| (here - near) / step)
                    .collect();
            }
        }
        vec![0.0; direction.len()]
    }

    /// The diagonal of minus the Hessian over a block, from a direction of random signs. Elements
    /// that interact make it noisy but not biased.
    pub fn curvatures(&self, density: &mut dyn Density, block: Range<usize>) -> Vec<f64> {
        let signs = random_signs(block.clone());
        let response = self.response(density, block.clone(), |at| signs[at]);
        response[block].iter().zip(signs).map(|(response, sign)| response * sign).collect()
    }

    /// A rough conditional sd for each coordinate, the same within a block.
    pub fn scales(&self, density: &mut dyn Density, blocks: &[Range<usize>]) -> Vec<f64> {
        let mut scales = vec![1.0; self.position.len()];
        for block in blocks.iter().filter(|block| !block.is_empty()) {
            let curvature =
                self.curvatures(density, block.clone()).iter().sum::<f64>() / block.len() as f64;
            let widest = self.position[block.start].abs().max(1.0);
            scales[block.clone()].fill(curvature.abs().sqrt().recip().min(widest));
        }
        scales
    }

    /// Up to `steps` of L-BFGS uphill. Returns whether it has stopped gaining.
    pub fn maximise(&mut self, density: &mut dyn Density, scales: &[f64], steps: usize) -> bool {
        let mut history: VecDeque<(Vec<f64>, Vec<f64>)> = VecDeque::new();
        let before = self.log_density;
        for _ in 0..steps {
            let Some(next) = self.line_search(density, &ascent(&self.gradient, scales, &history))
            else {
                break;
            };
            let difference =
                |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<_>>();
            let (moved, turned) = (
                difference(&next.position, &self.position),
                difference(&self.gradient, &next.gradient),
            );
            if dot(&moved, &turned) > 0.0 {
                history.push_front((moved, turned));
                history.truncate(MEMORY);
            }
            let gain = next.log_density - self.log_density;
            *self = next;
            if gain < NEGLIGIBLE * NEGLIGIBLE {
                break;
            }
        }
        self.log_density - before < NEGLIGIBLE
    }

    /// Climbs in legs, with fresh scales for each.
    pub fn find_mode(&mut self, density: &mut dyn Density, blocks: &[Range<usize>]) {
        for _ in 0..12 {
            let scales = self.scales(density, blocks);
            if self.maximise(density, &scales, 25) {
                break;
            }
        }
    }

    fn line_search(&self, density: &mut dyn Density, direction: &[f64]) -> Option<Point> {
        let slope = dot(&self.gradient, direction);
        let rises =
            |point: &Point, step: f64| point.log_density > self.log_density + 1e-4 * step * slope;
        let steps = (0..30).map(|tries| 0.25f64.powi(tries));
        let (mut step, mut best) = steps
            .map(|step| (step, self.moved(density, step, direction)))
            .find(|(step, point)| rises(point, *step))?;
        // Far from the top, a full step can leave the slope as steep as it was.
        while (1.0..1e6).contains(&step) && dot(&best.gradient, direction) > 0.9 * slope {
            step *= 4.0;
            match self.moved(density, step, direction) {
                further if further.log_density > best.log_density => best = further,
                _ => break,
            }
        }
        Some(best)
    }
}

pub fn random_signs(block: Range<usize>) -> Vec<f64> {
    let mut rng = phcdsl_math::random::stream(0, block.start as u64);
    block.map(|_| if rng.random() { 1.0 } else { -1.0 }).collect()
}

/// The two-loop recursion; `history` holds steps and falls in gradient, the latest first.
fn ascent(gradient: &[f64], scales: &[f64], history: &VecDeque<(Vec<f64>, Vec<f64>)>) -> Vec<f64> {
    let scaled = |vector: &[f64]| {
        vector.iter().zip(scales).map(|(x, scale)| x * scale * scale).collect::<Vec<_>>()
    };
    let mut direction = gradient.to_vec();
    let mut shares = Vec::new();
    for (moved, turned) in history {
        let share = dot(moved, &direction) / dot(moved, turned);
        add_scaled(&mut direction, -share, turned);
        shares.push(share);
    }
    direction = scaled(&direction);
    if let Some((moved, turned)) = history.front() {
        let size = dot(moved, turned) / dot(turned, &scaled(turned));
        direction.iter_mut().for_each(|x| *x *= size);
    }
    for ((moved, turned), share) in history.iter().zip(shares).rev() {
        let correction = share - dot(turned, &direction) / dot(moved, turned);
        add_scaled(&mut direction, correction, moved);
    }
    direction
}

/// Blocks of one coordinate each.
pub fn singles(count: usize) -> Vec<std::ops::Range<usize>> {
    (0..count).map(|at| at..at + 1).collect()
}
