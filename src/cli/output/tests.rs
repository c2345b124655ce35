use super::*;

fn shown(table: &Table, format: Format) -> String {
    let mut bytes = Vec::new();
    write(table, format, &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

fn example() -> Table {
    let mut table = Table::new(&["name", "year", "coverage", "mean"]);
    table.push(vec!["Doña Ana".into(), 2018.into(), 0.7.into(), (0.1 + 0.2).into()]);
    table.push(vec!["eta[1,2]".into(), Cell::Empty, 0.85.into(), (-1234.56).into()]);
    table.push(vec!["=1+1".into(), 7.into(), 1.0.into(), 1.5e-300.into()]);
    table.push(vec!["\x1b[0m\u{9b}".into(), 8.into(), f64::NAN.into(), 9.99996.into()]);
    table
}

#[test]
fn a_table_lines_up_its_points() {
    let expected = [
        "name      year  coverage            mean",
        "Doña Ana  2018      0.70      0.3000",
        "eta[1,2]            0.85  -1235",
        "=1+1         7      1.00      1.500e-300",
        "\u{fffd}[0m\u{fffd}        8    NaN        10.00",
    ];
    assert_eq!(shown(&example(), Format::Table).lines().collect::<Vec<_>>(), expected);
}

#[test]
fn csv_keeps_every_digit_and_runs_nothing() {
    let expected = "name,year,coverage,mean\nDoña Ana,2018,0.7,0.30000000000000004\n\
        \"eta[1,2]\",,0.85,-1234.56\n'=1+1,7,1.0,1.5e-300\n\u{fffd}[0m\u{fffd},8,NaN,9.99996\n";
    assert_eq!(shown(&example(), Format::Csv), expected);
    let folder = tempfile::tempdir().unwrap();
    example().save(folder.path().join("a.csv")).unwrap();
    assert_eq!(std::fs::read_to_string(folder.path().join("a.csv")).unwrap(), expected);
}

#[test]
fn json_reads_back_and_holds_no_escape_code() {
    let text = shown(&example(), Format::Json);
    assert!(!text.contains(['\x1b', '\u{9b}']));
    let rows: Value = serde_json::from_str(&text).unwrap();
    assert_eq!(rows[0]["mean"], 0.1 + 0.2);
    assert_eq!(rows[3]["name"], "\x1b[0m\u{9b}");
    assert!(rows[1]["year"].is_null() && rows[3]["coverage"].is_null());
    assert_eq!(shown(&Table::new(&["a"]), Format::Json), "[\n]\n");
}

#[test]
fn a_closed_pipe_is_no_failure_but_a_full_device_is() {
    let (reader, writer) = io::pipe().unwrap();
    drop(reader);
    assert!(print_to(writer, |out| write(&example(), Format::Csv, out)).is_ok());
    assert!(print_to(&mut [0; 4][..], |out| write(&example(), Format::Csv, out)).is_err());
}
