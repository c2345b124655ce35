//! How sure a rate is, what it is about, and what it knows of its year.

use statrs::distribution::{Continuous, ContinuousCDF, Normal};

use crate::models::find;
use crate::support::{Row, Scratch, read_rows};

const RECOMMENDED: &str = "sample $PROJECT/models/recommended.phc --out run";
const TABLE: &str = "table yields from \"yields.csv\" { county: key, year: time, yield: real }";

/// E[max(0, guarantee - y)] for a Normal `y`.
fn shortfall(guarantee: f64, mean: f64, sd: f64) -> f64 {
    let (z, standard) = ((guarantee - mean) / sd, Normal::standard());
    sd * (z * standard.cdf(z) + standard.pdf(z))
}

/// Four counties over thirty years, with a drought in 2005.
fn with_drought(blocks: &str) -> Scratch {
    let scratch = Scratch::new();
    let line = |(county, year): (i32, i32)| {
        let shock = if year == 2005 { -45.0 } else { 20.0 * f64::from(year * year).sin() };
        format!(
            "c{county},{year},{}\n",
            170.0 + shock + 7.0 * f64::from(county * 31 + year * 7).sin()
        )
    };
    let cells = (0..4).flat_map(|county| (1990..2020).map(move |year| (county, year)));
    scratch
        .write("yields.csv", format!("county,year,yield\n{}", cells.map(line).collect::<String>()));
    scratch.write("sites.csv", "county,x\nc0,0\nc1,1\nc2,2\nc3,3\n");
    let sites = "table sites from \"sites.csv\" { county: key, x: real }";
    scratch.write("m.phc", format!("model m\ndata {{\n{TABLE}\n{sites}\n}}\n{blocks}"));
    scratch
}

const SHARED_SHOCK: &str = "likelihood { yield ~ normal(a + shock[year], 5) }
    process { shock[year] ~ normal(0, tau) }
    priors { a ~ normal(170, 20); tau ~ lognormal(3, 1) }";

/// Given `a` and `tau`, next year's yield is Normal, so each draw's rate has a closed form.
#[test]
fn the_rate_and_its_interval_are_those_of_the_shock_integrated_exactly() {
    let scratch = with_drought(SHARED_SHOCK);
    scratch.run("sample m.phc --draws 5000 --out run");
    scratch.run("export run --to csv --out draws.csv");
    let draws = read_rows(scratch.path("draws.csv"));
    for row in &scratch.csv("premium run --coverage 0.7,0.9")[..2] {
        let guarantee = row.number("coverage") * row.number("expected_yield");
        let rate = |draw: &Row| {
            shortfall(guarantee, draw.number("a"), draw.number("tau").hypot(5.0)) / guarantee
        };
        let mut rates: Vec<f64> = draws.iter().map(rate).collect();
        rates.sort_by(f64::total_cmp);
        let mean = rates.iter().sum::<f64>() / rates.len() as f64;
        assert!((row.number("rate") / mean - 1.0).abs() < 0.04, "{mean}");
        // The interval rests on 1,000 of the draws, so a quantile's level has an sd of 0.007.
        for (column, level) in [("rate_q05", 0.05), ("rate_q95", 0.95)] {
            let below = rates.partition_point(|rate| *rate < row.number(column));
            assert!((below as f64 / rates.len() as f64 - level).abs() < 0.025, "{column}");
        }
    }
}

#[test]
fn the_monte_carlo_error_is_the_spread_between_seeds() {
    let no_shock =
        "likelihood { yield ~ normal(a, s) }\npriors { a ~ normal(170, 20); s ~ lognormal(3, 1) }";
    for blocks in [SHARED_SHOCK, no_shock] {
        let scratch = with_drought(blocks);
        let rate = |seed| {
            scratch.run(&format!("sample m.phc --draws 250 --seed {seed} --out run --force"));
            let row = &scratch.csv("premium run --coverage 0.8")[0];
            (row.number("rate"), row.number("rate_mcse"))
        };
        let (rates, errors): (Vec<f64>, Vec<f64>) = (1..=24).map(rate).unzip();
        let mean = rates.iter().sum::<f64>() / 24.0;
        let spread = (rates.iter().map(|rate| (rate - mean).powi(2)).sum::<f64>() / 23.0).sqrt();
        // The sd of 24 values is itself uncertain by 15%.
        let ratio = spread / (errors.iter().sum::<f64>() / 24.0);
        assert!((0.55..1.5).contains(&ratio), "{ratio}");
    }
}

