//! Densities, gradients, forecasts and posteriors against those of `scripts/language_answers.py`.

use std::sync::Arc;

use serde_json::Value;

use crate::support::{Scratch, project};
use phcdsl_compile::{GpChoice, Program, Purpose, Request, Sites, compile};
use phcdsl_diagnostic::Source;
use phcdsl_eval::{Native, Plan};
use phcdsl_posterior::Predictor;

const DRAWS: usize = 4000;

fn cases(topic: &str) -> Vec<Value> {
    let answers: Value =
        serde_json::from_str(include_str!("../fixtures/scipy/answers.json")).unwrap();
    answers[topic].as_array().unwrap().clone()
}

fn model(case: &Value) -> String {
    let file = project().join("tests/fixtures/scipy/rows.csv");
    let columns = "county: key, year: time, y: real, z: real, n: int, w: real, flag: int";
    let blocks = case["model"].as_str().unwrap();
    format!("model m\ndata {{ table rows from \"{}\" {{ {columns} }} }}\n{blocks}", file.display())
}

#[track_caller]
fn assert_near(found: f64, expected: &Value, tolerance: f64, case: &Value) {
    let expected = expected.as_f64().unwrap();
    let is_near = (found - expected).abs() <= tolerance * (1.0 + expected.abs());
    assert!(is_near, "{found}, not {expected}, in {}", case["model"]);
}

fn assert_agrees(case: &Value) {
    let source = Source { name: "model.phc".into(), text: model(case) };
    let program = Program::new(source, &[]).unwrap_or_else(|fault| panic!("{fault}"));
    let specs = program.table_specs(project());
    let tables = phcdsl_table::load(&specs, &Default::default()).unwrap().tables;
    let compiled = compile(&program, &tables, GpChoice::Auto, Purpose::Constrained);
    let mut compiled = compiled.unwrap_or_else(|fault| panic!("{fault}"));
    compiled.parameters.sort_by_key(|one| one.offset);
    let names: Vec<String> =
        compiled.parameters.iter().map(|one| one.quantity.name.clone()).collect();
    let point: Vec<f64> = names.iter().map(|name| case["point"][name].as_f64().unwrap()).collect();

    let mut gradient = point.clone();
    let total =
        Native::new(Arc::new(Plan::density(&compiled.graph)), 1).evaluate(&point, &mut gradient);
    assert_near(total - case["log_prior"].as_f64().unwrap(), &case["log_likelihood"], 1e-10, case);
    for (name, derivative) in names.iter().zip(gradient) {
        assert_near(derivative, &case["gradient"][name], 1e-6, case);
    }

    let predictor = |request: Request| {
        let made = Predictor::new(&program, &tables, GpChoice::Auto, &names, &request, (1, DRAWS));
        let mut predictor = made.unwrap_or_else(|fault| panic!("{fault}"));
        predictor.run(0, &point);
        predictor
    };
    // Rows that share a hidden state are not independent, so their scores have no such total.
    if !case["model"].as_str().unwrap().contains("by =") {
        let observed = predictor(Request::Observed);
        let each = observed.compiled.observations[0].rows.iter().enumerate();
        let total = each.map(|(at, row)| {
            row.recording.weight * row.log_likelihood(&observed.dist(0, at).unwrap())
        });
        assert_near(total.sum(), &case["log_likelihood"], 1e-10, case);
    }

    let expected = &case["forecast"];
    let Some(at) = expected["at"].as_f64() else { return };
    let next =
        predictor(Request::Forecast { sites: Sites::InData, year: None, fitted_effects: false });
    let dist = next.dist(0, 0).unwrap();
    assert_near(dist.cdf(at), &expected["cdf"], 1e-7, case);
    assert_near(dist.shortfall(at), &expected["shortfall"], 1e-6, case);
    assert_near(dist.mean(), &expected["mean"], 1e-6, case);
    let mut rng = phcdsl_math::random::stream(1, 0);
    let below = (0..DRAWS).filter(|_| dist.draw(&mut rng) <= at).count() as f64 / DRAWS as f64;
    let p = expected["cdf"].as_f64().unwrap();
    assert!((below - p).abs() < 4.0 * (p * (1.0 - p) / DRAWS as f64).sqrt(), "{}", case["model"]);
}

/// `check --gradients` fails unless differences, Metropolis' evaluator and burn agree with ours.
fn assert_all_agree(topic: &str) {
    let scratch = Scratch::new();
    for case in cases(topic) {
        assert_agrees(&case);
        scratch.write("model.phc", model(&case));
        scratch.run("check model.phc --gradients");
    }
}

#[test]
fn tails() {
    assert_all_agree("tails");
}

#[test]
fn observations() {
    assert_all_agree("observations");
}

#[test]
fn own_distributions() {
    assert_all_agree("own_distributions");
}

#[test]
fn over_time() {
    assert_all_agree("over_time");
}

#[test]
fn posteriors() {
    for case in cases("posteriors") {
        let scratch = Scratch::new();
        scratch.write("model.phc", model(&case));
        let output = scratch.output("sample model.phc --out run --format csv");
        let remarks = String::from_utf8(output.stderr).unwrap();
        assert!(
            output.status.success() && !remarks.contains("diverge"),
            "{}\n{remarks}",
            case["model"]
        );
        let summary = scratch.csv("summary run --all");
        for (name, moments) in case["moments"].as_object().unwrap() {
            let row = summary.iter().find(|row| row.text("parameter") == name).expect(name);
            let [mean, sd] = [0, 1].map(|at| moments[at].as_f64().unwrap());
            let (found, error) = (row.number("mean"), row.number("mcse_mean"));
            assert!((found - mean).abs() < 4.0 * error, "{name} is {found}, not {mean}, in {case}");
            let ratio = row.number("sd") / sd;
            assert!((ratio - 1.0).abs() < 0.1, "the sd of {name} is {ratio} of that in {case}");
        }
    }
}
