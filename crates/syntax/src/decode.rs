//! The bytes of a model file to text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::check_size;
use phcdsl_diagnostic::{Diagnostic, Result, Source};

/// Reads UTF-8, UTF-16 or Windows-1252, with any line ends, into text whose lines end in `\n`.
pub fn decode(name: &str, bytes: &[u8]) -> Result<Source> {
    check_size(name, bytes.len())?;
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes), 0));
    let body = &bytes[mark..];
    let text = if encoding == UTF_8 {
        Some(utf8_or_windows(body))
    } else {
        encoding.decode_without_bom_handling_and_without_replacement(body).map(String::from)
    };
    let Some(text) = text.filter(|text| !text.contains('\0')) else {
        return Err(Diagnostic::new(format!("{name} is not a text file"))
            .with_hint("save the model as plain text, in UTF-8"));
    };
    // DOS tools end a file with Ctrl-Z.
    let text = text.trim_end_matches('\u{1a}').replace("\r\n", "\n");
    let text = text.replace(['\r', '\u{85}', '\u{2028}', '\u{2029}'], "\n");
    Ok(Source { name: name.to_string(), text })
}

/// A model is mostly ASCII, so in UTF-16 most of its high bytes are zero.
fn guess(bytes: &[u8]) -> &'static Encoding {
    let mostly_zero =
        |first| bytes.iter().skip(first).step_by(2).filter(|&&b| b == 0).count() > bytes.len() / 4;
    match (mostly_zero(0), mostly_zero(1)) {
        (true, false) => UTF_16BE,
        (false, true) => UTF_16LE,
        _ => UTF_8,
    }
}

/// Line by line, so that one comment added in another editor does not garble a path.
fn utf8_or_windows(bytes: &[u8]) -> String {
    bytes
        .split_inclusive(|&b| b == b'\n' || b == b'\r')
        .map(|line| match str::from_utf8(line) {
            Ok(text) => text.into(),
            Err(_) => WINDOWS_1252.decode_without_bom_handling(line).0,
        })
        .collect()
}
