//! Whole chains against closed forms.

use std::f64::consts::PI;

use super::targets::{
    Autoregression, NARROW_SD, Whole, funnel, log_exponential, standard_normal, two_piece, walled,
};
use super::{ALGORITHMS, Run, step};
use crate::{Algorithm, Chain, Proposal, Settings};

#[test]
fn every_algorithm_samples_a_correlated_badly_scaled_normal() {
    let normal = Autoregression::new(6, 6, 0.8);
    for algorithm in ALGORITHMS {
        let run = Run::new(algorithm, 8000, vec![1.0; 6], &|x, out| normal.evaluate(x, out));
        for index in 0..6 {
            run.assert_standardised(0.03, |x| normal.innovation(x, index));
            run.assert_standardised(0.03, |x| x[index] / normal.sds[index]);
        }
    }
}

#[test]
fn forty_long_ridges_are_all_found() {
    // In each group of 20 coordinates, the sum has 30 times the sd that it would have by itself.
    const GROUP: usize = 20;
    const LENGTH: f64 = 30.0;
    let along = |group: &[f64]| group.iter().sum::<f64>() / (GROUP as f64).sqrt();
    let ridges = |x: &[f64], gradient: &mut [f64]| {
        for (group, slopes) in x.chunks(GROUP).zip(gradient.chunks_mut(GROUP)) {
            let freed = (1.0 - LENGTH.powi(-2)) * along(group) / (GROUP as f64).sqrt();
            slopes.iter_mut().zip(group).for_each(|(slope, x)| *slope = freed - x);
        }
        0.5 * x.iter().zip(&*gradient).map(|(x, slope)| x * slope).sum::<f64>()
    };
    let run = Run::new(Algorithm::Nuts, 2000, vec![0.0; 40 * GROUP], &ridges);
    assert!(run.gradients_per_draw() < 20.0, "{}", run.gradients_per_draw());
    for first in (0..40 * GROUP).step_by(GROUP) {
        run.assert_standardised(0.05, |x| along(&x[first..first + GROUP]) / LENGTH);
        run.assert_standardised(0.05, |x| (x[first] - x[first + 1]) / 2f64.sqrt());
    }
}

#[test]
fn thousands_of_coordinates_take_few_gradients_and_mix_in_spread_too() {
    const SIZE: usize = 4000;
    // Leapfrogs would take 15 or 31. A step of half an orbit would take 3, and never change a square.
    let run = Run::new(Algorithm::Nuts, 2000, vec![0.5; SIZE], &standard_normal);
    assert!(run.gradients_per_draw() < 12.0, "{}", run.gradients_per_draw());
    (0..20).for_each(|at| run.assert_standardised(0.05, |x| x[at]));
    // A square's mean is 1 and its variance 2. Moves of 1, 2 or 3 steps of 1.3 leave it correlated by 0.52.
    let pairs = run.draws.windows(2).flat_map(|pair| pair[0].iter().zip(&pair[1]));
    let products: f64 = pairs.map(|(x, next)| (x * x - 1.0) * (next * next - 1.0)).sum();
    let correlation = products / (2 * SIZE * (run.draws.len() - 1)) as f64;
    assert!(correlation < 0.6, "{correlation}");

    let (mean, variance) = (-0.577_215_664_9, PI * PI / 6.0);
    for algorithm in [Algorithm::Nuts, Algorithm::Hmc] {
        let run = Run::new(algorithm, 1000, vec![0.0; SIZE / 2], &log_exponential);
        let moment = |x: &[f64], power| {
            x.iter().map(|x| (x - mean).powi(power)).sum::<f64>() / x.len() as f64
        };
        run.assert_mean(0.0, 0.003, |x| moment(x, 1));
        run.assert_mean(variance, 0.01, |x| moment(x, 2));
    }
}

