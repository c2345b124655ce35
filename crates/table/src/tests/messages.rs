use super::agencies::{RMA, acres, county_yields, grain_and_silage, quick_stats};
use super::*;

/// What the user is told about each file, under its title.
fn transcript(cases: Vec<(&str, Vec<u8>, &str)>) -> String {
    let tell = |(title, bytes, arguments): (&str, Vec<u8>, &str)| {
        let files = Files::new();
        let said = match files.yields(bytes, arguments) {
            Err(fault) => fault.to_string(),
            Ok(dataset) => {
                let notes = dataset.notes.iter().map(|note| format!("note: {note}\n"));
                notes
                    .chain(dataset.warnings.iter().map(|text| format!("warning: {text}\n")))
                    .collect()
            }
        };
        format!("## {title}\n{}\n", files.without_folder(said).trim_end())
    };
    cases.into_iter().map(tell).collect::<Vec<_>>().join("\n")
}

fn panel(rows: &str) -> Vec<u8> {
    format!("county,year,yield\n19001,2000,150.5\n{rows}").into()
}

#[test]
fn faults_in_a_file() {
    let data = || sheet("county|year|yield\n19001|2000|1");
    let said = transcript(vec![
        ("empty", "\n \n".into(), ""),
        ("no rows", "county,year,yield\n".into(), ""),
        ("not text", (0..=255).collect(), ""),
        ("gzip cut short", gzip(&panel(""))[..30].into(), ""),
        ("two sheets", workbook(&[("Corn", data()), ("Soy", data())]), ""),
        ("misspelt header", "Corn\ncounty;year;yeild\n19001;2000;1".into(), ""),
        ("no such header", "county,year,bushels\n19001,2000,1".into(), ""),
        ("two headers", "county,year,yield (bu),yield (t)\n19001,2000,1,2".into(), ""),
        ("not a number", panel("19001,2001,about 150"), ""),
        ("infinite", panel("19001,2001,inf"), ""),
        ("not a year", panel("19001,2001-07,150"), ""),
        ("no county", panel(",2001,150"), ""),
        ("short row", panel("19001,2001"), ""),
        ("long row", panel("19001,2001,150,5"), ""),
        ("unclosed quote", panel("19001,2001,\"150\n19001,2002,\"151\""), ""),
        ("heading among the rows", panel("Irrigated\n19001,2001,150"), ""),
        ("duplicate", panel("19003,2000,1\n19001.0,2000,2"), ""),
        ("either mark", "county;year;yield\n19001;2000;8.512".into(), ""),
        ("both marks", panel("19001,2001,\"150,5\""), ""),
        ("code without a state", panel("15,2000,1"), ""),
        ("misspelt county", "state,county,year,yield\nIA,Storey,2000,1".into(), ""),
        ("not in the US", "county,year,yield\nUckermark,2000,1".into(), ""),
    ]);
    insta::assert_snapshot!(said);
}

#[test]
fn faults_in_a_download() {
    let state = quick_stats(&[("2020,YEAR,STATE,IOWA,19,,", "CORN - YIELD", "160")]);
    let said = transcript(vec![
        ("grain and silage", grain_and_silage().into(), ""),
        ("crops and practices", RMA.into(), ""),
        ("acres", acres().into(), ""),
        ("state level", state.into(), ""),
    ]);
    insta::assert_snapshot!(said);
}

#[test]
fn faults_in_the_options() {
    let cases = [
        "--data site=sites.csv",
        "--data sites=absent.csv",
        "--data sites=a.csv|--data sites=b.csv",
        "--state Iowaa",
        "--state TX",
        "--state IA|--years 1900..1950",
        "--where year=1999",
        "--where yaer=2000",
        "--where soil=clay",
        "--column yeild=Value",
        "--column yield=Value",
    ];
    let said = transcript(cases.map(|typed| (typed, panel("17007,1940,9"), typed)).into());
    insta::assert_snapshot!(said);
}

#[test]
fn notes_and_warnings() {
    let said = transcript(vec![
        ("clean", panel(""), ""),
        ("Quick Stats", county_yields().into(), ""),
        (
            "margins",
            "Corn\nfips,year,yield\n19001,1969/70,1\nTotal,,1\nSource: a survey".into(),
            "",
        ),
        ("years across", "county,1999,2000\nStory,1,2".into(), ""),
        ("old codes", panel("46113,1970,20\n46131,1970,21"), ""),
        ("sentinel", panel("19001,2001,-999"), ""),
        ("thousands", "county,year,yield\n19001,2000,\"8,512\"".into(), ""),
        ("idle filters", panel(""), "--state IA,TX|--where year=2000|--where year=1"),
    ]);
    insta::assert_snapshot!(said);
}

#[test]
fn keys_that_may_be_misread_earn_a_warning() {
    let files = Files::new();
    let spec = files.table("t", "region:key y:outcome", b"region,y\nNorth,1\nnorth.,2\nK\xf6ln,3");
    let warnings = load(&[spec], &typed("")).unwrap().warnings.join("\n");
    insta::assert_snapshot!(files.without_folder(warnings));
}
