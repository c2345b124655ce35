//! `backtest` and `merge`, on small simulated panels.

use std::collections::BTreeMap;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::support::{Row, Scratch, files, read_rows};

const COUNTIES: [&str; 5] = ["19001", "19003", "19005", "19007", "19009"];
const QUICK: &str = "--warmup 100 --draws 100";

/// With a covariate that is scaled by its own mean and sd.
const TREND: &str = r#"model trend
data {
  table yields from "yields.csv" { county: key, year: time, yield: real, rain: real }
  t = year - min(year)
}
likelihood { yield ~ normal(level[county] + b * t + c * standardize(rain), sigma) }
process { level[county] ~ normal(mean(yield), 30) }
priors {
  b, c ~ normal(0, 5)
  sigma ~ lognormal(2, 1)
}"#;

const CEILING: &str = r#"model ceiling
data { table yields from "yields.csv" { county: key, year: time, yield: real } }
likelihood {
  share = yield / (1.2 * max(yield))
  share ~ beta(a, b)
}
priors { a, b ~ lognormal(3, 1) }"#;

const LAGGED: &str = r#"model lagged
data { table yields from "yields.csv" { county: key, year: time, yield: real } }
likelihood { yield ~ normal(a + b * (moving_average(yield, 3) - mean(yield)), sigma) }
priors {
  a ~ normal(120, 50)
  b ~ normal(0, 1)
  sigma ~ lognormal(2, 1)
}"#;

/// Simulated for 1981 to 2005. `edit` changes a county-year's yield, or removes its row.
fn panel(edit: impl Fn(&str, i32, f64) -> Option<f64>) -> String {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut text = "county,year,yield,rain\n".to_string();
    for (at, county) in COUNTIES.into_iter().enumerate() {
        for year in 1981..=2005 {
            let [noise, rain]: [f64; 2] = [(); 2].map(|()| rng.sample(rand_distr::StandardNormal));
            let value =
                100.0 + 5.0 * at as f64 + f64::from(year - 1981) + 3.0 * rain + 12.0 * noise;
            if let Some(value) = edit(county, year, value) {
                text += &format!("{county},{year},{value:.1},{rain:.2}\n");
            }
        }
    }
    text
}

fn scratch(edit: impl Fn(&str, i32, f64) -> Option<f64>) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("yields.csv", panel(edit));
    for (name, model) in [("trend.phc", TREND), ("ceiling.phc", CEILING), ("lagged.phc", LAGGED)] {
        scratch.write(name, model);
    }
    scratch
}

fn whole(_: &str, _: i32, value: f64) -> Option<f64> {
    Some(value)
}

fn table(scratch: &Scratch, path: &str) -> Vec<Row> {
    read_rows(scratch.path(path))
}

/// The standard error of a command that must succeed.
fn remarks(scratch: &Scratch, arguments: &str) -> String {
    let output = scratch.output(arguments);
    let remarks = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{arguments}\n{remarks}");
    remarks
}

/// What a forecast says, apart from how it turned out.
fn forecasts(scratch: &Scratch, year: &str) -> Vec<[String; 6]> {
    let columns = ["method", "omission", "county", "expected_yield", "expected_indemnity", "sd"];
    let rows =
        table(scratch, "out/forecasts.csv").into_iter().filter(|row| row.text("year") == year);
    rows.map(|row| columns.map(|name| row.text(name).to_string())).collect()
}

#[test]
fn yields_from_the_test_year_on_do_not_change_its_forecasts() {
    let command = format!(
        "backtest trend.phc ceiling.phc lagged.phc --baselines hckg,bma-normal,bma-mixture \
         --test-years 2002..2003 --omit 0,0.2 --coverage 0.9 {QUICK} --out out"
    );
    let plain = scratch(whole);
    let changed = scratch(|_, year, value| Some(if year >= 2002 { 3.0 * value } else { value }));
    plain.run(&command);
    changed.run(&command);
    assert_eq!(forecasts(&plain, "2002").len(), 6 * 2 * COUNTIES.len());
    assert_eq!(forecasts(&plain, "2002"), forecasts(&changed, "2002"));
    let next = forecasts(&plain, "2003").into_iter().zip(forecasts(&changed, "2003"));
    let at_full_data: Vec<_> = next.filter(|(one, _)| one[1] == "0.0").collect();
    assert!(at_full_data.iter().all(|(one, other)| one != other), "a year later, they count");
}

