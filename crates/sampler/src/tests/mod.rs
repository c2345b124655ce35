mod chains;
mod parts;
mod targets;

use crate::{Algorithm, Chain, Settings, Stats, Target};
use targets::{Function, Whole};

const ALGORITHMS: [Algorithm; 3] = [Algorithm::Nuts, Algorithm::Hmc, Algorithm::Mh];

fn step(chain: &mut Chain, algorithm: Algorithm, function: Function) -> Stats {
    let mut density = Whole::new(function);
    chain.step(match algorithm {
        Algorithm::Mh => Target::Local(&mut density),
        _ => Target::Gradient(&mut density),
    })
}

/// One chain's draws after warm-up.
struct Run {
    draws: Vec<Vec<f64>>,
    stats: Vec<Stats>,
}

impl Run {
    fn new(algorithm: Algorithm, draws: usize, start: Vec<f64>, function: Function) -> Run {
        Run::with(&Settings { draws, ..Settings::defaults(algorithm) }, start, function)
    }

    fn with(settings: &Settings, start: Vec<f64>, function: Function) -> Run {
        let scales = vec![1.0; start.len()];
        let mut chain = Chain::new(settings, 0, start, scales);
        let (draws, stats) = (0..settings.warmup + settings.draws)
            .map(|_| {
                let stats = step(&mut chain, settings.algorithm, function);
                (chain.position().to_vec(), stats)
            })
            .skip(settings.warmup)
            .unzip();
        Run { draws, stats }
    }

    fn average(&self, statistic: impl Fn(&Stats) -> f64) -> f64 {
        self.stats.iter().map(statistic).sum::<f64>() / self.stats.len() as f64
    }

    fn gradients_per_draw(&self) -> f64 {
        self.average(|stats| stats.evaluations.into())
    }

    fn divergent_share(&self) -> f64 {
        self.average(|stats| stats.divergent.into())
    }

    /// Within 4.5 Monte Carlo errors, by batch means. The error must itself be below `precision`,
    /// or a chain that mixed badly would pass.
    #[track_caller]
    fn assert_mean(&self, expected: f64, precision: f64, quantity: impl Fn(&[f64]) -> f64) {
        const BATCHES: f64 = 40.0;
        let means: Vec<f64> = (self.draws.chunks_exact(self.draws.len() / BATCHES as usize))
            .map(|batch| batch.iter().map(|draw| quantity(draw)).sum::<f64>() / batch.len() as f64)
            .collect();
        let mean = means.iter().sum::<f64>() / BATCHES;
        let squares: f64 = means.iter().map(|batch| (batch - mean).powi(2)).sum();
        let error = (squares / (BATCHES * (BATCHES - 1.0))).sqrt();
        assert!(error < precision, "Monte Carlo error {error}");
        assert!((mean - expected).abs() < 4.5 * error, "{mean} ± {error}, not {expected}");
    }

    #[track_caller]
    fn assert_standardised(&self, precision: f64, quantity: impl Fn(&[f64]) -> f64) {
        self.assert_mean(0.0, precision, &quantity);
        self.assert_mean(1.0, 2.0 * precision, |draw| quantity(draw).powi(2));
    }
}
