//! What the weather model promises beyond the others.

use std::collections::HashMap;

use crate::models::{find, small_panel};
use crate::support::{Row, Scratch, read_rows, rows};

const MODEL: &str = "$PROJECT/models/weather.phc";

/// Of yields without trends or lasting effects, in a climate with the given slack and swings.
fn values(slack: f64, swings: f64) -> String {
    let fixed = [
        ("mean_level", 1.0),
        ("mean_trend", 0.0),
        ("mean_risk", (0.2 * swings).ln()),
        ("mean_slack", (slack / (1.0 - slack)).ln()),
        ("sd_shock", swings),
        ("decay", 1.0),
        ("region_gain", 1e-6),
        ("own_gain", 1e-6),
    ];
    let tiny = ["sd_level", "sd_trend", "sd_risk", "sd_slack"].map(|sd| (sd, 1e-3));
    let zero = ["widening", "shock_widening", "kappa"].map(|name| (name, 0.0));
    let all = fixed.into_iter().chain(tiny).chain(zero);
    all.map(|(name, value)| format!(" --value {name}={value}")).collect()
}

/// Each county's standardised yields, for 600 simulated years in two pairs of neighbours that are
/// 1,500 km apart, and the least yield.
fn simulated(slack: f64, swings: f64) -> (HashMap<String, Vec<f64>>, f64) {
    let (scratch, counties) = (Scratch::new(), ["19001", "19003", "36011", "36099"]);
    let lines =
        counties.map(|county| (1401..=2000).map(move |year| format!("{county},{year},100\n")));
    scratch.write(
        "yields.csv",
        format!("county,year,yield\n{}", lines.into_iter().flatten().collect::<String>()),
    );
    let all =
        rows(&scratch.run(&format!("simulate {MODEL} --data yields.csv{}", values(slack, swings))));
    let standardised = |county: &str| {
        let own = all.iter().filter(|row| row.text("county") == county);
        let own: Vec<f64> = own.map(|row| row.number("yield")).collect();
        let centre = mean(own.iter().copied());
        let sd = mean(own.iter().map(|y| (y - centre).powi(2))).sqrt();
        (county.to_string(), own.iter().map(|y| (y - centre) / sd).collect())
    };
    let least = all.iter().map(|row| row.number("yield")).fold(f64::INFINITY, f64::min);
    (counties.map(standardised).into(), least)
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

#[test]
fn yields_are_skewed_and_their_correlation_falls_with_distance() {
    let (series, _) = simulated(0.2, 0.13);
    let correlation = |a: &str, b: &str| mean(series[a].iter().zip(&series[b]).map(|(x, y)| x * y));
    let (near, far) = (correlation("19001", "19003"), correlation("19001", "36011"));
    // The kernel gives 0.93 and 0.05, and a county's own noise is a tenth of the variance.
    assert!((0.7..0.9).contains(&near) && far.abs() < 0.2, "{near} {far}");
    for own in series.values() {
        let skewness = mean(own.iter().map(|x| x.powi(3)));
        assert!(skewness < -0.3, "{skewness}");
    }
}

#[test]
fn the_driest_climate_has_no_negative_yield() {
    let (_, least) = simulated(0.6, 0.8);
    assert!((0.0..3.0).contains(&least), "{least}");
}

#[test]
fn a_total_loss_is_fitted_and_rates_do_not_depend_on_the_unit() {
    let scratch = small_panel();
    let recent = read_rows(scratch.path("yields.csv"));
    let recent =
        recent.iter().filter(|row| row.number("year") > 1997.0 && row.text("county") < "19020");
    let recent: Vec<&Row> = recent.collect();
    // Scaling by a power of two changes no bit of the fit.
    let [small, large] = [1.0, 64.0].map(|unit| {
        let line = |(at, row): (usize, &&Row)| {
            let harvest = if at == 5 { 0.0 } else { unit * row.number("yield") };
            format!("{},{},{harvest}\n", row.text("county"), row.text("year"))
        };
        let lines: String = recent.iter().enumerate().map(line).collect();
        scratch.write("own.csv", format!("county,year,yield\n{lines}"));
        scratch.run(&format!(
            "sample {MODEL} --data own.csv --chains 1 --warmup 100 --draws 100 --out run --force"
        ));
        scratch.csv("premium run --coverage 0.9")
    });
    for row in &small {
        let other = find(&large, "county", row.text("county"));
        let ratio = |column| other.number(column) / row.number(column);
        assert!((ratio("expected_yield") / 64.0 - 1.0).abs() < 1e-5, "{}", ratio("expected_yield"));
        assert!((ratio("rate") - 1.0).abs() < 1e-4, "{}", ratio("rate"));
    }
}
