//! The figures that a report holds. `tests/python/test_report.py` tests how a browser shows them.

use std::process::Stdio;

use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};
use statrs::distribution::{Continuous, ContinuousCDF, Normal};

use crate::support::{Scratch, read_rows};

const SHORT: &str = "--chains 2 --warmup 100 --draws 200";
const PANEL: &str = r#"model panel
data {
  table yields from "yields.csv" { site: key, year: time, yield: real }
}
likelihood {
  yield ~ normal(level[site], 10)
}
priors {
  level[site] ~ normal(centre, 1000)
  centre ~ normal(100, 500)
  unused ~ flat(lower = 0, upper = 4)
}
"#;

/// Samples `PANEL` into `run`. Site `k` has a mean of 50 + 10k in 2000 to 2019, less its first 5k years.
fn panel(sites: &[&str]) -> Scratch {
    let (scratch, mut rows) = (Scratch::new(), String::from("site,year,yield\n"));
    for (k, site) in sites.iter().enumerate() {
        for year in 2000 + 5 * k..2020 {
            rows += &format!("{site},{year},{}\n", 50 + 10 * k);
        }
    }
    scratch.write("yields.csv", rows);
    scratch.write("model.phc", PANEL);
    scratch.run(&format!("sample model.phc {SHORT} --out run"));
    scratch
}

fn report(scratch: &Scratch, arguments: &str) -> Value {
    scratch.run(&format!("report {arguments} --out report.html"));
    let html = std::fs::read_to_string(scratch.path("report.html")).unwrap();
    let data = html.split_once(r#"type="application/json">"#).unwrap().1;
    serde_json::from_str(data.split_once('<').unwrap().0).unwrap()
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|x| x.as_f64().unwrap_or(f64::NAN)).collect()
}

fn middles(bins: &Value) -> Vec<f64> {
    let [start, width, count] =
        ["start", "width", "count"].map(|name| bins[name].as_f64().unwrap());
    (0..count as usize).map(|at| start + width * (at as f64 + 0.5)).collect()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not within {tolerance} of {expected}"
    );
}

#[test]
fn bands_densities_and_priors_match_their_closed_forms() {
    let page = report(&panel(&["a", "b", "c"]), "run --coverage 0.8");
    assert_eq!(numbers(&page["inputs"]["missing"]), [0.0, 0.25, 0.5]);
    for (site, years) in [20.0_f64, 15.0, 10.0].into_iter().enumerate() {
        // The prior is all but flat. The tolerances are four Monte Carlo errors.
        let (mean, error) = (50.0 + 10.0 * site as f64, 10.0 / years.sqrt());
        let exact = Normal::new(mean, error.hypot(10.0)).unwrap();
        let history = &page["histories"]["sites"][site];
        assert_near(numbers(&history["mean"])[0], mean, 0.3 * error);
        assert_near(numbers(&history["low"])[0], exact.inverse_cdf(0.05), 0.5 * error);
        assert_near(numbers(&history["high"])[0], exact.inverse_cdf(0.95), 0.5 * error);
        assert_near(numbers(&page["fields"][0]["frames"][0]["sd"])[site], error, 0.25 * error);

        let outlook = &page["outlooks"]["sites"][site];
        for (y, density) in middles(&outlook["bins"]).into_iter().zip(numbers(&outlook["density"]))
        {
            assert_near(density, exact.pdf(y), 0.003);
        }
        assert_near(
            outlook["contracts"][0]["chance"].as_f64().unwrap(),
            exact.cdf(0.8 * mean),
            0.02,
        );
    }
    // Every yield is at the middle of its distribution, which the check must show.
    let calibration = &page["histories"]["checks"]["calibration"];
    assert!(numbers(&calibration["ranks"])[3..7].iter().sum::<f64>() > 0.8);
    assert_eq!(calibration["fails"], true);

    let centre = &page["sampling"]["traces"][0];
    let (prior, width) =
        (Normal::new(100.0, 500.0).unwrap(), centre["bins"]["width"].as_f64().unwrap());
    for (x, mass) in middles(&centre["bins"]).into_iter().zip(numbers(&centre["prior"]["masses"])) {
        assert_near(mass, prior.cdf(x + width / 2.0) - prior.cdf(x - width / 2.0), 1e-4);
    }
    let bounded: f64 = numbers(&page["sampling"]["traces"][1]["prior"]["masses"]).iter().sum();
    assert_near(bounded, 1.0, 0.01);
}

