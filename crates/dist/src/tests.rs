//! One table of distributions, each checked against scipy, sums over its own density, and its draws.

use crate::Family::*;
use crate::{Dist, Family, average_cdf, average_shortfall};
use phcdsl_math::random;

const INF: f64 = f64::INFINITY;

fn family(family: Family, given: &[f64]) -> Dist<f64> {
    Dist::of(family, given.iter().copied())
}

fn cut(base: Dist<f64>, lower: f64, upper: f64) -> Dist<f64> {
    let bound = |bound: f64| bound.is_finite().then_some(bound);
    Dist::Truncated { base: Box::new(base), lower: bound(lower), upper: bound(upper) }
}

/// A distribution, a point, and the log density and cdf that scipy.stats gives there.
fn scipy_figures() -> Vec<(Dist<f64>, [f64; 3])> {
    vec![
        (family(Normal, &[150.0, 25.0]), [120.0, -4.857814358073, 1.150696702217e-1]),
        (family(StudentT, &[5.0, 150.0, 20.0]), [110.0, -5.727711857315, 5.096973941493e-2]),
        (family(StudentT, &[60.0, 0.0, 1.0]), [0.3, -9.688207288083e-1, 6.173929623933e-1]),
        (family(SkewNormal, &[180.0, 40.0, -3.0]), [130.0, -4.696009227953, 2.112972193685e-1]),
        (family(SkewNormal, &[1.0, 2.0, 0.6]), [-1.0, -2.712642344819, 5.978322350993e-2]),
        (family(SkewNormal, &[0.0, 1.0, 8.0]), [-0.5, -1.071089283917e1, 6.200837270870e-7]),
        (family(Logistic, &[3.0, 2.0]), [-1.0, -2.947003202646, 1.192029220221e-1]),
        (family(Cauchy, &[1.0, 2.0]), [-5.0, -4.140462159403, 1.024163823496e-1]),
        (family(Lognormal, &[1.0, 0.5]), [2.0, -1.107255838801, 2.697049307349e-1]),
        (family(Gamma, &[30.0, 0.2]), [120.0, -4.702915799512, 1.321235846720e-1]),
        (family(Gamma, &[0.4, 2.0]), [1.5, -3.762698010343, 9.899988768111e-1]),
        (family(InvGamma, &[7.0, 3.0]), [0.3, 7.428172432742e-1, 1.301414208825e-1]),
        (family(InvGamma, &[1.0, 2.0]), [3.0, -2.170744063443, 5.134171190326e-1]),
        (family(InvGamma, &[0.3, 0.1]), [3.0, -3.248102831318, 6.014147953285e-1]),
        (family(Weibull, &[4.0, 160.0]), [100.0, -5.251478232476, 1.415165620054e-1]),
        (family(Gev, &[150.0, 25.0, -0.3]), [120.0, -5.288364845437, 6.160863005374e-2]),
        (family(Gev, &[0.0, 1.0, 0.0]), [0.5, -1.106530659713, 5.452392118926e-1]),
        (family(Gev, &[0.0, 2.0, 0.004]), [-1.0, -1.840191449031, 1.921369386944e-1]),
        (family(Gev, &[1.0, 2.0, 0.12]), [4.0, -2.489706602075, 7.774328573804e-1]),
        (family(GevMin, &[150.0, 25.0, -0.2]), [120.0, -4.570175745275, 2.239610273710e-1]),
        (family(GevMin, &[0.0, 1.0, 0.0]), [0.5, -1.148721270700, 8.077043544520e-1]),
        (family(GevMin, &[1.0, 2.0, 0.1]), [-4.0, -3.255100427416, 1.018104766079e-1]),
        (family(GevMin, &[0.0, 1.0, -0.55]), [0.3, -1.195103101100, 7.328798489181e-1]),
        (family(Gpd, &[10.0, 5.0, -0.3]), [14.0, -2.249790552405, 5.993990505457e-1]),
        (family(Gpd, &[0.0, 1.0, 0.0]), [0.5, -5.000000000000e-1, 3.934693402874e-1]),
        (family(Gpd, &[0.0, 2.0, 0.1]), [7.0, -3.994297697514, 9.502649779239e-1]),
        (family(AsymmetricLaplace, &[100.0, 4.0, 0.1]), [90.0, -6.044239969772, 1.053992245619e-2]),
        (family(AsymmetricLaplace, &[0.0, 1.0, 0.7]), [1.5, -2.610647748265, 8.950186752667e-1]),
        (family(Exponential, &[0.5]), [0.7, -1.043147180560, 2.953119102813e-1]),
        (family(Beta, &[22.0, 13.0, 250.0]), [130.0, -4.848072686306, 9.421398197005e-2]),
        (family(Beta, &[0.6, 1.5, 1.0]), [0.8, -9.474754175809e-1, 9.501891556941e-1]),
        (family(Uniform, &[-1.0, 3.0]), [0.0, -1.386294361120, 2.500000000000e-1]),
        (family(Poisson, &[6.5]), [4.0, -2.190845122742, 2.236718168115e-1]),
        (family(Poisson, &[400.0]), [431.0, -5.123552958198, 9.409981710852e-1]),
        (family(Binomial, &[20.0, 0.3]), [8.0, -2.168082699526, 8.866685371230e-1]),
        (family(Bernoulli, &[0.3]), [0.0, -3.566749439387e-1, 7.000000000000e-1]),
        (cut(family(Normal, &[30.0, 25.0]), 0.0, INF), [20.0, -4.095567997585, 2.593521551301e-1]),
        (cut(family(Normal, &[0.0, 1.0]), 50.0, INF), [50.01, 3.412372606215, 3.936208450757e-1]),
        (
            cut(family(Normal, &[0.0, 1.0]), -INF, -45.0),
            [-45.02, 2.906955708748, 4.063079505018e-1],
        ),
        (cut(family(Cauchy, &[0.0, 5.0]), 0.0, INF), [2.0, -2.209440622842, 2.422378831817e-1]),
        (
            cut(family(Exponential, &[1.0]), 900.0, 902.0),
            [900.5, -3.545865421311e-1, 4.550542339234e-1],
        ),
        (cut(family(Flat, &[]), 2.0, 7.0), [3.0, -1.609437912434, 2.000000000000e-1]),
    ]
}