#[test]
fn a_past_years_effects_are_drawn_anew_unless_asked() {
    let priors = "priors { a ~ normal(170, 20); tau ~ lognormal(3, 1) }";
    let field = "euclidean(x), sill = tau^2, range = 50";
    for blocks in [
        SHARED_SHOCK.to_string(),
        format!(
            "likelihood {{ yield ~ normal(f[county, year], 5) }}\nprocess {{ f[county, year] ~ gp(a, {field}) }}\n{priors}"
        ),
        format!("likelihood {{ yield ~ gp(a, {field}, nugget = 25, each = year) }}\n{priors}"),
        format!(
            "likelihood {{ yield ~ normal(f[year], 5) }}\nprocess {{ f[year] ~ gp(a, euclidean(year), sill = tau^2, range = 0.1) }}\n{priors}"
        ),
    ] {
        let scratch = with_drought(&blocks);
        scratch.run("sample m.phc --draws 300 --out run");
        let [next, anew, fitted] = ["", "--year 2005", "--year 2005 --fitted"].map(|flags| {
            scratch.csv(&format!("premium run --coverage 0.9 {flags}")).swap_remove(0)
        });
        assert!(
            (anew.number("expected_yield") - next.number("expected_yield")).abs() < 0.5,
            "{blocks}"
        );
        assert!((anew.number("rate") / next.number("rate") - 1.0).abs() < 0.05, "{blocks}");
        assert!((fitted.number("expected_yield") - 125.0).abs() < 6.0, "{blocks}");
        assert!(scratch.remarks("grp run --year 2005").contains("drawn anew"));
    }
}

#[test]
fn the_outcome_can_be_chosen_and_is_named() {
    let scratch = Scratch::new();
    scratch.write("nass.csv", "county,year,yield\na,2000,200\na,2001,190\n");
    scratch.write("rma.csv", "county,year,yield\na,2000,180\n");
    let model = "model two
        data {
          table nass from \"nass.csv\" { county: key, year: time, yield: real }
          table rma from \"rma.csv\" { county: key, year: time, yield: real }
        }
        likelihood { nass.yield ~ normal(200 * one, 20); rma.yield ~ normal(180 * one, 30) }
        priors { one ~ uniform(1, 1 + 1e-12) }";
    scratch.write("m.phc", model);
    scratch.run("sample m.phc --chains 1 --warmup 20 --draws 20 --out run");
    for (flag, used, mean, sd, count) in
        [("", "nass", 200.0, 20.0, 2.0), ("--outcome rma.yield", "rma", 180.0, 30.0, 1.0)]
    {
        let command = format!("premium run --coverage 0.9 {flag}");
        assert!(scratch.remarks(&command).contains(&format!("the figures are for `{used}.yield`")));
        let row = &scratch.csv(&command)[0];
        assert!((row.number("expected_indemnity") - shortfall(0.9 * mean, mean, sd)).abs() < 1e-6);
        assert_eq!(row.number("yield_count"), count);
        assert_eq!(scratch.csv(&format!("score run {flag}"))[0].number("rows"), count);
    }
    assert!(scratch.refusal("premium run --outcome yield").contains("nass.yield, rma.yield"));
}

#[test]
fn negative_yields_in_a_premium_are_named() {
    for (sd, is_named) in [(80.0, true), (30.0, false)] {
        let blocks = format!(
            "likelihood {{ yield ~ normal(170 * one, {sd}) }}\npriors {{ one ~ uniform(1, 1 + 1e-12) }}"
        );
        let scratch = with_drought(&blocks);
        scratch.run("sample m.phc --chains 1 --warmup 20 --draws 20 --out run");
        let share = 100.0 * shortfall(0.0, 170.0, sd) / shortfall(0.7 * 170.0, 170.0, sd);
        let remarks = scratch.remarks("premium run --coverage 0.7");
        assert_eq!(remarks.contains("negative yields"), is_named, "{remarks}");
        assert_eq!(remarks.contains(&format!("c0 ({share:.0}%)")), is_named, "{remarks}");
    }
}

#[test]
fn a_stale_county_shows_its_record() {
    let scratch = Scratch::with_case("stale_county");
    scratch.run(&format!("{RECOMMENDED} --data yields.csv --chains 1 --warmup 50 --draws 50"));
    let rows = scratch.csv("premium run --coverage 0.9 --all-sites");
    for (county, count, last) in
        [("19001", "14", "2019"), ("19007", "3", "1952"), ("19009", "0", "")]
    {
        let row = find(&rows, "county", county);
        assert_eq!((row.text("yield_count"), row.text("last_yield_year")), (count, last));
    }
}

#[test]
fn two_years_give_a_plain_forecast_and_an_absurd_one_is_refused() {
    let scratch = Scratch::with_case("two_years");
    scratch.run(&format!("{RECOMMENDED} --data years2.csv"));
    assert!((scratch.csv("premium run")[0].number("expected_yield") - 175.0).abs() < 6.0);
    for (jump, is_refused) in [("1e9", true), ("1e3", false)] {
        let blocks = format!(
            "likelihood {{ yield ~ normal(a + {jump} * (year > 2019), 20) }}\npriors {{ a ~ normal(170, 20) }}"
        );
        let scratch = with_drought(&blocks);
        scratch.run("sample m.phc --draws 100 --out run");
        let output = scratch.output("premium run");
        assert_eq!(output.status.success(), !is_refused);
        assert!(String::from_utf8_lossy(&output.stderr).contains("all the data"));
    }
}

