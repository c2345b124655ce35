//! The shipped models, on the shipped data and on real data.

use std::collections::{BTreeSet, HashMap};

use crate::reference::{Agreement, IOWA, MARYLAND, assert_agrees, assert_converged};
use crate::support::{Row, Scratch, project, read_rows, shared};

pub const SHORT: &str = "--chains 2 --warmup 150 --draws 150";

const BHF: &str =
    "--data $SHARED/data/bhf_segments.csv --data counties=$SHARED/data/bhf_county_means.csv";

/// The names of the files in models/.
pub fn shipped() -> Vec<String> {
    let files =
        std::fs::read_dir(project().join("models")).unwrap().map(|file| file.unwrap().path());
    let models = files.filter(|path| path.extension().is_some_and(|end| end == "phc"));
    models.map(|path| path.file_stem().unwrap().to_str().unwrap().to_string()).collect()
}

pub fn model_text(name: &str) -> String {
    std::fs::read_to_string(project().join(format!("models/{name}.phc"))).unwrap()
}

/// The rows of a `county,year,yield` text that `keep` accepts.
fn panel(text: &str, mut keep: impl FnMut(&str, i32) -> bool) -> String {
    let is_kept = |line: &&str| {
        let cells: Vec<&str> = line.split(',').collect();
        cells[1].parse().map_or(true, |year| keep(cells[0], year))
    };
    text.lines().filter(is_kept).map(|line| format!("{line}\n")).collect()
}

/// Writes yields.csv: the simulated yields of twenty counties, 19001 to 19039, from 1980.
pub fn small_panel() -> Scratch {
    let (scratch, file) = (Scratch::new(), project().join("examples/data/iowa_simulated.csv"));
    let text = std::fs::read_to_string(file).unwrap();
    scratch.write("yields.csv", panel(&text, |county, year| county < "19040" && year >= 1980));
    scratch
}

pub fn find<'a>(rows: &'a [Row], column: &str, value: &str) -> &'a Row {
    rows.iter().find(|row| row.text(column) == value).unwrap_or_else(|| panic!("no {value}"))
}

/// Fits the small panel, and forecasts a full county, a nearly empty one and one without yields.
fn assert_forecasts(scratch: &Scratch, model: &str) {
    scratch.run(&format!("sample {model} --data yields.csv {SHORT} --out run --force"));
    scratch.write("sites.csv", "county\n19001\n19011\n19041\n");
    let yields = read_rows(scratch.path("yields.csv"));
    let recent = yields.iter().filter(|row| row.number("year") > 2012.0);
    let recent: Vec<f64> = recent.map(|row| row.number("yield")).collect();
    let recent = recent.iter().sum::<f64>() / recent.len() as f64;
    let mut earlier = [0.0; 3];
    for year in [2018, 2035] {
        let flags = format!("run --sites sites.csv --year {year}");
        let forecasts = scratch.csv(&format!("predict {flags}"));
        let premiums = scratch.csv(&format!("premium {flags} --coverage 0.9"));
        assert_eq!((forecasts.len(), premiums.len()), (3, 3), "{model}");
        for ((forecast, premium), earlier) in forecasts.iter().zip(&premiums).zip(&mut earlier) {
            let (mean, about) = (forecast.number("mean"), (model, year, forecast.text("county")));
            // The simulated yields rise by about 2 a year. A ratio of shapes does not go on in a line.
            let trend = recent + 2.0 * f64::from(year - 2015);
            let curves_away = year > 2018 && model.ends_with("phc_beta.phc");
            assert!(
                curves_away || (mean / trend - 1.0).abs() < 0.2,
                "{about:?}: {mean}, not {trend}"
            );
            assert!(mean > std::mem::replace(earlier, mean), "{about:?}");
            assert!(forecast.number("q05") < mean && mean < forecast.number("q95"), "{about:?}");
            assert_eq!(premium.number("expected_yield"), mean, "{about:?}");
            assert!((1e-4..0.1).contains(&premium.number("rate")), "{about:?}");
        }
    }
}

#[test]
fn every_yield_model_rates_far_years_and_counties_without_yields() {
    for name in shipped().iter().filter(|name| model_text(name).contains("table yields")) {
        assert_forecasts(&small_panel(), &format!("$PROJECT/models/{name}.phc"));
    }
}

