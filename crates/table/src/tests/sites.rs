//! Keys over several columns, foreign codes, and `--state` over several tables.

use super::*;

fn with_sites(yields: &str, sites: &str, arguments: &str) -> Result<Dataset> {
    let files = Files::new();
    load(
        &[files.table("yields", YIELDS, yields), files.table("sites", SITES, sites)],
        &typed(arguments),
    )
}

#[test]
fn a_key_joins_columns_by_a_sum_or_a_pattern() {
    let text = "prov,dept,name,year,yield\n6,7,SAN JOSE,1,5\n14,7,COLON,1,6";
    let by_code = "county,lon,lat\nAR06007,-63,-37\nAR14007,-64,-32";
    let read = with_sites(text, by_code, "--column yields.county=AR{prov:2}{dept:3}").unwrap();
    assert_eq!(rows(&read.tables[0]), "AR06007,1,5 AR14007,1,6");
    let by_name = "prov,name,lon,lat\n06,San José,-63,-37\n14,Colón,-64,-32";
    let read = with_sites(text, by_name, "--column county=prov+name").unwrap();
    assert_eq!(rows(&read.tables[1]), "14/COLON,-64,-32 6/SAN JOSE,-63,-37");
    let fault = with_sites(text, by_code, "--column yields.county=prov+dpto").unwrap_err();
    assert!(fault.to_string().contains("no column `dpto`"), "{fault}");
    assert_eq!(
        yields("s,c,year,yield\nIA,Boone,1,5\n19,169,1,6", "--column county=s+c"),
        "19015,1,5 19169,1,6"
    );
}

#[test]
fn the_users_sites_decide_whether_codes_are_us_counties() {
    let text = "county,year,yield\n12025,1,5\n12021,1,6\n12023,1,7\n12027,1,8";
    let first = |place: &str| {
        let sites = [12021, 12023, 12025, 12027].map(|code| format!("\n{code},{place}")).concat();
        rows(&with_sites(text, &format!("county,lon,lat{sites}"), "").unwrap().tables[0])
    };
    assert!(first("-99,17").contains("12025,1,5"));
    assert!(first("500000,1800000").contains("12025,1,5"));
    assert!(first("-81.5,27.5").contains("12086,1,5"));
}

#[test]
fn a_list_of_sites_is_placed_by_coordinates_that_are_not_read() {
    let files = Files::new();
    let key = |place: &str| {
        let text = format!("county,lon,lat\n12025,{place}");
        rows(&load_one(&files.table("sites", "county:key", text)).unwrap())
    };
    assert_eq!([key("-99,16.6"), key("-80.5,25.6")], ["12025", "12086"]);
}

#[test]
fn dissolved_counties_are_left_out_by_code_or_name() {
    for cells in ["GA,Milton", "VA,Princess Anne", "SD,133", "AK,02280"] {
        let text = format!("state,county,year,yield\nVA,Norfolk,1,5\n{cells},1,6");
        let read = Files::new().yields(text, "").unwrap();
        assert_eq!((rows(&read.tables[0]).as_str(), read.warnings.len()), ("51710,1,5", 1));
    }
}

#[test]
fn sites_without_coordinates_are_left_out_on_request() {
    let text = "county,year,yield\nA,1,5\nB,1,6\nC,1,7";
    let read = with_sites(text, "county,lon,lat\nA,1,2\nB,1,", "--drop-unlocated").unwrap();
    assert_eq!(rows(&read.tables[0]), "A,1,5");
    assert!(read.notes.concat().contains("2 rows for 2 sites without coordinates"));
    assert!(with_sites(text, "county,lon,lat\nD,1,2", "--drop-unlocated").is_err());
    let named = "state,county,year,yield\nIA,Boone,1,5\nIA,Unknown,1,6";
    assert_eq!(yields(named, "--drop-unlocated"), "19015,1,5");
}

#[test]
fn state_suits_each_kind_of_second_table() {
    let second = |columns: &str, text: &str| {
        let files = Files::new();
        let yields = files.table("yields", YIELDS, "county,year,yield\n17001,1,5\n19001,1,6");
        rows(
            &load(&[yields, files.table("t", columns, text)], &typed("--state IA")).unwrap().tables
                [1],
        )
    };
    let (by_county, stations) = ("county,x\n17001,1\n19003,2", "station,x\n17001,1\n7,2");
    assert_eq!(second("county:key x:real", by_county), "17001,1 19003,2");
    assert_eq!(second("county:complete x:real", by_county), "19003,2");
    assert_eq!(second("county:key x:outcome", by_county), "19003,2");
    assert_eq!(second("station:key x:outcome", stations), "7,2 17001,1");
    assert_eq!(second("county:key x:real", "county,x\n17001,1\n17001,3\n19001,2"), "19001,2");
    assert_eq!(yields("county,year,yield\n15,1,5", "--state IA"), "19015,1,5");
}