#[test]
fn a_sites_file_places_any_site_that_was_not_fitted() {
    let scratch = Scratch::with_case("moved_site");
    scratch.run(&format!("{RECOMMENDED} --data yields.csv --draws 300"));
    scratch.write("unmoved.csv", "county\n19197\n");
    let [moved, renamed, unmoved] = ["moved", "renamed", "unmoved"]
        .map(|file| scratch.csv(&format!("predict run --sites {file}.csv"))[0].number("mean"));
    assert!((moved - renamed).abs() < 1e-9 && (moved - unmoved).abs() > 1.0);
    scratch.write("fitted.csv", "county,lon,lat\n19001,-91,43\n");
    assert!(
        scratch.remarks("predict run --sites fitted.csv").contains("the fit's values are kept")
    );
}

#[test]
fn a_new_site_at_a_fitted_point_takes_its_field() {
    let scratch = Scratch::with_case("same_point");
    let model = format!(
        "model m
         data {{ {TABLE}; table sites from us_counties {{ county: key, lon: real, lat: real }} }}
         likelihood {{ yield ~ normal(f[county], 15) }}
         process {{ f[county] ~ gp(a, chordal(lon, lat), sill = 100, range = 100) }}
         priors {{ a ~ normal(170, 20) }}"
    );
    scratch.write("m.phc", model);
    scratch.run("sample m.phc --draws 100 --out run");
    let [new, old] = ["--sites new.csv", ""]
        .map(|flag| scratch.csv(&format!("premium run {flag}"))[0].number("rate"));
    assert!((new / old - 1.0).abs() < 1e-9);
}

/// On pure noise, a county's mean of its nine other yields predicts with 10/9 of the variance.
#[test]
fn a_mean_that_holds_the_row_left_out_is_not_rewarded() {
    let scratch = Scratch::with_case("own_outcome");
    let plugin = std::fs::read_to_string(scratch.path("plugin.phc")).unwrap();
    let centred = plugin.replace(
        "yield ~ normal(mean(yield, by = county),",
        "gap = yield - mean(yield, by = county); gap ~ normal(0,",
    );
    scratch.write("centred.phc", centred);
    scratch.write("echo.phc", plugin.replace("mean(yield, by = county)", "0.9 * yield"));
    for model in ["true", "plugin", "centred", "echo"] {
        scratch.run(&format!("sample {model}.phc --out {model}"));
    }
    let scores = scratch.csv("score plugin centred true");
    assert_eq!(scores[0].text("run"), "true");
    assert!(
        scores[1..]
            .iter()
            .all(|row| row.number("elpd_diff").abs() > 0.5 * 990.0 * (10f64 / 9.0).ln())
    );
    assert!(scratch.remarks("score echo").contains("not valid"));
    assert!(!scratch.remarks("score true").contains("own outcome"));
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn iowas_rates_agree_between_seeds_and_do_not_know_the_drought() {
    let scratch = Scratch::new();
    let [one, two] = [1, 2].map(|seed| {
        let data = "--data $SHARED/data/corn.csv --state IA --years 1955..2017";
        assert!(
            !scratch
                .remarks(&format!("{RECOMMENDED} {data} --seed {seed} --force"))
                .contains("warning")
        );
        scratch.csv("premium run --coverage 0.7")
    });
    let mut gaps: Vec<f64> = one
        .iter()
        .zip(&two)
        .map(|(a, b)| (a.number("rate") / b.number("rate")).ln().abs())
        .collect();
    gaps.sort_by(f64::total_cmp);
    assert!(gaps[49] < 0.02, "{}", gaps[49]);
    assert!(!scratch.remarks("premium run").contains("warning"));
    let mean = |flags: &str| {
        let rows = scratch.csv(&format!("premium run --coverage 0.9 --year 2012 {flags}"));
        rows.iter().map(|row| row.number("expected_yield")).sum::<f64>() / 99.0
    };
    assert!((mean("") - 172.0).abs() < 5.0 && (mean("--fitted") - 131.0).abs() < 3.0);
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn colorado_wheat_is_said_to_have_negative_yields() {
    let scratch = Scratch::new();
    scratch.run(&format!("{RECOMMENDED} --data $SHARED/data/winter_wheat.csv --state CO --years 1963..2017 --chains 2 --draws 300"));
    assert!(scratch.remarks("premium run").contains("negative yields"));
}

/// 12025 was once the code of a county in Florida.
#[test]
fn foreign_codes_stay_as_written_in_lists_of_sites() {
    let scratch = Scratch::with_case("foreign_codes");
    let data = "--data mx_yields.csv --data sites=mx_sites.csv";
    scratch.run(&format!("{RECOMMENDED} {data} --chains 1 --warmup 50 --draws 50"));
    scratch.write("list.csv", "county,acres\n12025,10\n");
    let row = &scratch.csv("premium run --coverage 0.9 --sites list.csv")[0];
    assert_eq!((row.text("county"), row.text("yield_count")), ("12025", "14"));
    let total = scratch.csv("premium run --coverage 0.9 --portfolio list.csv")[0].number("mean");
    assert!((total / row.number("expected_indemnity") - 10.0).abs() < 1e-9);
}