#[test]
fn a_proposal_weighs_a_peak_and_a_plateau_rightly_from_a_profile_that_does_not() {
    // Four fifths of the mass are in a peak at 0, and the rest about 5, where `x[1]` is about 2.
    let mixture = |x: &[f64], gradient: &mut [f64]| {
        let part = |weight: f64, [mean, sd, other]: [f64; 3]| {
            let z = [(x[0] - mean) / sd, x[1] - other];
            (weight / sd * (-0.5 * (z[0] * z[0] + z[1] * z[1])).exp(), [-z[0] / sd, -z[1]])
        };
        let (peak, plateau) = (part(0.8, [0.0, 0.2, 0.0]), part(0.2, [5.0, 1.2, 2.0]));
        let total = peak.0 + plateau.0;
        (0..2).for_each(|at| {
            gradient[at] = (peak.0 * peak.1[at] + plateau.0 * plateau.1[at]) / total
        });
        total.ln()
    };
    let mut density = Whole::new(&mixture);
    let proposals = [Proposal::from_profile(&mut density, &[0.0, 0.5], 0)];
    let of_normal = Proposal::from_profile(&mut Whole::new(&standard_normal), &[0.3], 0);
    assert!(proposals[0].has_plateau() && !of_normal.has_plateau());
    let settings = Settings::defaults(Algorithm::Nuts);
    let mut chain = Chain::new(&settings, 0, vec![0.0; 2], vec![1.0; 2]);
    let draw = |_| {
        chain.update(&mut density, &proposals);
        let stats = step(&mut chain, Algorithm::Nuts, &mixture);
        (chain.position().to_vec(), stats)
    };
    let (draws, stats) = (0..20_000).map(draw).skip(settings.warmup).unzip();
    let run = Run { draws, stats };
    run.assert_mean(1.0, 0.06, |x| x[0]);
    run.assert_mean(0.4, 0.03, |x| x[1]);
}

#[test]
fn every_algorithm_samples_a_skewed_density() {
    let (mean, sd, skewness) = (-0.577_215_664_9, PI / 6f64.sqrt(), -1.139_547);
    for algorithm in ALGORITHMS {
        for dimension in [1, 5] {
            let run = Run::new(algorithm, 40_000, vec![2.0; dimension], &log_exponential);
            run.assert_standardised(0.02, |x| (x[0] - mean) / sd);
            run.assert_mean(skewness, 0.2, |x| ((x[0] - mean) / sd).powi(3));
        }
    }
}

#[test]
fn every_algorithm_samples_up_to_a_wall() {
    for algorithm in ALGORITHMS {
        let run = Run::new(algorithm, 40_000, vec![1.0; 3], &walled);
        run.assert_standardised(0.03, |x| (x[0] - 2.0) / 2f64.sqrt());
        run.assert_mean(1.0 - 1.2 * (-0.2f64).exp(), 0.002, |x| f64::from(x[1] < 0.2));
        assert!(run.average(|stats| stats.rejections.into()) > 0.0);
        assert!(run.divergent_share() < 0.01, "{}", run.divergent_share());
    }
}

#[test]
fn a_cliff_that_no_step_resolves_is_a_divergence_but_no_bias() {
    let half_normal = |x: &[f64], gradient: &mut [f64]| {
        if x[0] > 0.0 { standard_normal(x, gradient) } else { f64::NEG_INFINITY }
    };
    let run = Run::new(Algorithm::Nuts, 20_000, vec![1.0], &half_normal);
    run.assert_mean((2.0 / PI).sqrt(), 0.02, |x| x[0]);
    assert!(run.divergent_share() > 0.1);
}

#[test]
fn nuts_reaches_the_neck_of_a_funnel() {
    let run = Run::new(Algorithm::Nuts, 300_000, vec![0.5; 6], &funnel);
    run.assert_standardised(0.08, |x| x[0] / 3.0);
    run.assert_mean(0.022_750, 0.006, |x| f64::from(x[0] < -6.0));
    assert!(run.divergent_share() < 0.002, "{}", run.divergent_share());
}

#[test]
fn steps_so_long_that_most_are_refined_leave_the_posterior_invariant() {
    for algorithm in [Algorithm::Nuts, Algorithm::Hmc] {
        let defaults = Settings::defaults(algorithm);
        let settings = Settings { target_accept: 0.15, draws: 200_000, ..defaults };
        let run = Run::with(&settings, vec![0.0; 2], &log_exponential);
        assert!(run.average(|stats| stats.accept) < 0.3);
        run.assert_mean(1.0, 0.01, |x| x[0].exp());
        run.assert_mean(-0.577_215_664_9, 0.01, |x| x[1]);
    }
}

#[test]
fn detours_through_a_narrow_region_give_it_its_due_share() {
    let defaults = Settings::defaults(Algorithm::Nuts);
    let settings = Settings { target_accept: 0.6, draws: 2_000_000, ..defaults };
    let run = Run::with(&settings, vec![0.0], &two_piece);
    run.assert_mean(NARROW_SD / (1.0 + NARROW_SD), 0.001, |x| f64::from(x[0] > 0.0));
    run.assert_mean((2.0 / PI).sqrt() * (NARROW_SD - 1.0), 0.002, |x| x[0]);
    for (draw, stats) in run.draws.iter().zip(&run.stats) {
        assert_eq!(stats.log_density, two_piece(draw, &mut [0.0]));
    }
}

