//! Text for a CSV that a spreadsheet may open, whichever separator it assumes.

use std::borrow::Cow;

/// What a spreadsheet takes for the start of a formula. The last four are full-width.
pub(crate) const FORMULA_STARTS: [char; 10] =
    ['=', '+', '-', '@', '\t', '\r', '＝', '＋', '－', '＠'];

/// Where a spreadsheet may end a cell, other than at a comma. Excel takes `;` wherever the comma is
/// the decimal mark.
const OTHER_SEPARATORS: [char; 5] = [';', '\t', '|', '\n', '\r'];

/// A text cell that a spreadsheet will not run: a leading apostrophe marks it as text.
pub(crate) fn csv_text(cell: &str) -> Cow<'_, str> {
    let is_formula = cell.trim_start_matches(' ').starts_with(FORMULA_STARTS);
    if is_formula { Cow::Owned(format!("'{cell}")) } else { cell.into() }
}

/// A text cell as it stands in a line of CSV, marked and quoted.
///
/// A reader that splits at another separator heeds quotes only at the start of the line. It cuts
/// any later cell apart, so there each part is marked too.
pub fn csv_field(text: &str, starts_line: bool) -> String {
    let (text, mut field) = (csv_text(text), String::new());
    for (at, c) in text.char_indices() {
        field.push(c);
        if !starts_line && OTHER_SEPARATORS.contains(&c) && needs_mark(&text[at + 1..]) {
            field.push('\'');
        }
    }
    if text.contains([',', '"']) || text.contains(OTHER_SEPARATORS) {
        format!("\"{}\"", field.replace('"', "\"\""))
    } else {
        field
    }
}

/// Of the rest of a cell after a separator. A quote there, even the cell's closing one, would put
/// the reader out of step with the quotes that follow.
fn needs_mark(rest: &str) -> bool {
    rest.chars().find(|&c| c != ' ').is_none_or(|c| c == '"' || FORMULA_STARTS.contains(&c))
}

/// Without the apostrophes that `csv_field` puts after separators.
pub(crate) fn without_inner_marks(cell: &str) -> String {
    let is_mark = |&(at, c): &(usize, char)| {
        c == '\'' && cell[..at].ends_with(OTHER_SEPARATORS) && needs_mark(&cell[at + 1..])
    };
    cell.char_indices().filter(|place| !is_mark(place)).map(|(_, c)| c).collect()
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    fn cells(text: &str, separator: u8) -> Vec<String> {
        let mut reader = csv::ReaderBuilder::new();
        let reader = reader.has_headers(false).flexible(true).delimiter(separator);
        let rows = reader.from_reader(text.as_bytes()).into_deserialize::<Vec<String>>();
        rows.flat_map(Result::unwrap).collect()
    }

    #[test]
    fn no_separator_lays_bare_a_formula_and_the_text_reads_back() {
        let (mut rng, letters) = (phcdsl_math::random::stream(1, 0), b"a =-@;|,\"\n\t");
        let mut text = || -> String {
            let length = rng.random_range(1..6);
            (0..length).map(|_| char::from(letters[rng.random_range(0..letters.len())])).collect()
        };
        for _ in 0..1000 {
            let [a, b, c, d] = [(); 4].map(|()| text());
            let line =
                |first, last| format!("{},1,{}\n", csv_field(first, true), csv_field(last, false));
            let file = line(&a, &b) + &line(&c, &d);
            for separator in *b",;\t|" {
                let is_formula =
                    |cell: &String| cell.trim_start_matches(' ').starts_with(['=', '-', '@']);
                assert!(!cells(&file, separator).iter().any(is_formula), "{file:?}");
            }
            let read = cells(&file, b',');
            assert_eq!(read[0].trim_start_matches('\''), a);
            assert_eq!(without_inner_marks(&read[2]).trim_start_matches('\''), b);
        }
    }

    #[test]
    fn ordinary_text_is_left_alone() {
        for text in ["19001", "O'Brien", "Miami-Dade", "a - b", "beta[19001]"] {
            assert_eq!(csv_field(text, false), text);
        }
        assert_eq!(csv_field("north; dry", false), "\"north; dry\"");
        assert_eq!(csv_field("north;=1+1;", true), "\"north;=1+1;\"");
    }
}
