//! Densities at the edge of what floating point can hold: smooth kernels, large nuggets, shares
//! near 1 and roots of 0.

use crate::models::find;
use crate::support::{Scratch, read_rows};

fn edit(scratch: &Scratch, file: &str, from: &str, to: &str) {
    let text = std::fs::read_to_string(scratch.path(file)).unwrap();
    assert!(text.contains(from));
    scratch.write(file, text.replace(from, to));
}

/// `truth.csv` comes from dense algebra.
#[test]
fn a_large_nugget_is_right_by_every_method() {
    let scratch = Scratch::with_case("large_nugget");
    let truth = read_rows(scratch.path("truth.csv"));
    let [vecchia, exact] = ["auto", "exact"].map(|method| {
        let flags = format!("--gp {method} --chains 2 --warmup 100 --draws 600 --out {method}");
        let a = &scratch.csv(&format!("sample integrated.phc {flags}"))[0];
        assert!((a.number("sd") / 6.46 - 1.0).abs() < 0.12, "{method}: {}", a.number("sd"));
        let forecasts = scratch.csv(&format!("predict {method} --quantiles 0.5"));
        let error = |column| {
            let squares = forecasts
                .iter()
                .zip(&truth)
                .map(|(a, b)| (a.number(column) - b.number(column)).powi(2));
            (squares.sum::<f64>() / truth.len() as f64).sqrt()
        };
        assert!(error("mean") < 0.4 && error("sd") < 0.05, "{method}: {}", error("mean"));
        scratch.remarks(&format!("check integrated.phc --gp {method}"))
    });
    assert!(vecchia.contains("Vecchia") && !exact.contains("Vecchia"));
}

#[test]
fn a_smooth_field_is_kriged_at_ranges_far_beyond_its_sites() {
    let scratch = Scratch::with_case("smooth_kernel");
    scratch.run("sample model.phc --draws 500 --out run");
    let (all, own) =
        (scratch.csv("premium run --all-sites --coverage 0.9"), scratch.csv("premium run"));
    assert_eq!(all.len(), 99);
    assert!((all[0].number("expected_yield") - own[0].number("expected_yield")).abs() < 1e-6);
    assert!((all[0].number("expected_yield") - 178.9).abs() < 0.5);
}

/// The reference figures were found without this sampler.
#[test]
fn a_smooth_fields_range_passes_where_its_covariance_is_singular() {
    let scratch = Scratch::with_case("smooth_range");
    let summary = scratch.csv("sample model.phc --chains 2 --warmup 200 --draws 400 --out run");
    let reach = find(&summary, "parameter", "reach");
    assert!((reach.number("mean") - 2.88).abs() < 4.0 * reach.number("mcse_mean"));
    assert!((reach.number("q05") - 2.1).abs() < 0.2 && (reach.number("q95") - 3.9).abs() < 0.4);
}

/// Twenty successes make the posterior Beta(21, 0.05), a sixth of which rounds to 1.
#[test]
fn a_share_may_round_to_one() {
    for (prior, share) in
        [("p ~ beta(1, 0.05)", "p"), ("p ~ beta(1, 0.05, upper = 3)", "min(p / 3, 1)")]
    {
        let scratch = Scratch::with_case("beta_at_one");
        edit(&scratch, "model.phc", "p ~ beta(1, 0.05)", prior);
        edit(&scratch, "model.phc", "bernoulli(p)", &format!("bernoulli({share})"));
        let verdict = scratch.run("sample model.phc --draws 4000 --out run");
        assert!(verdict.contains("Converged") && !verdict.contains("zero density"), "{verdict}");
        let (p, upper) = (&scratch.csv("summary run")[0], if share == "p" { 1.0 } else { 3.0 });
        assert!((p.number("mean") - upper * 21.0 / 21.05).abs() < 4.0 * p.number("mcse_mean"));
    }
}

#[test]
fn a_root_of_zero_samples_as_its_factors_do() {
    let mean_of_p = |term: &str| {
        let scratch = Scratch::with_case("root_at_zero");
        edit(&scratch, "model.phc", "sqrt(p * t)", term);
        scratch.run("check model.phc --gradients");
        let summary = scratch.csv("sample model.phc --out run");
        let p = find(&summary, "parameter", "p");
        (p.number("mean"), p.number("mcse_mean"))
    };
    let (expected, error) = mean_of_p("sqrt(p) * sqrt(t)");
    for term in
        ["sqrt(p * t)", "(p * t)^0.5", "(p * t)^(0.5 + 0 * a)", "sqrt(max(0, p * t - 1e-9))"]
    {
        let (mean, own) = mean_of_p(term);
        assert!((mean - expected).abs() < 4.0 * error.hypot(own), "{term}");
    }
}

#[test]
fn an_undefined_gradient_is_blamed_on_its_parameter() {
    let message = Scratch::with_case("bad_gradient").refusal("sample model.phc");
    assert!(
        message.contains("the gradient of `b`") && !message.contains("likelihood of"),
        "{message}"
    );
}
