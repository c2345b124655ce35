//! Imports, and what recursions, hidden states and censoring mean in the commands.

use std::fs;

use crate::support::{Scratch, project, read_rows, rows};

const BRIEFLY: &str = "--chains 1 --warmup 30 --draws 20";
const ONE: &str = "priors { one ~ uniform(1, 1 + 1e-12) }";

/// With `model.phc`, of these blocks and the yields of 40 counties, which `value` gives by year.
fn panel(blocks: &str, years: i32, value: impl Fn(i32) -> f64) -> Scratch {
    let (scratch, mut table) = (Scratch::new(), "county,year,yield\n".to_string());
    for (county, year) in (0..40).flat_map(|county| (0..years).map(move |year| (county, year))) {
        table += &format!("c{county},{},{}\n", 2001 + year, value(year));
    }
    scratch.write("yields.csv", table);
    let data =
        r#"data { table yields from "yields.csv" { county: key, year: time, yield: real } }"#;
    scratch.write("model.phc", format!("model m\n{data}\n{blocks}\n"));
    scratch
}

fn importing() -> Scratch {
    let blocks = "import \"lib/a.phc\"\nimport \"./lib/b.phc\"\nlikelihood { yield ~ normal(twice(level), 5) }\npriors { level ~ normal(50, 20) }";
    let scratch = panel(blocks, 14, |year| f64::from(100 + year % 3));
    fs::create_dir(scratch.path("lib")).unwrap();
    scratch.write(
        "lib/a.phc",
        "import \"../lib/b.phc\"\nfunctions { twice(x) = x + same(x) } # no line end",
    );
    scratch.write("lib/b.phc", "import \"a.phc\"\nfunctions{\nsame( x )=y where{y=x}\n}\n");
    scratch
}

#[test]
fn a_run_holds_its_imports() {
    let scratch = importing();
    scratch.run(&format!("sample model.phc --out run {BRIEFLY}"));
    let before = scratch.run("premium run");
    scratch.write("lib/b.phc", "functions { same(x) = 2 * x }");
    let refusal = scratch.refusal(&format!("sample model.phc --out run --resume {BRIEFLY}"));
    assert!(refusal.contains("the model differs"), "{refusal}");
    fs::remove_dir_all(scratch.path("lib")).unwrap();
    assert_eq!(scratch.run("premium run"), before);
    scratch.run("check run/model.phc --data yields.csv");
}

#[test]
fn a_backtest_fits_again_when_an_import_changes() {
    let scratch = importing();
    let forecasts = |same: &str| {
        scratch.write("lib/b.phc", format!("functions {{ same(x) = {same} }}"));
        let output = scratch
            .output(&format!("backtest model.phc --test-years 2014..2014 --out study {BRIEFLY}"));
        output.status.success().then(|| fs::read(scratch.path("study/scores.csv")).unwrap())
    };
    let first = forecasts("x");
    assert!(first.is_some() && forecasts("x") == first);
    assert!(forecasts("1e-3 * x") != first);
}

#[test]
fn a_file_of_functions_is_formatted() {
    let scratch = importing();
    scratch.run("fmt lib/b.phc model.phc");
    let expected = "import \"a.phc\"\nfunctions {\n  same(x) = y where { y = x }\n}\n";
    assert_eq!(fs::read_to_string(scratch.path("lib/b.phc")).unwrap(), expected);
}

#[test]
fn new_words_are_still_names() {
    let definitions = "missing = 2; import = 3; functions = 4; distribution = 5; where = 6; pi = 7; gev = 8; hurdle = 9";
    let total = "total = one * (missing + import + functions + distribution + where + pi + gev + hurdle + gpd(1))";
    let blocks = format!(
        "process {{ {definitions} }}\n{ONE}\nderived {{ {total} }}\nfunctions {{ gpd(x) = exp(x); exp(x) = 10 * x }}"
    );
    let summary = panel(&blocks, 2, |_| 1.0).csv(&format!("sample model.phc {BRIEFLY}"));
    assert_eq!(summary[1].number("mean").round(), 54.0);
}

