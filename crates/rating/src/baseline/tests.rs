//! Each baseline on simulated yields whose truth is known.

use super::mixture::{fit_parallel, fit_two};
use super::spline::{MIN_GAP, Spline};
use super::{Baseline, History};
use crate::{Forecast, Panel};
use phcdsl_dist::{Dist, Family};
use phcdsl_math::random;

const YEAR: i32 = 2018;

/// The years before `YEAR`, from a function of time and a standard normal draw.
fn simulate(years: i32, stream: u64, value: impl Fn(f64, f64) -> f64) -> History {
    let mut rng = random::stream(1, stream);
    let noise = Dist::of(Family::Normal, [0.0, 1.0]);
    let times: Vec<f64> = (-years..0).map(f64::from).collect();
    History { yields: times.iter().map(|t| value(*t, noise.draw(&mut rng))).collect(), times }
}

fn rows(histories: &[History]) -> Vec<(String, i32, f64)> {
    let county_rows = |(county, history): (usize, &History)| {
        let points = history.times.iter().zip(&history.yields);
        points.map(|(t, y)| (county.to_string(), YEAR + *t as i32, *y)).collect::<Vec<_>>()
    };
    histories.iter().enumerate().flat_map(county_rows).collect()
}

fn first_forecast(baseline: Baseline, histories: &[History]) -> Box<dyn Forecast> {
    baseline.forecast(&Panel::new(rows(histories)), YEAR).by_county.remove("0").unwrap()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found}, not {expected}");
}

#[test]
fn the_spline_finds_planted_knots() {
    type Trend<'a> = &'a dyn Fn(f64) -> f64;
    let bend = |t: f64, knot: f64| (t - knot).max(0.0);
    let one = |t| 100.0 + t + 3.0 * bend(t, -25.0);
    let two = |t| one(t) - 2.0 * bend(t, -45.0);
    let cases: [(Trend, &[f64]); 3] =
        [(&|t| 150.0 + 2.0 * t, &[]), (&one, &[-25.0]), (&two, &[-45.0, -25.0])];
    for (trend, knots) in cases {
        // Noise that alternates has no bend of its own for AIC to find.
        let spline =
            Spline::fit(&simulate(60, 0, |t, _| trend(t) + 2.0 * (t % 2.0) + 1.0), MIN_GAP);
        assert_eq!(spline.knots, knots);
        assert_near(spline.at(0.0), trend(0.0), 0.5);
    }
    let noisy = Spline::fit(&simulate(60, 1, |t, z| one(t) + 3.0 * z), MIN_GAP);
    assert!(noisy.knots.iter().any(|knot| (knot + 25.0).abs() <= 3.0), "{:?}", noisy.knots);
}

#[test]
fn knots_keep_ten_years_from_the_ends() {
    let late_bend = simulate(40, 0, |t, _| 100.0 + 9.0 * (t + 5.0).max(0.0));
    assert_eq!(Spline::fit(&late_bend, MIN_GAP).knots.last(), Some(&-11.0));
    assert!(Spline::fit(&simulate(20, 0, |t, _| t * t), MIN_GAP).knots.is_empty());
}

#[test]
fn knots_near_the_ends_follow_a_late_bend_but_not_the_last_three_years() {
    let forecast = |knot: f64| {
        let history = simulate(40, 0, |t, _| 100.0 + 9.0 * (t - knot).max(0.0));
        first_forecast(Baseline::HckgNearEnds, &[history]).mean()
    };
    assert_near(forecast(-4.0), 136.0, 1e-6);
    assert!(forecast(-3.0) < 126.0);
}

#[test]
fn a_drought_does_not_bend_the_trend_but_is_priced() {
    let history = simulate(20, 0, |t, z| 150.0 + 2.0 * t + if t == -2.0 { -90.0 } else { 0.1 * z });
    assert_near(Spline::fit(&history, MIN_GAP).at(0.0), 150.0, 0.2);
    // One year in twenty is 90 short of 150, rescaled by at most 150 / 146.
    assert_near(first_forecast(Baseline::Hckg, &[history]).shortfall(120.0), 61.2 / 20.0, 0.08);
}

#[test]
fn hckg_rescales_residuals_by_the_planted_power() {
    let sign = |t: f64| 2.0 * (t % 2.0) + 1.0;
    // Powers beyond 0 and 2 are held there.
    for (power, used) in [(0.0, 0.0), (1.0, 1.0), (2.0, 2.0), (3.0, 2.0), (-1.0, 0.0)] {
        let level = |t: f64| 1.0 + t / 100.0;
        let history =
            simulate(60, 0, |t, _| 200.0 * level(t) + 5.0 * sign(t) * level(t).powf(power / 2.0));
        let expected =
            history.times.iter().map(|t| 25.0 * level(*t).powf(power - used)).sum::<f64>() / 60.0;
        assert_near(
            first_forecast(Baseline::Hckg, &[history]).variance(),
            expected,
            0.03 * expected,
        );
    }
}

