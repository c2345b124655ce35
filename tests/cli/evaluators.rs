//! `check --gradients`, Metropolis and the burn backend.

use std::fmt::Write;

use crate::reference::{MARYLAND, NORMAL, assert_agrees};
use crate::support::{Row, Scratch, project};

fn measure<'a>(findings: &'a [Row], name: &str) -> &'a Row {
    findings.iter().find(|row| row.text("measure") == name).expect(name)
}

fn shipped_models() -> Vec<String> {
    let files = project().join("models").read_dir().unwrap().map(|file| file.unwrap().file_name());
    let names = files.map(|name| name.into_string().unwrap()).filter(|name| name.ends_with(".phc"));
    let models: Vec<_> = names.map(|name| format!("$PROJECT/models/{name}")).collect();
    assert!(!models.is_empty());
    models
}

/// A model of the rows `id, group, y` with the given likelihood and priors.
fn write_model(scratch: &Scratch, rows: usize, likelihood: &str, priors: &str) {
    let mut table = "id,group,y\n".to_string();
    (0..rows).for_each(|id| writeln!(table, "r{id},g{},{}", id % 2, id % 7).unwrap());
    scratch.write("rows.csv", table);
    let data = r#"table rows from "rows.csv" { id: key, group: key, y: real }"#;
    let text =
        format!("model m\ndata {{ {data} }}\nlikelihood {{ {likelihood} }}\npriors {{ {priors} }}");
    scratch.write("model.phc", text);
}

#[test]
fn the_evaluators_agree_on_every_shipped_model() {
    for model in shipped_models() {
        let findings = Scratch::new().csv(&format!("check {model} --gradients"));
        let mut limits = vec![("native_vs_differences", 1e-5), ("local_vs_native", 1e-8)];
        let has_field = findings.iter().any(|row| row.text("measure") == "tabulated_vs_exact");
        assert!(has_field || !model.contains("phc_normal"));
        limits.extend(has_field.then_some(("tabulated_vs_exact", 1e-3)));
        if cfg!(feature = "burn") {
            limits.extend([("burn_vs_differences", 1e-5), ("burn_vs_native", 1e-8)]);
            limits.extend(has_field.then_some(("burn_vs_native_exact", 1e-8)));
            assert!(measure(&findings, "burn_microseconds").number("value") > 0.0);
        }
        for (name, limit) in limits {
            let value = measure(&findings, name).number("value");
            assert!(value < limit, "{model}: {name} is {value}");
        }
    }
}

#[test]
fn a_gradient_that_misses_the_slope_is_reported_with_its_parameter() {
    let scratch = Scratch::new();
    let staircase = "y ~ normal(floor(1e12 * level) / 1e12, spread)";
    write_model(&scratch, 20, staircase, "spread ~ gamma(2, 1); level ~ normal(0, 1)");
    let output = scratch.output("check model.phc --gradients --format csv");
    assert_eq!(output.status.code(), Some(1));
    let findings = crate::support::rows(&String::from_utf8(output.stdout).unwrap());
    assert_eq!(measure(&findings, "native_vs_differences").text("parameter"), "level");
    assert!(String::from_utf8(output.stderr).unwrap().contains("disagree: native_vs_differences"));
}

/// Each value touches every other row, which is too much to list for all of them in advance.
#[test]
fn local_changes_are_right_where_touches_are_traced_on_the_fly() {
    let scratch = Scratch::new();
    let likelihood = "y ~ normal(u[id] + mean(u[id] + y, by = group), 2)";
    write_model(&scratch, 2400, likelihood, "u[id] ~ normal(0, 1, form = centred)");
    let findings = scratch.csv("check model.phc --gradients");
    assert!(measure(&findings, "local_vs_native").number("value") < 1e-8);
}

/// The mean of 20 values with sd 2 under a flat prior: 57 / 20, with sd 2 / sqrt(20).
#[test]
fn metropolis_and_burn_find_a_known_posterior_on_any_number_of_threads() {
    let scratch = Scratch::new();
    write_model(&scratch, 20, "y ~ normal(level, 2)", "level ~ flat()");
    let choices =
        ["--sampler mh"].into_iter().chain(cfg!(feature = "burn").then_some("--backend burn"));
    for choice in choices {
        let [one, two] = [1, 2].map(|threads| {
            scratch
                .run(&format!("sample model.phc --force --format csv {choice} --threads {threads}"))
        });
        assert_eq!(one, two);
        let level = &crate::support::rows(&one)[0];
        assert!((level.number("mean") - 2.85).abs() < 4.0 * level.number("mcse_mean"), "{choice}");
        assert!((level.number("sd") / 0.2f64.sqrt() - 1.0).abs() < 0.07, "{choice}");
    }
}

#[test]
fn metropolis_samples_every_shipped_model() {
    every_shipped_model_moves("--sampler mh --warmup 2 --draws 4");
}

#[test]
#[cfg(feature = "burn")]
fn burn_samples_every_shipped_model() {
    every_shipped_model_moves("--backend burn --warmup 10 --draws 4");
}

fn every_shipped_model_moves(flags: &str) {
    for model in shipped_models() {
        let summary = Scratch::new().csv(&format!("sample {model} --chains 1 {flags}"));
        assert!(summary.iter().all(|row| row.number("mean").is_finite()), "{model}");
        assert!(summary[0].number("sd") > 0.0, "{model}");
    }
}

#[test]
fn a_backend_that_cannot_serve_is_refused_before_anything_is_written() {
    let scratch = Scratch::new();
    let sample = "sample $PROJECT/models/phc_normal.phc --out run --backend burn";
    assert!(scratch.refusal(&format!("{sample} --sampler mh")).contains("Metropolis takes none"));
    if !cfg!(feature = "burn") {
        assert!(scratch.refusal(sample).contains("built without the burn backend"));
    }
    assert!(!scratch.path("run").exists());
}

fn assert_maryland_agrees(flags: &str) {
    let scratch = Scratch::new();
    scratch.run(&format!("sample $PROJECT/models/phc_normal.phc --out run {MARYLAND} {flags}"));
    assert_agrees(&scratch, "maryland_corn_normal", NORMAL);
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn metropolis_agrees_on_maryland() {
    assert_maryland_agrees("--sampler mh");
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn hmc_agrees_on_maryland() {
    assert_maryland_agrees("--sampler hmc");
}

#[test]
#[cfg(feature = "burn")]
#[ignore = "needs PHCDSL_SHARED"]
fn burn_agrees_on_maryland() {
    assert_maryland_agrees("--backend burn --chains 2");
}
