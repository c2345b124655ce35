//! A short chain, which reaches the posterior along a bent valley where an optimiser stalls.

use crate::start::Start;
use phcdsl_sampler::{Algorithm, Chain, Density, Settings, Target};

/// It runs the first steps of so long a warm-up, in which the metric is diagonal and trees are shallow.
const WARMUP: usize = 1000;
const STEPS: usize = 80;

/// Of each coordinate, over the second half of the chain.
pub struct Moments {
    pub means: Vec<f64>,
    pub sds: Vec<f64>,
}

pub fn run(start: &Start, density: &mut dyn Density) -> Moments {
    let settings = Settings { warmup: WARMUP, seed: 0, ..Settings::defaults(Algorithm::Nuts) };
    let position = start.for_chain(density, settings.seed, 0);
    let mut chain = Chain::new(&settings, 0, position, start.scales.clone());
    let step = |_| {
        chain.step(Target::Gradient(density));
        chain.position().to_vec()
    };
    let draws: Vec<Vec<f64>> = (0..STEPS).map(step).skip(STEPS / 2).collect();
    let average = |of: &dyn Fn(&[f64]) -> f64| {
        draws.iter().map(|draw| of(draw)).sum::<f64>() / draws.len() as f64
    };
    let moments = |at: usize| {
        let mean = average(&|draw| draw[at]);
        (mean, average(&|draw| (draw[at] - mean).powi(2)).sqrt())
    };
    let (means, sds) = (0..start.scales.len()).map(moments).unzip();
    Moments { means, sds }
}
