//! Latent fields that the compiler integrates out, against dense algebra and against sampling them.

use nalgebra::{DMatrix, DVector};

use crate::models::find;
use crate::support::{Row, Scratch};

const SITES: usize = 12;
const YEARS: usize = 6;

fn place(site: usize) -> [f64; 2] {
    [(site % 4) as f64 + 0.1 * (site as f64).sin(), (site / 4) as f64]
}

/// Made-up yields, as site, year and value. Each year lacks other sites.
fn cells() -> Vec<(usize, usize, f64)> {
    let all = (0..SITES).flat_map(|site| (0..YEARS).map(move |year| (site, year)));
    let value = |site: usize, year: usize| {
        let wave = (place(site)[0] * 0.7 + (year * year) as f64).sin();
        3.0 + 2.0 * wave + ((site * 31 + year * 17) as f64).sin()
    };
    let kept = all.filter(|(site, year)| (site + 2 * year) % 11 != 3);
    kept.map(|(site, year)| (site, year, value(site, year))).collect()
}

fn scratch(likelihood: &str, priors: &str) -> Scratch {
    let scratch = Scratch::new();
    let line = |(site, year, value): (usize, usize, f64)| {
        format!("s{site:02},{},{value},{}\n", 2000 + year, noise(site))
    };
    let lines: String = cells().into_iter().map(line).collect();
    scratch.write("y.csv", format!("site,year,z,se\n{lines}"));
    let line = |site| format!("s{site:02},{},{}\n", place(site)[0], place(site)[1]);
    scratch.write("s.csv", format!("site,x,y\n{}", (0..SITES).map(line).collect::<String>()));
    let model = format!(
        "model m
         data {{
           table rows from \"y.csv\" {{ site: key, year: time, z: real, se: real }}
           table sites from \"s.csv\" {{ site: key, x: real, y: real }}
           geo = euclidean(x, y)
         }}
         likelihood {{ z ~ {likelihood} }}
         priors {{ a ~ normal(0, 5); {priors} }}"
    );
    scratch.write("m.phc", model);
    scratch
}

fn noise(site: usize) -> f64 {
    0.3 + 0.1 * (site % 3) as f64
}

/// The posterior means and sds of the field and then of `a`, if year `t` has `weight(t, s)` times
/// the field of year `s`.
fn exact(weight: fn(usize, usize) -> f64, sd: fn(usize) -> f64) -> (DVector<f64>, DVector<f64>) {
    let (cells, last) = (cells(), SITES * YEARS);
    let prior = DMatrix::from_fn(last + 1, last + 1, |a, b| {
        let ([x, y], [u, v]) = (place(a / YEARS), place(b / YEARS));
        match (a == last, b == last) {
            (true, true) => 25.0,
            (false, false) if a % YEARS == b % YEARS => 1.5 * (-(x - u).hypot(y - v) / 2.0).exp(),
            _ => 0.0,
        }
    });
    let design = DMatrix::from_fn(cells.len(), last + 1, |row, at| {
        let (site, year, _) = cells[row];
        let own = if at / YEARS == site { weight(year, at % YEARS) } else { 0.0 };
        (if at == last { 1.0 } else { own }) / sd(site)
    });
    let outcomes = DVector::from_fn(cells.len(), |row, _| cells[row].2 / sd(cells[row].0));
    let precision = prior.try_inverse().unwrap() + design.transpose() * &design;
    let covariance = precision.try_inverse().unwrap();
    (&covariance * design.transpose() * outcomes, covariance.diagonal().map(f64::sqrt))
}

fn is_integrated(scratch: &Scratch, flags: &str) -> bool {
    let quantities = scratch.csv(&format!("check m.phc {flags}"));
    quantities.iter().any(|row| row.text("form") == "integrated")
}

