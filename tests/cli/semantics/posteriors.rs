//! Posteriors with a closed form, or one that a sum over a grid gives.

use std::f64::consts::PI;

use super::Fit;

fn beta(a: f64, b: f64) -> (f64, f64) {
    (a / (a + b), (a * b / (a + b + 1.0)).sqrt() / (a + b))
}

/// The mean and sd of a density known up to a factor.
fn by_grid(from: f64, to: f64, density: impl Fn(f64) -> f64) -> (f64, f64) {
    let points = || (0..20_000).map(|at| from + (to - from) * (f64::from(at) + 0.5) / 20_000.0);
    let moment = |power| points().map(|x| x.powi(power) * density(x)).sum::<f64>();
    let mean = moment(1) / moment(0);
    (mean, (moment(2) / moment(0) - mean * mean).sqrt())
}

fn bell(z: f64) -> f64 {
    (-0.5 * z * z).exp()
}

#[test]
fn several_tables_and_likelihoods_add_up() {
    let model = r#"
        data {
          table first from "first.csv" { y: real, claims: int }
          table second from "second.csv" { y: real, failed: int, fields: int }
        }
        likelihood {
          first.y ~ normal(level, 1)
          second.y ~ normal(level, 2)
          claims ~ poisson(rate)
          failed ~ binomial(fields, p)
        }
        priors { level ~ flat(); rate ~ gamma(2, 1); p ~ beta(1, 2) }"#;
    let files = [
        ("first.csv", "y,claims\n1,3\n2,\n,4\n"),
        ("second.csv", "y,failed,fields\n8,0,4\n4,5,5\n"),
    ];
    let fit = Fit::new(model, &files, "");
    fit.assert_posterior("level", (6.0 / 2.5, 2.5f64.powf(-0.5)));
    fit.assert_posterior("rate", (3.0, 1.0));
    fit.assert_posterior("p", beta(6.0, 6.0));
}

#[test]
fn repeated_rows_all_count_and_set_changes_a_constant() {
    let model = r#"
        data { table plots from "plots.csv" repeated { county: key, year: time, y: real }; noise = 9 }
        likelihood { y ~ normal(u[county], noise) }
        process { u[county] ~ normal(0, 1) }"#;
    let plots = "county,year,y\na,2001,1\nb,2001,6\na,2001,2\na,2002,5\n";
    let fit = Fit::new(model, &[("plots.csv", plots)], "--set noise=1");
    fit.assert_posterior("u[a]", (2.0, 0.5));
    fit.assert_posterior("u[b]", (3.0, 0.5f64.sqrt()));
    fit.assert_forecast("a", "", (2.0, 1.25f64.sqrt()), 0.05);
}

#[test]
fn keys_nest_to_any_depth() {
    let model = r#"
        data {
          table yields from "yields.csv" { county: key, y: real }
          table places from "places.csv" { zone: key, county: key, district: key }
        }
        likelihood { y ~ normal(c[county], 1) }
        process {
          c[county] ~ normal(d[district], 1)
          d[district] ~ normal(z[zone], 1)
          z[zone] ~ normal(0, 1)
        }"#;
    let places = "county,district,zone\na,d1,east\nb,d2,west\nc,d1,east\nd,d3,east\ne,d4,north\n";
    let fit =
        Fit::new(model, &[("yields.csv", "county,y\na,8\nb,-4\n"), ("places.csv", places)], "");
    // Each observation has variance 4, of which it shares 1 with its zone and 2 with its district.
    fit.assert_posterior("z[east]", (2.0, 0.75f64.sqrt()));
    fit.assert_posterior("d[d2]", (-2.0, 1.0));
    assert!(fit.find("z[north]").is_none() && fit.find("d[d3]").is_none());
    for (site, shared) in [("c", 2.0), ("d", 1.0), ("e", 0.0)] {
        let expected = (2.0 * shared, (4.0 - shared * shared / 4.0f64).sqrt());
        fit.assert_forecast(site, "--all-sites", expected, 0.06);
    }
}

