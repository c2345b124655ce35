//! `predict` and `grp`, on a model whose forecast is known: Normal, with mean 200 and sd 20.

use crate::models::find;
use crate::support::{Row, Scratch};

const KNOWN: &str = "model known
data { table yields from \"yields.csv\" repeated { county: key, year: time, yield: real } }
likelihood { yield ~ normal(200 + 1e-9 * nothing, 20) }
priors { nothing ~ normal(0, 1) }";

fn fitted() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("known.phc", KNOWN);
    let rows = "17123,2010,150\n17123,2010,170\n17123,2011,210\n17125,2010,190\n17125,2011,200\n";
    scratch.write("yields.csv", format!("county,year,yield\n{rows}"));
    scratch.run("sample known.phc --chains 1 --warmup 50 --draws 50 --out run");
    scratch
}

fn assert_near(row: &Row, column: &str, expected: f64, tolerance: f64) {
    assert!((row.number(column) - expected).abs() < tolerance, "{column} is {}", row.text(column));
}

#[test]
fn predict_gives_the_moments_and_quantiles() {
    let scratch = fitted();
    let printed = scratch.run("predict run --format csv");
    assert!(
        printed.starts_with("county,year,mean,sd,q05,q25,q50,q75,q95,invalid_share\n17123,2012,")
    );
    let row = &scratch.csv("predict run --quantiles 0.975,0.1,0.1,0.025")[0];
    let expected =
        [("mean", 200.0), ("sd", 20.0), ("q02.5", 160.8007), ("q10", 174.369), ("q97.5", 239.1993)];
    expected.into_iter().for_each(|(column, value)| assert_near(row, column, value, 1e-3));
    assert_eq!(scratch.output("predict run --quantiles 95").status.code(), Some(2));
}

/// Marshall and Mason counties, in table 4 of Awondo, Datta, Ramirez and Fonsah (2012).
#[test]
fn grp_gives_the_published_payments() {
    let scratch = fitted();
    scratch.write("expected.csv", "county,expected_yield\n17123,244.68\n17125,155.75\n");
    scratch.write(
        "observed.csv",
        "county,year,yield\n17123,2011,1\n17123,2012,174.69\n17125,2012,112.04\n",
    );
    let table = scratch.csv("grp run --expected expected.csv --observed observed.csv");
    assert_eq!(table.len(), 2 * 42);
    for (coverage, scale, payments) in
        [(0.9, 1.0, [50.58, 31.26]), (0.8, 1.5, [39.48, 23.55]), (0.7, 0.9, [0.0, 0.0])]
    {
        let rows = table
            .iter()
            .filter(|row| (row.number("coverage"), row.number("scale")) == (coverage, scale));
        let rows: Vec<_> = rows.collect();
        (0..2).for_each(|at| assert_near(rows[at], "payment", payments[at], 0.015));
    }
}

#[test]
fn grp_needs_no_input_beyond_the_run() {
    let scratch = fitted();
    let next = &scratch.csv("grp run --coverage 0.9 --scale 1.5")[0];
    assert_eq!((next.text("year"), next.text("payment")), ("2012", ""));
    // The shortfall one sd below the mean is 0.083315 sd.
    assert_near(next, "expected_payment", 20.0 * 0.083315 / 0.9 * 1.5, 1e-4);
    let past = scratch.csv("grp run --coverage 0.9 --scale 1 --year 2010");
    assert_near(find(&past, "county", "17123"), "observed_yield", 160.0, 1e-9);
    assert_near(find(&past, "county", "17123"), "payment", 20.0 / 0.9, 1e-6);
    assert_eq!(find(&past, "county", "17125").number("payment"), 0.0);
}

#[test]
fn grp_refuses_yields_that_it_cannot_place() {
    let scratch = fitted();
    for (file, expected) in [
        ("county,year,yield\n17123,2011,100\n", "no yield in 2012"),
        ("county,yield\n17123,100\n17123,120\n", "two yields"),
        ("county,yield\n17123,-5\n", "negative"),
        ("county,acres\n17123,100\n", "no column `observed_yield` or `yield`"),
    ] {
        scratch.write("observed.csv", file);
        let message = scratch.refusal("grp run --observed observed.csv");
        assert!(message.contains(expected), "{message}");
    }
}