#[test]
fn a_state_has_its_counties_and_the_premiums_of_the_premium_command() {
    let scratch = Scratch::new();
    scratch
        .run("sample $PROJECT/models/phc_normal.phc --chains 1 --warmup 30 --draws 30 --out run");
    let page = report(&scratch, "run --coverage 0.85 --year 2030");
    let premiums = scratch.csv("premium run --coverage 0.85 --year 2030");
    assert_eq!(page["atlas"]["keys"].as_array().unwrap().len(), premiums.len());
    for (site, row) in premiums.iter().enumerate() {
        let outlook = &page["outlooks"]["sites"][site];
        assert_eq!(page["atlas"]["keys"][site], row.text("county"));
        assert_eq!(outlook["expected"], row.number("expected_yield"));
        for column in ["rate", "rate_mcse", "rate_q05", "rate_q95"] {
            assert_eq!(outlook["contracts"][0][column], row.number(column));
        }
        assert!(page["atlas"]["map"]["shapes"][site].is_string());
    }
    assert_eq!(page["atlas"]["names"][0], "Adair, IA");
    assert_eq!(page["spaces"], json!([]), "the map already shows longitude and latitude");
    assert_eq!(page["inputs"]["tables"][0]["file"], "iowa_simulated.csv");
    assert!(scratch.path("report.html").metadata().unwrap().len() < 5_000_000);
}

/// A box of 10 degrees by 10, with a point at each degree of its parallels.
fn region(key: &str, west: i32, south: i32) -> Value {
    let bottom = (0..=10).map(|step| [west + step, south]);
    let ring: Vec<_> = bottom.chain((0..=10).map(|step| [west + 10 - step, south + 10])).collect();
    json!({ "properties": { "code": key }, "geometry": { "type": "Polygon", "coordinates": [ring] } })
}

/// The first corner and the area of a path of one ring.
fn corner_and_area(path: &Value) -> ([f64; 2], f64) {
    let words = path.as_str().unwrap().split(['M', 'l', 'z', ' ']);
    let numbers: Vec<f64> = words.filter_map(|word| word.parse().ok()).collect();
    let ([mut x, mut y], mut twice) = ([0.0; 2], 0.0);
    for step in numbers[2..].chunks(2) {
        twice += x * step[1] - y * step[0];
        (x, y) = (x + step[0], y + step[1]);
    }
    ([numbers[0], numbers[1]], twice.abs() / 2.0)
}

#[test]
fn maps_keep_areas_and_directions_anywhere_on_earth() {
    let scratch = panel(&["a", "b", "c"]);
    // In the north; about the equator; in the south, across the date line.
    for (west, south) in [(0, 30), (20, -20), (170, -60)] {
        let east = (west + 190) % 360 - 180;
        let features =
            [region("A", west, south), region("B", west, south + 30), region("C", east, south)];
        scratch.write("regions.json", json!({ "features": features }).to_string());
        let page = report(&scratch, "run --geojson regions.json");
        let [a, b, c] =
            [0, 1, 2].map(|site| corner_and_area(&page["atlas"]["map"]["shapes"][site]));
        let zone = |south: i32| {
            f64::from(south + 10).to_radians().sin() - f64::from(south).to_radians().sin()
        };
        assert_near(b.1 / a.1, zone(south + 30) / zone(south), 0.01);
        assert_near(c.1 / a.1, 1.0, 0.01);
        assert!(b.0[1] < a.0[1] && c.0[0] > a.0[0], "north is up, and east is right");
    }
}

