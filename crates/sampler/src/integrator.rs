//! Steps that split themselves where the posterior is too sharp for them (WALNUTS:
//! Bou-Rabee, Carpenter, Kleppe and Liu 2025).
//!
//! Points live in numbered slots, and a step writes straight into a vacant one: none is copied.

use serde::{Deserialize, Serialize};

use crate::metric::{Metric, Scratch};
use crate::scheme::{Scheme, THREE_STAGES};
use crate::tuning::{DIVERGENT_ENERGY, ENERGY_SWING, ENERGY_TOLERANCE, FINEST_LEVEL};
use crate::{Density, Stats};
use phcdsl_math::exp;
use phcdsl_math::random::Rng;
use phcdsl_math::simd::{Isa, LANES, add_scaled, dot, lane_sum};

/// The slot of a trajectory's first point.
pub const START: usize = 0;

/// What a chain carries from one trajectory to the next.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct State {
    pub position: Vec<f64>,
    pub log_density: f64,
    pub gradient: Vec<f64>,
    /// The inverse metric times the gradient. Both momentum and velocity follow from it by
    /// sums, so a leapfrog applies the metric once.
    pub acceleration: Vec<f64>,
}

impl State {
    pub fn at(position: Vec<f64>) -> State {
        let zeros = vec![0.0; position.len()];
        State { position, log_density: 0.0, gradient: zeros.clone(), acceleration: zeros }
    }

    /// Unlike a derived `clone_from`, it reuses the buffers.
    pub fn copy_from(&mut self, other: &State) {
        self.position.clone_from(&other.position);
        self.gradient.clone_from(&other.gradient);
        self.acceleration.clone_from(&other.acceleration);
        self.log_density = other.log_density;
    }
}

#[derive(Clone)]
pub struct Point {
    pub state: State,
    pub momentum: Vec<f64>,
    velocity: Vec<f64>,
    pub energy: f64,
    /// The first energy plus the errors of refined steps, which say nothing of the step size.
    baseline: f64,
}

impl Point {
    fn kick(&mut self, time: f64) {
        add_scaled(&mut self.momentum, time, &self.state.gradient);
        add_scaled(&mut self.velocity, time, &self.state.acceleration);
    }
}

/// A set of slots.
#[derive(Clone, Copy)]
pub struct Slots(u128);

impl Slots {
    pub fn of(slots: &[usize]) -> Slots {
        Slots(0).and(slots)
    }

    pub fn and(self, slots: &[usize]) -> Slots {
        Slots(slots.iter().fold(self.0, |set, slot| set | 1 << slot))
    }
}

/// Buffers that outlive a trajectory only to save allocations.
#[derive(Clone, Default)]
pub struct Workspace {
    points: Vec<Point>,
    pub scratch: Scratch,
}

/// One trajectory's dynamics, and its tally.
pub struct Integrator<'a> {
    density: &'a mut dyn Density,
    metric: &'a Metric,
    scheme: Scheme,
    workspace: &'a mut Workspace,
    dimension: usize,
    refines: bool,
    is_cut_short: bool,
    steps: u32,
    total_accept: f64,
    stats: Stats,
}

impl<'a> Integrator<'a> {
    /// Moves `state` to [`START`] and gives it a fresh momentum. `finish` hands one back.
    pub fn launch(
        density: &'a mut dyn Density,
        (metric, scheme): (&'a Metric, Scheme),
        workspace: &'a mut Workspace,
        state: &mut State,
        rng: &mut Rng,
        refines: bool,
    ) -> Integrator<'a> {
        let mut integrator = Integrator {
            density,
            metric,
            scheme,
            workspace,
            dimension: state.position.len(),
            refines,
            is_cut_short: false,
            steps: 0,
            total_accept: 0.0,
            stats: Stats::default(),
        };
        let slot = integrator.vacancy(Slots::of(&[]));
        let Workspace { points, scratch } = &mut *integrator.workspace;
        let start = &mut points[slot];
        std::mem::swap(&mut start.state, state);
        metric.draw_momentum(rng, &mut start.momentum, scratch);
        metric.apply(&start.momentum, &mut start.velocity, scratch);
        start.energy = 0.5 * dot(&start.momentum, &start.velocity) - start.state.log_density;
        start.baseline = start.energy;
        integrator
    }

