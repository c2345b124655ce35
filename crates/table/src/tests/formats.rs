//! JSON, gzip, formulas and Eurostat's layout.

use super::*;

const ROWS: &str = "19001,2018,150.5 19001,2019,8.512 19003,2018,140";

#[test]
fn every_shape_of_json_gives_the_same_rows() {
    let records = r#"{"county":"19001","year":2018,"yield":150.5}
        {"yield":"8.512","county":19001,"year":"2019","note":"a \"b\"\nc"}
        {"county":"19003","year":2018,"yield":140}"#;
    let list = format!("[{}]", records.replace("}\n", "},\n"));
    let table = r#"["19001",2018,150.5],["19001",2019,8.512],["19003",2018,140]"#;
    let shapes = [
        records.to_string(),
        format!("\u{feff} {list}"),
        format!(r#"{{"links":[{{"rel":"self"}}],"result":{{"count":3,"records":{list}}}}}"#),
        format!(r#"[{{"page":1}},{list}]"#),
        format!(r#"[["county","year","yield"],{table}]"#),
        format!(r#"{{"columns":["county","year","yield"],"index":[0,1,2],"data":[{table}]}}"#),
        r#"{"county":[19001,19001,19003],"year":[2018,2019,2018],"yield":[150.5,8.512,140]}"#.into(),
        r#"{"county":{"0":19001,"1":19001,"2":19003},"year":{"0":2018,"1":2019,"2":2018},
            "yield":{"0":150.5,"1":8.512,"2":140}}"#
            .into(),
        r#"[{"county":19001,"2018":150.5,"2019":8.512},{"county":19003,"2018":140,"2019":null}]"#.into(),
        r#"[{"site":{"fips":19001},"rows":[{"year":2018,"yield":150.5},{"year":2019,"yield":8.512}]},
            {"site":{"fips":19003},"rows":[{"year":2018,"yield":140}]}]"#
            .into(),
    ];
    for shape in shapes {
        assert_eq!(yields(&shape, ""), ROWS, "{shape}");
    }
    assert_eq!(yields(gzip(list.as_bytes()), ""), ROWS);
    let by_county = r#"{"19001":{"2018":150.5,"2019":8.512},"19003":{"2018":140}}"#;
    assert_eq!(yields(by_county, "--column county=key"), ROWS);
    let cube = r#"{"id":["geo","time"],"size":[2,2],"value":{"0":150.5,"1":8.512,"2":140},"dimension":{
        "geo":{"category":{"index":{"19003":1,"19001":0}}},"time":{"category":{"index":["2018","2019"]}}}}"#;
    assert_eq!(yields(cube, "--column county=geo|--column year=time|--column yield=value"), ROWS);
}

#[test]
fn points_of_geojson_are_sites() {
    let text = r#"{"type":"FeatureCollection","features":[{"type":"Feature",
        "properties":{"county":"A"},"geometry":{"type":"Point","coordinates":[10.5,50.25]}}]}"#;
    let files = Files::new();
    assert_eq!(rows(&load_one(&files.table("sites", SITES, text)).unwrap()), "A,10.5,50.25");
}

#[test]
fn json_without_a_table_is_refused_for_its_reason() {
    assert!(refusal(r#"{"error":["exceeds limit=50000"]}"#).contains("exceeds limit=50000"));
    assert!(refusal(r#"{"data":[{"county":1"#).contains("not valid JSON"));
    assert!(refusal(r#"{"data":[]}"#).contains("no records"));
    assert!(refusal(r#"[{"county":19001,"year":1,"yield":[1,2]}]"#).contains("not a number"));
    assert_eq!(yields("[Corn]\ncounty,year,yield\n19001,1,2", ""), "19001,1,2");
}

#[test]
fn zeros_may_pad_a_gzip_file_but_nothing_else_may() {
    let [head, tail] = ["county,year,yield\n19001,1,2\n", "19001,2,3"].map(|t| gzip(t.as_bytes()));
    for zeros in [1, 9, 512, 100_000] {
        let padded = [head.clone(), tail.clone(), vec![0; zeros]].concat();
        assert_eq!(yields(&padded, ""), "19001,1,2 19001,2,3");
        assert!(refusal([padded, b"19001,3,4".to_vec()].concat()).contains("cannot read"));
    }
}

#[test]
fn a_formula_is_read_by_its_saved_value_or_refused() {
    let with = |cell: &str| {
        let rows = sheet("county|year|yield|note\n19001|1|2|3\n19001|2|777|888");
        let unused = "<c><f>A1</f></c>";
        let rows = rows.replace("<c><v>777</v></c>", cell).replace("<c><v>888</v></c>", unused);
        workbook(&[("Data", rows)])
    };
    assert_eq!(yields(with("<c><f>2*3</f><v>6</v></c>"), ""), "19001,1,2 19001,2,6");
    assert_eq!(yields(with(r#"<c t="str"><f>""</f><v></v></c>"#), ""), "19001,1,2 19001,2,");
    for cell in ["<c><f>2*3</f><v/></c>", "<c><f>2*3</f></c>", r#"<c><f t="shared" si="0"/></c>"#] {
        assert!(refusal(with(cell)).contains("formula with no saved value"), "{cell}");
    }
}

#[test]
fn eurostats_keys_share_the_first_cell() {
    let text = "freq,crops,geo\\TIME_PERIOD\t2018 \t2019 \nA,C1,AT\t4.5 p\t: c\nA,C1,BE\t8.5 \t9.25 be\nA,C2,AT\t1 \t2 ";
    let saved_again = text.replace("freq", "\"freq").replace("\nA", "\n\"A");
    let saved_again =
        saved_again.replace("D\t", "D\"\t").replace("AT\t", "AT\"\t").replace("BE\t", "BE\"\t");
    for text in
        [text.to_string(), text.replace("TIME_PERIOD", "time"), saved_again.replace('\t', ",")]
    {
        let files = Files::new();
        let specs = [files.table("yields", YIELDS, text)];
        let read = load(&specs, &typed("--column county=geo|--where crops=C1")).unwrap();
        assert_eq!(rows(&read.tables[0]), "AT,2018,4.5 BE,2018,8.5 BE,2019,9.25");
        let fault = load(&specs, &typed("--column county=geo")).unwrap_err();
        assert!(fault.to_string().contains("--where crops=C2"), "{fault}");
    }
}
