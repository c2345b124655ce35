//! Missing marks and footnotes.

use super::*;

fn with_cell(cell: &str) -> String {
    format!("county;year;yield\n19001;1;{cell}\n19001;2;7")
}

#[test]
fn offices_marks_are_missing_and_noted() {
    for mark in
        ["...", "\u{2026}", "/", ":", ": c", ":z", "x", "X", "F", "[c]", "n.d.", "s/d", "**", "()"]
    {
        let read = Files::new().yields(with_cell(mark), "").unwrap();
        assert_eq!(rows(&read.tables[0]), "19001,1, 19001,2,7", "{mark}");
        assert!(read.notes.concat().contains(&format!("`{mark}` in `yield` is read as missing")));
    }
}

#[test]
fn a_footnote_leaves_its_figure() {
    let notes =
        [" p", "p", " bep", "E", "*", " (p)", "[r]", " (1)", " 1)", " 2/", "\u{b9}", "\u{2020}"];
    let cells = notes.iter().map(|note| format!("151.2{note}"));
    for cell in cells.chain(["151,2 e", "*151.2", "r 151.2"].map(String::from)) {
        let read = Files::new().yields(with_cell(&cell), "").unwrap();
        assert_eq!(rows(&read.tables[0]), "19001,1,151.2 19001,2,7", "{cell}");
        assert!(read.notes.concat().contains("is read as a footnote"), "{cell}");
    }
    assert_eq!(yields("county,year,yield\n19001,2020 (p),5", ""), "19001,2020,5");
}

#[test]
fn what_may_change_a_figure_is_no_footnote() {
    for cell in
        ["1.2k", "3M", "5 t", "12 kg", "15o", "<5", "5%", "(151.2)", "150-160", "1/2", "1e999"]
    {
        assert!(refusal(with_cell(cell)).contains("not a number"), "{cell}");
    }
    let files = Files::new();
    assert!(load_one(&files.table("sites", SITES, "county,lon,lat\nA,10,33.2 s")).is_err());
}

#[test]
fn the_user_declares_other_marks() {
    let cases = [
        ("-99.0", "-99"),
        ("0", "0,-99"),
        ("0 n", "yield=0"),
        ("-99,9", "-99.9"),
        ("Secret", "secret"),
    ];
    for (cell, mark) in cases {
        assert_eq!(yields(with_cell(cell), &format!("--missing {mark}")), "19001,1, 19001,2,7");
    }
    assert_eq!(yields(with_cell("9"), "--missing -99,9"), "19001,1,9 19001,2,7");
    assert_eq!(yields("county,2018,2019\n19001,-99,5", "--missing -99"), "19001,2019,5");
    assert!(explanation(with_cell("1"), "--missing yeild=0").contains("did you mean `yield`"));
}

#[test]
fn a_bare_number_spares_coordinates_and_0_spares_covariates() {
    let files = Files::new();
    let specs =
        [files.table("t", "y:outcome rain:real lon:real", "y,rain,lon\n0,0,0\n-99,-99,-99")];
    let read = |arguments| rows(&load(&specs, &typed(arguments)).unwrap().tables[0]);
    assert_eq!(read("--missing 0|--missing -99"), ",0,0 ,,-99");
    assert_eq!(read("--missing t.rain=0|--missing lon=-99"), "0,,0 -99,-99,");
}