#[test]
fn a_forecast_is_the_premium_of_a_run_on_the_earlier_years() {
    let scratch = scratch(whole);
    let sampling = "--chains 2 --warmup 300 --draws 1000";
    scratch.run(&format!(
        "backtest lagged.phc --baselines hckg --test-years 2004 --coverage 0.93 {sampling} --out out"
    ));
    scratch.run(&format!("sample lagged.phc --years 1981..2003 {sampling} --out run"));
    let mut premiums = scratch.csv("premium run --coverage 0.93");
    premiums.extend(scratch.csv("premium run --coverage 0.93 --baseline hckg"));
    let forecasts = table(&scratch, "out/forecasts.csv");
    assert_eq!(forecasts.len(), premiums.len());
    for (forecast, premium) in forecasts.iter().zip(&premiums) {
        for column in ["county", "year", "expected_yield", "expected_indemnity"] {
            assert_eq!(forecast.text(column), premium.text(column), "{column}");
        }
        let loss = 0.93 * premium.number("expected_yield") - forecast.number("actual");
        assert_eq!(forecast.number("indemnity"), loss.max(0.0));
    }
}

#[test]
fn every_method_and_test_year_loses_the_same_rows() {
    // The model's forecast is the number of yields that it saw, which the baseline needs 5 of.
    let counter = r#"model counter
        data { table yields from "yields.csv" { county: key, year: time, yield: real } }
        likelihood { yield ~ normal(a + sum(1 - is_missing(yield), by = county), 1000) }
        priors { a ~ normal(0, 0.0001) }"#;
    let scratch = scratch(whole);
    scratch.write("counter.phc", counter);
    scratch.run(&format!(
        "backtest counter.phc --baselines hckg --test-years 1988..2005 --omit 0.5 --coverage 0.9 {QUICK} --out out"
    ));
    let all = table(&scratch, "out/forecasts.csv");
    let mut seen = BTreeMap::new();
    for row in all.iter().filter(|row| row.text("method") == "counter") {
        let count = row.number("expected_yield").round();
        assert_eq!(row.text("shared") == "true", count >= 5.0);
        let before = seen.insert(row.text("county"), count).unwrap_or(count);
        assert!([0.0, 1.0].contains(&(count - before)), "a year adds a yield, or none");
    }
    assert!(!table(&scratch, "out/left_out.csv").is_empty());
    // Half of 120 yields, give or take three sd.
    assert!((seen.values().sum::<f64>() - 60.0).abs() < 17.0, "{seen:?}");
}

#[test]
fn a_new_county_after_a_year_without_data_is_forecast() {
    let scratch = scratch(|county, year, value| {
        (year != 2003 && (county != "19009" || year > 2003)).then_some(value)
    });
    let said = remarks(
        &scratch,
        &format!(
            "backtest $PROJECT/models/phc_normal.phc trend.phc --data yields.csv --baselines hckg \
         --test-years 2003..2004 --coverage 0.9 {QUICK} --out out"
        ),
    );
    assert!(said.contains("only 1 of the 2 test years"), "{said}");
    let fits = table(&scratch, "out/fits.csv");
    assert_eq!(fits.iter().map(|fit| fit.text("forecasts")).collect::<Vec<_>>(), ["5", "5", "4"]);
    let left_out = table(&scratch, "out/left_out.csv");
    assert_eq!((left_out.len(), left_out[0].text("county")), (1, "19009"));
    assert!(table(&scratch, "out/scores.csv").iter().all(|row| row.text("forecasts") == "4"));
}

#[test]
fn a_rerun_makes_only_what_is_missing_and_mixes_nothing() {
    let scratch = scratch(whole);
    let command = |methods: &str, years: &str, out: &str| {
        format!("backtest {methods} --test-years {years} {QUICK} --out {out}")
    };
    scratch.run(&command("trend.phc lagged.phc", "2002..2005", "fresh"));
    scratch.run(&command("trend.phc", "2002..2004", "out"));
    let saved = files(&scratch.path("out")).into_iter().find(|(name, _)| name.ends_with(".fit"));
    let (name, mut bytes) = saved.unwrap();
    *bytes.last_chunk_mut::<200>().unwrap().first_mut().unwrap() ^= 1;
    scratch.write(&format!("out/{name}"), bytes);
    let said = remarks(&scratch, &command("trend.phc lagged.phc", "2002..2005", "out"));
    assert!(said.contains("2 of the 8 fits are already saved"), "{said}");
    assert!(files(&scratch.path("out")) == files(&scratch.path("fresh")));

    let rerun = |flags: &str| {
        let said = remarks(&scratch, &command(&format!("trend.phc {flags}"), "2002..2005", "out"));
        said.lines().filter(|line| line.contains("saved")).collect::<Vec<_>>().join("\n")
    };
    assert!(rerun("--coverage 0.8").contains("4 of the 4 fits"));
    assert!(rerun("--seed 2").starts_with("note: 4 saved fits are of another"));
    for flags in ["--chains 3", "--target-accept 0.9", "--years 1982..2005", "--column rain=year"] {
        assert!(rerun(flags).starts_with("note: 4 saved fits are of another"), "{flags}");
    }
    scratch.write("moved.csv", panel(whole).replacen('\n', "\n\n", 1));
    assert!(rerun("--data moved.csv").contains("4 of the 4 fits"), "places do not count");
    scratch.write("yields.csv", panel(|_, year, value| Some(value + f64::from(year == 2004))));
    assert!(rerun("").contains("2 of the 4 fits"), "the years before the change are kept");
    scratch.write("trend.phc", TREND.replace("normal(0, 5)", "normal(0, 6)"));
    assert!(rerun("").starts_with("note: 4 saved fits are of another"));
}