/// Where the passes before `resolve` look at a call, they too must see the model's own meaning.
#[test]
fn own_functions_hide_the_built_in_ones() {
    let names = "covariates factor spline hsgp spectral_sd dot neighbours neighbors missing lag \
                 state_probability lkj multi_normal icar censored weighted hurdle hidden_markov gev";
    for name in names.split_whitespace() {
        let model = |x: &str| {
            let blocks = format!(
                "functions {{ {name}(x) = 2 * x }}\n{ONE}\n\
                 likelihood {{ m = {name}({x}); {name}(yield) ~ normal(m, 1e-9) }}"
            );
            panel(&blocks, 1, |_| 1.0)
        };
        let simulated = rows(&model("7 * one").run("simulate model.phc --format csv"));
        assert!((simulated[0].number("yield") - 7.0).abs() < 1e-6, "{name}");
        assert!(model("typo").refusal("check model.phc").contains("unknown name `typo`"), "{name}");
        assert!(model("m").refusal("check model.phc").contains("depends on itself"), "{name}");
    }
    let blocks = "functions { factor(x) = x - 2000 }\npriors { b[x] ~ normal(0, 1) }\n\
                  likelihood { x = covariates(factor(year)); yield ~ normal(dot(x, b[x]), 1) }";
    assert!(panel(blocks, 5, f64::from).run("check model.phc").contains(": 1 parameters"));
}

#[test]
fn a_recursion_runs_on_into_later_years() {
    let recursion = "x = coalesce(lag(x) * (2 - lag(x) / 200), 10 * one); yield ~ normal(x, 1)";
    let logistic = |year| (0..year).fold(10.0, |x, _| x * (2.0 - x / 200.0));
    let scratch = panel(&format!("likelihood {{ {recursion} }}\n{ONE}"), 3, logistic);
    scratch.run(&format!("sample model.phc --out run {BRIEFLY}"));
    let expected = scratch.csv("premium run --year 2006")[0].number("expected_yield");
    assert!((expected / logistic(5) - 1.0).abs() < 1e-5, "{expected}");
}

/// The states are so far apart that the data leave no doubt of them.
fn regimes(by: &str, years: i32) -> Scratch {
    let chain = format!(
        "hidden_markov([normal(50 * one, 1), normal(150, 1)], [[0.8, 0.2], [0.3, 0.7]]{by})"
    );
    let blocks = format!(
        "likelihood {{ yield ~ {chain} }}\n{ONE}\nderived {{ low = state_probability(yield, 1) }}"
    );
    panel(&blocks, years, |year| if year % 4 == 3 { 50.0 } else { 150.0 })
}

#[test]
fn hidden_states_are_forecast_by_their_transitions() {
    for by in ["", ", by = year"] {
        let scratch = regimes(by, 4);
        scratch.run("sample model.phc --out run --chains 1 --warmup 30 --draws 200");
        // The chance of the low state is 0.8 a year after it, and 0.8^2 + 0.2 * 0.3 after two.
        for (year, low) in [(2005, 0.8), (2006, 0.7)] {
            let row = &scratch.csv(&format!("premium run --year {year}"))[0];
            let error = row.number("expected_yield") - (150.0 - 100.0 * low);
            assert!(error.abs() < 3.0, "{by} {year}: {error}");
        }
        for row in scratch.csv("summary run --all").iter().skip(1) {
            let is_low = row.text("parameter").ends_with("2004]");
            assert!(
                (row.number("mean") - f64::from(is_low)).abs() < 1e-9,
                "{}",
                row.text("parameter")
            );
        }
    }
}

/// A year between a low one and a high one, with no data of its own.
#[test]
fn the_chance_of_a_state_rests_on_later_years_too() {
    let scratch = regimes(", by = year", 1);
    scratch.write("yields.csv", "county,year,yield\na,2001,50\na,2003,150\n");
    scratch.run(&format!("sample model.phc --out run {BRIEFLY}"));
    let summary = scratch.csv("summary run --all");
    let low = summary.iter().find(|row| row.text("parameter") == "low[2002]").unwrap();
    assert!((low.number("mean") - 0.16 / (0.16 + 0.14)).abs() < 1e-5);
}

#[test]
fn simulated_states_follow_their_transitions() {
    for (by, years) in [("", 30), (", by = year", 400)] {
        let simulated = rows(&regimes(by, years).run("simulate model.phc --format csv"));
        let is_low: Vec<bool> = simulated.iter().map(|row| row.number("yield") < 100.0).collect();
        let mut series: Vec<&[bool]> = is_low.chunks(years as usize).collect();
        series.dedup();
        assert_eq!(series.len(), if by.is_empty() { 40 } else { 1 });
        let after_low = || series.iter().flat_map(|one| one.windows(2)).filter(|pair| pair[0]);
        let (stays, count) =
            (after_low().filter(|pair| pair[1]).count() as f64, after_low().count() as f64);
        assert!(
            (stays / count - 0.8).abs() < 4.0 * (0.16 / count).sqrt(),
            "{by}: {stays} of {count}"
        );
    }
}

