//! Expressions, read back as derived quantities.

use super::{BRIEFLY, Fit, ONE, assert_near};

/// County `a` lacks 2003 and has a blank 2005; `b` starts in 2002. No county has 2003.
const PANEL: &str = "county,year,y\na,2001,1\na,2002,2\na,2004,4\na,2005,\na,2006,9\n\
                     b,2002,10\nb,2004,20\nb,2005,60\nb,2006,30\n";
const SITES: &str = "county,lon,lat\na,0,0\nb,90,0\nunused,10,80\n";

const NONE: f64 = f64::NAN;

/// Each case is an expression, an element and its value. `x` is the column: first as data, which
/// the compiler folds, and then times a parameter, which leaves the work to the evaluator.
fn assert_values(cases: &[(&str, &str, f64)]) {
    for x in ["y", "y * one"] {
        let mut derived = String::new();
        for (at, (expression, ..)) in cases.iter().enumerate() {
            derived += &format!("v{at} = {expression}\n");
        }
        let model = format!(
            r#"data {{
              table panel from "panel.csv" {{ county: key, year: time, y: real }}
              table sites from "sites.csv" {{ county: key, lon: real, lat: real }}
              x = {x}
              n = floor(x)
            }}
            likelihood {{ y ~ normal(one, 10) }}
            {ONE}
            derived {{ {derived} }}"#
        );
        let fit = Fit::new(&model, &[("panel.csv", PANEL), ("sites.csv", SITES)], BRIEFLY);
        for (at, &(expression, element, expected)) in cases.iter().enumerate() {
            let what = format!("{expression} at {element} with x = {x}");
            match fit.find(&format!("v{at}{element}")) {
                Some(row) => assert_near(row.number("mean"), expected, 1e-8, &what),
                None => assert!(expected.is_nan(), "no {what}"),
            }
        }
    }
}

#[test]
fn operators_and_functions() {
    let cases = [
        ("-x^2 + 2^-1 - 12 / x / 3", -16.5),
        ("2^x^0.5", 4.0),
        (
            "(n < 4) + 2 * (n <= 4) + 4 * (n > 3) + 8 * (n >= 5) + 16 * (n == 4) + 32 * (n != 4)",
            22.0,
        ),
        ("(x and 0) + 2 * (x or 0) + 4 * (not x) + 8 * (not x > 5 and x)", 10.0),
        ("exp(x) + log(x) + log1p(x) + log10(x)", 4f64.exp() + 20f64.ln() + 4f64.log10()),
        ("sqrt(x) + abs(-x)", 6.0),
        ("logit(x / 5)", 4f64.ln()),
        ("inv_logit(log(x))", 0.8),
        ("softplus(log(x)) + lgamma(x)", 30f64.ln()),
        ("normal_cdf(x / 4)", 0.841344746068543),
        ("sin(x) + 2 * cos(x) + tanh(x / 8)", 4f64.sin() + 2.0 * 4f64.cos() + 0.5f64.tanh()),
        ("floor(x + 0.6) + 10 * ceil(x + 0.3) + 100 * round(x + 0.6)", 554.0),
        ("min(x, 3, 5) + 10 * max(x, 3, 5)", 53.0),
        ("if(x > 3, 7, 8) + if(year > 2004, log(x - 5 * one), 1)", 8.0),
    ];
    assert_values(&cases.map(|(expression, value)| (expression, "[a,2004]", value)));
}

#[test]
fn reductions_skip_what_is_missing() {
    assert_values(&[
        ("sum(x)", "", 136.0),
        ("count(x)", "", 8.0),
        ("mean(x)", "", 17.0),
        ("median(y)", "", 9.5),
        ("min(x) + max(x)", "", 61.0),
        ("mean(x, by = county)", "[a]", 4.0),
        ("var(x, by = county)", "[a]", 38.0 / 3.0),
        ("sd(x, by = year)", "[2002]", 32f64.sqrt()),
        ("sd(x, by = year)", "[2001]", NONE),
        ("mean(x, by = year)", "[2003]", NONE),
        ("count(x, by = year)", "[2003]", 0.0),
        ("max(x, by = county)", "[b]", 60.0),
        ("median(y, by = county)", "[b]", 25.0),
        ("x - mean(x, by = county)", "[b,2005]", 30.0),
        ("mean(sum(x, by = county))", "", 68.0),
        ("standardize(mean(x, by = county))", "[b]", 0.5f64.sqrt()),
        ("slope(x, year, by = county)", "[b]", 70.0 / 8.75),
        ("intercept(x, year - 2000, by = county)", "[b]", 30.0 - 8.0 * 4.25),
        ("mean(year)", "", 2003.5),
        ("max(lat)", "", 0.0),
    ]);
}

#[test]
fn series_in_time_respect_groups_and_gaps() {
    assert_values(&[
        ("lag(x)", "[a,2002]", 1.0),
        ("lag(x)", "[a,2004]", NONE),
        ("lag(x)", "[b,2001]", NONE),
        ("lag(x, 2)", "[a,2004]", 2.0),
        ("coalesce(lag(x), lag(x, 2), -1)", "[a,2006]", 4.0),
        ("coalesce(lag(x), lag(x, 2), -1)", "[b,2002]", -1.0),
        ("sum(is_missing(x))", "", 4.0),
        ("moving_average(x, 2)", "[a,2002]", 1.0),
        ("moving_average(x, 2)", "[a,2006]", 3.0),
        ("moving_average(x, 2)", "[b,2002]", NONE),
        ("cumsum(x)", "[a,2006]", 16.0),
        ("cumsum(x)", "[a,2005]", NONE),
        ("cumsum(x)", "[b,2004]", 30.0),
        ("recurrence(x, 0.5)", "[a,2002]", 2.5),
        ("recurrence(x, 0.5)", "[b,2006]", 65.0),
        ("recurrence(x, 0.5, first = 8)", "[a,2002]", 6.0),
        ("recurrence(year - 2000, one / 2)", "[2003]", 4.25),
    ]);
}

#[test]
fn distances_are_between_fitted_sites() {
    assert_values(&[
        ("max(euclidean(lon, lon / 3 * 4))", "", 150.0),
        ("mean(euclidean(standardize(lon)))", "", 2f64.sqrt()),
    ]);
    // Three points a quarter of the way round the Earth from each other.
    let model = format!(
        r#"data {{ table sites from "sites.csv" {{ site: key, lon: real, lat: real }} }}
        {ONE}
        derived {{ least = min(chordal(lon, lat)); greatest = max(chordal(lon, lat)) }}"#
    );
    let sites = "site,lon,lat\na,0,0\nb,90,0\nc,17,90\n";
    let fit = Fit::new(&model, &[("sites.csv", sites)], BRIEFLY);
    for name in ["least", "greatest"] {
        assert_near(fit.find(name).unwrap().number("mean"), 6371.0 * 2f64.sqrt(), 0.1, name);
    }
}

#[test]
fn a_variogram_is_half_the_mean_squared_difference_at_each_distance() {
    let model = format!(
        r#"data {{ table sites from "sites.csv" {{ site: key, x: real, z: real }} }}
        {ONE}
        derived {{ v = mean(variogram(z, euclidean(x))) }}"#
    );
    let fit = Fit::new(&model, &[("sites.csv", "site,x,z\na,0,0\nb,1,2\nc,2,6\n")], BRIEFLY);
    assert_near(fit.find("v").unwrap().number("mean"), (5.0 + 18.0) / 2.0, 1e-9, "v");
}