#[test]
fn merged_shards_are_a_single_run() {
    let scratch = scratch(whole);
    scratch.write("gain.csv", "unit_indemnity_loss,unit_subsidy_loss,acres\n50,40,1000\n");
    let command = format!(
        "backtest trend.phc --baselines hckg --test-years 2001..2005 --omit 0,0.3 --gain gain.csv {QUICK}"
    );
    let shown = scratch.run(&format!("{command} --out single"));
    scratch.run(&format!("{command} --shard 1/3 --out one --threads 1"));
    scratch.run(&format!("{command} --shard 3/3 --out three --threads 16"));
    assert!(scratch.refusal("merge one three --out merged").contains("shard 2/3 is missing"));
    scratch.run(&format!("{command} --shard 2/3 --seed 5 --out other"));
    assert!(scratch.refusal("merge one other three").contains("different backtests"));
    scratch.run(&format!("{command} --shard 2/3 --out two"));
    assert_eq!(scratch.run("merge three one two --out merged"), shown);
    assert!(files(&scratch.path("merged")) == files(&scratch.path("single")));

    let start = |part| scratch.command(&format!("{command} --shard {part}/3 --out shared")).spawn();
    for mut shard in [1, 2, 3].map(|part| start(part).unwrap()) {
        assert!(shard.wait().unwrap().success());
    }
    scratch.run("merge shared");
    assert!(files(&scratch.path("shared")) == files(&scratch.path("single")));
}

#[test]
fn a_fit_that_fails_loses_nothing_else() {
    // A Beta cannot be fitted once this yield is in its past.
    let scratch = scratch(|county, year, value| {
        Some(if (county, year) == ("19003", 2003) { 0.0 } else { value })
    });
    let command = format!("backtest ceiling.phc --baselines hckg {QUICK} --out out --test-years");
    let said = remarks(&scratch, &format!("{command} 2002..2005"));
    assert!(said.contains("ceiling 2004, ceiling 2005"), "{said}");
    let fits = table(&scratch, "out/fits.csv");
    let failed: Vec<_> = fits.iter().filter(|fit| fit.text("status") == "failed").collect();
    assert_eq!(failed.len(), 2);
    assert!(failed.iter().all(|fit| fit.text("failure").contains("county 19003, year 2003")));
    assert_eq!(table(&scratch, "out/forecasts.csv").len(), (2 + 4) * COUNTIES.len() * 2);
    assert!(table(&scratch, "out/scores.csv").iter().all(|row| row.text("forecasts") == "10"));
    assert!(scratch.refusal(&format!("{command} 2005")).contains("outside the support"));
}

#[test]
fn a_fit_that_does_not_converge_is_retried_and_flagged() {
    let scratch = scratch(whole);
    let said =
        remarks(&scratch, "backtest trend.phc --test-years 2005 --warmup 1 --draws 2 --out out");
    assert!(said.contains("did not converge"), "{said}");
    let fit = &table(&scratch, "out/fits.csv")[0];
    assert_eq!(
        ["status", "retried", "draws"].map(|name| fit.text(name)),
        ["unconverged", "true", "12"]
    );
    assert!(
        table(&scratch, "out/forecasts.csv").iter().all(|row| row.text("converged") == "false")
    );
}

