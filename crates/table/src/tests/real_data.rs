//! USDA's own files, from the folder that `PHCDSL_SHARED` names. The counts are those that its
//! `data/SOURCES.md` gives.

use std::path::PathBuf;

use super::*;

fn shared(name: &str) -> PathBuf {
    let folder = std::env::var_os("PHCDSL_SHARED").expect("PHCDSL_SHARED names the data's folder");
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(folder).join("data").join(name)
}

fn read(name: &str, arguments: &str) -> Result<Table> {
    let specs = [spec("yields", YIELDS, &shared(name)), built_in_sites()];
    Ok(load(&specs, &typed(arguments))?.tables.remove(0))
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn the_iowa_export_equals_the_clean_file() {
    let export = read("exports/quickstats_iowa_corn_1980_2023.csv", "").unwrap();
    assert_eq!(export.len(), 4298);
    assert_eq!(export.columns, read("corn.csv", "--state IA|--years 1980..2023").unwrap().columns);
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn mixed_exports_are_read_with_where() {
    let grain = "--where Data Item=CORN, GRAIN - YIELD, MEASURED IN BU / ACRE";
    assert_eq!(read("exports/quickstats_iowa_corn_grain_silage.csv", grain).unwrap().len(), 2962);
    let corn = read("exports/rma_county_yields_report.csv", "--where Commodity Name=Corn").unwrap();
    assert!(rows(&corn).contains("08001,2010,43.8 08001,2011,25"));
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn each_other_export_is_refused_for_its_true_reason() {
    for (name, reason) in [
        ("quickstats_iowa_corn_grain_silage.csv", "differ in `Data Item`"),
        ("rma_county_yields_report.csv", "differ in `Commodity Name`"),
        ("quickstats_corn_acres_5states_resaved.csv", "not yields"),
        ("quickstats_kansas_wheat_census_suppressed.csv", "not yields"),
        ("quickstats_api_virginia_state.csv", "no county rows"),
        ("quickstats_bulk_sample_state.tsv", "no county rows"),
    ] {
        let fault = read(&format!("exports/{name}"), "").unwrap_err();
        assert!(fault.message().contains(reason), "{fault}");
    }
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn the_built_in_centroids_equal_the_reference() {
    let reference = load_one(&spec("sites", SITES, &shared("sites.csv"))).unwrap();
    assert_eq!(load_one(&built_in_sites()).unwrap().columns, reference.columns);
}

/// The count and sum of the yields. The figures that they are compared with are from pandas.
fn totals(name: &str, arguments: &str) -> (usize, String) {
    let read = load(&[spec("yields", YIELDS, &shared(name))], &typed(arguments)).unwrap();
    let Some(Values::Numbers(values)) = read.tables[0].column("yield") else { panic!("no yields") };
    (values.len(), format!("{:.2}", values.iter().sum::<f64>()))
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn fsas_workbook_gives_each_of_its_series() {
    let corn = "--where Crop Name=Corn|--where ARC-CO Yield Designation=All|--where Sub County=";
    let of =
        |label| totals("exports/fsa_arc_co_2023.xlsx", &format!("{corn}|--column yield={label}"));
    assert_eq!(of("trend adjusted"), (9365, "1444649.12".into()));
    assert_eq!(of("2023 Actual Yield"), (1872, "298971.88".into()));
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn eurostats_bulk_file_gives_its_figures() {
    let wheat = "--column county=geo|--where crops=C1100|--where strucpro";
    let of = |measure| totals("exports/eurostat_crops.tsv.gz", &format!("{wheat}={measure}"));
    assert_eq!(of("YI_HU_EU"), (465, "2146.30".into()));
    assert_eq!(of("AR"), (855, "1312104.64".into()));
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn argentinas_file_equals_its_tidied_copy() {
    let sites = spec("sites", SITES, &shared("abroad/argentina_sites.csv"));
    let read = |name: &str, arguments: &str| {
        let specs = [spec("yields", YIELDS, &shared(name)), sites.clone()];
        load(&specs, &typed(arguments)).unwrap().tables.remove(0).columns
    };
    let raw = read(
        "exports/argentina_ministry_wheat.csv",
        "--column yields.county=AR{idProvincia:2}{idDepartamento:3}|--column sites.county=district|\
         --column year=Campaña|--column yield=Rendimiento|--drop-unlocated",
    );
    assert_eq!(raw, read("abroad/argentina_wheat.csv", "--column county=district"));
}