fn dists() -> Vec<Dist<f64>> {
    let two_normals = || {
        Dist::Mixture(vec![
            (1.0, family(Normal, &[90.0, 30.0])),
            (4.0, family(Normal, &[160.0, 15.0])),
        ])
    };
    let composite = [
        two_normals(),
        cut(two_normals(), 80.0, 170.0),
        Dist::Mixture(vec![
            (0.3, cut(family(Logistic, &[1.0, 1.0]), 0.0, INF)),
            (0.7, family(Gamma, &[3.0, 1.0])),
            (0.0, family(Cauchy, &[0.0, 1.0])),
        ]),
        Dist::Mixture(vec![(1.0, family(Poisson, &[0.0])), (2.0, family(Poisson, &[5.0]))]),
        cut(cut(family(Normal, &[0.0, 1.0]), -1.0, 5.0), -3.0, 0.5),
        cut(family(Logistic, &[3.0, 2.0]), 2.9, INF),
        cut(family(Logistic, &[100.0, 9.0]), 0.0, INF),
        cut(family(Logistic, &[-2.0, 1.0]), 1.0, INF),
        cut(family(Cauchy, &[0.0, 1.0]), -3.0, 20.0),
        cut(family(StudentT, &[6.0, 1.0, 2.0]), 0.0, INF),
        cut(family(StudentT, &[9.0, 0.0, 1.0]), -INF, -40.0),
        cut(family(SkewNormal, &[0.0, 1.0, 4.0]), -INF, -12.0),
        cut(family(SkewNormal, &[0.0, 1.0, -0.5]), 2.0, 9.0),
        cut(family(SkewNormal, &[0.0, 1.0, 0.1]), 41.0, INF),
        cut(family(Gamma, &[3.0, 1.0]), 1000.0, INF),
        cut(family(Beta, &[300.0, 5.0, 1.0]), 0.0, 0.05),
        cut(family(Weibull, &[2.0, 1.0]), 30.0, INF),
        cut(family(Lognormal, &[0.0, 1.0]), -1.0, 3.0),
        cut(family(Poisson, &[3.0]), 1.0, 6.0),
        cut(family(Poisson, &[2.0]), 299.5, INF),
        cut(family(Binomial, &[30.0, 0.4]), 10.0, 14.0),
    ];
    scipy_figures().into_iter().map(|(dist, _)| dist).chain(composite).collect()
}

