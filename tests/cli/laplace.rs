//! The quick approximate fit.

use crate::support::{Scratch, read_rows};

#[test]
fn a_normal_posterior_is_met_and_every_reader_says_that_the_fit_is_approximate() {
    let scratch = Scratch::new();
    scratch.write("y.csv", "x,y\n1,2.1\n2,2.9\n3,4.2\n4,4.8\n");
    let model = "model line
        data { table d from \"y.csv\" { x: real, y: real } }
        likelihood { y ~ normal(a + b * x, 0.5) }
        priors { a, b ~ flat() }";
    scratch.write("m.phc", model);
    let printed = scratch.run("sample m.phc --sampler laplace --draws 2000 --out run");
    assert!(printed.contains("Approximate") && !printed.contains("Converged"), "{printed}");
    // Least squares, with variances of 0.25 * 30 / 20 and 0.25 / 5.
    let summary = scratch.csv("summary run");
    for (row, (mean, sd)) in summary.iter().zip([(1.15, 0.375f64.sqrt()), (0.94, 0.05f64.sqrt())]) {
        assert!((row.number("mean") - mean).abs() < 0.05 * sd);
        assert!((row.number("sd") / sd - 1.0).abs() < 0.03);
    }
    for command in ["predict run", "score run", "export run --to csv --out d.csv", "report run"] {
        assert!(scratch.remarks(command).contains("Approximate"), "{command}");
    }
}

#[test]
fn rates_are_near_those_of_nuts() {
    let scratch = Scratch::new();
    let [exact, approximate] = ["nuts", "laplace"].map(|sampler| {
        let model = "$PROJECT/models/phc_normal.phc --years 1990..2017 --chains 2";
        scratch.run(&format!("sample {model} --sampler {sampler} --out {sampler}"));
        scratch.csv(&format!("premium {sampler}"))
    });
    let gaps =
        exact.iter().zip(&approximate).map(|(a, b)| b.number("rate") / a.number("rate") - 1.0);
    let mean = gaps.map(f64::abs).sum::<f64>() / exact.len() as f64;
    assert!(mean < 0.1, "{mean}");
}

#[test]
fn a_backtest_marks_its_fits_as_approximate() {
    let scratch = Scratch::new();
    let model = "$PROJECT/tests/fixtures/small/spatial.phc";
    let command = format!("backtest {model} --test-years 2007..2008 --sampler laplace --out b");
    for command in [&command[..], "merge b"] {
        assert!(scratch.remarks(command).contains("approximate"), "{command}");
    }
    let fits = read_rows(scratch.path("b/fits.csv"));
    assert!(fits.len() == 2 && fits.iter().all(|fit| fit.text("status") == "approximate"));
}
