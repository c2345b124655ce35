//! Files as people hold them, from `tests/cases` and from the shared exports.

use phcdsl::{Data, Model};

use crate::support::{Scratch, project};

const CHECK: &str = "check $PROJECT/models/recommended.phc";
const SITES: &str = "--data sites=sites.csv";

/// All that a `check` that succeeds prints.
fn checked(scratch: &Scratch, flags: &str) -> String {
    let output = scratch.output(&format!("{CHECK} {flags}"));
    let said = String::from_utf8([output.stderr, output.stdout].concat()).unwrap();
    assert!(output.status.success(), "{said}");
    said
}

fn refused(scratch: &Scratch, flags: &str) -> String {
    scratch.refusal(&format!("{CHECK} {flags}"))
}

#[track_caller]
fn says(said: &str, parts: &[&str]) {
    for part in parts {
        assert!(said.contains(part), "no `{part}` in:\n{said}");
    }
}

#[test]
fn mixed_series_are_refused_with_a_where_for_each() {
    let scratch = Scratch::with_case("mixed_series");
    for (column, values) in [
        ("irrigation", ["Irrigated", "Dryland"]),
        ("prodn_practice", ["IRRIGATED", "NON-IRRIGATED"]),
        ("product", ["Maize", "Sorghum"]),
    ] {
        let said = refused(&scratch, &format!("--data {column}.csv"));
        for choice in values.map(|value| format!("--where {column}={value}")) {
            says(&said, &[&choice]);
            says(&checked(&scratch, &format!("--data {column}.csv {choice}")), &["yield: 28 rows"]);
        }
    }
}

#[test]
fn declared_zeros_rate_as_blanks_do_and_are_recorded() {
    let scratch = Scratch::with_case("zeros");
    let rates = |flags: &str, run: &str| {
        let short = "--chains 1 --warmup 20 --draws 10";
        scratch.run(&format!(
            "sample $PROJECT/models/recommended.phc {flags} {SITES} {short} --out {run}"
        ));
        let manifest = std::fs::read_to_string(scratch.path(run).join("run.json")).unwrap();
        (scratch.run(&format!("predict {run} --format csv")), manifest)
    };
    let declared = rates("--data yields.csv --missing 0 --drop-unlocated", "declared");
    let blanked = rates("--data blanked.csv", "blanked");
    assert_eq!(declared.0, blanked.0);
    for field in ["\"missing\"", "\"drop_unlocated\""] {
        assert!(declared.1.contains(field) && !blanked.1.contains(field));
    }
    let backtest = |flags: &str, out: &str| {
        scratch
            .run(&format!("backtest --baselines hckg --test-years 2017..2019 {flags} --out {out}"))
    };
    let blanked = backtest("--data blanked.csv", "b");
    assert_eq!(backtest("--data yields.csv --missing yield=0", "d"), blanked);
    assert_ne!(backtest("--data yields.csv", "z"), blanked);
}

#[test]
fn foreign_codes_stay_as_written_or_their_states_are_named() {
    let scratch = Scratch::with_case("foreign_codes");
    let said = checked(&scratch, "--data mx_yields.csv --data sites=mx_sites.csv");
    says(&said, &["4 levels, 12021 to 12027"]);
    assert!(!said.contains("12086") && !said.contains("Florida"), "{said}");
    assert!(
        !checked(&scratch, "--data de_yields.csv --data sites=de_sites.csv").contains("Alabama")
    );
    says(&checked(&scratch, "--data de_yields.csv"), &["read as US counties, of Alabama"]);
}

#[test]
fn a_formula_without_a_value_is_named() {
    let said = refused(&Scratch::with_case("formulas"), "--data y.xlsx");
    says(&said, &["formula with no saved value", "y.xlsx:8"]);
}

#[test]
fn offices_marks_are_read_with_a_note() {
    let scratch = Scratch::with_case("missing_marks");
    for (file, mark, rows) in
        [("ibge", "`...`", 55), ("destatis", "`/`", 55), ("eurostat_flag", "`p`", 56)]
    {
        let said = checked(&scratch, &format!("--data {file}.csv {SITES}"));
        says(&said, &[&format!("note: {file}.csv: {mark}"), &format!("yield: {rows} rows")]);
    }
}

#[test]
fn a_site_is_keyed_by_two_columns() {
    let (scratch, flags) =
        (Scratch::with_case("two_column_key"), format!("--data yields.csv {SITES}"));
    let cure = "--column county=province+county";
    says(&refused(&scratch, &flags), &["differ in `province`", cure]);
    says(&checked(&scratch, &format!("{flags} {cure}")), &["county: 4 levels", "yield: 56 rows"]);
}