/// The sum or integral of `weight * density` up to `end`. The integral is the midpoint rule over
/// a logistic or exponential map, which shares nothing with the quadrature under test.
fn expectation(dist: &Dist<f64>, end: f64, weight: impl Fn(f64) -> f64) -> f64 {
    let term = |x: f64| weight(x) * dist.log_density(x).exp();
    if dist.has_atoms() {
        return (0..=end.min(2000.0) as u32).map(|x| term(x.into())).sum();
    }
    let (start, end) = (dist.quantile(0.0), end.min(dist.quantile(1.0)));
    let stretch = |from: f64, to: f64| {
        let node = |u: f64| match (from.is_finite(), to.is_finite()) {
            (true, true) => {
                (from + (to - from) / (1.0 + (-u).exp()), (to - from) / (2.0 + 2.0 * u.cosh()))
            }
            (true, false) => (from + u.exp(), u.exp()),
            _ => (to - u.exp(), u.exp()),
        };
        let nodes = (-1400..1400).map(|step| node(0.05 * f64::from(step)));
        nodes.map(|(x, width)| 0.05 * width * term(x)).sum::<f64>()
    };
    // The rule needs any kink at an end of its stretch.
    let middle =
        if let Dist::Family(AsymmetricLaplace, args) = dist { args[0] } else { dist.quantile(0.5) };
    if end <= middle { stretch(start, end) } else { stretch(start, middle) + stretch(middle, end) }
}

#[track_caller]
fn assert_near(dist: &Dist<f64>, found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{dist:?}: {found}, not {expected}");
}

#[test]
fn densities_and_cdfs_match_scipy() {
    for (dist, [x, log_density, cdf]) in scipy_figures() {
        assert_near(&dist, dist.log_density(x), log_density, 1e-10);
        assert_near(&dist, dist.cdf(x), cdf, 1e-10 * cdf);
        assert_near(&dist, dist.survival(x), 1.0 - cdf, 1e-10);
    }
}

#[test]
fn every_proper_family_is_in_the_table() {
    for wanted in Family::ALL.iter().copied().filter(|family| *family != Flat) {
        assert!(
            dists().iter().any(|dist| matches!(dist, Dist::Family(found, _) if *found == wanted))
        );
    }
}

#[test]
fn cdf_quantile_and_shortfall_follow_from_the_density() {
    for dist in dists() {
        assert_near(&dist, expectation(&dist, INF, |_| 1.0), 1.0, 1e-8);
        for p in [0.001, 0.1, 0.45, 0.8, 0.99] {
            let x = dist.quantile(p);
            assert_near(&dist, dist.cdf(x), expectation(&dist, x, |_| 1.0), 1e-8 * p);
            assert_near(&dist, dist.survival(x), 1.0 - dist.cdf(x), 1e-11);
            let guarantee = if dist.has_atoms() {
                assert!(x.fract() == 0.0 && dist.cdf(x - 1.0) < p && p <= dist.cdf(x), "{dist:?}");
                x + 0.4
            } else {
                assert_near(&dist, dist.cdf(x), p, 1e-8 * p);
                x
            };
            if !matches!(dist, Dist::Family(Cauchy, _)) {
                let expected = expectation(&dist, guarantee, |y| guarantee - y);
                assert_near(&dist, dist.shortfall(guarantee), expected, 1e-6 * expected);
            }
        }
    }
}

