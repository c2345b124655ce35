//! What one cell says, as a number or a time.

use unicode_normalization::UnicodeNormalization;

use crate::text::is_digits;

/// A decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Missing,
    /// The same under either decimal mark.
    Plain(f64),
    /// A number only if this is the decimal mark.
    Marked(f64, Mark),
    /// Such as 1.234: this value if its mark is the decimal one, else a thousand times as much.
    Ambiguous(f64, Mark),
}

/// Besides the empty cell. Those in brackets are NASS's codes for a withheld or absent figure.
const MISSING: [&str; 22] = [
    "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "missing", ".", "..", "-", "--",
    "\u{2013}", "\u{2014}", "(d)", "(na)", "(s)", "(x)", "(z)", "(h)", "(l)",
];

/// `None` if the cell is neither a finite number nor a sign that one is missing.
pub fn number(cell: &str) -> Option<Number> {
    let is_sign = || MISSING.iter().any(|sign| sign.eq_ignore_ascii_case(cell));
    if cell.as_bytes().first().is_none_or(|first| !first.is_ascii_digit() && is_sign()) {
        return Some(Number::Missing);
    }
    if cell.is_ascii() {
        return ascii_number(cell);
    }
    // Compatibility forms would turn a footnote's superscript into a digit.
    let plain = |c: char| match c {
        '\u{2212}' => Some('-'),
        '\u{2019}' => Some('\''),
        '\u{ff01}'..='\u{ff5e}' => c.nfkc().next(),
        _ if c.is_whitespace() => Some(' '),
        _ => c.is_ascii().then_some(c),
    };
    ascii_number(&cell.chars().map(plain).collect::<Option<String>>()?)
}

pub fn is_number(cell: &str) -> bool {
    number(cell).is_some_and(|number| number != Number::Missing)
}

fn ascii_number(cell: &str) -> Option<Number> {
    let unsigned = cell.strip_prefix(['-', '+']).unwrap_or(cell);
    if let Some((whole, fraction)) = unsigned.split_once(['.', ','])
        && is_first_group(whole)
        && fraction.len() == 3
        && is_digits(fraction)
    {
        let mark = if cell.contains('.') { Mark::Point } else { Mark::Comma };
        return Some(Number::Ambiguous(finite(&cell.replace(',', "."))?, mark));
    }
    if let Some(value) = finite(cell) {
        let has_point = cell.contains('.');
        return Some(if has_point {
            Number::Marked(value, Mark::Point)
        } else {
            Number::Plain(value)
        });
    }
    let sign = if cell.starts_with('-') { -1.0 } else { 1.0 };
    match (grouped(unsigned, '.', ','), grouped(unsigned, ',', '.')) {
        (Some(value), Some(_)) => Some(Number::Plain(sign * value)),
        (Some(value), None) => Some(Number::Marked(sign * value, Mark::Point)),
        (None, Some(value)) => Some(Number::Marked(sign * value, Mark::Comma)),
        (None, None) => None,
    }
}

fn finite(text: &str) -> Option<f64> {
    text.parse().ok().filter(|value: &f64| value.is_finite())
}

fn is_first_group(digits: &str) -> bool {
    is_digits(digits) && digits.len() <= 3 && !digits.starts_with('0')
}

/// The value under one convention. Thousands may also be set off by spaces or apostrophes.
fn grouped(text: &str, decimal: char, thousands: char) -> Option<f64> {
    let (whole, fraction) = text.split_once(decimal).unwrap_or((text, ""));
    let groups: Vec<&str> = whole.split([thousands, ' ', '\'']).collect();
    let is_sound = match groups[..] {
        [only] => is_digits(only) || (only.is_empty() && is_digits(fraction)),
        _ => {
            is_first_group(groups[0])
                && groups[1..].iter().all(|group| group.len() == 3 && is_digits(group))
        }
    };
    is_sound.then(|| finite(&format!("{}.{fraction}", groups.concat())))?
}

/// A whole number, however a spreadsheet wrote it. `2,010` is whole only with a thousands comma.
pub fn whole(cell: &str) -> Option<i32> {
    if let Ok(whole) = cell.parse() {
        return Some(whole);
    }
    let value = match number(cell)? {
        Number::Missing => return None,
        Number::Ambiguous(value, Mark::Comma) => (value * 1000.0).round(),
        Number::Plain(value) | Number::Marked(value, _) | Number::Ambiguous(value, _) => value,
    };
    (f64::from(value as i32) == value).then_some(value as i32)
}

/// The first year of a crop year such as 1969/70, 1969-70 or 1969/1970.
pub fn crop_year(cell: &str) -> Option<i32> {
    let (first, second) = cell.split_once(['/', '-', '\u{2013}'])?;
    let (first, second) = (first.trim(), second.trim());
    let year: i32 = first.parse().ok().filter(|_| first.len() == 4 && is_digits(first))?;
    let next = format!("{:04}", year + 1);
    (second == next || second == &next[2..]).then_some(year)
}