#[test]
fn em_finds_a_planted_mixture() {
    let planted = |t: f64, z: f64| {
        if t % 4.0 == 0.0 { 110.0 + 0.1 * t + 12.0 * z } else { 180.0 + 0.2 * t + 6.0 * z }
    };
    let fit = fit_two(&simulate(400, 0, planted));
    let mut parts = fit.components().to_vec();
    parts.sort_by(|a, b| a.weight.total_cmp(&b.weight));
    for (part, [weight, level, slope, sd]) in
        parts.iter().zip([[0.25, 110.0, 0.1, 12.0], [0.75, 180.0, 0.2, 6.0]])
    {
        // Four standard errors, were it known which year is which.
        let error = 4.0 * sd / (400.0_f64 * weight).sqrt();
        assert_near(part.weight, weight, 0.03);
        assert_near(part.trend.intercept, level, 2.0 * error);
        assert_near(part.trend.slope, slope, error / 115.0);
        assert_near(part.sd, sd, 0.71 * error);
    }
    // A guarantee of 150 pays about 40 in the quarter of years that are bad.
    let forecast = first_forecast(Baseline::BmaMixture, &[simulate(400, 0, planted)]);
    assert_near(forecast.shortfall(150.0), 10.0, 2.5);
    assert_near(forecast.cdf(150.0), 0.25, 0.03);
    let draws = forecast.draws(20_000, &mut random::stream(1, 9));
    for y in [100.0, 150.0, 185.0] {
        let below = draws.iter().filter(|draw| **draw <= y).count() as f64 / 20_000.0;
        assert_near(below, forecast.cdf(y), 0.014);
    }
}

#[test]
fn a_shared_trend_is_the_weighted_least_squares_slope() {
    // The components lie so far apart that each year's is known, and both sds clear the floor.
    let is_bad = |t: f64| t % 4.0 == 0.0;
    let history = simulate(200, 0, |t, z| {
        if is_bad(t) { 20.0 + 0.1 * t + 15.0 * z } else { 200.0 + 0.2 * t + 9.5 * z }
    });
    let mut parts = fit_parallel(&history).components().to_vec();
    parts.sort_by(|a, b| a.weight.total_cmp(&b.weight));
    assert_eq!(parts[0].trend.slope, parts[1].trend.slope);
    // At the maximum, the log likelihood's derivatives by the slope, each level and each sd are 0.
    let (mut by_slope, mut by_level, mut by_sd) = (0.0, [0.0; 2], [0.0; 2]);
    for (&t, y) in history.times.iter().zip(&history.yields) {
        let at = usize::from(!is_bad(t));
        let z = (y - parts[at].trend.at(t)) / parts[at].sd;
        by_slope += z * t / parts[at].sd;
        by_level[at] += z;
        by_sd[at] += z * z - 1.0;
    }
    // The curvature by the slope is about 80 squared, so this is a hundredth of a standard error.
    assert_near(by_slope, 0.0, 0.8);
    by_level.into_iter().chain(by_sd).for_each(|derivative| assert_near(derivative, 0.0, 1e-6));
    assert_near(parts[0].weight, 0.25, 1e-9);
}

#[test]
fn bma_weights_each_fit_by_its_likelihood_on_this_county() {
    // These residuals have no level or trend, and variance 4, so each fit is known exactly.
    let county = |level: f64| {
        let residuals = [2.0, -2.0, -2.0, 2.0, 2.0, -2.0, -2.0, 2.0];
        simulate(8, 0, move |t, _| level + 3.0 * t + residuals[(t + 8.0) as usize])
    };
    let forecast =
        first_forecast(Baseline::BmaNormal, &[county(100.0), county(101.0), county(160.0)]);
    // A fit that is off by 1 loses 8 * 1 / (2 * 4) in log likelihood.
    let weight = 1.0 / (1.0 + 1f64.exp());
    assert_near(forecast.mean(), 100.0 + weight, 1e-10);
    assert_near(forecast.variance(), 4.0 + weight * (1.0 - weight), 1e-10);
}

#[test]
fn short_counties_are_listed_and_later_yields_ignored() {
    let histories =
        [30, 9, 4].map(|years| simulate(years, years as u64, |t, z| 150.0 + t + 10.0 * z));
    let mut extended = rows(&histories);
    extended.extend(
        (0..3).flat_map(|county| (0..9).map(move |ahead| (county.to_string(), YEAR + ahead, 1.0))),
    );
    extended.push(("2".to_owned(), 1990, f64::NAN));
    extended.reverse();
    for (baseline, short) in
        Baseline::ALL.into_iter().zip([&["2"][..], &["2"], &["1", "2"], &["2"], &["1", "2"]])
    {
        let forecasts = baseline.forecast(&Panel::new(extended.clone()), YEAR);
        assert_eq!(forecasts.too_few_years, short, "{}", baseline.name());
        assert_eq!(forecasts.by_county.len(), 3 - short.len());
        assert_eq!(
            forecasts.by_county["0"].shortfall(145.0),
            first_forecast(baseline, &histories).shortfall(145.0)
        );
    }
    assert_eq!(Vec::from_iter(Panel::new(extended).game_counties()), ["0"]);
}

#[test]
fn yields_without_noise_give_their_own_line() {
    for baseline in Baseline::ALL {
        for (level, slope) in [(0.0, 0.0), (80.0, 0.0), (150.0, 2.0), (20.0, 2.0)] {
            let forecast = first_forecast(baseline, &[simulate(40, 0, |t, _| level + slope * t)]);
            assert_near(forecast.mean(), level, 1e-6);
            assert_near(forecast.crps(level + 1.0), 1.0, 1e-3);
        }
    }
}
