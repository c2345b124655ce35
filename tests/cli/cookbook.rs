//! Every model of the cookbook is in the manual as it is in its file, and runs.

use std::fs;

use crate::support::{Scratch, project};

#[test]
fn every_model_is_shown_sampled_and_scored() {
    let page = fs::read_to_string(project().join("docs/cookbook.md")).unwrap();
    let files = crate::support::files(&project().join("examples/cookbook"));
    assert!(!files.is_empty());
    for (name, text) in files.into_iter().filter(|(name, _)| name.ends_with(".phc")) {
        assert!(
            page.contains(str::from_utf8(&text).unwrap()),
            "{name} is not as the page shows it"
        );
        let (scratch, model) = (Scratch::new(), format!("$PROJECT/examples/cookbook/{name}"));
        scratch.run(&format!("fmt --check {model}"));
        // A folder holds what the models import.
        if name.contains('/') {
            continue;
        }
        let flags = "--years 2010..2017 --chains 1 --warmup 40 --draws 20 --out run";
        let summary = scratch.csv(&format!("sample {model} {flags}"));
        assert!(summary.iter().all(|row| row.number("mean").is_finite()), "{name}");
        if name == "shortfalls.phc" {
            assert!(scratch.refusal("premium run").contains("cannot be had back"));
            continue;
        }
        assert!(scratch.csv("score run")[0].number("elpd_loo").is_finite(), "{name}");
        let premiums = scratch.csv("premium run");
        assert!(premiums.len() > 20, "{name}");
        assert!(premiums.iter().all(|row| (0.0..0.5).contains(&row.number("rate"))), "{name}");
    }
}