#[test]
fn faults_are_named_and_only_a_report_is_written_over() {
    let scratch = panel(&["a", "b"]);
    let refuses = |arguments: &str, words: &str| {
        let message = scratch.refusal(&format!("report {arguments}"));
        assert!(message.contains(words), "{message}");
    };
    scratch.write("mine.html", "<!doctype html><p>A page of my own, which is long enough.</p>");
    refuses("run --out mine.html", "is not a report");
    assert!(std::fs::read_to_string(scratch.path("mine.html")).unwrap().contains("my own"));
    refuses("run --out run", "is not a report");
    refuses("run --out absent/report.html", "there is no folder");
    refuses("absent", "does not exist");
    refuses("run --year 1900", "cannot forecast 1900");
    scratch.write("others.json", json!({ "features": [region("x", 0, 0)] }).to_string());
    refuses("run --geojson others.json", "has the key of a site");
    scratch.write("metres.json", json!({ "features": [region("a", 500_000, 0)] }).to_string());
    refuses("run --geojson metres.json", "not in degrees");
    refuses("run --geojson yields.csv", "is not JSON");
    assert!(!scratch.path("report.html").exists());
    assert_eq!(report(&scratch, "run --units t/ha")["words"]["units"], "t/ha");
    assert_eq!(report(&scratch, "run")["words"]["units"], Value::Null);
}

#[test]
fn a_stopped_run_is_reported_as_partial() {
    let scratch = panel(&["a"]);
    let command = "sample model.phc --chains 2 --threads 1 --draws 100000000 --out stopped";
    let mut sampling =
        scratch.command(command).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let is_reported = |_| {
        std::thread::sleep(std::time::Duration::from_millis(200));
        scratch.output("summary stopped").status.success()
    };
    let has_draws = (0..300).any(is_reported);
    sampling.kill().and_then(|()| sampling.wait()).unwrap();
    assert!(has_draws);
    assert_eq!(report(&scratch, "stopped")["sampling"]["partial"], true);
}

#[test]
fn a_folder_of_samplers_is_compared() {
    let scratch = panel(&["a", "b"]);
    for sampler in ["hmc", "nuts"] {
        scratch.run(&format!("sample model.phc {SHORT} --sampler {sampler} --out both/{sampler}"));
    }
    std::fs::create_dir(scratch.path("both/mh")).unwrap();
    let page = report(&scratch, "both");
    assert_eq!(page["absent"], json!(["mh"]));
    for (at, sampler) in ["nuts", "hmc"].into_iter().enumerate() {
        let centre = &scratch.csv(&format!("summary both/{sampler}"))[0];
        assert_eq!(page["runs"][at]["traces"][0]["mean"], centre.number("mean"));
    }
    assert!(scratch.refusal("report both --year 2020").contains("not one run"));
}

#[test]
fn a_backtest_s_maps_and_histograms_follow_from_its_forecasts() {
    let scratch = Scratch::new();
    scratch.run(
        "backtest $PROJECT/models/phc_normal.phc --years 1990..2017 --test-years 2016..2017 \
         --baselines hckg --coverage 0.8,1 --chains 1 --warmup 20 --draws 20 --out test",
    );
    let page = report(&scratch, "test");
    let forecasts = read_rows(scratch.path("test/forecasts.csv"));
    assert_eq!(page["series"].as_array().unwrap().len(), 2);
    for series in page["series"].as_array().unwrap() {
        let own = forecasts.iter().filter(|row| {
            series["method"] == row.text("method")
                && row.number("coverage") == 1.0
                && row.text("shared") == "true"
        });
        let lowest = own.clone().filter(|row| row.number("pit") < 0.1).count();
        assert_near(numbers(&series["pit"])[0], lowest as f64 / own.clone().count() as f64, 1e-12);
        let ratios = numbers(&series["maps"][1]["counties"]);
        assert!(ratios.iter().any(|ratio| *ratio > 0.0));
        for (site, ratio) in ratios.iter().enumerate().filter(|(_, ratio)| !ratio.is_nan()) {
            let rows = own.clone().filter(|row| page["atlas"]["keys"][site] == row.text("county"));
            let total = |column| rows.clone().map(|row| row.number(column)).sum::<f64>();
            assert_near(*ratio, total("indemnity") / total("expected_indemnity"), 1e-9);
        }
    }
    scratch.write("test/county_loss_ratios.csv", "method,omission\nhckg,none\n");
    assert!(scratch.refusal("report test").contains("county_loss_ratios.csv"));
}

