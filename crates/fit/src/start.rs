//! Starting points: from the pooled fit, part of the way up the full posterior.
//!
//! A hierarchical model's mode may be a spike with no mass. So the optimiser climbs in legs, and the
//! point with the most mass around it is kept. Each chain starts at its own jitter of that point.

use std::ops::Range;

use rand::RngExt;

use crate::lbfgs::Point;
use crate::pooled::{Pooled, no_start};
use phcdsl_compile::{Compiled, Parameter, Parameterisation, PilotEstimates, Program};
use phcdsl_diagnostic::Result;
use phcdsl_math::random::{Rng, stream};
use phcdsl_sampler::Density;

/// Steps of the optimiser between looks at the surroundings.
const LEGS: [usize; 5] = [5, 10, 15, 20, 30];

/// Chains use the streams from 0 up.
const FIRST_START_STREAM: u64 = 1 << 32;

/// Steps in which the effects adapt to scalars that are held at another start.
const HELD_STEPS: usize = 20;
/// Those in which they adapt to other pilot estimates, between measurements of the scales.
const CARRYING_LEGS: [usize; 2] = [20, 250];
/// How far the other starts move each hyperparameter's coordinate: a factor of 20 for a scale.
const HYPERPARAMETER_SHIFT: f64 = 3.0;
/// A gain in log mass that is beyond its noise, for each root of the number of coordinates.
const CLEAR_GAIN: f64 = 10.0;

/// A wall is looked for at so many points, this many scales away in each coordinate.
const WALL_SEARCH: (usize, f64) = (8, 3.0);

#[derive(Clone)]
pub struct Start {
    pub(crate) centre: Point,
    pub scales: Vec<f64>,
    log_mass: f64,
}

impl Start {
    pub fn find(
        program: &Program,
        compiled: &Compiled,
        (pooled, pilots): (&Pooled, &PilotEstimates),
        density: &mut dyn Density,
    ) -> Result<Start> {
        let position = from_pooled(compiled, (pooled, &pooled.position), pilots);
        Ok(Start::maximise(compiled, first_point(program, compiled, position, density)?, density))
    }

    /// From another `optimum` of the pooled model.
    pub fn near(
        compiled: &Compiled,
        (pooled, optimum): (&Pooled, &[f64]),
        pilots: &PilotEstimates,
        density: &mut dyn Density,
    ) -> Option<Start> {
        Start::held(compiled, from_pooled(compiled, (pooled, optimum), pilots), density)
    }

    /// From this start with the hyperparameters, which the pooled model cannot see, moved far: each
    /// up or down at random, and then each the other way.
    pub fn dispersed(
        &self,
        compiled: &Compiled,
        pooled: &Pooled,
        density: &mut dyn Density,
    ) -> Vec<Start> {
        let is_hyper = |one: &&Parameter| one.form.is_none() && !pooled.uses(&one.quantity.name);
        let moved: Vec<&Parameter> = compiled.parameters.iter().filter(is_hyper).collect();
        let has_effects = compiled.parameters.iter().any(|one| !one.rows.is_empty());
        let shifted = |shift: f64| {
            let (mut position, mut rng) = (self.centre.position.clone(), stream(0, 0));
            for parameter in &moved {
                let shift = if rng.random() { shift } else { -shift };
                position[parameter.coordinates()].iter_mut().for_each(|x| *x += shift);
            }
            Start::held(compiled, position, density)
        };
        let shifts = [HYPERPARAMETER_SHIFT, -HYPERPARAMETER_SHIFT].into_iter();
        shifts.filter(|_| has_effects && !moved.is_empty()).filter_map(shifted).collect()
    }

    /// At a position that is known to be in the posterior's bulk.
    pub fn at(compiled: &Compiled, position: Vec<f64>, density: &mut dyn Density) -> Start {
        Start::measured(&blocks(compiled), &Point::at(density, position), density)
    }

    /// The like of this start when the fields have other pilot estimates, and so other coordinates.
    /// The scalars are held, and so are other partly centred effects, which might run into a spike.
    pub fn carried_over(
        &self,
        earlier: &Compiled,
        compiled: &Compiled,
        density: &mut dyn Density,
    ) -> Option<Start> {
        let (blocks, mut position) = (blocks(compiled), self.centre.position.clone());
        if blocks != self::blocks(earlier) {
            return None;
        }
        let (fields, others): (Vec<_>, Vec<_>) =
            compiled.parameters.iter().partition(|one| one.conditionable.is_some());
        fields.iter().for_each(|field| position[field.coordinates()].fill(0.0));
        let is_held =
            |one: &&&Parameter| matches!(one.form, None | Some(Parameterisation::Partial));
        let mut point = Some(Point::at(density, position)).filter(Point::is_feasible)?;
        for steps in CARRYING_LEGS {
            let mut scales = point.scales(density, &blocks);
            others.iter().filter(is_held).for_each(|one| scales[one.coordinates()].fill(0.0));
            point.maximise(density, &scales, steps);
        }
        Some(Start::measured(&blocks, &point, density))
    }

