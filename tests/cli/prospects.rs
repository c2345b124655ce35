//! What a fit could not forecast or score is said before anything is sampled.

use crate::support::{Scratch, read_rows};

const BRIEFLY: &str = "--chains 1 --warmup 30 --draws 20";
const BACKTEST: &str = "backtest m.phc --test-years 2011..2012 --out study";
const REFUSAL: &str = "will refuse their default forecast";

/// Three counties over 12 years. Yields under 100 are `paid`, and there is one in each year.
fn panel(likelihood: &str, priors: &str, more_rows: &str) -> Scratch {
    let (scratch, mut table) = (Scratch::new(), "county,year,yield,paid,soil\n".to_string());
    for (county, year) in (0..3).flat_map(|county| (2001..=2012).map(move |year| (county, year))) {
        let value = 90 + 10 * ((county + year) % 3) + year % 7;
        table += &format!("c{county},{year},{value},{},{}\n", u8::from(value < 100), county % 2);
    }
    scratch.write("yields.csv", table + more_rows);
    let columns = "county: key, year: time, yield: real, paid: int, soil: int";
    scratch.write(
        "m.phc",
        format!(
            "model m\ndata {{ table yields from \"yields.csv\" {{ {columns} }} }}\n\
             likelihood {{ {likelihood} }}\npriors {{ s ~ gamma(10, 1); {priors} }}"
        ),
    );
    scratch
}

#[test]
fn an_impossible_forecast_is_known_before_sampling() {
    let regression = |basis| format!("x = {basis}; yield ~ normal(100 + dot(x, b[x]), s)");
    for (likelihood, priors, reason) in [
        (regression("covariates(factor(year))"), "b[x] ~ normal(0, 1)", "does not reach"),
        (regression("hsgp(year, boundary = 1.1)"), "b[x] ~ normal(0, 1)", "does not reach"),
        ("if(yield < 110, 110 - yield, missing) ~ gpd(0, s, 0.1)".into(), "", "be had back"),
    ] {
        let scratch = panel(&likelihood, priors, "");
        for command in ["check m.phc".into(), format!("sample m.phc --out run {BRIEFLY}")] {
            let said = scratch.remarks(&command);
            assert!(said.contains(REFUSAL) && said.contains(reason), "{likelihood}\n{said}");
        }
        assert!(scratch.refusal("premium run").contains(reason));
        assert!(scratch.refusal(BACKTEST).contains(reason) && !scratch.path("study").exists());
    }
    assert_eq!(panel("yield ~ normal(100, s)", "", "").remarks("check m.phc"), "");
}

#[test]
fn a_site_at_a_new_level_is_named() {
    let likelihood = "x = covariates(factor(soil)); yield ~ normal(100 + dot(x, b[x]), s)";
    let next_year = "c0,2013,,0,0\nc1,2013,,0,1\nc2,2013,,0,7\n";
    let said = panel(likelihood, "b[x] ~ normal(0, 1)", next_year).remarks("check m.phc");
    assert!(said.contains("will skip c2;") && !said.contains(REFUSAL), "{said}");
}

#[test]
fn sites_that_are_correlated_across_are_tested_one_by_one() {
    let scratch = panel("yield ~ multi_normal(100, s, 0.3, across = county)", "", "");
    let reason = "a portfolio cannot be simulated";
    assert!(scratch.remarks("check m.phc").contains(reason));
    scratch.write("book.csv", "county,acres\nc0,1\nc1,2\n");
    assert!(scratch.refusal(&format!("{BACKTEST} --portfolio book.csv")).contains(reason));
    assert!(!scratch.path("study").exists());
    scratch.run(&format!("{BACKTEST} {BRIEFLY}"));
    let scores = &read_rows(scratch.path("study/scores.csv"))[0];
    assert_eq!((scores.text("forecasts"), scores.text("variogram_score")), ("6", ""));
}

#[test]
fn a_backtest_warns_of_yields_that_the_model_does_not_take_as_exact() {
    for (likelihood, warning) in [
        ("yield ~ censored(normal(100, s), lower = 99.5)", Some("censors 2 of")),
        (
            "yield ~ censored(normal(100, s), at_most = if(paid, 100, missing))",
            Some("censors 2 of"),
        ),
        ("if(paid, missing, yield) ~ normal(100, s)", Some("leaves out 2 of")),
        ("yield ~ censored(normal(100, s), lower = 50)", None),
    ] {
        let scratch = panel(likelihood, "", "");
        let said = scratch.remarks(&format!("{BACKTEST} --omit 0,0.4 {BRIEFLY}"));
        assert_eq!(said.contains("test years' yields"), warning.is_some(), "{said}");
        assert!(warning.is_none_or(|text| said.contains(text)), "{said}");
        // An omitted yield leaves its bound behind, which is no slip.
        assert!(!said.contains("failed fits"), "{said}");
    }
}

#[test]
fn a_simulation_warns_that_it_applies_no_interval() {
    let said = |bound: &str| {
        let likelihood = format!("yield ~ censored(normal(100, s), {bound})");
        panel(&likelihood, "", "").remarks("simulate m.phc").contains("are not applied")
    };
    assert!(said("at_most = if(paid, 100, missing)") && !said("lower = 100"));
}