#[test]
fn a_flag_leaves_out_a_site_without_coordinates() {
    let (scratch, flags) =
        (Scratch::with_case("no_coordinates"), format!("--data yields.csv {SITES}"));
    says(&refused(&scratch, &flags), &["county D has no coordinates", "--drop-unlocated"]);
    let said = checked(&scratch, &format!("{flags} --drop-unlocated"));
    says(&said, &["county: 3 levels", "yield: 42 rows", "sites.csv: D"]);

    let data =
        Data::new().file(scratch.path("yields.csv")).table("sites", scratch.path("sites.csv"));
    let compile =
        |data: Data| Model::compile(project().join("models/recommended.phc"), &data).is_ok();
    assert!(!compile(data.clone()) && compile(data.clone().drop_unlocated().missing("-99")));
    assert!(!compile(data.drop_unlocated().missing_in("lon", "10").missing_in("lat", "51")));
}

#[test]
fn unknown_headers_are_listed_from_the_first_line() {
    let said = refused(&Scratch::with_case("unknown_headers"), "--data yields.csv");
    says(&said, &["yields.csv:1:1", "its headers are `Zona`, `Anio`, `Rinde`"]);
}

#[test]
fn two_header_lines_are_read() {
    let scratch = Scratch::with_case("two_header_lines");
    let said = checked(&scratch, &format!("--data yields.csv {SITES} --column yields.county=Cod"));
    says(&said, &["county: 4 levels", "yield: 8 rows"]);
}

#[test]
fn quick_stats_json_is_read() {
    let said = checked(&Scratch::with_case("nass_json"), "--data api.json");
    says(&said, &["3 levels, 46003 to 46007", "yield: 21 rows", "`yield` is in bu/acre"]);
}

#[test]
fn a_dissolved_county_is_left_out_with_a_warning() {
    let scratch = Scratch::with_case("dissolved_county");
    for file in ["blank_code.csv", "with_code.csv"] {
        let warning = format!("warning: {file}: left out 7 rows for Washington (46133)");
        says(&checked(&scratch, &format!("--data {file}")), &[&warning, "yield: 21 rows"]);
    }
}

#[test]
fn connecticuts_planning_regions_are_explained() {
    let said = refused(&Scratch::with_case("connecticut"), "--data yields.csv");
    says(&said, &["09110 (Capitol) is one of Connecticut's planning regions", "--data sites=FILE"]);
}

#[test]
fn one_county_gets_baselines_and_a_plain_refusal_from_spatial_models() {
    let scratch = Scratch::with_case("clean");
    let line: String = (0..12).map(|at| format!("{},{}\n", 2000 + at, 100 + 2 * at)).collect();
    scratch.write("bare.csv", format!("year,yield\n{line}"));
    scratch.write("one.csv", format!("year,yield,county\n{}", line.replace('\n', ",19001\n")));
    for file in ["bare.csv", "one.csv"] {
        let rates = scratch.csv(&format!("premium --baseline hckg --data {file}"));
        assert!((rates[0].number("expected_yield") - 124.0).abs() < 1e-6);
        let flags = format!("--test-years 2010..2011 --data {file} --out {file}.out");
        assert_eq!(
            scratch.csv(&format!("backtest --baselines hckg {flags}"))[0].number("forecasts"),
            2.0
        );
    }
    for model in ["recommended", "phc_normal", "climate_gp"] {
        let said = scratch
            .refusal(&format!("sample $PROJECT/models/{model}.phc --data one.csv --out run"));
        says(&said, &["the data have only county 19001", "--baseline hckg"]);
    }
}

/// The counts are from pandas.
#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn real_exports_fit_the_recommended_model_by_flags_alone() {
    let scratch = Scratch::new();
    let argentina = "--data $SHARED/data/exports/argentina_ministry_wheat.csv \
        --data sites=$SHARED/data/abroad/argentina_sites.csv --column sites.county=district \
        --column yields.county=AR{idProvincia:2}{idDepartamento:3} --column year=Campaña \
        --column yield=Rendimiento --drop-unlocated";
    says(&checked(&scratch, argentina), &["county: 373 levels", "1969 to 2021"]);
    let fsa = "--data $SHARED/data/exports/fsa_arc_co_2023.xlsx --state IL --where crop_name=Corn \
        --where arc_co_yield_designation=All --column yield=trend_adjusted";
    says(&checked(&scratch, fsa), &["county: 65 levels", "yield: 325 rows", "2017 to 2021"]);
    let plain = checked(&scratch, "--data $SHARED/data/exports/quickstats_iowa_corn_1980_2023.csv");
    assert!(!plain.contains("warning"), "{plain}");
}
