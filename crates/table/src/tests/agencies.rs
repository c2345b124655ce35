//! The figures here are made up; the layouts are the agencies'.

use super::*;

const GRAIN: &str = "CORN, GRAIN - YIELD, MEASURED IN BU / ACRE";
const WEB: &str = "Program,Year,Period,Geo Level,State,State ANSI,County,County ANSI,Data Item,\
                   Domain,Domain Category,Value,CV (%)";
const API: &str = "source_desc,year,reference_period_desc,agg_level_desc,state_name,\
                   state_fips_code,county_name,county_code,short_desc,domain_desc,domaincat_desc,Value,CV (%)";

pub(super) fn quick_stats(rows: &[(&str, &str, &str)]) -> String {
    rows.iter().fold(WEB.to_string(), |text, (when_and_where, item, value)| {
        format!("{text}\nSURVEY,{when_and_where},\"{item}\",TOTAL,NOT SPECIFIED,\"{value}\",")
    })
}

pub(super) fn county_yields() -> String {
    quick_stats(&[
        ("2020,YEAR,COUNTY,IOWA,19,BOONE,015", GRAIN, "150.5"),
        ("2020,YEAR,COUNTY,ALABAMA,1,DALLAS,47", GRAIN, "   (D)"),
        ("2020,YEAR,COUNTY,IOWA,19,STORY,", GRAIN, "0"),
        ("2020,YEAR,COUNTY,IOWA,19,OTHER (COMBINED) COUNTIES,", GRAIN, "140"),
        ("2020,YEAR,COUNTY,IOWA,19,OTHER COUNTIES,998", GRAIN, "141"),
        ("2020,YEAR,STATE,IOWA,19,,", GRAIN, "160"),
        ("2020,YEAR - AUG FORECAST,COUNTY,IOWA,19,BOONE,015", GRAIN, "170"),
    ])
}

pub(super) fn grain_and_silage() -> String {
    let place = "2020,YEAR,COUNTY,IOWA,19,BOONE,015";
    let silage = "CORN, SILAGE - YIELD, MEASURED IN TONS / ACRE";
    quick_stats(&[(place, GRAIN, "150.5"), (place, silage, "20")])
}

pub(super) fn acres() -> String {
    quick_stats(&[(
        "2020,YEAR,COUNTY,IOWA,19,BOONE,015",
        "CORN, GRAIN - ACRES HARVESTED",
        "87,230",
    )])
}

pub(super) const RMA: &str = "Commodity Code,Commodity Name,State Code,State Name,County Code,\
County Name,Irrigation Practice Name,Yield Year,Yield Amount
0041, Corn, 08, Colorado, 001, Adams, Non-Irrigated, 2010, 40.50
0041, Corn, 08, Colorado, 001, Adams, Irrigated, 2010, 180.00
0081, Soybeans, 19, Iowa, 141, O Brien, Non-Irrigated, 2010, 50.00";

#[test]
fn each_quick_stats_layout_gives_its_county_rows() {
    let web = county_yields();
    let bulk = web.replace(WEB, &API.to_uppercase()).replace(',', "\t");
    for text in [web.replace(WEB, API), web.replace("Value", "Corn"), bulk, web] {
        assert_eq!(yields(text, ""), "01047,2020, 19015,2020,150.5 19169,2020,0");
    }
}

#[test]
fn where_picks_one_series() {
    let condition = format!("--where data item={}", GRAIN.to_lowercase());
    assert_eq!(yields(grain_and_silage(), &condition), "19015,2020,150.5");
    let conditions = "--where Commodity Code=41|--where irrigation_practice_name=Irrigated";
    assert!(Files::new().yields(RMA, "--where Commodity Code=41").is_err());
    assert_eq!(yields(RMA, conditions), "08001,2010,180");
    assert_eq!(yields(RMA, "--state IA"), "19141,2010,50");
}

#[test]
fn a_series_that_the_model_declares_is_not_a_mixture() {
    let files = Files::new();
    let text = "county,year,crop,yield\n19001,1,soy,50\n19001,1,corn,150";
    let table = load_one(&files.table("t", "county:key crop:key year:time yield:outcome", text));
    assert_eq!(rows(&table.unwrap()), "19001,corn,1,150 19001,soy,1,50");
    assert_eq!(refusal(text), "the file mixes series that differ in `crop`");
}

#[test]
fn acres_are_read_as_acres_or_on_request() {
    let files = Files::new();
    let table = load_one(&files.table("acres", "county:key acres:real", acres())).unwrap();
    assert_eq!(rows(&table), "19015,87230");
    assert_eq!(yields(acres(), "--column yield=Value"), "19015,2020,87230");
    assert!(load_one(&files.table("acres", "county:key acres:real", county_yields())).is_err());
}
