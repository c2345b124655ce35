//! Fields that can stand in for each other, and so are made one given another.

use nalgebra::{DMatrix, DVector};

use crate::models::find;
use crate::support::{Scratch, files, project};

const SITES: usize = 12;
const FIELDS: [(&str, f64); 3] = [("level", 4.0), ("slope", 0.3), ("bend", 0.01)];

fn place(site: usize) -> [f64; 2] {
    [(site % 4) as f64 + 0.1 * (site as f64).sin(), (site / 4) as f64]
}

/// Made-up outcomes, as site, time and value. Some sites report only early, and some only late.
fn cells() -> Vec<(usize, f64, f64)> {
    let of_site = |site: usize| {
        let value = move |t: f64| place(site)[0] + 0.4 * t + (site as f64 * 31.0 + t * 17.0).sin();
        [1..13, 1..6, 8..13][site % 3].clone().map(move |t| (site, t.into(), value(t.into())))
    };
    (0..SITES).flat_map(of_site).collect()
}

fn scratch(priors: &str) -> Scratch {
    let scratch = Scratch::new();
    let line = |(site, t, value): (usize, f64, f64)| format!("s{site:02},{t},{value}\n");
    let lines: String = cells().into_iter().map(line).collect();
    scratch.write("y.csv", format!("site,t,z\n{lines}"));
    let line = |site| format!("s{site:02},{},{}\n", place(site)[0], place(site)[1]);
    scratch.write("s.csv", format!("site,x,y\n{}", (0..SITES).map(line).collect::<String>()));
    let model = format!(
        "model m
         data {{
           table rows from \"y.csv\" {{ site: key, t: real, z: real }}
           table sites from \"s.csv\" {{ site: key, x: real, y: real }}
           geo = euclidean(x, y)
         }}
         likelihood {{ z ~ normal(level[site] + slope[site] * t + bend[site] * t^2, 0.7) }}
         priors {{ {priors} }}"
    );
    scratch.write("m.phc", model);
    scratch
}

#[test]
fn three_fields_have_the_posterior_that_algebra_gives() {
    let prior = |(name, sill)| format!("{name}[site] ~ gp(0, geo, sill = {sill}, range = 2)");
    let scratch = scratch(&FIELDS.map(prior).join("; "));
    assert!(scratch.run("check m.phc --pass parameterisation").contains("given"));

    let cells = cells();
    let covariance = DMatrix::from_fn(3 * SITES, 3 * SITES, |a, b| {
        let ([x, y], [u, v]) = (place(a % SITES), place(b % SITES));
        f64::from(a / SITES == b / SITES)
            * FIELDS[a / SITES].1
            * (-(x - u).hypot(y - v) / 2.0).exp()
    });
    let design = DMatrix::from_fn(cells.len(), 3 * SITES, |row, at| {
        f64::from(cells[row].0 == at % SITES) * cells[row].1.powi((at / SITES) as i32) / 0.7
    });
    let precision = covariance.try_inverse().unwrap() + design.transpose() * &design;
    let posterior = precision.try_inverse().unwrap();
    let outcomes = DVector::from_fn(cells.len(), |row, _| cells[row].2 / 0.7);
    let means = &posterior * design.transpose() * outcomes;

    let summary = scratch.csv("sample m.phc --out run");
    for at in 0..3 * SITES {
        let name = format!("{}[s{:02}]", FIELDS[at / SITES].0, at % SITES);
        let (found, sd) = (find(&summary, "parameter", &name), posterior[(at, at)].sqrt());
        assert!((found.number("mean") - means[at]).abs() < 0.08 * sd, "{name}");
        assert!((found.number("sd") / sd - 1.0).abs() < 0.08, "{name}");
    }
}

#[test]
fn fields_whose_priors_rest_on_each_other_are_still_sampled() {
    let scale = "m, k ~ normal(0, 1); s ~ lognormal(0, 0.5)";
    for [level, slope, bend] in [
        ["m, geo, sill = s", "m, geo, sill = s", "m, geo, sill = 0.01 * s"],
        ["slope[site], geo, sill = s", "m, geo, sill = s", "k * level[site], geo, sill = 0.01"],
        [
            "m, geo, sill = s",
            "k, geo, sill = exp(m)",
            "0, geo, sill = exp(mean(level[site])) / 100",
        ],
    ] {
        let scratch = scratch(&format!(
            "{scale}; level[site] ~ gp({level}, range = 2); slope[site] ~ gp({slope}, range = 2)
             bend[site] ~ gp({bend}, range = 2)"
        ));
        let ours = scratch.csv("sample m.phc --chains 2 --out run");
        let model = std::fs::read_to_string(scratch.path("m.phc")).unwrap();
        scratch.write("m.phc", model.replace("range = 2", "range = 2, form = centred"));
        for plain in scratch.csv("sample m.phc --chains 2 --out plain") {
            let own = find(&ours, "parameter", plain.text("parameter"));
            let error = own.number("mcse_mean").hypot(plain.number("mcse_mean"));
            assert!((own.number("mean") - plain.number("mean")).abs() < 4.5 * error, "{level}");
        }
    }
}

/// The fixture was written with state version 2, from the simulated data of `tests/fixtures/small`.
#[test]
fn a_chain_that_was_saved_before_fields_were_conditioned_goes_on() {
    let (scratch, fixture) = (Scratch::new(), project().join("tests/fixtures/state-2-run"));
    std::fs::create_dir(scratch.path("run")).unwrap();
    let old = files(&fixture);
    old.iter().for_each(|(file, bytes)| scratch.write(&format!("run/{file}"), bytes));
    let model = "$PROJECT/tests/fixtures/small/lines.phc";
    assert!(scratch.run(&format!("check {model} --pass parameterisation")).contains("given"));
    for draws in [20, 30] {
        let lengths = format!("--chains 1 --warmup 100 --draws {draws}");
        scratch.run(&format!("sample {model} {lengths} --out run --resume"));
    }
    let new = &files(&scratch.path("run"))["chain-1.draws"];
    assert!(new.starts_with(&old["chain-1.draws"]) && new.len() > 2 * old["chain-1.draws"].len());
}
