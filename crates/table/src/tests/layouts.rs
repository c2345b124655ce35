use super::*;

const CLEAN: &str = "county,year,yield\n01001,1969,41.5\n01001,1970,1250\n19141,1969,98.25\n";
const ROWS: &str = "01001,1969,41.5 01001,1970,1250 19141,1969,98.25";

#[test]
fn every_layout_of_the_text_gives_the_same_rows() {
    let with_header = |header| CLEAN.replace("county,year,yield", header);
    let layouts = [
        CLEAN.to_string(),
        CLEAN.trim_end().to_string(),
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " | "),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', ",\n\n  \n,,,\n"),
        CLEAN.replace(',', ";").replace('.', ",").replace("1250", "1.250"),
        CLEAN.replace(',', ";").replace('.', ",").replace("1250", "1\u{a0}250,0"),
        CLEAN.replace("1250", " \"1,250\""),
        CLEAN.replace("1250", "1.25E+03"),
        CLEAN.replace("1250", "１２５０"),
        CLEAN.replace("01001", "1001.0").replace("1969", "1969.0"),
        CLEAN.replace("01001", "=\"01001\"").replace("19141", "0500000US19141"),
        CLEAN.replace("1969", "1969/70").replace("1970", "1970-1971"),
        format!("\u{feff}sep=,\n{CLEAN}"),
        format!(
            "\"Corn yields, by county\nyear,all\n\n{CLEAN}\nSource: USDA, NASS, 2020\nSee above"
        ),
        format!("```csv\n# exported today\n{CLEAN}# end\nTotal,,1389.75\n```"),
        CLEAN.replace("19141", "county,year,yield\n19141"),
        with_header(" COUNTY ,Year,\"Yield\n(bu/acre)\""),
        with_header("GEOID,Crop Year,yield_bu_acre"),
        with_header("Place,,Figures\nfips,year,yield\n,,bu/acre"),
        "yield,,year,county\n98.25,a,1969,19141\n1250,\"b\n\"\"c\"\"\",1970,1001\n41.5,,1969,1001"
            .into(),
        "county,1969,1970\n19141,98.25,\n1001,41.5,1250".into(),
        "fips,X1970,X1969\n19141,NA,98.25\n1001,1250,41.5".into(),
        "fips,acres_1969,yield_1969,yield_1970\n19141,5,98.25,\n1001,6,41.5,1250".into(),
        "state,county,1969/70,1970/71\nIA,O Brien,98.25,\nalabama,AUTAUGA COUNTY,41.5,1250".into(),
        "STATEFP,COUNTYFP,1969,1970\n19,141,98.25,\n1,1,41.5,1250".into(),
        "county;1969;1970\nO’Brien County, Iowa;98.25;\nAutauga (AL);41.5;1250".into(),
    ];
    for layout in layouts {
        let read = Files::new().yields(&layout, "").unwrap_or_else(|e| panic!("{layout}\n{e}"));
        assert_eq!(rows(&read.tables[0]), ROWS, "{layout}");
        assert_eq!(read.warnings, [""; 0], "{layout}");
    }
}

#[test]
fn every_encoding_gives_the_same_rows() {
    let text = "state,county,year,yield\r\nNM,Doña Ana,2001,150\r\n";
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let encodings: [Vec<u8>; 8] = [
        text.into(),
        text.replace('ñ', "n\u{303}").into(),
        text.chars().map(|c| c as u8).collect(),
        utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        gzip(&utf16(text, u16::to_be_bytes)),
        [gzip(&text.as_bytes()[..30]), gzip(&text.as_bytes()[30..])].concat(),
    ];
    for bytes in encodings {
        assert_eq!(yields(bytes, ""), "35013,2001,150");
    }
}

#[test]
fn a_workbook_is_read_from_the_sheet_that_fits() {
    let data =
        "Corn\n\n|county|year|yield\n|1001|1969|41.5||a note\n|1001|1970|1250\n|19141|1969|98.25";
    let bytes = workbook(&[("About", sheet("Corn yields")), ("Data", sheet(data))]);
    let table = &Files::new().yields(bytes, "").unwrap().tables[0];
    assert_eq!((rows(table).as_str(), &table.lines[..]), (ROWS, &[4, 5, 6][..]));

    let other = sheet("county|year|yield\n19001|2000|1");
    assert_eq!(yields(workbook(&[("Soy", other), ("Yields", sheet(data))]), ""), ROWS);
}

