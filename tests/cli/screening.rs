//! Warnings about data that are probably wrong, and silence about data that are not.

use std::fmt::Write;

use phcdsl::{Data, Model};
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::support::{Scratch, project, shared};

const RECOMMENDED: &str = "check $PROJECT/models/recommended.phc";
const TINY: &str = "--chains 1 --warmup 10 --draws 10";

fn model(columns: &str, outcome: &str) -> String {
    format!(
        "model m\ndata {{ table rows from \"yields.csv\" {{ {columns} }} }}\n\
         likelihood {{ {outcome} ~ normal(centre, 20) }}\npriors {{ centre ~ normal(100, 100) }}\n"
    )
}

fn plain() -> String {
    model("county: key, year: time, yield: real", "yield")
}

/// Those about a file. Others, such as of priors that do not suit the data, are not the screening's.
fn warnings(scratch: &Scratch, arguments: &str) -> Vec<String> {
    let remarks = scratch.remarks(arguments);
    remarks
        .lines()
        .filter_map(|line| line.strip_prefix("warning: "))
        .filter(|text| text.contains(".csv: "))
        .map(String::from)
        .collect()
}

#[track_caller]
fn assert_warns(found: &[String], expected: &[&str]) {
    let agree = found.iter().zip(expected).all(|(warning, words)| warning.contains(words));
    assert!(agree && found.len() == expected.len(), "{found:#?}\nshould say {expected:#?}");
}

/// Simulated yields for 1990 to 2019, with a trend and a shock to each year, as `change` leaves
/// them. It is given the site, the year and the yield. Site `k` starts on line 2 + 30k.
fn panel(sites: usize, change: impl Fn(usize, i32, f64) -> f64) -> String {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut normal = || -> f64 { StandardNormal.sample(&mut rng) };
    let shocks: Vec<f64> = (0..30).map(|_| 0.08 * normal()).collect();
    let mut rows = String::new();
    for site in 0..sites {
        let level = 5.0 + 0.1 * normal();
        for (year, shock) in (1990..).zip(&shocks) {
            let log = level + 0.015 * f64::from(year - 2005) + shock + 0.06 * normal();
            writeln!(rows, "s{site:02},{year},{:.2}", change(site, year, log.exp())).unwrap();
        }
    }
    rows
}

fn screened_as(model: &str, header: &str, rows: &str) -> Vec<String> {
    let scratch = Scratch::new();
    scratch.write("m.phc", model);
    scratch.write("yields.csv", format!("{header}\n{rows}"));
    warnings(&scratch, "check m.phc")
}

fn screened(rows: &str) -> Vec<String> {
    screened_as(&plain(), "county,year,yield", rows)
}

fn scaled(sites: usize, factor: f64, affects: impl Fn(usize, i32) -> bool) -> String {
    panel(sites, |site, year, value| if affects(site, year) { factor * value } else { value })
}

#[test]
fn the_cases_are_named_by_file_and_line() {
    let of_case =
        |case| warnings(&Scratch::with_case(case), &format!("{RECOMMENDED} --data yields.csv"));
    assert_warns(&of_case("stale_county"), &[]);
    assert_warns(&of_case("kilograms"), &[]);
    assert_warns(
        &of_case("typo"),
        &["yields.csv: line 8: `yield` is 1596 for county 19001 in 2012"],
    );
    assert_warns(&of_case("negative"), &["yields.csv: `yield` is -99 in 1 row (line 8)"]);
    assert_warns(&of_case("two_digit_years"), &["two digits, so 00 (line 9)"]);
}

#[test]
fn the_control_earns_no_warning_of_any_kind() {
    let remarks = Scratch::with_case("clean").remarks(&format!("{RECOMMENDED} --data yields.csv"));
    assert!(!remarks.contains("warning"), "{remarks}");
}

#[test]
fn the_example_that_a_newcomer_starts_with_earns_nothing() {
    let scratch = Scratch::new();
    scratch.write("m.phc", plain());
    let check = "check m.phc --data $PROJECT/examples/data/iowa_simulated.csv";
    assert_warns(&warnings(&scratch, check), &[]);
}

#[test]
fn every_command_that_fits_warns_and_keeps_the_value() {
    let scratch = Scratch::with_case("typo");
    scratch.write("m.phc", plain());
    for command in [
        format!("sample m.phc {TINY} --out run"),
        format!("compare m.phc {TINY}"),
        format!("backtest m.phc {TINY} --test-years 2019..2019 --out test"),
        "premium --baseline hckg --data yields.csv".into(),
    ] {
        let remarks = String::from_utf8(scratch.output(&command).stderr).unwrap();
        assert_eq!(remarks.matches("line 8: `yield` is 1596").count(), 1, "{command}\n{remarks}");
    }
    let stored = std::fs::read_to_string(scratch.path("run/data.json")).unwrap();
    assert!(stored.contains(",1596.0,") && stored.contains("line 8: `yield` is 1596"));
    let model = Model::compile(scratch.path("m.phc"), &Data::new()).unwrap();
    assert_warns(model.warnings(), &["line 8: `yield` is 1596"]);
}