#[test]
fn the_tables_follow_from_the_forecasts() {
    let scratch = scratch(whole);
    scratch
        .write("gain.csv", "programme,unit_indemnity_loss,unit_subsidy_loss,acres\nA,50,40,1000\n");
    let shown = scratch.csv(
        "backtest --data yields.csv --baselines bma-normal,hckg --test-years 1993..2005 \
         --coverage 0.95 --gain gain.csv --out out",
    );
    let (all, near) =
        (table(&scratch, "out/forecasts.csv"), |a: f64, b: f64| (a / b - 1.0).abs() < 1e-9);
    let total = |method: &str, county: &str, column: &str| -> f64 {
        let own = all
            .iter()
            .filter(|row| row.text("method") == method && row.text("county").starts_with(county));
        own.map(|row| row.number(column)).sum()
    };
    let ratio = |method, county| {
        total(method, county, "indemnity") / total(method, county, "expected_indemnity")
    };
    for (row, method) in shown.iter().zip(["bma-normal", "hckg"]) {
        assert!(near(row.number("crps"), total(method, "", "crps") / 65.0));
        assert!(near(row.number("loss_ratio"), ratio(method, "")));
    }
    let ratios = COUNTIES.map(|county| (ratio("bma-normal", county), ratio("hckg", county)));
    let wins = ratios.iter().filter(|(a, b)| (a - 1.0).abs() < (b - 1.0).abs()).count();
    let games = table(&scratch, "out/games.csv");
    let test = games.iter().find(|row| row.text("test") == "county").unwrap();
    assert_eq!((test.text("method"), test.number("wins")), ("bma-normal", wins as f64));
    let cost = |ratio: f64| if ratio > 1.0 { 50.0 * (ratio - 1.0) } else { 40.0 * (1.0 - ratio) };
    let saving = ratios.iter().map(|(a, b)| cost(*b) - cost(*a)).sum::<f64>() / 5.0;
    assert!(near(
        table(&scratch, "out/economic_gain.csv")[0].number("total_a_year"),
        1000.0 * saving
    ));
}

#[test]
fn a_study_that_cannot_be_made_is_refused() {
    let scratch = scratch(whole);
    scratch.write("other.csv", panel(|_, _, value| Some(value + 1.0)));
    scratch.write("other.phc", LAGGED.replace("yields.csv", "other.csv"));
    scratch.write("forecasts.csv", "the user's own");
    for (arguments, cause) in [
        ("trend.phc --test-years 2010..2012 --out out", "no yields in the test years"),
        ("trend.phc --test-years 1970..1990 --out out", "no yields before 1981"),
        ("trend.phc trend.phc --test-years 2005 --out out", "two methods are named `trend`"),
        ("trend.phc other.phc --test-years 2005 --out out", "read different yields"),
        ("trend.phc lagged.phc --data soil=other.csv --test-years 2005 --out out", "no such table"),
        ("--baselines hckg --test-years 2005 --out out", "needs a file of yields"),
        ("trend.phc --test-years 2005 --out .", "is in the way"),
    ] {
        let said = scratch.refusal(&format!("backtest {arguments}"));
        assert!(said.contains(cause), "{arguments}\n{said}");
    }
    assert!(!scratch.path("out").exists());
}

/// Against another sampler's backtest: the quartiles and pooled loss ratio, the CRPS and the RMSE.
#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn real_panels_match_the_reference_backtest() {
    let (scratch, shared) = (Scratch::new(), crate::support::shared());
    let reference = std::fs::read_to_string(shared.join("reference/README.md")).unwrap();
    for (state, panel) in [("MD", "| Maryland corn |"), ("IA", "| Iowa corn |")] {
        let cells = reference.lines().find_map(|line| line.strip_prefix(panel)).unwrap().split('|');
        let figures = cells.filter_map(|cell| cell.split_whitespace().next()?.parse().ok());
        let [_, q1, median, q3, _, pooled, crps, rmse] = figures.collect::<Vec<f64>>()[..] else {
            panic!("the reference has eight figures a panel");
        };
        let shown = scratch.csv(&format!(
            "backtest $PROJECT/models/phc_normal.phc --data $SHARED/data/corn.csv --state {state} \
             --years 1955..2017 --test-years 1998..2017 --coverage 0.9 --out {state}"
        ));
        let ratios = &table(&scratch, &format!("{state}/loss_ratios.csv"))[0];
        for (name, expected) in [("q1", q1), ("median", median), ("q3", q3), ("pooled", pooled)] {
            let ours = ratios.number(name);
            assert!((ours - expected).abs() <= 0.05, "{state} {name}: {ours}, not {expected}");
        }
        for (name, expected) in [("crps", crps), ("rmse", rmse)] {
            let ours = shown[0].number(name);
            assert!(
                (ours / expected - 1.0).abs() <= 0.01,
                "{state} {name}: {ours}, not {expected}"
            );
        }
    }
}
