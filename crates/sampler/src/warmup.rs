//! When the metric is learnt, and from which draws.
//!
//! At first a diagonal metric follows every draw. Then windows of draws and their gradients each give
//! a full estimate, by the Fisher divergence of Seyboldt, Carlson and Carpenter (2026).

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::fisher::{Moments, Sample, estimate_shape};
use crate::integrator::State;
use crate::metric::{Metric, Shape};
use crate::scheme::Scheme;
use crate::tuning::{
    APPROACH, DEPTH_CAPS, DIAGONAL_MEMORY, MAX_KEPT_DRAWS, MAX_KEPT_VALUES, MIN_DRAWS_FOR_SHAPE,
    MIN_WARMUP_FOR_METRIC, WINDOWS,
};
use crate::{Density, ridges};
use phcdsl_math::random::Rng;

#[derive(Clone, Copy, PartialEq)]
pub enum Change {
    None,
    /// A small change, which the step size can follow.
    Nudged,
    Replaced,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Warmup {
    length: usize,
    /// The early diagonal metric's draws, and the later ones that will take over from them.
    recent: Moments,
    successor: Moments,
    windows: [Moments; WINDOWS.len()],
    samples: VecDeque<Sample>,
}

impl Warmup {
    pub fn new(length: usize) -> Warmup {
        Warmup { length, ..Warmup::default() }
    }

    fn iteration_at(&self, share: f64) -> usize {
        (share * self.length as f64).round() as usize
    }

    pub fn is_approaching(&self, iteration: usize) -> bool {
        iteration < self.iteration_at(APPROACH)
    }

    pub fn depth_cap(&self, iteration: usize, scheme: Scheme) -> u32 {
        let cap = DEPTH_CAPS.iter().find(|(until, _)| iteration < self.iteration_at(*until));
        cap.map_or(u32::MAX, |&(_, depth)| scheme.depth_like(depth))
    }

    /// Learns from the draw of this iteration.
    pub fn observe(
        &mut self,
        iteration: usize,
        state: &State,
        metric: &mut Metric,
        (density, rng): (&mut dyn Density, &mut Rng),
    ) -> Change {
        let windows =
            WINDOWS.map(|window| self.iteration_at(window.start)..self.iteration_at(window.end));
        let last = &windows[windows.len() - 1];
        if self.length < MIN_WARMUP_FOR_METRIC || iteration >= last.end {
            return Change::None;
        }
        let mut change = Change::None;
        if iteration < windows[0].end {
            self.follow(state, metric);
            change = Change::Nudged;
        }
        if iteration >= windows[0].start {
            self.keep(state);
        }
        for (window, moments) in windows.iter().zip(&mut self.windows) {
            if window.contains(&iteration) {
                moments.add(&state.position, &state.gradient);
            }
            if iteration + 1 == window.end {
                let moments = std::mem::take(moments);
                self.samples.drain(..self.samples.len().saturating_sub(window.len()));
                let samples = self.samples.make_contiguous();
                // The first window's draws may still be drifting in from the start.
                let has_settled = window.end > windows[0].end;
                let with_ridges = || ridges::metric(density, &moments, samples, (metric, rng));
                match has_settled.then(with_ridges).flatten() {
                    Some(found) => *metric = found,
                    None => {
                        moments.update_scales(&mut metric.scales);
                        metric.shape =
                            estimate_shape(samples, &metric.scales).unwrap_or(Shape::Identity)
                    }
                }
                if has_settled {
                    metric.stretch_to(&moments.variances());
                }
                change = Change::Replaced;
            }
        }
        if iteration + 1 == last.end {
            *self = Warmup::new(self.length);
        }
        change
    }

    fn follow(&mut self, state: &State, metric: &mut Metric) {
        self.recent.add(&state.position, &state.gradient);
        self.successor.add(&state.position, &state.gradient);
        if self.successor.count() == DIAGONAL_MEMORY {
            self.recent = std::mem::take(&mut self.successor);
        }
        self.recent.update_scales(&mut metric.scales);
    }

    fn keep(&mut self, state: &State) {
        let room = MAX_KEPT_DRAWS.min(MAX_KEPT_VALUES / state.position.len().max(1));
        if room < 2 * MIN_DRAWS_FOR_SHAPE {
            return;
        }
        if self.samples.len() == room {
            self.samples.pop_front();
        }
        self.samples.push_back(Sample {
            position: state.position.clone(),
            gradient: state.gradient.clone(),
        });
    }
}
