//! `score`, against the closed forms for a Normal mean with a flat prior.

use statrs::distribution::{Continuous, Normal};

use crate::support::Scratch;

const ROWS: usize = 30;

fn outcomes() -> Vec<f64> {
    (0..ROWS).map(|row| 100.0 + (row * 17 % 31) as f64).collect()
}

/// Samples `likelihood` into the folder `name`.
fn sample(scratch: &Scratch, name: &str, likelihood: &str, flags: &str) {
    let rows = outcomes().into_iter().zip(1990..).map(|(y, year)| format!("a,{year},{y}\n"));
    scratch.write("y.csv", format!("site,year,y\n{}", rows.collect::<String>()));
    let model = format!(
        "model {name}\ndata {{ table rows from \"y.csv\" {{ site: key, year: time, y: real }} }}\n\
         likelihood {{\n{likelihood}\n}}\npriors {{ m ~ normal(0, 10000) }}"
    );
    scratch.write("model.phc", model);
    scratch.run(&format!("sample model.phc --warmup 150 --draws 2000 {flags} --out {name}"));
}

/// Each row's log density given the others, and its part of the PMCC.
fn exact(sd: f64) -> Vec<(f64, f64)> {
    let (all, n) = (outcomes(), ROWS as f64);
    let total: f64 = all.iter().sum();
    let of_row = |y: &f64| {
        let left_out = Normal::new((total - y) / (n - 1.0), sd * (n / (n - 1.0)).sqrt()).unwrap();
        (left_out.ln_pdf(*y), (total / n - y).powi(2) + sd * sd * (1.0 + 1.0 / n))
    };
    all.iter().map(of_row).collect()
}

#[test]
fn scores_are_the_closed_forms_on_the_scale_of_the_outcome() {
    let scratch = Scratch::new();
    sample(&scratch, "wide", "y ~ normal(m, 20)", "");
    sample(&scratch, "scaled", "share = (y - 50) / 200\nshare ~ normal(m, 0.05)", "");
    let ranked = scratch.csv("score wide scaled");
    for (row, (run, sd)) in ranked.iter().zip([("scaled", 10.0), ("wide", 20.0)]) {
        let (elpd, pmcc): (Vec<f64>, Vec<f64>) = exact(sd).into_iter().unzip();
        assert_eq!((row.text("run"), row.text("pareto_k_high")), (run, "0"));
        assert!((row.number("elpd_loo") - elpd.iter().sum::<f64>()).abs() < 0.1);
        assert!((row.number("pmcc") / pmcc.iter().sum::<f64>() - 1.0).abs() < 0.005);
    }
    let gap = ranked[0].number("elpd_loo") - ranked[1].number("elpd_loo");
    assert!((ranked[1].number("elpd_diff") - gap).abs() < 1e-9);
}

#[test]
fn runs_are_compared_on_the_same_rows_or_not_at_all() {
    let scratch = Scratch::new();
    sample(&scratch, "plain", "y ~ normal(m, 10)", "");
    sample(&scratch, "lagged", "y ~ normal(m + 0.01 * lag(y, 3), 10)", "");
    sample(&scratch, "short", "y ~ normal(m, 10)", "--years 1990..2010");
    let ranked = scratch.csv("score lagged plain");
    assert!(ranked.iter().all(|row| row.number("rows") == (ROWS - 3) as f64));
    let plain = ranked.iter().find(|row| row.text("run") == "plain").unwrap();
    let expected: f64 = exact(10.0)[3..].iter().map(|row| row.0).sum();
    assert!((plain.number("elpd_loo") - expected).abs() < 0.1);
    let said = String::from_utf8(scratch.output("score lagged plain").stderr).unwrap();
    assert!(said.contains("the 27 rows that they share"), "{said}");
    assert!(scratch.refusal("score plain short").contains("not on the same data"));
}
