//! Each part against an analytic answer.

use faer::Mat;
use rand::RngExt;
use rand_distr::StandardNormal;

use super::targets::{Autoregression, Whole, standard_normal, walled};
use crate::fisher::{Moments, Sample, estimate_shape};
use crate::integrator::{Integrator, START, Slots, State, Workspace};
use crate::metric::{Metric, Scratch, Shape};
use crate::scheme::Scheme;
use crate::step_size::DualAverage;
use phcdsl_math::random;

fn noise(rows: usize, columns: usize) -> Mat<f64> {
    let mut rng = random::stream(1, 0);
    Mat::from_fn(rows, columns, |_, _| rng.sample(StandardNormal))
}

/// The matrix of a linear map.
fn matrix_of(size: usize, map: impl Fn(&mut [f64])) -> Mat<f64> {
    let mut matrix = Mat::identity(size, size);
    (0..size).for_each(|column| map(matrix.col_as_slice_mut(column)));
    matrix
}

fn inverse_of(metric: &Metric) -> Mat<f64> {
    matrix_of(metric.scales.len(), |column| {
        let unit = column.to_vec();
        metric.apply(&unit, column, &mut Scratch::default());
    })
}

#[test]
fn momenta_and_kinetic_energy_agree_despite_rounding() {
    for (size, rank) in [(2, 1), (8, 4), (21, 6)] {
        let identity = Mat::<f64>::identity(size, size);
        let directions = noise(size, rank).qr().compute_thin_Q();
        let variances = &[300.0, 0.01, 5.0, 0.2, 9.0, 0.4][..rank];
        let stretched =
            Mat::from_fn(size, rank, |row, at| directions[(row, at)] * (variances[at] - 1.0));
        let shape = stretched * directions.transpose() + &identity;
        let scales: Vec<f64> = (0..size).map(|index| 0.5 + 0.1 * index as f64).collect();
        let expected = Mat::from_fn(size, size, |i, j| scales[i] * shape[(i, j)] * scales[j]);
        for shape in [Shape::low_rank(&directions, variances), Shape::dense(&shape)] {
            let metric = Metric { shape: shape.unwrap(), ..Metric::diagonal(scales.clone()) };
            let inverse = inverse_of(&metric);
            assert!((&inverse - &expected).norm_max() < 1e-4);
            let root = matrix_of(size, |column| metric.colour(column, &mut Scratch::default()));
            assert!((root.transpose() * &inverse * &root - &identity).norm_max() < 1e-10);
            for (index, variance) in metric.inverse_diagonal().iter().enumerate() {
                assert!((variance - inverse[(index, index)]).abs() < 1e-10);
            }
        }
    }
}

#[test]
fn a_stretched_metric_has_the_drawn_variance_and_momenta_to_match() {
    let shape = Mat::from_fn(4, 4, |i, j| 0.5f64.powi(i.abs_diff(j) as i32));
    let mut metric =
        Metric { shape: Shape::dense(&shape).unwrap(), ..Metric::diagonal(vec![2.0; 4]) };
    metric.stretch_to(&[4.0, 20.0, 4.0, 4.0]);
    let inverse = inverse_of(&metric);
    assert!((inverse[(1, 1)] - 20.0).abs() < 1e-5);
    // A neighbour's regression on the stretched coordinate is as it was.
    assert!((inverse[(0, 1)] / inverse[(1, 1)] - 0.5).abs() < 1e-5);

    metric.stretch_to(&[4.0, 20.0, 4.0, 400.0]);
    let root = matrix_of(4, |column| metric.colour(column, &mut Scratch::default()));
    let product = root.transpose() * inverse_of(&metric) * &root;
    assert!((product - Mat::<f64>::identity(4, 4)).norm_max() < 1e-10);
}

/// A metric from `count` points that are scattered independently, unlike the posterior.
fn estimate(normal: &Autoregression, count: usize) -> Metric {
    let size = normal.sds.len();
    let (noise, mut moments) = (noise(size, count), Moments::default());
    let sample = |column| {
        let position: Vec<f64> = (0..size).map(|i| normal.sds[i] * noise[(i, column)]).collect();
        let mut gradient = vec![0.0; size];
        normal.evaluate(&position, &mut gradient);
        moments.add(&position, &gradient);
        Sample { position, gradient }
    };
    let samples: Vec<Sample> = (0..count).map(sample).collect();
    let mut scales = vec![1.0; size];
    moments.update_scales(&mut scales);
    Metric {
        shape: estimate_shape(&samples, &scales).unwrap_or(Shape::Identity),
        ..Metric::diagonal(scales)
    }
}