#[test]
fn bounds_and_order_shape_a_prior() {
    let model = "priors {
        half ~ truncated(normal(0, 1), lower = 0)
        below ~ truncated(normal(0, 1), upper = 0)
        tail ~ truncated(exponential(2), lower = 3)
        ordered u[1..3] ~ uniform(0, 1)
        a ~ uniform(0, 1); b ~ uniform(0, a)
        c ~ flat(0, 1); d ~ flat(0, c)
        either ~ mixture(3, uniform(0, 1), 1, beta(2, 1))
        g ~ gamma(mean = 5, sd = 1); i ~ inv_gamma(mean = 5, sd = 1)
        s ~ beta(mean = 5, sd = 1, upper = 8)
    }";
    let fit = Fit::new(model, &[], "");
    let half = ((2.0 / PI).sqrt(), (1.0 - 2.0 / PI).sqrt());
    fit.assert_posterior("half", half);
    fit.assert_posterior("below", (-half.0, half.1));
    fit.assert_posterior("tail", (3.5, 0.5));
    (1..=3).for_each(|k| fit.assert_posterior(&format!("u[{k}]"), beta(k as f64, (4 - k) as f64)));
    fit.assert_posterior("a", beta(1.0, 1.0));
    fit.assert_posterior("c", beta(2.0, 1.0));
    fit.assert_posterior("either", by_grid(0.0, 1.0, |x| 3.0 + 2.0 * x));
    ["g", "i", "s"].iter().for_each(|name| fit.assert_posterior(name, (5.0, 1.0)));
}

#[test]
fn truncated_and_mixed_likelihoods_are_normalised() {
    let model = r#"
        data { table rows from "rows.csv" { a: real, b: real, n: int, c: real } }
        likelihood {
          a ~ truncated(exponential(rate), lower = 1, upper = 3)
          b ~ truncated(normal(m, 1), lower = 0)
          n ~ truncated(poisson(count), lower = 1)
          c ~ mixture(w, normal(0, 1), 1, uniform(0, 4))
        }
        priors { rate, count, w ~ uniform(0, 3); m ~ normal(0, 1) }"#;
    let fit = Fit::new(model, &[("rows.csv", "a,b,n,c\n1.2,0.2,1,-1\n1.9,0.7,2,3\n")], "");
    let rate = |r: f64| (r / ((-r).exp() - (-3.0 * r).exp())).powi(2) * (-3.1 * r).exp();
    fit.assert_posterior("rate", by_grid(0.0, 3.0, rate));
    let mass = |m: f64| libm::erfc(-m / 2f64.sqrt());
    let m = |m: f64| bell(m) * bell(0.2 - m) * bell(0.7 - m) / mass(m).powi(2);
    fit.assert_posterior("m", by_grid(-6.0, 6.0, m));
    fit.assert_posterior("count", by_grid(0.0, 3.0, |x| x.powi(3) / x.exp_m1().powi(2)));
    let w = |w: f64| w * (w * bell(3.0) / (2.0 * PI).sqrt() + 0.25) / (w + 1.0).powi(2);
    fit.assert_posterior("w", by_grid(0.0, 3.0, w));
}

#[test]
fn a_logistic_likelihood_is_normalised_under_either_bound() {
    let model = r#"
        data { table rows from "rows.csv" { a: real, b: real } }
        likelihood {
          a ~ truncated(logistic(above, 0.5), lower = 0)
          b ~ truncated(logistic(below, 0.5), upper = 0)
        }
        priors { above, below ~ normal(0, 1) }"#;
    let fit = Fit::new(model, &[("rows.csv", "a,b\n0,0\n0.7,-0.7\n")], "");
    let cdf = |x: f64| 1.0 / (1.0 + (-2.0 * x).exp());
    let row = |y: f64, m: f64| cdf(y - m) * cdf(m - y) / cdf(m);
    let (mean, sd) = by_grid(-6.0, 6.0, |m| bell(m) * row(0.0, m) * row(0.7, m));
    fit.assert_posterior("above", (mean, sd));
    fit.assert_posterior("below", (-mean, sd));
}

#[test]
fn rows_without_history_are_left_out_and_unused_branches_do_no_harm() {
    let model = r#"
        data { table series from "series.csv" { year: time, y: real, z: real, x: real } }
        likelihood {
          y ~ normal(phi * lag(y), 1)
          z ~ normal(coalesce(b * x, 0), 1)
        }
        priors { phi, b ~ flat() }"#;
    let series = "year,y,z,x\n1,1,3,1\n2,2,9,\n3,3,4,2\n5,2,,\n6,1,,\n";
    let fit = Fit::new(model, &[("series.csv", series)], "");
    fit.assert_posterior("phi", (10.0 / 9.0, 1.0 / 3.0));
    fit.assert_posterior("b", (11.0 / 5.0, 0.2f64.sqrt()));
}
