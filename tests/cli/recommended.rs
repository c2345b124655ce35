//! What the recommended model promises beyond the others.

use crate::models::small_panel;
use crate::support::{Row, Scratch, read_rows};

const MODEL: &str = "$PROJECT/models/recommended.phc";
const KG_A_HECTARE: f64 = 62.77;

#[test]
fn rates_do_not_depend_on_the_unit_of_yield() {
    let scratch = small_panel();
    let metric = read_rows(scratch.path("yields.csv")).into_iter().map(|row| {
        let (county, year) = (row.text("county"), row.text("year"));
        format!("{county},{year},{}\n", KG_A_HECTARE * row.number("yield"))
    });
    scratch.write("metric.csv", format!("county,year,yield\n{}", metric.collect::<String>()));
    let [bushels, kilograms] = ["yields", "metric"].map(|name| {
        scratch.run(&format!("sample {MODEL} --data {name}.csv --draws 1000 --out {name}"));
        scratch.csv(&format!("premium {name} --coverage 0.9"))
    });
    let total = |rows: &[Row], column| rows.iter().map(|row| row.number(column)).sum::<f64>();
    let ratio = |column| total(&kilograms, column) / total(&bushels, column);
    // Rounding sends the chains different ways, so they differ by sampling error.
    assert!((ratio("expected_yield") / KG_A_HECTARE - 1.0).abs() < 0.003);
    assert!((ratio("rate") - 1.0).abs() < 0.05, "{}", ratio("rate"));
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn shared_shocks_fatten_a_portfolios_tail() {
    let scratch = Scratch::new();
    let data = "--data $SHARED/data/corn.csv --state MD --years 1955..2017";
    let [independent, shared] = ["$PROJECT/models/phc_normal.phc", MODEL].map(|model| {
        scratch.run(&format!("sample {model} {data} --out run --force"));
        let counties = scratch.csv("premium run --coverage 0.9");
        let acres = counties.iter().map(|row| format!("{},1000\n", row.text("county")));
        scratch.write("acres.csv", format!("county,acres\n{}", acres.collect::<String>()));
        let total = &scratch.csv("premium run --portfolio acres.csv --coverage 0.9")[0];
        total.number("one_in_100") / total.number("mean")
    });
    assert!(shared > 2.0 * independent, "{shared} against {independent}");
}