#[test]
fn a_normal_covariance_is_recovered_from_points_that_do_not_follow_it() {
    let normal = Autoregression::new(5, 5, 0.7);
    let inverse = inverse_of(&estimate(&normal, 200));
    for (i, j) in (0..5usize).flat_map(|i| (0..5).map(move |j| (i, j))) {
        let correlation = inverse[(i, j)] / (normal.sds[i] * normal.sds[j]);
        assert!((correlation - 0.7f64.powi(i.abs_diff(j) as i32)).abs() < 1e-3);
    }
}

#[test]
fn independent_coordinates_get_their_scales_and_no_shape() {
    for size in [100, 1000] {
        let normal = Autoregression::new(size, 1, 0.0);
        let metric = estimate(&normal, 30);
        assert!(matches!(metric.shape, Shape::Identity));
        assert!(metric.scales.iter().zip(&normal.sds).all(|(a, b)| (a / b - 1.0).abs() < 1e-12));
    }
}

#[test]
fn dual_averaging_solves_for_the_target() {
    let mut averaging = DualAverage::new(3.0, 0.1);
    (0..2000).fold(3.0f64, |size, _| averaging.update(0.8 - (-size).exp()));
    assert!(((-averaging.settled()).exp() - 0.8).abs() < 0.01);
}

#[test]
fn steps_follow_a_harmonic_oscillator_and_turn_with_it() {
    for (scheme, stages) in [(Scheme::Leapfrog, 1), (Scheme::ThreeStage, 3)] {
        let (metric, mut workspace) = (Metric::diagonal(vec![1.0]), Workspace::default());
        let (mut density, mut state) = (Whole::new(&standard_normal), State::at(vec![0.0]));
        let rng = &mut random::stream(1, 0);
        let mut path = Integrator::launch(
            &mut density,
            (&metric, scheme),
            &mut workspace,
            &mut state,
            rng,
            true,
        );
        let (speed, mut at) = (path.point(START).momentum[0], START);
        for time in (1..300).map(|step| 0.01 * f64::from(step)) {
            at = path.step(at, 0.01, Slots::of(&[START])).unwrap();
            assert!((path.point(at).state.position[0] / speed - time.sin()).abs() < 1e-4);
            assert_eq!(path.has_turned(START, at), time.cos() < 0.0);
        }
        assert_eq!(path.finish(at, &mut state).evaluations, 299 * stages);
    }
}

#[test]
fn a_refined_step_is_reversed_by_the_step_back() {
    for (scheme, stages, size) in [(Scheme::Leapfrog, 1, 1.5), (Scheme::ThreeStage, 3, 3.0)] {
        let (metric, mut workspace) = (Metric::diagonal(vec![1.0]), Workspace::default());
        let (mut density, rng) = (Whole::new(&walled), &mut random::stream(1, 0));
        let (mut refined, mut dropped) = (0, 0);
        for start in (1..2000).map(|index| 0.001 * f64::from(index)) {
            let mut state = State::at(vec![start]);
            state.log_density = walled(&state.position, &mut state.gradient);
            state.acceleration = state.gradient.clone();
            let mut path = Integrator::launch(
                &mut density,
                (&metric, scheme),
                &mut workspace,
                &mut state,
                rng,
                true,
            );
            let busy = Slots::of(&[START]);
            let back = path.step(START, size, busy).map(|end| path.step(end, -size, busy).unwrap());
            let stats = path.finish(back.unwrap_or(START), &mut state);
            assert!((state.position[0] - start).abs() < 1e-8);
            refined += usize::from(back.is_some() && stats.evaluations > 2 * stages);
            dropped += usize::from(back.is_none() && !stats.divergent);
        }
        assert!(refined > 100 && dropped > 10, "{refined} refined, {dropped} dropped");
    }
}
