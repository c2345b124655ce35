//! A backtest's scores of how counties fail together.

use crate::support::{Scratch, read_rows};

#[test]
fn a_portfolio_s_total_and_the_variogram_score_have_their_closed_forms() {
    let scratch = Scratch::new();
    let mut yields = String::from("county,year,yield\n");
    for year in 2000..2006 {
        yields += &format!("a,{year},100\nb,{year},100\nc,{year},100\n");
    }
    scratch.write("y.csv", yields + "a,2006,80\nb,2006,84\n");
    scratch.write("book.csv", "county,acres,price\na,10,2\nb,30,1\nc,99,1\n");
    // Nothing is learnt: a year's yields are 100, plus one shock of sd 10, plus a trace of noise.
    let model = "model shared
        data { table d from \"y.csv\" { county: key, year: time, yield: real } }
        likelihood { yield ~ normal(100 + shock[year], 0.01) }
        process { shock[year] ~ normal(0, 10) }";
    scratch.write("m.phc", model);
    scratch.run("backtest m.phc --test-years 2006 --coverage 0.9 --portfolio book.csv --out b");

    let portfolio = read_rows(scratch.path("b/portfolio.csv"));
    let [row] = &portfolio[..] else { panic!("one row") };
    // County c has no yield that year, so 50 a bushel is lost below 90.
    for (column, exact) in [
        ("actual", 20.0 * 10.0 + 30.0 * 6.0),
        ("mean", 50.0 * 10.0 * 0.083_315),
        ("one_in_20", 50.0 * (16.449 - 10.0)),
        ("one_in_100", 50.0 * (23.263 - 10.0)),
    ] {
        assert!((row.number(column) / exact - 1.0).abs() < 0.02, "{column}");
    }
    // A total of 380 takes a shock of -1.76 sds.
    assert!((row.number("pit") - 0.9608).abs() < 0.002);
    // The mean root of a Normal gap is 0.8222 times the root of its sd.
    let expected = (2.0 - 0.8222 * (0.01 * 2f64.sqrt()).sqrt()).powi(2);
    let score = read_rows(scratch.path("b/scores.csv"))[0].number("variogram_score");
    assert!((score / expected - 1.0).abs() < 0.01, "{score}");

    scratch.run("report b --out b.html");
    scratch.write("other.csv", "county,acres\nz,1\n");
    let refusal = scratch.refusal("backtest m.phc --test-years 2006 --portfolio other.csv --out b");
    assert!(refusal.contains("no county of other.csv has a yield"), "{refusal}");
}
