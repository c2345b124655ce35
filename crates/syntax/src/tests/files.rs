use encoding_rs::WINDOWS_1252;

use super::{SHIPPED, shape};
use crate::{MAX_BYTES, decode};

#[test]
fn every_encoding_and_line_end_reads_the_same() {
    let text = format!("# Année – “maïs”\n{SHIPPED}");
    for line_end in ["\n", "\r\n", "\r"] {
        let plain = text.replace('\n', line_end);
        let mut files = vec![WINDOWS_1252.encode(&plain).0.to_vec()];
        for variant in [format!("\u{feff}{plain}"), plain] {
            files.push(variant.encode_utf16().flat_map(u16::to_le_bytes).collect());
            files.push(variant.encode_utf16().flat_map(u16::to_be_bytes).collect());
            files.push(variant.into_bytes());
        }
        for bytes in files {
            assert_eq!(decode("m", &bytes).unwrap().text, text);
        }
    }
}

#[test]
fn a_windows_comment_leaves_a_utf8_path_alone() {
    let bytes = [b"# ma\xefs\n", "\"maïs.csv\"".as_bytes()].concat();
    assert_eq!(decode("m", &bytes).unwrap().text, "# maïs\n\"maïs.csv\"");
}

#[test]
fn tabs_and_non_breaking_spaces_are_spaces() {
    for space in ["\t", "\u{a0}", "\u{202f}"] {
        assert_eq!(shape(&SHIPPED.replace(' ', space)), shape(SHIPPED));
    }
}

#[test]
fn what_is_not_a_model_is_refused() {
    let message = |bytes: &[u8]| decode("m", bytes).unwrap_err().message().to_string();
    assert_eq!(message(b"PK\x03\x04\x14\0\x06\0\x08\0\0\0!\0"), "m is not a text file");
    assert_eq!(message(b"\xff\xfem\0o"), "m is not a text file");
    assert!(message(&vec![b' '; MAX_BYTES + 1]).contains("larger than the 1 MB"));
}