#[test]
fn a_slip_either_way_is_found_in_any_unit_among_any_number_of_sites() {
    for (sites, unit) in [(1, 1.0), (2, 62.8), (3, 0.0628), (12, 1.0)] {
        assert_warns(&screened(&scaled(sites, unit, |_, _| true)), &[]);
        for (slip, year) in [(10.0, 1990), (0.1, 2005), (100.0, 2005), (0.1, 2019)] {
            let factor = |site, own| if (site, own) == (0, year) { slip * unit } else { unit };
            let rows = panel(sites, |site, year, value| factor(site, year) * value);
            assert_warns(&screened(&rows), &[&format!("line {}: ", year - 1988)]);
        }
    }
}

#[test]
fn other_names_transformations_and_layouts_are_screened() {
    let rows = scaled(6, 10.0, |site, year| (site, year) == (1, 2000));
    let renamed = model("partido: key, t: time, q: real", "log(q)");
    assert_warns(&screened_as(&renamed, "partido,t,q", &rows), &["line 42: `q`"]);

    let one_year: String = rows.lines().filter(|row| row.contains(",2000,")).map(line).collect();
    assert_warns(&screened(&one_year), &["line 3: "]);

    // Each crop is compared with itself, whatever the others' units and fortunes.
    let silage = scaled(6, 0.1, |_, _| true);
    let of_crop = |crop: &str, rows: &str| -> String {
        rows.lines().map(|row| line(&format!("{crop},{row}"))).collect()
    };
    let both = of_crop("grain", &rows) + &of_crop("silage", &silage);
    let crops = model("crop: key, county: key, year: time, yield: real", "yield");
    assert_warns(&screened_as(&crops, "crop,county,year,yield", &both), &["line 42: "]);
}

fn line(row: &str) -> String {
    format!("{row}\n")
}

#[test]
fn a_fall_that_neighbours_share_is_a_disaster_and_one_that_they_do_not_is_suspect() {
    let drought = |site: usize, year, value: f64| match (site, year) {
        (..12, 2012) => value * (0.15 + 0.03 * site as f64),
        _ => value,
    };
    assert_warns(&screened(&panel(24, drought)), &[]);
    let lone = scaled(24, 0.15, |site, year| (site, year) == (0, 2012));
    assert_warns(&screened(&lone), &["line 24: "]);
}

#[test]
fn neighbours_are_those_of_the_coordinates() {
    // Every fifth site lies in the south, where the crop failed.
    let rows = scaled(50, 0.2, |site, year| site % 5 == 0 && year == 2012);
    assert!(!screened(&rows).is_empty());
    let scratch = Scratch::new();
    let place = |site| format!("s{site:02},{},{}\n", site / 5, if site % 5 == 0 { 10 } else { 50 });
    scratch
        .write("sites.csv", format!("county,lon,lat\n{}", String::from_iter((0..50).map(place))));
    scratch.write("yields.csv", format!("county,year,yield\n{rows}"));
    let sites = "\ntable sites from \"sites.csv\" { county: key, lon: real, lat: real } }\nlike";
    scratch.write("m.phc", plain().replace(" }\nlike", sites));
    assert_warns(&warnings(&scratch, "check m.phc"), &[]);
}

#[test]
fn a_change_of_units_or_practice_is_named_once() {
    let assert_shift = |sites, factor, affects: fn(usize, i32) -> bool, expected: &[&str]| {
        assert_warns(&screened(&scaled(sites, factor, affects)), expected);
    };
    let across = "line 17: from 2005 on, `yield` is about";
    for factor in [62.8, 0.0628, 2.47, 0.5] {
        assert_shift(12, factor, |_, year| year >= 2005, &[across]);
    }
    assert_shift(12, 62.8, |_, year| year == 2019, &["line 31: in 2019"]);
    assert_shift(12, 0.0628, |_, year| year >= 2018, &["in 2018", "in 2019"]);
    assert_shift(12, 62.8, |_, year| (2000..2005).contains(&year), &["from 2000", "from 2005"]);
    let county = "line 47: from 2005 on, `yield` for county s01 is about";
    for (sites, factor) in [(12, 62.8), (12, 0.35), (2, 62.8)] {
        assert_shift(sites, factor, |site, year| site == 1 && year >= 2005, &[county]);
    }
    assert_shift(
        12,
        0.0628,
        |site, _| site == 1,
        &["line 32: `yield` for county s01 is about 0.0"],
    );
}

#[test]
fn sentinels_are_named_unless_they_are_ordinary_values() {
    let marked = |unit: f64, mark: f64| {
        let value = |site, year, value| if (site, year) == (0, 1996) { mark } else { unit * value };
        screened(&panel(6, value))
    };
    for mark in [-99.0, -999.0, -99.9, -9999.0, 999.0, 9999.0, -1.0, -88.0] {
        let found = marked(1.0, mark);
        assert_warns(&found, &["1 row (line 8)"]);
        assert_warns(&found, &[&format!("--missing {mark}")]);
    }
    assert_warns(&marked(0.05, 99.0), &["--missing 99"]);
    assert_warns(&marked(25.0, 9999.0), &["--missing 9999"]);
    for (unit, value) in [(0.7, 99.0), (0.7, 99.9), (7.0, 999.0), (70.0, 9999.0)] {
        assert_warns(&marked(unit, value), &[]);
    }
    let rain = model("county: key, year: time, rain: real, y: real", "y");
    let rows = panel(3, |site, year, value| if (site, year) == (0, 1996) { -999.0 } else { value });
    let found = screened_as(&rain, "county,year,rain,y", &rows.replace('\n', ",1\n"));
    assert_warns(&found, &["`rain` is -999 in 1 row (line 8)"]);
}