    fn measured(blocks: &[Range<usize>], point: &Point, density: &mut dyn Density) -> Start {
        let scales = point.scales(density, blocks);
        let start = Start { scales, centre: point.clone(), log_mass: 0.0 };
        Start { log_mass: start.log_mass(density), ..start }
    }

    fn held(compiled: &Compiled, position: Vec<f64>, density: &mut dyn Density) -> Option<Start> {
        let mut point = Some(Point::at(density, position)).filter(Point::is_feasible)?;
        let mut scales = point.scales(density, &blocks(compiled));
        for scalar in compiled.parameters.iter().filter(|one| one.form.is_none()) {
            scales[scalar.coordinates()].fill(0.0);
        }
        point.maximise(density, &scales, HELD_STEPS);
        Some(Start::maximise(compiled, point, density))
    }

    fn maximise(compiled: &Compiled, mut point: Point, density: &mut dyn Density) -> Start {
        let blocks = blocks(compiled);
        let mut start = Start::measured(&blocks, &point, density);
        let mut best = start.clone();
        // The very top may be a spike, where a field is flat or an sd is 0. So the point to keep
        // is the one with the most mass around it.
        for steps in LEGS {
            let has_stopped = point.maximise(density, &start.scales, steps);
            start = Start::measured(&blocks, &point, density);
            if start.log_mass > best.log_mass {
                best = start.clone();
            }
            if has_stopped {
                break;
            }
        }
        best
    }

    pub fn centre(&self) -> &[f64] {
        &self.centre.position
    }

    pub fn is_far_better_than(&self, other: &Start) -> bool {
        self.log_mass > other.log_mass + CLEAR_GAIN * (self.scales.len() as f64).sqrt()
    }

    /// A rough lower bound on the log of the mass around the centre.
    fn log_mass(&self, density: &mut dyn Density) -> f64 {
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
            let point = self.shaken(density, spread, rng);
            // A fall far beyond what a Normal would give means that a wall is close.
            if point.log_density > self.centre.log_density - 20.0 - 5.0 * self.scales.len() as f64 {
                return (point, spread);
            }
        }
        (self.centre.clone(), f64::MIN_POSITIVE)
    }

    fn shaken(&self, density: &mut dyn Density, spread: f64, rng: &mut Rng) -> Point {
        let moved = |(x, scale): (&f64, &f64)| {
            x + spread * scale * rng.sample::<f64, _>(rand_distr::StandardNormal)
        };
        Point::at(density, self.centre.position.iter().zip(&self.scales).map(moved).collect())
    }

    /// Whether there is zero density within the chains' reach.
    pub fn is_near_wall(&self, density: &mut dyn Density) -> bool {
        let (rng, (tries, spread)) = (&mut stream(0, 0), WALL_SEARCH);
        (0..tries).any(|_| !self.shaken(density, spread, rng).is_feasible())
    }

    pub fn for_chain(&self, density: &mut dyn Density, seed: u64, chain: usize) -> Vec<f64> {
        self.jittered(density, &mut stream(seed, FIRST_START_STREAM + chain as u64)).0.position
    }
}

fn blocks(compiled: &Compiled) -> Vec<Range<usize>> {
    compiled.parameters.iter().map(Parameter::coordinates).collect()
}

/// The scalars as at an optimum of the pooled model, and the effects at their pilot estimates' centres.
fn from_pooled(
    compiled: &Compiled,
    (pooled, optimum): (&Pooled, &[f64]),
    pilots: &PilotEstimates,
) -> Vec<f64> {
    let mut position = vec![0.0; compiled.graph.dimension];
    for parameter in &compiled.parameters {
        let name = &parameter.quantity.name;
        let known = match parameter.form {
            None => pooled.parameter(name).map(|own| &optimum[own.coordinates()]),
            Some(Parameterisation::Centred) => pilots.get(name).map(|pilot| &pilot.centre[..]),
            Some(
                Parameterisation::NonCentred
                | Parameterisation::Partial
                | Parameterisation::Integrated,
            ) => None,
        };
        if let Some(known) = known {
            position[parameter.coordinates()].copy_from_slice(known);
        }
    }
    position
}

fn first_point(
    program: &Program,
    compiled: &Compiled,
    position: Vec<f64>,
    density: &mut dyn Density,
) -> Result<Point> {
    // The pooled fit never saw the fields' covariances, which a shorter range may rescue.
    let mut rng = stream(0, 0);
    let mut tried = Vec::new();
    for attempt in 0..200 {
        let mut moved = position.clone();
        for parameter in compiled.parameters.iter().filter(|one| attempt > 0 && one.form.is_none())
        {
            if rng.random_bool(0.3) {
                let shift = rng.random_range(-6.0..3.0);
                moved[parameter.coordinates()].iter_mut().for_each(|x| *x += shift);
            }
        }
        let point = Point::at(density, moved);
        if point.is_feasible() {
            return Ok(point);
        }
        tried.push(point.position);
    }
    Err(no_start(program, compiled, &tried[..20]))
}
