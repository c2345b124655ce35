//! Comparing what people type, and wording messages about it.

use unicode_normalization::UnicodeNormalization;

use crate::write::{FORMULA_STARTS, without_inner_marks};

/// Spaces, and the invisible marks that exports leave around a cell.
pub fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\0' | '\x1a' | '\u{200b}' | '\u{feff}')
}

/// Lower-case letters and digits without accents: the form in which headers and names are compared.
pub fn fold(text: &str) -> String {
    text.nfkd().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The folded words of a text.
pub fn words(text: &str) -> Vec<String> {
    let is_gap = |c: char| c.is_whitespace() || c.is_ascii_punctuation();
    text.split(is_gap).map(fold).filter(|word| !word.is_empty()).collect()
}

pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A key without the differences that a reader cannot see, or that a spreadsheet adds.
pub fn tidy(cell: &str) -> String {
    if cell.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        return cell.to_string();
    }
    let marked_as_text = |rest: &&str| is_digits(rest) || rest.starts_with(FORMULA_STARTS);
    let cell = cell.strip_prefix('\'').filter(marked_as_text).unwrap_or(cell);
    let cell = cell.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell);
    let plain = |c: char| match c {
        '\u{2018}' | '\u{2019}' => '\'',
        '\u{2013}' => '-',
        '\u{ff01}'..='\u{ff5e}' => char::from((c as u32 - 0xfee0) as u8),
        _ => c,
    };
    let text: String = without_inner_marks(cell).nfc().map(plain).collect();
    match text.split_once(['.', ',']) {
        Some((whole, "0" | "00")) if is_digits(whole) => whole.to_string(),
        _ => text.split_whitespace().collect::<Vec<_>>().join(" "),
    }
}

/// A cell or a header in a message.
pub fn quoted(text: &str) -> String {
    const LONGEST: usize = 90;
    let shown: String = text.chars().take(LONGEST).collect();
    let more = if shown.len() < text.len() { "..." } else { "" };
    format!("`{}{more}`", shown.replace('\n', " "))
}

/// The first `most` items, and how many more there are.
pub fn listed(items: impl IntoIterator<Item = String>, most: usize) -> String {
    let mut items = items.into_iter();
    let shown = items.by_ref().take(most).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// "1 row", "4,298 rows"
pub fn counted(count: usize, noun: &str) -> String {
    let mut digits = count.to_string();
    for at in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(at, ',');
    }
    format!("{digits} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The mention of an option that is given `name=value`.
pub fn option(option: &str, name: &str, value: &str) -> String {
    phcdsl_diagnostic::option(option, &format!("{name}={value}"))
}

/// Text as a cell of CSV, on one line.
pub fn quote(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\"").replace(['\r', '\n'], " "))
}