#[test]
fn moments_follow_from_the_density() {
    let mut without_moments = 0;
    for dist in dists() {
        let (mean, variance) = (dist.mean(), dist.variance());
        if !variance.is_finite() {
            without_moments += 1;
            continue;
        }
        assert_near(&dist, expectation(&dist, INF, |y| y - mean), 0.0, 1e-7 * variance.sqrt());
        assert_near(
            &dist,
            variance,
            expectation(&dist, INF, |y| (y - mean).powi(2)),
            1e-7 * variance,
        );
    }
    // Two inverse gammas, the Cauchy and its half.
    assert_eq!(without_moments, 4);
}

#[test]
fn draws_have_the_right_moments_and_cdf() {
    const COUNT: f64 = 4000.0;
    for (index, dist) in dists().into_iter().enumerate() {
        let mut rng = random::stream(1, index as u64);
        let draws: Vec<f64> = (0..COUNT as usize).map(|_| dist.draw(&mut rng)).collect();
        let assert_average = |measure: &dyn Fn(f64) -> f64, expected: f64| {
            let average = draws.iter().map(|x| measure(*x)).sum::<f64>() / COUNT;
            let squares = draws.iter().map(|x| (measure(*x) - average).powi(2)).sum::<f64>();
            assert_near(&dist, average, expected, 4.5 * squares.sqrt() / COUNT + 1e-12);
        };
        assert!(draws.iter().all(|x| dist.log_density(*x) > -INF), "{dist:?}");
        for x in [0.1, 0.5, 0.9].map(|p| dist.quantile(p)) {
            assert_average(&|y| f64::from(y <= x), dist.cdf(x));
        }
        let (mean, variance) = (dist.mean(), dist.variance());
        if variance.is_finite() {
            assert_average(&|y| y, mean);
            assert_average(&|y| (y - mean).powi(2), variance);
        }
    }
}

#[test]
fn pooled_averages_match_the_dists_one_by_one() {
    let mut pool = dists();
    pool.retain(|dist| dist.mean().is_finite());
    pool.extend((1..150).map(|k| family(Normal, &[f64::from(k), 20.0])));
    pool.extend((1..150).map(|k| cut(family(Logistic, &[f64::from(k), 20.0]), 0.0, INF)));
    for x in [-300.0, 2.0, 130.0] {
        let average = |measure: fn(&Dist<f64>, f64) -> f64| {
            pool.iter().map(|dist| measure(dist, x)).sum::<f64>() / pool.len() as f64
        };
        assert!((average_cdf(&pool, x) / average(Dist::cdf) - 1.0).abs() < 1e-13);
        assert!((average_shortfall(&pool, x) / average(Dist::shortfall) - 1.0).abs() < 1e-13);
    }
    assert!(average_cdf(&[family(Normal, &[0.0, -1.0])], 0.0).is_nan());
}

#[test]
fn the_ends_of_the_line_are_exact() {
    for dist in dists() {
        let answers = [dist.cdf(-INF), dist.survival(INF), dist.shortfall(-INF)];
        assert_eq!(answers, [0.0; 3], "{dist:?}");
        assert_near(&dist, dist.cdf(INF), 1.0, 1e-14);
        assert_eq!(dist.log_density(dist.quantile(0.0) - 1.0), -INF, "{dist:?}");
        assert_eq!(dist.log_density(dist.quantile(1.0) + 1.0), -INF, "{dist:?}");
        assert!(dist.cdf(f64::NAN).is_nan() && dist.log_density(f64::NAN).is_nan(), "{dist:?}");
    }
    assert_eq!(family(Poisson, &[2.0]).log_density(1.5), -INF);
}

