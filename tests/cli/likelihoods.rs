//! Own distributions, censoring, weights, tails and series, against the posteriors of NumPyro that
//! `scripts/likelihood_answers.py` stored.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::support::{Scratch, project};

#[test]
fn posteriors_agree_with_numpyro() {
    let folder = project().join("tests/fixtures/likelihoods");
    let answers = std::fs::read_to_string(folder.join("answers.json")).unwrap();
    let cases: BTreeMap<String, Value> = serde_json::from_str(&answers).unwrap();
    assert!(!cases.is_empty());
    let file = folder.join("rows.csv");
    let columns = ["x", "w", "flag", "y", "z", "stock", "regime"].map(|one| format!("{one}: real"));
    let table = format!("{file:?} {{ county: key, year: time, {} }}", columns.join(", "));
    for (name, case) in cases {
        let (scratch, blocks) = (Scratch::new(), case["model"].as_str().unwrap());
        scratch.write("m.phc", format!("model m\ndata {{ table rows from {table} }}\n{blocks}"));
        scratch.run("sample m.phc --out run --chains 4 --draws 1500");
        let summary = scratch.csv("summary run --all");
        assert_eq!(summary.len(), case["posterior"].as_object().unwrap().len(), "{name}");
        for row in summary {
            let parameter = row.text("parameter");
            let [mean, sd, error] =
                [0, 1, 2].map(|at| case["posterior"][parameter][at].as_f64().unwrap());
            let (found, error) = (row.number("mean"), error.hypot(row.number("mcse_mean")));
            assert!(error < 0.05 * sd, "{name}: {parameter} is too uncertain to compare");
            assert!(
                (found - mean).abs() < 4.0 * error,
                "{name}: {parameter} is {found}, not {mean}"
            );
            assert!((row.number("sd") / sd - 1.0).abs() < 0.1, "{name}: the sd of {parameter}");
        }
    }
}
