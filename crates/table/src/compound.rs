//! A key that is made of several columns.

use crate::headers::Headers;
use crate::records::Row;
use crate::text::{is_digits, tidy};

const JOINT: &str = "/";
const MAX_PADDING: usize = 20;

/// From `province+county`, or from a pattern such as `AR{province:2}{county:3}`.
#[derive(Clone)]
pub struct Compound {
    parts: Vec<Part>,
    /// The text after the last part.
    end: String,
    is_pattern: bool,
}

#[derive(Clone)]
struct Part {
    before: String,
    field: usize,
    /// Leading zeros bring a number to this many digits.
    digits: usize,
}

impl Compound {
    /// The error is the header that the file lacks.
    pub fn new<'a>(typed: &'a str, headers: &Headers) -> Result<Compound, &'a str> {
        let field = |header: &'a str| headers.called(header).first().copied().ok_or(header.trim());
        let mut parts = Vec::new();
        let mut rest = typed;
        while let Some((before, inside)) = rest.split_once('{') {
            let (name, after) = inside.split_once('}').ok_or(typed)?;
            let padded = name.rsplit_once(':').and_then(|(name, n)| Some((name, n.parse().ok()?)));
            let (name, digits) = padded.filter(|(_, n)| *n <= MAX_PADDING).unwrap_or((name, 0));
            parts.push(Part { before: before.to_string(), field: field(name)?, digits });
            rest = after;
        }
        if !parts.is_empty() {
            return Ok(Compound { parts, end: rest.to_string(), is_pattern: true });
        }
        for name in typed.split('+') {
            let before = if parts.is_empty() { "" } else { JOINT }.to_string();
            parts.push(Part { before, field: field(name)?, digits: 0 });
        }
        Ok(Compound { parts, end: String::new(), is_pattern: false })
    }

    pub fn fields(&self) -> impl Iterator<Item = usize> {
        self.parts.iter().map(|part| part.field)
    }

    /// The two cells of a key such as `state+county`.
    pub fn pair(&self, row: &Row) -> Option<[String; 2]> {
        let [first, second] = &self.parts[..] else { return None };
        (!self.is_pattern).then(|| [first, second].map(|part| tidy(row.cell(part.field))))
    }

    /// Empty if a part is. Only the last parts of a sum may be, as where few sites are subdivided.
    pub fn key(&self, row: &Row) -> String {
        let mut cells: Vec<String> = self.fields().map(|field| tidy(row.cell(field))).collect();
        while !self.is_pattern && cells.last().is_some_and(String::is_empty) {
            cells.pop();
        }
        if cells.iter().any(String::is_empty) {
            return String::new();
        }
        let written = self.parts.iter().zip(cells).map(|(Part { before, digits, .. }, cell)| {
            match is_digits(&cell) && *digits > 0 {
                true => format!("{before}{:0>digits$}", cell.trim_start_matches('0')),
                false => format!("{before}{cell}"),
            }
        });
        written.chain([self.end.clone()]).collect()
    }
}
