use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::super::limits::{GZIP_ALLOWANCE, ROW_BYTES, ROWS};
use super::agencies::{RMA, county_yields};
use super::*;

fn samples() -> Vec<Vec<u8>> {
    let plain = "Title\ncounty;year;yield\n19001;1969/70;1.234,5\n\"Story, IA\";1970;(D)\nTotal;;1";
    vec![
        plain.into(),
        "state,county,1999,X2000\r\nIA,Boone,1,2\r\n19,169,,3".into(),
        county_yields().into(),
        RMA.into(),
        gzip(plain.as_bytes()),
        workbook(&[("Data", sheet("county|year|yield\n19001|2000|1"))]),
    ]
}

fn fragment() -> impl Strategy<Value = Vec<u8>> {
    let words =
        "\"|\"\"|,|;|\t|\n|\r|\0| |.|-|/|#|(|é|表|\u{feff}|0|999|1e999|2147483647|county|year|IA";
    prop_oneof![
        prop::sample::select(words.split('|').map(Vec::from).collect::<Vec<_>>()),
        prop::collection::vec(any::<u8>(), 0..4),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_damage_to_a_file_causes_a_panic(
        mut bytes in prop::sample::select(samples()),
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..6usize, fragment()), 1..8),
        arguments in prop::sample::select(vec!["", "--state IA|--years 1..2000", "--where county=19001"]),
    ) {
        for (index, removed, inserted) in edits {
            let start = index.index(bytes.len() + 1);
            bytes.splice(start..bytes.len().min(start + removed), inserted);
        }
        let files = Files::new();
        match load(&[files.table("yields", YIELDS, bytes)], &typed(arguments)) {
            Ok(dataset) => prop_assert_eq!(rows(&dataset.tables[0]).is_empty(), false),
            Err(fault) => prop_assert!(fault.to_string().contains("error")),
        }
    }

    #[test]
    fn no_bytes_cause_a_panic(pieces in prop::collection::vec(fragment(), 0..60)) {
        let files = Files::new();
        match load_one(&files.table("t", "county:key", pieces.concat())) {
            Ok(table) => prop_assert!(table.lines.iter().all(|&line| line > 1)),
            Err(fault) => prop_assert!(fault.to_string().contains("error")),
        }
    }
}

#[test]
fn an_endless_line_or_quote_is_refused() {
    let start = "county,year,yield\n19001,2000,";
    assert!(refusal(format!("{start}{}", "1".repeat(ROW_BYTES))).contains("over the limit"));
    assert!(refusal(format!("{start}\"{}", "1\n".repeat(ROW_BYTES))).contains("not closed"));
}

#[test]
fn a_gzip_bomb_is_refused() {
    let comment = format!("#{}\n", "x".repeat(ROW_BYTES - 2));
    let copies = 2 * GZIP_ALLOWANCE as usize / ROW_BYTES;
    let bomb = [gzip(b"county,year,yield\n"), gzip(comment.as_bytes()).repeat(copies)].concat();
    assert!(refusal(bomb).contains("times its size"));
}

#[test]
fn too_many_rows_are_refused() {
    let files = Files::new();
    let spec = files.table("t", "y:real", format!("y\n{}", "1\n".repeat(ROWS + 1)));
    assert!(load_one(&spec).unwrap_err().message().contains("limit of 5,000,000 rows"));
}

#[test]
fn a_far_cell_does_not_blow_up_a_workbook() {
    let with_cell = |cell: &str| {
        let far =
            format!(r#"<row><c r="{cell}" t="inlineStr"><is><t>Note: end</t></is></c></row>"#);
        workbook(&[("Data", sheet("county|year|yield\n19001|2000|1") + &far)])
    };
    assert_eq!(yields(with_cell("XFD1048576"), ""), "19001,2000,1");
    assert!(refusal(with_cell("A900000000")).contains("workbook"));
}