#[test]
fn one_line_swaps_the_normal_for_a_beta() {
    let (scratch, normal) = (small_panel(), model_text("phc_normal"));
    let beta = "beta(mean = mu, sd = sigma, upper = 1.2 * max(yield))";
    scratch.write("swapped.phc", normal.replace("normal(mu, sigma)", beta));
    assert_forecasts(&scratch, "swapped.phc");
    let yields = read_rows(scratch.path("yields.csv"));
    let ceiling = 1.2 * yields.iter().map(|row| row.number("yield")).fold(0.0, f64::max);
    let tops = scratch.csv("predict run --quantiles 0.999999");
    assert!(tops.iter().all(|row| row.number("q99.9999") < ceiling));
}

/// Two counties are complete, and the third misses two years; the means are worked by hand.
#[test]
fn the_moving_average_fills_gaps_from_the_other_counties() {
    let scratch = Scratch::new();
    let rows = (1..=4).flat_map(|t| {
        let third = (t <= 2).then(|| format!("19005,{t},{}\n", 10 * t + 9));
        [format!("19001,{t},{}\n19003,{t},{}\n", 10 * t, 10 * t)].into_iter().chain(third)
    });
    scratch.write("yields.csv", format!("county,year,yield\n{}", rows.collect::<String>()));
    scratch.write("model.phc", model_text("kriging_gp") + "derived { average = recent }");
    let summary = scratch.csv("sample model.phc --data yields.csv --chains 1 --warmup 5 --draws 5");
    let average = |name| find(&summary, "parameter", name).number("mean");
    assert!((average("average[19001,4]") - 20.0).abs() < 1e-9);
    // Its lead over the mean of all three is 6, so year 3 counts as 30 + 6.
    assert!((average("average[19005,4]") - (19.0 + 29.0 + 36.0) / 3.0).abs() < 1e-9);
}

#[test]
fn nested_error_rates_every_county_with_or_without_a_sample() {
    let scratch = Scratch::new();
    let summary = scratch.csv("sample $PROJECT/models/nested_error.phc --out run");
    let mean = |name: &str| find(&summary, "parameter", name).number("mean");
    let (forecasts, premiums) = (scratch.csv("predict run"), scratch.csv("premium run"));
    let counties = read_rows(project().join("examples/data/county_means_simulated.csv"));
    assert_eq!((forecasts.len(), premiums.len()), (16, 32));
    for county in &counties {
        let code = county.text("county");
        let (own, weighted) = (format!("county_mean[{code}]"), format!("weighted_mean[{code}]"));
        assert!((find(&forecasts, "county", code).number("mean") - mean(&own)).abs() < 1e-6);
        // With equal weights, one is the other's conditional mean.
        let error = find(&summary, "parameter", &own).number("mcse_mean");
        assert!((mean(&weighted) - mean(&own)).abs() < 5.0 * error, "{code}");
        let synthetic = mean("b0")
            + mean("b_corn") * county.number("mean_corn_pixels")
            + mean("b_soy") * county.number("mean_soy_pixels");
        let is_unsampled = county.number("sample_segments") == 0.0;
        assert_eq!((mean(&weighted) - synthetic).abs() < 1e-6, is_unsampled, "{code}");
    }
}

#[test]
fn a_weight_column_gives_the_survey_weighted_mean() {
    let scratch = Scratch::new();
    let model = model_text("nested_error").replace("  weight = 1\n", "");
    scratch.write("model.phc", model.replace("corn_ha: real", "corn_ha: real\n    weight: real"));
    let header = "county,corn_ha,corn_pixels,soy_pixels,weight";
    scratch.write(
        "segments.csv",
        format!("{header}\na,100,300,200,30\na,140,340,160,10\nb,90,250,220,7\n"),
    );
    scratch.write("means.csv", "county,mean_corn_pixels,mean_soy_pixels\na,290,210\nb,260,200\n");
    let flags = "--data segments.csv --data counties=means.csv --chains 1 --warmup 50 --draws 20";
    scratch.run(&format!("sample model.phc {flags} --out run"));
    scratch.run("export run --to csv --out draws.csv");
    for draw in read_rows(scratch.path("draws.csv")) {
        let [b0, corn, soy, var_e, var_u] =
            ["b0", "b_corn", "b_soy", "var_e", "var_u"].map(|name| draw.number(name));
        let q = var_u / (var_u + var_e * (0.75 * 0.75 + 0.25 * 0.25));
        let expected =
            q * 110.0 + (1.0 - q) * b0 + (290.0 - q * 310.0) * corn + (210.0 - q * 190.0) * soy;
        assert!((draw.number("weighted_mean[a]") - expected).abs() < 1e-6);
    }
}

