use super::Predictive;
use phcdsl_dist::{Dist, Family};
use phcdsl_math::random::{self, Rng};
use phcdsl_math::{normal_density, phi};

fn of(dists: Vec<Dist<f64>>) -> Predictive {
    Predictive { dists, shift: 0.0, scale: 1.0, dropped: 0.0 }
}

fn normal(mean: f64, sd: f64) -> Dist<f64> {
    Dist::of(Family::Normal, [mean, sd])
}

/// Distributions made from pairs of standard normal draws.
fn posterior(count: usize, dist: impl Fn(f64, f64) -> Dist<f64>) -> Predictive {
    let mut rng = random::stream(1, count as u64);
    let noise = |rng: &mut Rng| normal(0.0, 1.0).draw(rng);
    of((0..count).map(|_| dist(noise(&mut rng), noise(&mut rng))).collect())
}

#[track_caller]
fn assert_relative(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{found}, not {expected}");
}

#[test]
fn shift_and_scale_act_on_the_outcome() {
    let scaled =
        Predictive { shift: 100.0, scale: 10.0, ..of(vec![normal(1.0, 2.0), normal(5.0, 1.0)]) };
    let direct = Dist::Mixture(vec![(1.0, normal(110.0, 20.0)), (1.0, normal(150.0, 10.0))]);
    assert_relative(scaled.mean(), 130.0, 1e-14);
    assert_relative(scaled.variance(), 250.0 + 400.0, 1e-14);
    assert_relative(scaled.cdf(120.0), direct.cdf(120.0), 1e-14);
    assert_relative(scaled.shortfall(120.0), direct.shortfall(120.0), 1e-14);
    assert_relative(scaled.log_density(-900.0), direct.log_density(-900.0), 1e-14);
    assert_relative(scaled.crps(120.0), of(vec![direct.clone()]).crps(120.0), 1e-9);
    for p in [1e-12, 0.01, 0.5, 0.8, 1.0 - 1e-9] {
        assert_relative(scaled.quantile(p), direct.quantile(p), 1e-9);
    }
    let drawn = scaled.draw_from(3, &mut random::stream(1, 0));
    assert_relative(drawn, normal(150.0, 10.0).draw(&mut random::stream(1, 0)), 1e-14);
}

#[test]
fn quantiles_of_counts_are_whole() {
    let counts = posterior(50, |z, _| Dist::of(Family::Poisson, [(1.0 + z).exp()]));
    for p in [0.01, 0.3, 0.5, 0.95] {
        let y = counts.quantile(p);
        assert!(y.fract() == 0.0 && counts.cdf(y - 1.0) < p && p <= counts.cdf(y), "{p}: {y}");
    }
    assert_eq!([counts.quantile(0.0), counts.quantile(1.0)], [0.0, f64::INFINITY]);
}

#[test]
fn crps_matches_the_closed_form_for_mixtures_of_normals() {
    let distance =
        |gap: f64, sd: f64| gap * (2.0 * phi(gap / sd) - 1.0) + 2.0 * sd * normal_density(gap / sd);
    // From a well-known mean to one that a shared shock moves by far more than the noise.
    for (count, between, sd_doubt) in
        [(1, 0.0, 0.0), (150, 0.5, 0.2), (1000, 0.2, 0.1), (1200, 1.0, 0.3), (900, 8.0, 0.2)]
    {
        let forecast = posterior(count, |a, b| normal(between * a, (sd_doubt * b).exp()));
        let parts: Vec<_> =
            forecast.dists.iter().map(|dist| (dist.mean(), dist.variance())).collect();
        let from = |y: f64, variance: f64| {
            parts.iter().map(|part| distance(part.0 - y, (part.1 + variance).sqrt())).sum::<f64>()
                / count as f64
        };
        let spread =
            parts.iter().map(|part| from(part.0, part.1)).sum::<f64>() / (2 * count) as f64;
        for y in [-30.0, -1.5, 0.0, 0.7] {
            assert_relative(forecast.crps(y), from(y, 0.0) - spread, 1e-3);
        }
    }
}

#[test]
fn crps_matches_its_definition_for_other_shapes() {
    // Each with a range that holds it, and a step that has whole numbers on its edges.
    let cases = [
        (
            posterior(300, |a, b| Dist::of(Family::SkewNormal, [0.5 * a, 2.0, b - 3.0])),
            -12.0,
            8.0,
            0.02,
        ),
        (
            posterior(300, |a, b| Dist::of(Family::StudentT, [2.0 + b.exp(), 0.2 * a, 1.0])),
            -30.0,
            30.0,
            0.04,
        ),
        (
            posterior(300, |a, b| Dist::of(Family::Beta, [20.0 + 2.0 * a, 12.0 + b, 2.0])),
            0.0,
            2.0,
            0.004,
        ),
        (posterior(300, |a, _| Dist::of(Family::Poisson, [(0.3 * a).exp()])), 0.0, 30.0, 1.0),
        (of(vec![Dist::of(Family::Bernoulli, [0.7])]), 0.0, 1.0, 1.0),
    ];
    for (forecast, from, to, step) in cases {
        let middles = (0..((to - from) / step) as u32).map(|k| from + (f64::from(k) + 0.5) * step);
        let squares = middles.map(|y| (forecast.cdf(y) - f64::from(y > 1.0)).powi(2));
        assert_relative(forecast.crps(1.0), step * squares.sum::<f64>(), 1e-3);
    }
}

#[test]
fn a_forecast_without_dists_or_a_mean_answers_nan() {
    let empty = of(Vec::new());
    let drawn = empty.draw_from(0, &mut random::stream(1, 0));
    let answers =
        [empty.mean(), empty.quantile(0.5), empty.crps(0.0), empty.log_density(0.0), drawn];
    assert!(answers.iter().all(|answer| answer.is_nan()));
    assert!(of(vec![Dist::of(Family::Cauchy, [0.0, 1.0])]).crps(0.0).is_nan());
}