    /// Moves the point in slot `chosen` to `state`.
    pub fn finish(self, chosen: usize, state: &mut State) -> Stats {
        let point = &mut self.workspace.points[chosen];
        std::mem::swap(&mut point.state, state);
        Stats {
            log_density: state.log_density,
            energy: point.energy,
            accept: self.total_accept / f64::from(self.steps.max(1)),
            ..self.stats
        }
    }

    /// Whether the trajectory ended at a refined step that could not be reversed.
    pub fn is_cut_short(&self) -> bool {
        self.is_cut_short
    }

    pub fn point(&self, slot: usize) -> &Point {
        &self.workspace.points[slot]
    }

    /// The lowest slot that is not busy.
    pub fn vacancy(&mut self, busy: Slots) -> usize {
        let slot = busy.0.trailing_ones() as usize;
        if slot == self.workspace.points.len() {
            let zeros = vec![0.0; self.dimension];
            self.workspace.points.push(Point {
                state: State::at(zeros.clone()),
                momentum: zeros.clone(),
                velocity: zeros,
                energy: 0.0,
                baseline: 0.0,
            });
        }
        slot
    }

    /// Moves on from `from` by the signed time `size`, in the fewest parts of 1, 2, 4 ... that
    /// keep the energy. `None` if the trajectory cannot go on.
    pub fn step(&mut self, from: usize, size: f64, busy: Slots) -> Option<usize> {
        let busy = busy.and(&[from]);
        let to = self.vacancy(busy);
        let error = self.advance(from, to, size);
        let baseline = self.point(from).baseline;
        let excess = self.point(from).energy + error - baseline;
        self.steps += 1;
        if self.refines && error.abs() > ENERGY_TOLERANCE {
            // It counts as rejected, or refinement would let the step size grow without end.
            return self.refine(from, size, busy);
        }
        if excess > DIVERGENT_ENERGY && !self.refines {
            self.stats.divergent = true;
            return None;
        }
        self.total_accept += exp(-excess.max(0.0));
        self.workspace.points[to].baseline = baseline;
        Some(to)
    }

    #[cold]
    fn refine(&mut self, from: usize, size: f64, busy: Slots) -> Option<usize> {
        let resolved = (1..=FINEST_LEVEL)
            .find_map(|level| Some((level, self.split(from, size, level, busy)?)));
        let Some((level, to)) = resolved else {
            self.stats.divergent = true;
            return None;
        };
        // The step back must choose this level too, or the move could not be reversed.
        if (0..level).any(|coarser| self.split(to, -size, coarser, busy.and(&[to])).is_some()) {
            self.is_cut_short = true;
            return None;
        }
        let error = self.point(to).energy - self.point(from).energy;
        self.workspace.points[to].baseline = self.point(from).baseline + error;
        Some(to)
    }

    /// The end of `2^level` parts that cover `size`, if its energy is within tolerance.
    fn split(&mut self, from: usize, size: f64, level: u32, busy: Slots) -> Option<usize> {
        let count = 1u32 << level;
        let mut at = from;
        let (mut least, mut most) = (self.point(from).energy, self.point(from).energy);
        for _ in 0..count {
            let next = self.vacancy(busy.and(&[at]));
            if self.advance(at, next, size / f64::from(count)).is_infinite() {
                return None;
            }
            at = next;
            // The range of energies is the same on the way back, so this test keeps reversibility.
            (least, most) = (least.min(self.point(at).energy), most.max(self.point(at).energy));
            if most - least > ENERGY_SWING {
                return None;
            }
        }
        ((self.point(at).energy - self.point(from).energy).abs() <= ENERGY_TOLERANCE).then_some(at)
    }

    /// Returns the rise in energy: infinite at zero density, and never NaN.
    pub fn advance(&mut self, from: usize, to: usize, size: f64) -> f64 {
        let kinetic = match self.scheme {
            Scheme::Leapfrog => self.leapfrog(from, to, size),
            Scheme::ThreeStage => self.three_stages(from, to, size),
        };
        let Some(kinetic) = kinetic else {
            self.stats.rejections += 1;
            return f64::INFINITY;
        };
        let end = &mut self.workspace.points[to];
        end.energy = kinetic - end.state.log_density;
        let error = end.energy - self.point(from).energy;
        if error.is_finite() && kinetic >= 0.0 { error } else { f64::INFINITY }
    }

