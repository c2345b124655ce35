//! The expected figures are those of `arviz.loo` and `arviz.psislw` 0.23.4 on the same draws.

use super::*;
use crate::summarize;
use crate::summary::tests::{draws, series};

/// Four observations, one of them far out, under draws of a normal mean.
fn score(chains: usize, length: usize) -> (Vec<LooPoint>, Loo) {
    let draws = draws(series(chains, length, 0.5));
    let efficiency = relative_efficiency(&summarize(&draws), &draws);
    let points = [(0.0, 1.0), (1.0, 0.5), (3.0, 0.25), (-2.0, 1.0)].map(|(y, sd): (f64, f64)| {
        let logs = draws.rows().map(|mean| -0.5 * ((y - mean[0]) / sd).powi(2));
        LooPoint::new(&mut logs.collect::<Vec<_>>(), efficiency)
    });
    (points.to_vec(), Loo::new(&points, draws.count()))
}

#[track_caller]
fn check(found: impl IntoIterator<Item = f64>, expected: &[f64]) {
    let found: Vec<f64> = found.into_iter().collect();
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9), "{found:?}");
}

#[test]
fn smoothed_scores() {
    let (points, loo) = score(4, 500);
    let elpds = [-0.0577975015, -3.2495991976, -106.9771055151, -2.2922006618];
    check(points.iter().map(|point| point.elpd), &elpds);
    let shapes = [-0.3151586699, 0.0652888514, 4.9946623104, -0.2614152409];
    check(points.iter().map(|point| point.pareto_k), &shapes);
    check([loo.elpd, loo.se, loo.p_loo], &[-112.5767028759, 91.0578937608, 64.0919734411]);
    check([loo.good_k, loo.worst_k], &[0.6970642492, shapes[2]]);
    assert_eq!(loo.unreliable, 1);
}

#[test]
fn a_short_tail_is_not_smoothed() {
    let (_, loo) = score(1, 20);
    check([loo.elpd, loo.se, loo.p_loo], &[-110.3955468809, 88.7823881228, 64.1675293419]);
    assert_eq!((loo.worst_k, loo.unreliable), (f64::INFINITY, 4));
}

#[test]
fn ties_at_the_edge_of_the_tail() {
    let mut logs: Vec<f64> =
        series(1, 1000, 0.5)[0].iter().map(|x| (40.0 * x).floor() / 8.0).collect();
    let (elpd, k) = psis_loo(&mut logs, 1.0);
    check([elpd, k], &[-1.2554854514, -0.3083662359]);
}

#[test]
fn degenerate_likelihoods() {
    assert_eq!(psis_loo(&mut [-1.5; 100], 1.0), (-1.5, f64::INFINITY));
    let point = LooPoint::new(&mut [0.0, f64::NEG_INFINITY], 1.0);
    assert_eq!((point.elpd, point.lppd), (f64::NEG_INFINITY, 0.5_f64.ln()));
    assert!(psis_loo(&mut [0.0, f64::NAN], 1.0).0.is_nan());
}

#[test]
fn a_difference_is_paired() {
    let point = |elpd| LooPoint { elpd, pareto_k: 0.0, lppd: 0.0 };
    let found = Loo::difference(&[point(-1.0), point(-50.0)], &[point(-2.0), point(-53.0)]);
    assert_eq!(found, (4.0, 2.0_f64.sqrt()));
}
