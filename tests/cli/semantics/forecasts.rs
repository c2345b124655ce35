//! Forecasts of models whose parameters are known.

use super::{BRIEFLY, Fit, ONE, assert_near};

/// 2003 is missing altogether, `b` lacks 2005, and the rain of 2006 is known ahead.
const PANEL: &str = "county,year,y,rain\na,2001,10,1\na,2002,14,3\na,2004,12,2\na,2005,20,6\n\
                     a,2006,,50\nb,2001,30,4\nb,2002,34,2\nb,2004,41,3\nb,2006,,60\n";

fn fit(likelihood: &str, flags: &str) -> Fit {
    let model = format!(
        r#"data {{ table panel from "panel.csv" {{ county: key, year: time, y: real, rain: real }} }}
        likelihood {{ {likelihood} }}
        {ONE}"#
    );
    Fit::new(&model, &[("panel.csv", PANEL)], flags)
}

#[test]
fn statistics_are_frozen_with_the_fit() {
    let mean = "year - min(year) + max(year) - 2000 + mean(y, by = county) + standardize(rain)";
    let fit = fit(&format!("y ~ normal({mean}, one * mean(rain))"), BRIEFLY);
    let standard = (50.0 - 3.0) / (16.0f64 / 6.0).sqrt();
    fit.assert_forecast("a", "", (5.0 + 5.0 + 14.0 + standard, 3.0), 1e-8);
    assert!(fit.scratch.refusal("premium run --year 2007").contains("`rain` is missing"));
}

#[test]
fn a_moving_average_reaches_over_gaps_and_a_lag_does_not() {
    let average = fit("y ~ normal(moving_average(y, 2), one)", BRIEFLY);
    average.assert_forecast("a", "", (16.0, 1.0), 1e-8);
    average.assert_forecast("b", "", (37.5, 1.0), 1e-8);
    average.assert_forecast("a", "--year 2004", (12.0, 1.0), 1e-8);
    assert_eq!(fit("y ~ normal(lag(y), one)", BRIEFLY).sites(""), ["a"]);
}

#[test]
fn an_autoregression_is_simulated_through_the_years_between() {
    let fit = fit("y ~ normal(2 + 0.8 * lag(y), 3 * one)", "");
    for ahead in [1, 2, 5] {
        let mean = 10.0 + 10.0 * 0.8f64.powi(ahead);
        let sd = 3.0 * ((1.0 - 0.64f64.powi(ahead)) / 0.36).sqrt();
        fit.assert_forecast("a", &format!("--year {}", 2005 + ahead), (mean, sd), 0.05);
    }
}

#[test]
fn a_recurrence_runs_on_through_a_missing_year_and_past_the_data() {
    let fit = fit("y ~ normal(recurrence(year - 2000, 0.5), one)", BRIEFLY);
    let mean = (1..=8).fold(0.0, |last, input| f64::from(input) + 0.5 * last);
    fit.assert_forecast("b", "--year 2008", (mean, 1.0), 1e-8);
}

#[test]
fn new_shocks_are_integrated_over() {
    let shocks = fit("y ~ normal(20 + e[year], 3 * one); e[year] ~ normal(0, 4)", "");
    shocks.assert_posterior("e[2005]", (0.0, 2.4));
    shocks.assert_posterior("e[2003]", (0.0, 4.0));
    shocks.assert_forecast("a", "", (20.0, 5.0), 0.01);
    // With an observation that says next to nothing, a walk's variance grows by a step a year.
    let walk =
        fit("y ~ normal(cumsum(e[year]), if(year > 2005, one, 1e6)); e[year] ~ normal(9, 2)", "");
    walk.assert_forecast("b", "--year 2012", (108.0, 7.0), 0.05);
}

#[test]
fn a_transformed_outcome_is_forecast_on_its_own_scale() {
    let growth = |variance: f64| (variance / 2.0).exp();
    let cases = [
        ("share = y / (2 * max(y)); share ~ beta(1, 3 * one)", 82.0 / 4.0),
        ("gap = 2 * (y - rain) + 1; gap ~ normal(7, one)", 53.0),
        ("standardize(y) ~ normal(1, one)", 23.0 + (874.0f64 / 6.0).sqrt()),
        ("log(y) ~ normal(3, one / 2)", 3f64.exp() * growth(0.25)),
        ("log(y / 10 + 1) ~ normal(1, one / 2)", 10.0 * (1f64.exp() * growth(0.25) - 1.0)),
        ("log1p(y) ~ normal(3, one / 2)", 3f64.exp() * growth(0.25) - 1.0),
        ("log10(y) ~ normal(1, one / 2)", 10.0 * growth(0.25 * 10f64.ln().powi(2))),
        ("change = y - lag(y); change ~ normal(2, one)", 22.0),
    ];
    for (likelihood, mean) in cases {
        assert_near(fit(likelihood, BRIEFLY).forecast("a", "").0, mean, 1e-8, likelihood);
    }
}

#[test]
fn differences_and_growth_rates_add_up_over_years() {
    let differences = fit("change = y - lag(y); change ~ normal(2, 3 * one)", "");
    differences.assert_forecast("a", "--year 2009", (28.0, 6.0), 0.05);
    let (mean, _) = fit("log(y / lag(y)) ~ normal(0.1, one / 10)", "").forecast("a", "--year 2009");
    assert_near(mean, 20.0 * (4.0 * 0.105f64).exp(), 0.3, "growth");
}

#[test]
fn a_quantity_can_be_forecast_in_place_of_the_outcome() {
    let likelihood = "y ~ normal(mu, 50 * one); mu = u[county] + year - 2000\n\
                      u[county] ~ normal(35 - 7 / 3, 1); forecast mu";
    let sd = (1.0 + 3.0 / 2500.0f64).powf(-0.5);
    fit(likelihood, "").assert_forecast("b", "", (41.0 - 7.0 / 3.0, sd), 0.06);
}
