//! `premium --portfolio` and `premium --baseline`, against closed forms.

use statrs::distribution::{Continuous, ContinuousCDF, Normal};

use crate::support::Scratch;

const COUNTIES: usize = 40;

/// A run in which all but next year's shock and errors is known: the mean yield is 100.
fn run_with(shock: f64, noise: f64) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("yields.csv", "county,year,yield\nc0,2000,100\nc1,2000,100\n");
    let model = format!(
        r#"model known
        data {{ table yields from "yields.csv" {{ county: key, year: time, yield: real }} }}
        likelihood {{ yield ~ normal(100 + shock[year], {noise}) }}
        process {{ shock[year] ~ normal(0, {shock}) }}"#
    );
    scratch.write("model.phc", model);
    let acres: String = (0..COUNTIES).map(|county| format!("c{county},10,2\n")).collect();
    scratch.write("acres.csv", format!("county,acres,price\n{acres}"));
    scratch.run("sample model.phc --chains 2 --warmup 100 --draws 2000 --out run");
    scratch
}

fn assert_near(ours: f64, expected: f64, share: f64) {
    assert!((ours / expected - 1.0).abs() < share, "{ours}, not {expected}");
}

/// The chance that one contract's loss is in each step of `width`, with 10 for the yield's sd.
fn loss_chances(width: f64, steps: usize) -> Vec<f64> {
    let loss = Normal::new(-10.0, 10.0).unwrap();
    let below = |step: usize| loss.cdf((step as f64 + 0.5) * width);
    (0..steps).map(|step| below(step) - step.checked_sub(1).map_or(0.0, below)).collect()
}

/// At 90% coverage the guarantee is one sd below the mean.
fn expected_loss() -> f64 {
    let normal = Normal::standard();
    10.0 * (normal.pdf(1.0) - normal.cdf(-1.0))
}

#[test]
fn a_shared_shock_hits_every_county_at_once() {
    let scratch = run_with(10.0, 0.01);
    let total = &scratch.csv("premium run --portfolio acres.csv --coverage 0.9")[0];
    let exposure = 20.0 * COUNTIES as f64;
    assert_eq!((total.text("year"), total.number("counties")), ("2001", COUNTIES as f64));
    assert_near(total.number("liability"), 90.0 * exposure, 0.001);
    assert_near(total.number("mean"), exposure * expected_loss(), 0.01);
    for (name, p) in [("one_in_20", 0.95), ("one_in_100", 0.99)] {
        let loss = 10.0 * Normal::standard().inverse_cdf(p) - 10.0;
        assert_near(total.number(name), exposure * loss, 0.01);
    }
}

#[test]
fn independent_counties_give_the_convolution_of_their_losses() {
    let scratch = run_with(0.01, 10.0);
    let total = &scratch.csv("premium run --portfolio acres.csv --coverage 0.9")[0];
    let (width, steps) = (0.1, 1200);
    let one = loss_chances(width, steps);
    let all = (1..COUNTIES).fold(one.clone(), |sum, _| {
        (0..steps).map(|at| (0..=at).map(|own| one[own] * sum[at - own]).sum()).collect()
    });
    assert_near(total.number("mean"), 20.0 * COUNTIES as f64 * expected_loss(), 0.001);
    for (name, p) in [("one_in_20", 0.95), ("one_in_100", 0.99)] {
        let mut below = 0.0;
        let step = all.iter().position(|chance| {
            below += chance;
            below >= p
        });
        assert_near(total.number(name), 20.0 * width * step.unwrap() as f64, 0.015);
    }
    for (acres, cause) in [("c0,-1\n", "0 or more"), ("c0,\n", "0 or more"), ("c0,1\nc0,2\n", "c0")]
    {
        scratch.write("bad.csv", format!("county,acres\nc1,5\n{acres}"));
        assert!(scratch.refusal("premium run --portfolio bad.csv").contains(cause));
    }
}

#[test]
fn invalid_draws_do_not_thin_the_tail() {
    let scratch = Scratch::new();
    scratch.write("yields.csv", "county,year,yield\nc0,2000,100\n");
    scratch.write("acres.csv", "county,acres\nc0,1\n");
    // Next year's sd is negative in half of the draws, and 10 in the rest.
    let model = r#"model half
        data { table yields from "yields.csv" { county: key, year: time, yield: real } }
        likelihood { yield ~ normal(100, if(year > 2000, if(z > 0, 10, -10), 10)) }
        priors { z ~ normal(0, 1) }"#;
    scratch.write("model.phc", model);
    scratch.run("sample model.phc --chains 2 --warmup 100 --draws 200 --out run");
    let total = &scratch.csv("premium run --portfolio acres.csv --coverage 1")[0];
    assert_near(total.number("one_in_20"), 10.0 * Normal::standard().inverse_cdf(0.95), 0.015);
}

#[test]
fn a_baseline_rates_a_file_without_a_run() {
    // The residuals about 100 + 2t are 5, -5, -5 and 5, over and over, so that line is the best.
    let row =
        |t: i32| format!("19001,{},{}\n", 2000 + t, 100 + 2 * t + [5, -5, -5, 5][t as usize % 4]);
    let scratch = Scratch::new();
    let rows: String = (0..12).map(row).collect();
    scratch.write("yields.csv", format!("county,year,yield\n{rows}19003,2011,90\n"));
    let command = "premium --baseline bma-normal --data yields.csv --coverage 1";
    let rates = scratch.csv(command);
    assert_eq!((rates.len(), rates[0].text("year")), (1, "2012"));
    assert_near(rates[0].number("expected_yield"), 124.0, 1e-9);
    assert_near(rates[0].number("expected_indemnity"), 5.0 * Normal::standard().pdf(0.0), 1e-9);
    assert!(String::from_utf8(scratch.output(command).stderr).unwrap().contains("19003"));
    assert!(scratch.refusal(&format!("{command} --year 2003")).contains("no county can be rated"));
    assert_eq!(scratch.output("premium run --data yields.csv").status.code(), Some(2));
}
