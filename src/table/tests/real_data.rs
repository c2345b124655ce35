//! USDA's own files, from the folder that `PHCDSL_SHARED` names. The counts are those that its
//! `data/SOURCES.md` gives.

use std::path::PathBuf;

use super::*;

fn shared(name: &str) -> PathBuf {
    let folder = std::env::var_os("PHCDSL_SHARED").expect("PHCDSL_SHARED names the data's folder");
    Path::new(&folder).join("data").join(name)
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