/// The page of a model of 12 sites and 30 years. `noise` is given the year, from 0, a standard
/// Normal shock that the year's sites share, and one of the row's own.
fn fitted_to(model: &str, noise: fn(f64, f64, f64) -> f64) -> Value {
    let (scratch, mut rng) = (Scratch::new(), Xoshiro256PlusPlus::seed_from_u64(1));
    let mut rows = String::from("site,year,yield\n");
    for year in 0..30 {
        let shared = StandardNormal.sample(&mut rng);
        for site in 0..12 {
            let noise = noise(f64::from(year), shared, StandardNormal.sample(&mut rng));
            rows += &format!("s{site},{},{}\n", 1990 + year, f64::from(100 + site) + 10.0 * noise);
        }
    }
    scratch.write("yields.csv", rows);
    scratch.write("model.phc", model);
    scratch.run("sample model.phc --chains 1 --warmup 60 --draws 100 --out run");
    report(&scratch, "run")
}

fn failures(page: &Value) -> Vec<&'static str> {
    let checks = ["histogram", "calibration", "means", "persistence"].into_iter();
    checks.filter(|check| page["histories"]["checks"][check]["fails"] == true).collect()
}

#[test]
fn each_check_passes_the_true_model_and_fails_a_wrong_one() {
    let right = fitted_to(PANEL, |_, _, own| own);
    for check in ["histogram", "calibration", "means", "persistence"] {
        assert_eq!(right["histories"]["checks"][check]["fails"], false, "{check}");
    }
    // These have the model's mean and variance.
    let skewed = failures(&fitted_to(PANEL, |_, _, own| (1.0 - own * own) / 2f64.sqrt()));
    assert_eq!(skewed, ["histogram", "calibration"]);
    let together = failures(&fitted_to(PANEL, |_, shared, own| 0.6 * shared + 0.8 * own));
    assert!(together.contains(&"means"), "{together:?}");
    let trending = failures(&fitted_to(PANEL, |year, _, own| 0.08 * (year - 14.5) + 0.72 * own));
    assert_eq!(trending, ["means", "persistence"]);
}

#[test]
fn a_check_that_could_not_fail_is_withheld() {
    let with_effect = |effect: &str| {
        let prior = format!("{effect} ~ normal(0, 30)\n  centre ~");
        PANEL.replace("site], 10", &format!("site] + {effect}, 10")).replace("centre ~", &prior)
    };
    let yearly = fitted_to(&with_effect("shock[year]"), |_, shared, own| 3.0 * shared + own);
    let checks = &yearly["histories"]["checks"];
    assert!(checks["fits_each_time"] == true && checks["means"].is_null());
    assert_eq!(checks["calibration"]["fails"], false);

    let saturated = fitted_to(&with_effect("shock[site, year]"), |_, _, own| 1.0 - own * own);
    let checks = &saturated["histories"]["checks"];
    assert!(checks["fits_each_row"] == true && checks["calibration"].is_null());
    // A lone chain is ranked against itself by halves.
    assert_eq!(saturated["sampling"]["traces"][0]["ranks"].as_array().unwrap().len(), 2);
}