#[test]
fn a_limit_clips_a_simulation_but_not_a_forecast() {
    let likelihood = "log(yield) ~ censored(normal(one * log(100), 0.2), lower = log(100))";
    let scratch = panel(&format!("likelihood {{ {likelihood} }}\n{ONE}"), 10, |_| 90.0);
    let simulated = rows(&scratch.run("simulate model.phc --format csv"));
    let clipped = simulated.iter().filter(|row| row.number("yield") < 100.0 + 1e-6).count();
    assert!(
        simulated.iter().all(|row| row.number("yield") > 100.0 - 1e-6)
            && (160..240).contains(&clipped)
    );
    scratch.run(&format!("sample model.phc --out run {BRIEFLY}"));
    let expected = scratch.csv("premium run")[0].number("expected_yield");
    assert!((expected - 100.0 * 0.02f64.exp()).abs() < 1e-3, "{expected}");
    scratch.run("export run --to log-lik --out logs.csv");
    let log = read_rows(scratch.path("logs.csv"))[0].number("yield[c0,2001]");
    assert!((log - 0.5f64.ln()).abs() < 1e-5, "{log}");
}

#[test]
fn ordered_values_are_simulated_in_order() {
    let priors = "ordered a[county], b[county] ~ normal(0, 1); ordered c[county] ~ normal(0, 1); ordered d, e ~ [normal(0, 1), normal(0, 2)]";
    let gaps = "b[county] - a[county] >= 0 and e >= d";
    let blocks = format!(
        "likelihood {{ yield ~ normal(1000 * ({gaps}) + c[county], 1e-9) }}\npriors {{ {priors} }}"
    );
    let simulated = rows(&panel(&blocks, 1, |_| 1.0).run("simulate model.phc --format csv"));
    let mut yields: Vec<_> =
        simulated.iter().map(|row| (row.text("county"), row.number("yield"))).collect();
    yields.sort_by_key(|pair| pair.0);
    assert!(yields[0].1 > 990.0 && yields.is_sorted_by(|a, b| a.1 <= b.1), "{yields:?}");
}

/// A field with one row for each value is integrated out of a plain Normal likelihood only.
#[test]
fn weights_and_limits_keep_a_field_in_the_sampler() {
    let text = fs::read_to_string(project().join("tests/fixtures/small/spatial.phc")).unwrap();
    let data = text
        .split("likelihood")
        .next()
        .unwrap()
        .replace("from \"", &format!("from \"{}/tests/fixtures/small/", project().display()));
    let scratch = Scratch::new();
    let pass = |law: &str| {
        let rest =
            "priors { f[county, year] ~ gp(100, geo, sill = 9, range = 1); s ~ exponential(1) }";
        scratch.write("model.phc", format!("{data}likelihood {{ yield ~ {law} }}\n{rest}"));
        scratch.run("check model.phc --pass marginalisation")
    };
    assert!(!pass("normal(f[county, year], s)").contains("nothing"));
    assert!(pass("weighted(normal(f[county, year], s), 2)").contains("nothing"));
}

/// Under a flat prior, 20 values with sd 1 and mean 0, and one more at 1 with a weight of 3.
#[test]
fn a_weighted_row_is_left_out_whole_and_scored_once() {
    let log_normal =
        |x: f64, variance: f64| -0.5 * (x * x / variance + (std::f64::consts::TAU * variance).ln());
    let level = |at: u32| {
        3.0 / 23.0 + phcdsl_math::phi_inverse((f64::from(at) + 0.5) / 4000.0) / 23f64.sqrt()
    };
    let mut logs: Vec<f64> = (0..4000).map(|at| log_normal(1.0 - level(at), 1.0)).collect();
    let point = phcdsl_posterior::LooPoint::weighted(&mut logs, 3.0, 1.0);
    assert!((point.elpd - log_normal(1.0, 1.05)).abs() < 2e-3, "{point:?}");
    assert!((point.lppd - log_normal(20.0 / 23.0, 24.0 / 23.0)).abs() < 2e-3, "{point:?}");
}
