//! A model that is large enough for three-stage steps and for whitened blocks, against its closed form.

use crate::support::Scratch;

const MODEL: &str = r#"model pooled_years
data { table yields from "yields.csv" { county: key, year: time, y: real } }
likelihood { y ~ normal(mean(effect[county, year], by = year), 0.25) }
process { effect[county, year] ~ normal(0, 1) }
"#;

const COUNTIES: usize = 30;
const YEARS: usize = 40;

/// So many counties report in that year, each with this outcome.
fn reports(year: usize) -> (usize, f64) {
    (COUNTIES - 7 * year % COUNTIES, (year as f64).sin())
}

fn panel() -> Scratch {
    let scratch = Scratch::new();
    let line = |at: usize| {
        let (county, year) = (at / YEARS, at % YEARS);
        let (count, y) = reports(year);
        let y = if county < count { y.to_string() } else { String::new() };
        format!("c{county},{},{y}\n", 1980 + year)
    };
    let lines: String = (0..COUNTIES * YEARS).map(line).collect();
    scratch.write("yields.csv", format!("county,year,y\n{lines}"));
    scratch.write("model.phc", MODEL);
    scratch
}

#[test]
fn every_effect_has_its_exact_mean_and_sd() {
    let scratch = panel();
    scratch.run("sample model.phc --chains 2 --draws 1000 --out run");
    let summary = scratch.csv("summary run --all");
    assert_eq!(summary.len(), COUNTIES * YEARS);
    let (sites, mut variance_ratios) = (COUNTIES as f64, 0.0);
    for row in &summary {
        let name = row.text("parameter");
        let year: usize = name.trim_end_matches(']').rsplit(',').next().unwrap().parse().unwrap();
        let (count, y) = reports(year - 1980);
        // The data tell of the year's mean alone, whose prior precision is the number of counties.
        let of_data = count as f64 / 0.25f64.powi(2);
        let variance = 1.0 - 1.0 / sites + 1.0 / (sites + of_data);
        let error = row.number("mean") - y * of_data / (sites + of_data);
        assert!(error.abs() < 0.12, "{name}: {error}");
        variance_ratios += row.number("sd").powi(2) / variance;
    }
    let mean_ratio = variance_ratios / summary.len() as f64;
    assert!((mean_ratio - 1.0).abs() < 0.01, "{mean_ratio}");
}

#[test]
fn a_resumed_run_is_the_one_that_was_never_stopped() {
    let scratch = panel();
    let sample = "sample model.phc --chains 1 --warmup 100";
    scratch.run(&format!("{sample} --draws 20 --out parts"));
    scratch.run(&format!("{sample} --draws 40 --out parts --resume"));
    scratch.run(&format!("{sample} --draws 40 --out whole"));
    let [parts, whole] =
        ["parts", "whole"].map(|run| scratch.run(&format!("summary {run} --all --format csv")));
    assert_eq!(parts, whole);
}