#[test]
fn outlines_follow_the_key_s_own_property_and_say_so() {
    let scratch = Scratch::with_case("geojson");
    scratch.run("sample m.phc --chains 1 --warmup 30 --draws 30 --out run");
    let districts = json!(["District 1", "District 2", "District 3"]);
    let page = report(&scratch, "run --geojson d.geojson");
    assert_eq!(page["atlas"]["names"], districts);
    let note = "d.geojson: its `district` names 3 of 3 sites";
    assert!(page["remarks"]["notes"].as_array().unwrap().contains(&json!(note)));
    assert!(scratch.remarks("report run --geojson d.geojson").contains(note));

    let points = report(&scratch, "run --geojson multipoint.geojson");
    let eastings = [0, 1, 2].map(|site| numbers(&points["atlas"]["map"]["shapes"][site])[0]);
    assert!(eastings[0] < eastings[1] && eastings[1] < eastings[2]);

    // Under another name it still beats a row number, and a rival of its own kind earns a warning.
    let text = std::fs::read_to_string(scratch.path("d.geojson")).unwrap();
    scratch.write("code.json", text.replace(r#""district""#, r#""code""#));
    assert_eq!(report(&scratch, "run --geojson code.json")["atlas"]["names"], districts);
    let mut rivals: Value =
        serde_json::from_str(&text.replace(r#""district""#, r#""code""#)).unwrap();
    for (at, rank) in [2, 3, 1].into_iter().enumerate() {
        rivals["features"][at]["properties"]["rank"] = json!(rank);
    }
    scratch.write("rivals.json", rivals.to_string());
    assert!(scratch.remarks("report run --geojson rivals.json").contains("--geojson-key"));
    let chosen = report(&scratch, "run --geojson rivals.json --geojson-key code");
    assert_eq!(chosen["atlas"]["names"], districts);
    assert!(!chosen["remarks"].to_string().contains("--geojson-key"));
    let refusal = scratch.refusal("report run --geojson rivals.json --geojson-key cod");
    assert!(refusal.contains("`code`, `id`"), "{refusal}");
}

#[test]
fn the_screening_s_warnings_are_on_the_page_once_without_folders() {
    let scratch = Scratch::with_case("typo");
    scratch.write("model.phc", PANEL.replace("site", "county"));
    let data = scratch.path("yields.csv").display().to_string();
    scratch.run(&format!(
        "sample model.phc --data {data} --chains 1 --warmup 30 --draws 30 --out run"
    ));
    let page = report(&scratch, "run");
    let warnings = page["remarks"]["warnings"].as_array().unwrap().iter();
    let typo = |text: &&Value| text.as_str().unwrap().starts_with("yields.csv: line 8: ");
    assert_eq!(warnings.filter(typo).count(), 1);
    assert_eq!(scratch.remarks("report run").matches("line 8").count(), 1);

    let backtest = "backtest --baselines hckg --data yields.csv --test-years 2018..2019";
    scratch.run(&format!("{backtest} --shard 1/1 --out part"));
    scratch.run("merge part --out whole");
    assert!(typo(&&report(&scratch, "whole")["remarks"]["warnings"][0]));
}

#[test]
fn a_forecast_s_record_and_warnings_are_on_the_page() {
    // A Normal with a mean of 50 and an sd of 40 is often negative.
    let scratch = panel(&["a", "b"]);
    scratch.write("wide.phc", PANEL.replace("site], 10", "site], 40"));
    scratch.run("sample wide.phc --chains 1 --warmup 30 --draws 30 --out wide");
    let page = report(&scratch, "wide --year 2015");
    assert!(page["remarks"]["warnings"].to_string().contains("negative yields"));
    assert!(page["remarks"]["notes"].to_string().contains("2015 is in the data"));
    let second = &page["outlooks"]["sites"][1];
    assert!(second["count"] == 15 && second["last_year"] == 2019);
}

#[test]
fn a_run_of_release_1_is_screened() {
    let scratch = Scratch::new();
    let remarks = scratch.remarks("report $PROJECT/tests/fixtures/unscreened-run");
    assert_eq!(remarks.matches("yields.csv: line 8: `yield` is 1596").count(), 1, "{remarks}");
}

#[test]
fn the_unit_is_the_file_s_unless_the_flag_gives_one() {
    let scratch = Scratch::with_case("clean");
    let rows = std::fs::read_to_string(scratch.path("yields.csv")).unwrap();
    scratch.write("yields.csv", rows.replace("yield", "yield (kg/ha)"));
    scratch.write("model.phc", PANEL.replace("site", "county"));
    scratch.run("sample model.phc --chains 1 --warmup 20 --draws 20 --out run");
    assert_eq!(report(&scratch, "run")["words"]["units"], "kg/ha");
    assert_eq!(report(&scratch, "run --units kilos")["words"]["outcome_units"], "kilos");
    scratch.run("backtest --baselines hckg --data yields.csv --test-years 2019..2019 --out test");
    assert_eq!(report(&scratch, "test")["units"], "kg/ha");
}