#[test]
fn zeros_earn_a_warning_only_where_a_total_loss_is_not_credible() {
    let unplanted = scaled(6, 0.0, |site, year| site == 0 && year < 1993);
    assert_warns(&screened(&unplanted), &["exactly 0 in 3 rows (lines 2, 3, 4)"]);
    let failure = |site, year, value| if year == 2012 { value * 0.1 * site as f64 } else { value };
    assert_warns(&screened(&panel(6, failure)), &[]);
}

#[test]
fn impossible_years_are_named_and_other_steps_are_left_alone() {
    let rows = panel(4, |_, _, value| value);
    for year in ["2196", "1696", "1916"] {
        let found = screened(&rows.replace("s00,1996", &format!("s00,{year}")));
        assert_warns(&found, &[&format!("`year` is {year} in 1 row (line 8)")]);
    }
    let days: String = (1..=2500).map(|day| format!("{day},{}\n", day % 7)).collect();
    assert_warns(&screened_as(&model("t: time, y: real", "y"), "t,y", &days), &[]);
    let counted = (1990..2020)
        .fold(rows, |rows, year| rows.replace(&format!(",{year},"), &format!(",{},", year - 1989)));
    assert_warns(&screened(&counted), &[]);
}

#[test]
fn outcomes_that_are_signed_wild_or_counts_earn_nothing() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    let kinds: [fn(f64, f64) -> f64; 6] = [
        |a, b| a / b,
        |a, _| 1.5 + a,
        |a, _| (1.5 * a).exp(),
        |a, _| a * a,
        |a, _| f64::from(a > -1.0),
        |a, _| (100.0 * a).max(0.0),
    ];
    for kind in kinds {
        let mut rows = String::new();
        for cell in 0..600 {
            let value = kind(StandardNormal.sample(&mut rng), StandardNormal.sample(&mut rng));
            writeln!(rows, "s{},{},{value}", cell / 30, 1990 + cell % 30).unwrap();
        }
        let model = model("site: key, year: time, y: real", "y");
        assert_warns(&screened_as(&model, "site,year,y", &rows), &[]);
    }
}

#[test]
fn many_findings_are_summarised() {
    let found = screened(&scaled(40, 10.0, |site, year| year == 1990 + site as i32 % 30));
    assert_eq!(found.len(), 6, "{found:#?}");
    assert!(found[5].contains("in 35 rows (lines ") && found[5].contains(" and 23 more"));
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn real_disasters_true_zeros_and_downloads_earn_nothing() {
    let scratch = Scratch::new();
    scratch.write("m.phc", plain());
    let assert_silent = |flags: &str| {
        assert_warns(&warnings(&scratch, &format!("check m.phc --data $SHARED/data/{flags}")), &[]);
    };
    for state in ["IA", "IL", "IN", "MN", "MO", "KS", "NE", "MD"] {
        assert_silent(&format!("corn.csv --state {state} --years 1955..2025"));
    }
    assert_silent("winter_wheat.csv --state KS,IN,CO");
    assert_silent("exports/quickstats_iowa_corn_1980_2023.csv");
    assert_silent("abroad/argentina_wheat.csv --column county=district");
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn models_of_other_things_earn_nothing() {
    let scratch = Scratch::new();
    for entry in std::fs::read_dir(project().join("tests/conformance")).unwrap() {
        let case = entry.unwrap().path().file_stem().unwrap().to_str().unwrap().to_string();
        let folder = match &case[..] {
            "diamonds" => "posteriordb-more/diamonds-diamonds".into(),
            "hmm_example" => "posteriordb-more/hmm_example".into(),
            "mcycle_gp" => "posteriordb-more/mcycle_gp-accel_gp".into(),
            _ => format!("posteriordb/{case}"),
        };
        let data = format!("$SHARED/reference/{folder}/data.csv");
        let check = format!("check $PROJECT/tests/conformance/{case}.phc --data {data}");
        assert_warns(&warnings(&scratch, &check), &[]);
    }
    // Each column in turn stands as the outcome.
    for entry in std::fs::read_dir(shared().join("reference/posteriordb-more")).unwrap() {
        let Ok(text) = std::fs::read_to_string(entry.unwrap().path().join("data.csv")) else {
            continue;
        };
        let (header, rows) = text.split_once('\n').unwrap();
        let time = if header.starts_with("t,") { "t: time, " } else { "" };
        for name in header.split(',').filter(|name| *name != "t").take(3) {
            let model = model(&format!("{time}{name}: real"), name);
            assert_warns(&screened_as(&model, header, rows), &[]);
        }
    }
}