    /// Returns the kinetic energy, unless it meets zero density.
    fn three_stages(&mut self, from: usize, to: usize, size: f64) -> Option<f64> {
        let Workspace { points, scratch } = &mut *self.workspace;
        let [from, to] = points.get_disjoint_mut([from, to]).expect("two slots");
        to.state.copy_from(&from.state);
        to.momentum.clone_from(&from.momentum);
        to.velocity.clone_from(&from.velocity);
        for (kick, drift) in THREE_STAGES {
            to.kick(kick * size);
            let State { position, log_density, gradient, acceleration } = &mut to.state;
            add_scaled(position, drift * size, &to.velocity);
            *log_density = self.density.log_density_gradient(position, gradient);
            self.stats.evaluations = self.stats.evaluations.saturating_add(1);
            log_density.is_finite().then(|| self.metric.apply(gradient, acceleration, scratch))?;
        }
        to.kick(THREE_STAGES[0].0 * size);
        Some(0.5 * dot(&to.momentum, &to.velocity))
    }

    /// Likewise.
    fn leapfrog(&mut self, from: usize, to: usize, size: f64) -> Option<f64> {
        let Workspace { points, scratch } = &mut *self.workspace;
        let [from, to] = points.get_disjoint_mut([from, to]).expect("two slots");
        let isa = Isa::best();
        isa.run(
            #[inline(always)]
            || drift(from, size, &mut to.state.position),
        );
        let State { position, log_density, gradient, acceleration } = &mut to.state;
        *log_density = self.density.log_density_gradient(position, gradient);
        self.stats.evaluations = self.stats.evaluations.saturating_add(1);
        log_density.is_finite().then(|| self.metric.apply(gradient, acceleration, scratch))?;
        let kinetic = isa.run(
            #[inline(always)]
            || {
                kick(&from.momentum, &from.state.gradient, gradient, size, &mut to.momentum);
                kick(
                    &from.velocity,
                    &from.state.acceleration,
                    acceleration,
                    size,
                    &mut to.velocity,
                );
                0.5 * dot(&to.momentum, &to.velocity)
            },
        );
        Some(kinetic)
    }

    /// Whether either end of a path has begun to move toward the other. The displacement is the
    /// inverse metric times the integral of the momentum, so this is the generalised criterion.
    pub fn has_turned(&self, earlier: usize, later: usize) -> bool {
        let (earlier, later) = (self.point(earlier), self.point(later));
        Isa::best().run(
            #[inline(always)]
            || progress(earlier, later, earlier) <= 0.0 || progress(earlier, later, later) <= 0.0,
        )
    }
}

#[inline(always)]
fn drift(from: &Point, size: f64, out: &mut [f64]) {
    let motion = from.velocity.iter().zip(&from.state.acceleration);
    for ((out, position), (velocity, acceleration)) in
        out.iter_mut().zip(&from.state.position).zip(motion)
    {
        *out = position + size * (velocity + 0.5 * size * acceleration);
    }
}

/// Both half kicks of a leapfrog.
#[inline(always)]
fn kick(start: &[f64], before: &[f64], after: &[f64], size: f64, out: &mut [f64]) {
    for ((out, start), (before, after)) in out.iter_mut().zip(start).zip(before.iter().zip(after)) {
        *out = start + 0.5 * size * (before + after);
    }
}

/// The displacement from `earlier` to `later`, times the momentum at `end`.
#[inline(always)]
fn progress(earlier: &Point, later: &Point, end: &Point) -> f64 {
    let (from, from_rest) = earlier.state.position.as_chunks::<LANES>();
    let (to, to_rest) = later.state.position.as_chunks::<LANES>();
    let (momentum, momentum_rest) = end.momentum.as_chunks::<LANES>();
    let mut total = [0.0; LANES];
    for ((from, to), momentum) in from.iter().zip(to).zip(momentum) {
        for lane in 0..LANES {
            total[lane] += (to[lane] - from[lane]) * momentum[lane];
        }
    }
    let rest = from_rest.iter().zip(to_rest).zip(momentum_rest);
    rest.fold(lane_sum(total), |total, ((from, to), momentum)| total + (to - from) * momentum)
}
