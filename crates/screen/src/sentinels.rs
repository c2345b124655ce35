//! Numbers that stand for a missing value, such as -99 and 9999.

use std::borrow::Cow;
use std::collections::BTreeMap;

use crate::robust::quantile;
use crate::wording::Findings;

/// The ends of 16-bit integers, which gridded weather data use.
const LIMITS: [f64; 3] = [-32768.0, 32767.0, 65535.0];
/// With fewer other values, nothing shows that a short mark is out of their range.
const MIN_OTHERS: usize = 4;

/// The number of digits of a value that is written as marks are: all nines, or if negative, all
/// sevens or eights too. 9998 and its like are the second mark of many surveys.
fn digits_as_mark(value: f64) -> Option<usize> {
    if LIMITS.contains(&value) {
        return Some(5);
    }
    // This spares nearly every value from being written out.
    let last = value.abs() % 10.0;
    if value.abs() < 70.0 || last < 7.0 {
        return None;
    }
    let digits = value.abs().to_string().replace('.', "");
    let is_all = |digit: char| digits.chars().all(|own| own == digit);
    let is_second =
        digits.len() > 3 && value.fract() == 0.0 && digits.trim_start_matches('9') == "8";
    (is_all('9') || is_second || (value < 0.0 && (is_all('8') || is_all('7'))))
        .then(|| value.abs().log10() as usize + 1)
}

/// Warns of marks that lie outside the other values, and gives the values with NaN for those.
pub fn check<'v>(name: &str, values: &'v [f64], findings: &mut Findings) -> Cow<'v, [f64]> {
    let mut marks: BTreeMap<u64, (usize, Vec<usize>)> = BTreeMap::new();
    let mut others = Vec::new();
    for (row, &value) in values.iter().enumerate().filter(|(_, value)| value.is_finite()) {
        match digits_as_mark(value) {
            Some(digits) => marks.entry(value.to_bits()).or_insert((digits, vec![])).1.push(row),
            None => others.push(value),
        }
    }
    let mut cleared = Cow::Borrowed(values);
    if marks.is_empty() {
        return cleared;
    }
    let low = quantile(others.iter().copied(), 0.005);
    let high = -quantile(others.iter().map(|value| -value), 0.005);
    let is_longitude = name.to_lowercase().starts_with("lon") || name == "lng";
    for (bits, (digits, rows)) in marks {
        let mark = f64::from_bits(bits);
        // The longer the mark, the less likely it is by chance.
        let margin = (high - low).max(0.25 * high.abs().min(low.abs()))
            * match digits {
                ..=2 => 2.0,
                3 => 0.75,
                _ => 0.1,
            };
        let is_outside = mark < low - margin || mark > high + margin || (mark < 0.0 && low >= 0.0);
        let is_sentinel = match others.len() {
            _ if is_longitude && mark.abs() <= 360.0 => false,
            MIN_OTHERS.. => is_outside,
            0 => mark <= -999.0,
            _ => is_outside && mark < 0.0 && (low >= 0.0 || digits > 2),
        };
        if is_sentinel {
            findings.warn(&format!(
                "`{name}` is {mark} in {}, which looks like a mark for a missing value but is \
                 fitted as a number; if it is one, add ⟦missing {mark}⟧",
                findings.rows(&rows)
            ));
            rows.iter().for_each(|&row| cleared.to_mut()[row] = f64::NAN);
        }
    }
    cleared
}