#[test]
fn the_field_that_is_drawn_afterwards_has_the_exact_posterior() {
    type Case = (&'static str, fn(usize, usize) -> f64, fn(usize) -> f64);
    let cases: [Case; 4] = [
        ("normal(a + f[site, year], 0.4)", |t, s| f64::from(t == s), |_| 0.4),
        ("normal(a - 2 * f[site, year], se)", |t, s| -2.0 * f64::from(t == s), noise),
        ("normal(a + cumsum(f[site, year]) / 2, 0.4)", |t, s| 0.5 * f64::from(s <= t), |_| 0.4),
        (
            "normal(recurrence(f[site, year], 0.6, f[site, year] / 0.8) + a, 0.4)",
            |t, s| {
                f64::from(s <= t) * 0.6f64.powi(t as i32 - s as i32)
                    / if s == 0 { 0.8 } else { 1.0 }
            },
            |_| 0.4,
        ),
    ];
    for (likelihood, weight, sd) in cases {
        let scratch = scratch(likelihood, "f[site, year] ~ gp(0, geo, sill = 1.5, range = 2)");
        assert!(is_integrated(&scratch, ""), "{likelihood}");
        let summary = scratch.csv("sample m.phc --chains 2 --warmup 200 --draws 1000 --out run");
        let (means, sds) = exact(weight, sd);
        let names =
            (0..SITES * YEARS).map(|at| format!("f[s{:02},{}]", at / YEARS, 2000 + at % YEARS));
        for (at, name) in names.chain(["a".into()]).enumerate() {
            let row = find(&summary, "parameter", &name);
            let error = (row.number("mean") - means[at]) / row.number("mcse_mean");
            assert!(error.abs() < 4.5, "{likelihood}: the mean of {name} is off by {error}");
            assert!((row.number("sd") / sds[at] - 1.0).abs() < 0.12, "{likelihood}: {name}");
        }
    }
}

#[test]
fn integrating_and_sampling_the_field_give_one_posterior() {
    let priors = "f[site, year] ~ gp(m, geo, sill = s^2, range = r); m ~ normal(0, 0.5)
        s ~ lognormal(0, 0.3); r ~ lognormal(1, 0.4); sigma ~ lognormal(0, 0.15); phi ~ beta(6, 6)";
    for mean in ["phi * f[site, year]", "recurrence(f[site, year], phi)"] {
        let scratch = scratch(&format!("normal(a + {mean}, sigma)"), priors);
        assert!(is_integrated(&scratch, "") && !is_integrated(&scratch, "--no-integrate"));
        let [integrated, sampled] = ["", "--no-integrate"].map(|flag| {
            scratch.csv(&format!("sample m.phc --chains 2 --draws 1000 --force {flag}"))
        });
        assert_eq!(integrated.len(), sampled.len());
        for (one, other) in integrated.iter().zip(&sampled) {
            let [a, b] = [one, other].map(|row: &Row| row.number("mcse_mean"));
            let gap = (one.number("mean") - other.number("mean")) / a.hypot(b);
            assert!(gap.abs() < 4.5, "{mean}: {} is off by {gap}", one.text("parameter"));
        }
    }
}

#[test]
fn a_field_that_is_not_linear_or_is_used_elsewhere_is_sampled() {
    let field = "f[site, year] ~ gp(0, geo, sill = 1.5, range = 2)";
    for (likelihood, more) in [
        ("normal(a + exp(f[site, year]), 1)", ""),
        ("normal(a + x * f[site, year], 1)", ""),
        ("normal(a + f[site, year], exp(f[site, year]))", ""),
        ("normal(a + cumsum(f[site, year] + se), 1)", ""),
        ("normal(a + f[site, year] * lag(g[year]), 1)", "; g[year] ~ normal(0, 1)"),
        ("student_t(4, a + f[site, year], 1)", ""),
        ("normal(a + f[site, year] + b, 1)", "; b ~ normal(mean(f[site, year]), 1)"),
    ] {
        assert!(
            !is_integrated(&scratch(likelihood, &format!("{field}{more}")), ""),
            "{likelihood}"
        );
    }
}

#[test]
fn its_gradients_are_audited_and_a_multiple_of_zero_leaves_the_prior() {
    let field = "f[site, year] ~ gp(0, geo, sill = s^2, range = 2); s ~ lognormal(0, 0.1)";
    for mean in ["f[site, year]", "cumsum(f[site, year])"] {
        let scratch = scratch(&format!("normal(a + {mean}, 1)"), field);
        scratch.run("check m.phc --gradients");
        assert!(!is_integrated(&scratch, "--gp vecchia"));
    }
    let summary =
        scratch("normal(a + 0 * f[site, year], 1)", field).csv("sample m.phc --draws 500");
    let value = find(&summary, "parameter", "f[s03,2002]");
    assert!(value.number("mean").abs() < 0.1 && (value.number("sd") - 1.01).abs() < 0.1);
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn a_field_for_each_year_converges_on_real_yields_in_either_spelling() {
    let scratch = Scratch::new();
    let [integrated, latent] = ["integrated", "latent"].map(|name| {
        let model = format!("$SHARED/cases/space_time/{name}.phc");
        let printed =
            scratch.run(&format!("sample {model} --state IA --years 2004..2017 --out {name}"));
        assert!(printed.contains("Converged"), "{printed}");
        scratch.csv(&format!("summary {name}"))
    });
    for row in &integrated {
        let gap =
            row.number("mean") - find(&latent, "parameter", row.text("parameter")).number("mean");
        assert!(gap.abs() < 0.25 * row.number("sd"), "{}", row.text("parameter"));
    }
}