#[test]
fn the_metric_undoes_extreme_correlation() {
    for dimension in [2, 10] {
        let normal = Autoregression::new(dimension, 2, -0.99999);
        let start = normal.sds.clone();
        let run = Run::new(Algorithm::Nuts, 2000, start, &|x, out| normal.evaluate(x, out));
        run.assert_standardised(0.05, |x| x[0] / normal.sds[0]);
        run.assert_standardised(0.05, |x| normal.innovation(x, 1));
        assert!(run.gradients_per_draw() < 8.0, "{}", run.gradients_per_draw());
    }
}

#[test]
fn the_metric_learns_hundreds_of_correlations() {
    let normal = Autoregression::new(400, 100, 0.95);
    let start = normal.sds.clone();
    let run = Run::new(Algorithm::Nuts, 1000, start, &|x, out| normal.evaluate(x, out));
    for index in [0, 150, 399] {
        run.assert_standardised(0.06, |x| x[index] / normal.sds[index]);
    }
    assert!(run.gradients_per_draw() < 20.0, "{}", run.gradients_per_draw());
}

#[test]
fn few_draws_in_high_dimension_do_no_harm() {
    let run = Run::new(Algorithm::Nuts, 400, vec![0.5; 3000], &log_exponential);
    run.assert_mean(1.0, 0.002, |x| x.iter().map(|x| x.exp()).sum::<f64>() / 3000.0);
    assert!(run.gradients_per_draw() < 40.0, "{}", run.gradients_per_draw());
}

#[test]
fn ordinary_steps_cost_one_gradient() {
    let run = Run::new(Algorithm::Nuts, 500, vec![0.5; 500], &standard_normal);
    assert!(run.stats.iter().all(|stats| stats.evaluations < 2 << stats.depth));
    let in_trees = run.average(|stats| f64::from((1 << stats.depth) - 1));
    assert!(run.gradients_per_draw() < 1.02 * in_trees);
}

#[test]
fn warm_up_finds_the_target_acceptance_rate() {
    for (algorithm, target_accept, expected) in
        [(Algorithm::Nuts, 0.7, 0.7), (Algorithm::Nuts, 0.95, 0.95), (Algorithm::Mh, 0.8, 0.44)]
    {
        let settings = Settings { target_accept, draws: 500, ..Settings::defaults(algorithm) };
        let normal = Autoregression::new(20, 1, 0.0);
        let run = Run::with(&settings, vec![0.0; 20], &|x, out| normal.evaluate(x, out));
        let accept = run.average(|stats| stats.accept);
        assert!((accept - expected).abs() < 0.07, "{accept}, not {expected}");
    }
}

#[test]
fn any_length_of_warm_up_works() {
    for algorithm in ALGORITHMS {
        for warmup in [0, 1, 2, 7, 19, 20, 21, 50] {
            let settings = Settings { warmup, draws: 4000, ..Settings::defaults(algorithm) };
            Run::with(&settings, vec![0.3], &standard_normal).assert_standardised(0.1, |x| x[0]);
        }
    }
}

#[test]
fn a_chain_restored_after_every_step_gives_the_same_draws() {
    // The first ends with a dense metric, the second with a low-rank one.
    for normal in [Autoregression::new(3, 3, 0.9), Autoregression::new(61, 61, 0.9)] {
        let function = |x: &[f64], gradient: &mut [f64]| normal.evaluate(x, gradient);
        for algorithm in ALGORITHMS {
            let settings = Settings { warmup: 40, ..Settings::defaults(algorithm) };
            let mut chain = Chain::new(&settings, 2, normal.sds.clone(), normal.sds.clone());
            let mut saved = postcard::to_stdvec(&chain).unwrap();
            for iteration in 0..60 {
                let mut restored: Chain = postcard::from_bytes(&saved).unwrap();
                assert_eq!(restored.iteration(), iteration);
                let stats = step(&mut chain, algorithm, &function);
                assert_eq!(stats, step(&mut restored, algorithm, &function));
                assert_eq!(chain.position(), restored.position());
                assert_eq!(chain.step_size(), restored.step_size());
                assert_eq!(chain.inverse_metric_diagonal(), restored.inverse_metric_diagonal());
                saved = postcard::to_stdvec(&restored).unwrap();
            }
        }
    }
}
