//! Headers over several lines, and labelled years.

use super::*;

const ROWS: &str = "19001,2018,31 19001,2019,32 19003,2018,29";

#[test]
fn the_lines_of_a_header_are_read_together() {
    let (one, two) = ("19001;31;32\n19003;29;-", "19001;31;5;32;6\n19003;29;7;-;8");
    let long = "19001;2018;31\n19001;2019;32\n19003;2018;29";
    let layouts = [
        ("Title;;\nCod;2018;2019\nCod;Soja;Soja", one, "--column county=Cod"),
        ("county;2018;2019\n;Soja;Soja\n;kg/ha;kg/ha", one, ""),
        ("COUNTY;2018;2019\nCounty;Soja;Soja", one, ""),
        ("county;2018;2019\nCodigo;Soja;Soja", one, ""),
        ("county;Yield;\n;2018;2019", one, ""),
        (";2018;2019\ncounty;Soja;Soja", one, ""),
        (";yield;yield\nyear;2018;2019\ncounty;;", one, ""),
        ("county;Year;\ncounty;2018;2019\ncounty;Soja;Soja", one, ""),
        (";2018;;2019;\ncounty;Yield;Area;Yield;Area", two, ""),
        ("county;2018;;2019;\n;Soja;Milho;Soja;Milho", two, "--column yield=Soja"),
        (
            ";Soja;;Milho;\ncounty;2018;2019;2018;2019",
            "19001;31;32;5;6\n19003;29;;7;8",
            "--column yield=soja",
        ),
        (
            "county;2018 actual (bu);2018 price;2019 actual (bu);2019 price",
            two,
            "--column yield=actual",
        ),
        ("county;2018 (p);2019 [YR2019]", one, ""),
        ("County;Crop;Yield\nFIPS;Year;(bu/ac)", long, ""),
        ("fips;year;yield\nCounty code;Harvest year;Bushels an acre", long, ""),
    ];
    for (header, body, arguments) in layouts {
        let text = format!("{header}\n{body}");
        assert_eq!(yields(&text, arguments), ROWS, "{header}");
        let book = workbook(&[("Data", sheet(&text.replace(';', "|")))]);
        assert_eq!(yields(book, arguments), ROWS, "{header}");
    }
}

#[test]
fn several_series_across_the_columns_need_a_choice() {
    let text = "county;2018;;2019;\n;Soja;Milho;Soja;Milho\n19001;31;5;32;6";
    let said = explanation(text, "");
    assert!(
        said.contains("--column yield=Soja") && said.contains("--column yield=Milho"),
        "{said}"
    );
    assert_eq!(yields(text, "--column yield=2019 Milho"), "19001,2019,6");
    let long = ";;Corn;Soy\ncounty;year;yield;yield\n19001;2018;31;5";
    assert!(refusal(long).contains("both `Corn yield` and `Soy yield`"));
    assert_eq!(yields(long, "--column yield=Soy yield"), "19001,2018,5");
}

#[test]
fn a_row_of_data_is_never_taken_for_a_header() {
    assert_eq!(yields("county,2018,2019\n19001,2018,2019", ""), "19001,2018,2018 19001,2019,2019");
    assert_eq!(yields("state,county,2018\nIA,Boone,...\nIA,Story,5", ""), "19169,2018,5");
    assert!(refusal("state,county,2018\nIA,Boone,poor\nIA,Story,5").contains("not a number"));
    for rows in ["N;2015;2000\nN;2016;2011", "N;2015;2016\nS;2017;2018", "Yield;2015;7\nN;2016;8"] {
        let said = explanation(format!("Trigo, por zona\nZona;Anio;Rinde\n{rows}"), "");
        assert!(said.contains("its headers are `Zona`, `Anio`, `Rinde`"), "{said}");
    }
}