#[test]
fn a_hurdle_has_an_atom_at_zero_and_a_density_elsewhere() {
    let hurdle =
        Dist::Mixture(vec![(0.2, family(Bernoulli, &[0.0])), (0.8, family(Exponential, &[0.5]))]);
    assert_near(&hurdle, hurdle.log_density_at_scale(0.0, 10.0), 0.2f64.ln(), 1e-14);
    assert_near(&hurdle, hurdle.log_density_at_scale(2.0, 10.0), 0.04f64.ln() - 1.0, 1e-14);
    assert_near(&hurdle, hurdle.shortfall(2.0), 0.2 * 2.0 + 0.8 * 2.0 * (-1f64).exp(), 1e-14);
    assert_eq!([hurdle.quantile(0.1), hurdle.cdf(0.0), hurdle.mean()], [0.0, 0.2, 1.6]);
}

#[test]
fn missing_moments_are_not_numbers() {
    let cauchy = || family(Cauchy, &[0.0, 1.0]);
    assert!(cauchy().mean().is_nan() && family(Flat, &[]).mean().is_nan());
    assert_eq!(cauchy().shortfall(0.0), INF);
    assert_eq!(cut(cauchy(), 0.0, INF).mean(), INF);
    assert_eq!(cut(cauchy(), -INF, 0.0).mean(), -INF);
    assert_eq!(family(StudentT, &[1.5, 0.0, 1.0]).variance(), INF);
    assert_eq!(cut(family(Flat, &[]), 0.0, INF).log_density(3.0), 0.0);
}

#[test]
fn an_invalid_argument_gives_zero_density() {
    for (dist, [x, ..]) in scipy_figures() {
        let Dist::Family(family, args) = dist else { continue };
        for (position, name) in family.arguments().iter().enumerate() {
            let wrong: &[f64] = match (family, *name) {
                (Uniform, "lower") => &[3.0, 4.0, f64::NAN],
                (Uniform, _) => &[-1.0, -2.0, f64::NAN],
                (Poisson, _) | (_, "trials") => &[-0.5, -3.0, f64::NAN],
                (_, "p") => &[-0.1, 1.1, f64::NAN],
                (SkewNormal | Gev | GevMin | Gpd, "shape")
                | (_, "mean" | "location" | "meanlog") => &[f64::NAN],
                _ => &[0.0, -0.5, -3.0, f64::NAN],
            };
            for value in wrong {
                let mut args = args;
                args[position] = *value;
                let (dist, formula) = (Dist::Family(family, args), family.log_density(x, &args));
                assert!(formula.is_nan() || formula == -INF, "{dist:?}");
                assert!(!dist.is_valid() && dist.cdf(x).is_nan(), "{dist:?}");
            }
        }
    }
    assert!(Uniform.log_density(3.1, &[-1.0, 3.0]).is_nan());
    assert!(Uniform.log_density(3.0, &[-1.0, 3.0]).is_finite());
    assert!(!cut(family(Gamma, &[1.0, 1.0]), -2.0, -1.0).is_valid());
    assert!(!cut(family(Poisson, &[1.0]), 1.2, 1.8).is_valid());
    assert!(
        !Dist::Mixture(vec![(-1.0, family(Poisson, &[1.0])), (2.0, family(Poisson, &[1.0]))])
            .is_valid()
    );
}

#[test]
fn log_mass_can_be_differenced() {
    for (dist, [x, ..]) in scipy_figures() {
        let Dist::Family(family, args) = dist else { continue };
        if !family.is_discrete() {
            let step = 1e-6 * x.abs().max(0.1);
            let rise =
                family.log_mass(-INF, x + step, args) - family.log_mass(-INF, x - step, args);
            let derivative = dist.log_density(x).exp() / dist.cdf(x);
            assert_near(&dist, rise / (2.0 * step), derivative, 1e-6 * derivative);
        }
    }
}
