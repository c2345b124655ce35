//! Starting points: from the pooled fit, part of the way up the full posterior.

use rand::RngExt;

use super::climb::Point;
use super::pooled::{Pooled, block, no_start};
use crate::compile::{Compiled, Form, Guides, Program};
use crate::diagnostic::Result;
use crate::random::{Rng, stream};
use crate::sampler::Density;

/// Steps of the optimiser between looks at the surroundings.
const LEGS: [usize; 5] = [5, 10, 15, 20, 30];

/// Chains use the streams from 0 up.
const FIRST_START_STREAM: u64 = 1 << 32;

#[derive(Clone)]
pub struct Start {
    centre: Point,
    pub scales: Vec<f64>,
}

impl Start {
    pub fn find(
        program: &Program,
        compiled: &Compiled,
        (pooled, guides): (&Pooled, &Guides),
        density: &mut dyn Density,
    ) -> Result<Start> {
        let mut point = first_point(program, compiled, (pooled, guides), density)?;
        let blocks: Vec<_> = compiled.parameters.iter().map(block).collect();
        let mut start = Start { scales: point.scales(density, &blocks), centre: point.clone() };
        let mut best = (start.roominess(density), start.clone());
        // The very top may be a spike, where a field is flat or an sd is 0. So the point to keep
        // is the one with the most mass around it.
        for steps in LEGS {
            let has_stopped = point.climb(density, &start.scales, steps);
            start = Start { scales: point.scales(density, &blocks), centre: point.clone() };
            let roominess = start.roominess(density);
            if roominess > best.0 {
                best = (roominess, start.clone());
            }
            if has_stopped {
                break;
            }
        }
        Ok(best.1)
    }

    pub fn centre(&self) -> &[f64] {
        &self.centre.position
    }

    /// A rough lower bound on the log of the mass around the centre.
    fn roominess(&self, density: &mut dyn Density) -> f64 {
        let volume: f64 = self.scales.iter().map(|scale| scale.ln()).sum();
        let bound = |number| {
            let (point, spread) = self.jittered(density, &mut stream(0, number));
            point.log_density + volume + self.scales.len() as f64 * spread.ln()
        };
        (0..3).map(bound).sum()
    }

    /// A point of positive density nearby, and the share of the scales that it took.
    fn jittered(&self, density: &mut dyn Density, rng: &mut Rng) -> (Point, f64) {
        for spread in (0..60).map(|tries| 0.7f64.powi(tries)) {
            let moved = |(x, scale): (&f64, &f64)| {
                x + spread * scale * rng.sample::<f64, _>(rand_distr::StandardNormal)
            };
            let point = Point::at(
                density,
                self.centre.position.iter().zip(&self.scales).map(moved).collect(),
            );
            // A fall far beyond what a Normal would give means that a wall is close.
            if point.log_density > self.centre.log_density - 20.0 - 5.0 * self.scales.len() as f64 {
                return (point, spread);
            }
        }
        (self.centre.clone(), f64::MIN_POSITIVE)
    }

    pub fn for_chain(&self, density: &mut dyn Density, seed: u64, chain: usize) -> Vec<f64> {
        self.jittered(density, &mut stream(seed, FIRST_START_STREAM + chain as u64)).0.position
    }
}

fn first_point(
    program: &Program,
    compiled: &Compiled,
    (pooled, guides): (&Pooled, &Guides),
    density: &mut dyn Density,
) -> Result<Point> {
    let mut position = vec![0.0; compiled.graph.dimension];
    for parameter in &compiled.parameters {
        let name = &parameter.quantity.name;
        let known = match parameter.form {
            None => pooled.coordinates(name),
            Some(Form::Centred) => guides.get(name).map(|guide| &guide.centre[..]),
            Some(Form::NonCentred | Form::Partial) => None,
        };
        if let Some(known) = known {
            position[block(parameter)].copy_from_slice(known);
        }
    }
    // The pooled fit never saw the fields' covariances, which a shorter range may rescue.
    let mut rng = stream(0, 0);
    let mut tried = Vec::new();
    for attempt in 0..200 {
        let mut moved = position.clone();
        for parameter in compiled.parameters.iter().filter(|one| attempt > 0 && one.form.is_none())
        {
            if rng.random_bool(0.3) {
                let shift = rng.random_range(-6.0..3.0);
                moved[block(parameter)].iter_mut().for_each(|x| *x += shift);
            }
        }
        let point = Point::at(density, moved);
        if point.is_feasible() {
            return Ok(point);
        }
        tried.push(point.position);
    }
    Err(no_start(program, &compiled.graph, &tried[..20]))
}