#[test]
fn only_text_in_a_workbook_has_a_doubtful_mark() {
    let number = sheet("county|year|yield\n19001|2000|8.512");
    let text = number.replace("<c><v>8.512</v>", r#"<c t="inlineStr"><is><t>8.512</t></is>"#);
    assert_eq!(yields(workbook(&[("Data", number)]), ""), "19001,2000,8.512");
    assert!(refusal(workbook(&[("Data", text)])).contains("could be 8.512 or 8512"));
}

#[test]
fn rows_after_a_heading_in_a_workbook_are_not_taken_for_a_footer() {
    let rows = sheet("county|year|yield|note\n19001|2000|1\nNote: revised\n19001|2001|2");
    assert!(refusal(workbook(&[("Data", rows)])).contains("among the rows"));
}

#[test]
fn lines_are_counted_under_any_line_ends() {
    let text =
        "title\rcounty,year,yield,note\r\n\r\n19001,2000,1,\"a\rb\"\n19001,2001,2,\r19001,2002,3,";
    assert_eq!(Files::new().yields(text, "").unwrap().tables[0].lines, [4, 6, 7]);
}

#[test]
fn other_cells_settle_a_mark_that_could_be_either() {
    let column = |separator: &str, cells: &[&str]| {
        let lines = cells.iter().map(|cell| format!("a{separator}\"{cell}\"\n"));
        let text = format!("note{separator}y\n{}", lines.collect::<String>());
        let files = Files::new();
        load_one(&files.table("t", "y:real", text)).map(|table| rows(&table)).ok()
    };
    let read = |text: &str| Some(text.to_string());
    assert_eq!(column(",", &["1.234"]), read("1.234"));
    assert_eq!(column(",", &["1,234", "950"]), read("1234 950"));
    assert_eq!(column(",", &["1,234", "9,5"]), read("1.234 9.5"));
    assert_eq!(column(";", &["1.234", "0.500"]), read("1.234 0.5"));
    assert_eq!(column(";", &["-1.234", "1.000.000"]), read("-1234 1000000"));
    assert_eq!(column(";", &["1,234", "1'234.5"]), read("1234 1234.5"));
    for refused in
        [["1.234", "950"], ["1,234", "950"], ["1.5", "1,5"], ["1,23,4", "1"], ["2²", "1"]]
    {
        assert_eq!(column(";", &refused), None, "{refused:?}");
    }
    let files = Files::new();
    let sites = files.table("sites", SITES, "fips;longitude;latitude\n19001;-94.471;41.331");
    assert_eq!(rows(&load_one(&sites).unwrap()), "19001,-94.471,41.331");
}

#[test]
fn a_missing_outcome_keeps_its_row() {
    let text = "county,year,yield\n19001,1, (D)\n19001,2,\n19001,3,NA\n19001,4,7";
    assert_eq!(yields(text, ""), "19001,1, 19001,2, 19001,3, 19001,4,7");
}

#[test]
fn rows_are_sorted_by_key_and_time_and_are_otherwise_left_in_order() {
    let files = Files::new();
    let text = "t,school,y\n2,10,1\n1,10,2\n1,b,3\n1,9,5\n1,9,4\n1,A,6";
    let read = |columns| {
        rows(&load_one(&TableSpec { unique: false, ..files.table("t", columns, text) }).unwrap())
    };
    assert_eq!(read("t:time school:key y:real"), "1,9,5 1,9,4 1,10,2 2,10,1 1,A,6 1,b,3");
    assert_eq!(read("y:real"), "1 2 3 5 4 6");
}

#[test]
fn optional_columns_may_be_absent() {
    let files = Files::new();
    let spec = files.table("sites", "county:key rain:real lon:real", "county,lon\n19001,-94.5");
    assert_eq!(rows(&load_optional(&spec, &["rain", "lon"]).unwrap()), "19001,-94.5");
    assert!(load_one(&spec).is_err());
}

#[test]
fn a_written_table_holds_no_formula_and_reads_back_exactly() {
    let files = Files::new();
    let text = "plot,y\n=1+1,0.30000000000000004\n\"@a,b\",-1e-300\n-3,1.234";
    let table = load_one(&files.table("t", "plot:key y:real", text)).unwrap();
    let text = super::as_csv(&table);
    assert!(text.starts_with("plot,y\n'-3,1.234\n'=1+1,0.30000000000000004\n\"'@a,b\",-0.0"));
    assert_eq!(
        load_one(&files.table("t", "plot:key y:real", text)).unwrap().columns,
        table.columns
    );
}