fn fit(scratch: &Scratch, model: &str, flags: &str) -> Vec<Row> {
    scratch.csv(&format!("sample $PROJECT/models/{model}.phc {flags} --out run --force"))
}

fn corn(keep: impl FnMut(&str, i32) -> bool) -> String {
    panel(&std::fs::read_to_string(shared().join("data/corn.csv")).unwrap(), keep)
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn phc_beta_agrees_with_the_reference() {
    let scratch = Scratch::new();
    fit(&scratch, "phc_beta", MARYLAND);
    let agreement = Agreement { mean: 0.4, rate_90: 0.06, rate_70: 0.15 };
    assert_agrees(&scratch, "maryland_corn_beta", agreement);
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn phc_beta_converges_on_iowa() {
    assert_converged(&fit(&Scratch::new(), "phc_beta", IOWA), 1.02, 100.0);
}

fn fit_thinned_maryland(scratch: &Scratch, model: &str, kept: f64) -> Vec<Row> {
    use rand::{RngExt, SeedableRng};
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    scratch.write("thin.csv", corn(|county, _| county.starts_with("24") && rng.random_bool(kept)));
    fit(scratch, model, "--data thin.csv --years 1955..2017")
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn phc_beta_converges_on_maryland_with_rows_dropped() {
    assert_converged(&fit_thinned_maryland(&Scratch::new(), "phc_beta", 0.7), 1.02, 100.0);
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn thin_data_rarely_diverge_at_the_wall() {
    let scratch = Scratch::new();
    assert_converged(&fit_thinned_maryland(&scratch, "phc_normal", 0.4), 1.01, 400.0);
    scratch.run("export run --to csv --out draws.csv");
    let draws = read_rows(scratch.path("draws.csv"));
    let divergent = draws.iter().filter(|draw| draw.number("divergent__") == 1.0).count();
    assert!(100 * divergent < draws.len(), "{divergent} of {}", draws.len());
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn nested_error_agrees_with_quadrature() {
    let summary = fit(&Scratch::new(), "nested_error", BHF);
    for expected in read_rows(shared().join("reference/bhf_nested_error/posterior.csv")) {
        let (name, sd) = (expected.text("parameter"), expected.number("sd"));
        let found = find(&summary, "parameter", name);
        assert!((found.number("mean") - expected.number("mean")).abs() <= 0.25 * sd, "{name}");
        assert!((found.number("sd") / sd - 1.0).abs() <= 0.2, "{name}");
    }
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn the_other_yield_models_converge_on_maryland() {
    for model in ["variance_trend", "kriging_gp", "kriging_ar", "climate_gp", "climate_ar"] {
        let climate = "--data climate=$SHARED/data/climate.csv";
        let flags =
            format!("{MARYLAND} {}", if model.starts_with("climate") { climate } else { "" });
        assert_converged(&fit(&Scratch::new(), model, &flags), 1.01, 400.0);
    }
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn kriging_stands_in_for_ten_iowa_counties() {
    let scratch = Scratch::new();
    let removed: BTreeSet<String> = (0..10).map(|at| (19009 + 20 * at).to_string()).collect();
    let fewer = corn(|county, _| county.starts_with("19") && !removed.contains(county));
    scratch.write("fewer.csv", fewer);
    for model in ["phc_normal", "kriging_gp"] {
        let [full, kriged] = [IOWA, "--data fewer.csv --years 1955..2017"].map(|data| {
            fit(&scratch, model, &format!("{data} --chains 2 --draws 500"));
            let premiums = scratch.csv("premium run --all-sites --coverage 0.9");
            assert!(premiums.iter().all(|row| row.number("rate") > 0.0));
            let pair = |row: &Row| (row.text("county").to_string(), row.number("expected_yield"));
            premiums.iter().map(pair).collect::<HashMap<_, _>>()
        });
        let errors = removed.iter().map(|county| (kriged[county] / full[county] - 1.0).abs());
        let error = errors.sum::<f64>() / 10.0;
        println!("{model}: kriged expected yields are off by {:.2}% on average", 100.0 * error);
        assert!(error <= 0.05, "{model}: {error}");
    }
}
