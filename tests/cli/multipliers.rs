//! A field that the likelihood multiplies by a scalar, against quadrature over that scalar.

use nalgebra::{DMatrix, DVector};

use crate::models::find;
use crate::support::Scratch;

const MODEL: &str = r#"model pulled
data {
  table rows from "rows.csv" { site: key, t: real, last: real, z: real }
  table sites from "sites.csv" { site: key, x: real, y: real }
}
likelihood { z ~ normal(level[site] + phi * (last - level[site]), 0.5) }
priors {
  level[site] ~ gp(0, euclidean(x, y), sill = 4, range = 2)
  phi ~ normal(0.5, 0.2)
}"#;

const SITES: usize = 12;
const ROWS: usize = 8 * SITES;

fn place(site: usize) -> (f64, f64) {
    ((site % 4) as f64, (site / 4) as f64)
}

/// Made-up values of `last` and `z`.
fn values(row: usize) -> (f64, f64) {
    let (level, wave) = (place(row % SITES).0 - 1.0, (row as f64 * 2.3).sin());
    (level + 0.7 * wave, level + 0.4 * wave + 0.6 * (row as f64 * 17.0).sin())
}

/// The first two moments of the levels and, last, of `phi`. Given `phi`, the levels are Normal.
fn exact_moments() -> [DVector<f64>; 2] {
    let prior = DMatrix::from_fn(SITES, SITES, |a, b| {
        let ((x, y), (u, v)) = (place(a), place(b));
        4.0 * (-(x - u).hypot(y - v) / 2.0).exp()
    });
    let prior = prior.try_inverse().unwrap();
    let (mut total, mut moments) = (0.0, [0; 2].map(|_| DVector::zeros(SITES + 1)));
    for phi in (-100..300).map(|step| f64::from(step) / 200.0) {
        let design = DMatrix::from_fn(ROWS, SITES, |row, at| {
            f64::from(row % SITES == at) * (1.0 - phi) / 0.5
        });
        let left = DVector::from_fn(ROWS, |row, _| (values(row).1 - phi * values(row).0) / 0.5);
        let covariance = (&prior + design.transpose() * &design).try_inverse().unwrap();
        let pull = design.transpose() * &left;
        let means = &covariance * &pull;
        let squares = left.norm_squared() - pull.dot(&means) + ((phi - 0.5) / 0.2).powi(2);
        let weight = covariance.determinant().sqrt() * (-0.5 * squares).exp();
        let seconds = covariance.diagonal() + means.component_mul(&means);
        total += weight;
        moments[0] += means.push(phi) * weight;
        moments[1] += seconds.push(phi * phi) * weight;
    }
    moments.map(|sum| sum / total)
}

#[test]
fn a_multiplied_field_has_the_posterior_that_quadrature_gives() {
    let scratch = Scratch::new();
    let line = |row| format!("s{:02},{row},{},{}\n", row % SITES, values(row).0, values(row).1);
    scratch
        .write("rows.csv", format!("site,t,last,z\n{}", (0..ROWS).map(line).collect::<String>()));
    let line = |site| format!("s{site:02},{},{}\n", place(site).0, place(site).1);
    scratch.write("sites.csv", format!("site,x,y\n{}", (0..SITES).map(line).collect::<String>()));
    scratch.write("m.phc", MODEL);
    assert!(scratch.run("check m.phc --pass parameterisation").contains("scaled with phi"));

    let summary = scratch.csv("sample m.phc --draws 4000 --out run");
    let [means, seconds] = exact_moments();
    let names = (0..SITES).map(|site| format!("level[s{site:02}]")).chain(["phi".into()]);
    for (at, name) in names.enumerate() {
        let found = find(&summary, "parameter", &name);
        let sd = (seconds[at] - means[at].powi(2)).sqrt();
        assert!((found.number("mean") - means[at]).abs() < 0.05 * sd, "{name}");
        assert!((found.number("sd") / sd - 1.0).abs() < 0.08, "{name}");
    }
}
