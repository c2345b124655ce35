//! A row of headers, and the names that each goes by.

use super::cells::{crop_year, whole};
use super::records::Row;
use super::text::{fold, listed, quoted, words};
use crate::diagnostic::closest;

/// Headers over a county's code, whole or within its state. All lists are in folded form.
pub const COUNTY_CODES: &[&str] = &[
    "fips",
    "geoid",
    "fipscode",
    "fips5",
    "stcofips",
    "geoid10",
    "geoid20",
    "countyfips",
    "countyfipscode",
    "fipscounty",
    "cntyfips",
    "countyansi",
    "countycode",
    "countyfp",
    "countyid",
];
pub const COUNTY_NAMES: &[&str] = &["county", "countyname"];
pub const STATE_NAMES: &[&str] =
    &["state", "statename", "statealpha", "stateabbreviation", "stateabbr", "stusps", "usps", "st"];
pub const STATE_CODES: &[&str] =
    &["statefips", "statefipscode", "fipsstate", "stateansi", "statefp", "statecode"];

const SYNONYMS: [&[&str]; 4] = [
    &["year", "yieldyear", "cropyear", "harvestyear", "commodityyear", "yr", "season"],
    &["yield", "yieldamount", "yields", "yld"],
    &["lon", "longitude", "long", "lng", "intptlong", "intptlon"],
    &["lat", "latitude", "intptlat"],
];

/// Words that may follow a name without changing what it names, as in `yield_bu_acre`.
const UNITS: &[&str] = &[
    "bu", "bushels", "lb", "lbs", "kg", "t", "tons", "tonnes", "cwt", "per", "ac", "acre", "ha",
    "deg", "degrees", "dd",
];

pub struct Headers {
    pub row: Row,
    folded: Vec<String>,
    /// Folded, without a unit.
    stems: Vec<String>,
}

impl Headers {
    pub fn new(row: Row) -> Headers {
        let folded = row.cells().map(fold).collect();
        let stems = row.cells().map(stem).collect();
        Headers { row, folded, stems }
    }

    pub fn name(&self, field: usize) -> &str {
        self.row.cell(field)
    }

    pub fn folded(&self, field: usize) -> &str {
        &self.folded[field]
    }

    /// The number of fields up to the last one with a name.
    pub fn named_width(&self) -> usize {
        (0..self.row.width()).rfind(|&field| !self.name(field).is_empty()).map_or(0, |at| at + 1)
    }

    /// The fields headed exactly `name`, or else those that differ in case, spaces or punctuation.
    pub fn called(&self, name: &str) -> Vec<usize> {
        let exact: Vec<usize> = positions(self.row.cells(), name.trim());
        if exact.is_empty() { positions(self.folded.iter(), &fold(name)) } else { exact }
    }

    /// The fields that hold a model's column: by its name, without a unit, or by a synonym.
    pub fn holding(&self, name: &str) -> Vec<usize> {
        let called = self.called(name);
        if !called.is_empty() {
            return called;
        }
        let name = fold(name);
        let synonyms = SYNONYMS.into_iter().find(|group| group.contains(&name.as_str()));
        let names = [name.as_str()].into_iter().chain(synonyms.unwrap_or(&[]).iter().copied());
        let mut found = names.map(|name| positions(self.stems.iter(), name));
        found.find(|fields| !fields.is_empty()).unwrap_or_default()
    }

    /// The field under the first of these folded names that the file has.
    pub fn first_of(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| self.folded.iter().position(|header| header == name))
    }

    /// The years and fields of headers such as `1990`, `X1990`, `1990/91` or `yield_1990`.
    pub fn years(&self, value_name: &str) -> Vec<(i32, usize)> {
        let labelled = |labels: &[&str]| -> Vec<(i32, usize)> {
            let year = |(field, header): (usize, &str)| {
                let date = header.trim_matches(|c: char| !c.is_ascii_digit());
                let year = whole(date).or_else(|| crop_year(date))?;
                let label = fold(&header.replacen(date, "", 1));
                ((1800..=2200).contains(&year) && labels.contains(&label.as_str()))
                    .then_some((year, field))
            };
            self.row.cells().enumerate().filter_map(year).collect()
        };
        let own = labelled(&[&fold(value_name)]);
        if own.is_empty() { labelled(&["", "x", "y", "yr", "year"]) } else { own }
    }

    /// The header, among those not `taken`, that is most likely meant by `name`.
    pub fn nearest(&self, name: &str, taken: &[usize]) -> Option<&str> {
        let free = || {
            let fields = (0..self.row.width()).filter(|field| !taken.contains(field));
            fields.map(|field| self.name(field))
        };
        let folded = fold(name);
        closest(name, free()).or_else(|| free().find(|header| words(header).contains(&folded)))
    }

    pub fn listing(&self) -> String {
        listed(self.row.cells().filter(|header| !header.is_empty()).map(quoted), 40)
    }
}

fn positions(headers: impl Iterator<Item = impl AsRef<str>>, name: &str) -> Vec<usize> {
    let matching = headers.enumerate().filter(|(_, header)| header.as_ref() == name);
    matching.map(|(field, _)| field).filter(|_| !name.is_empty()).collect()
}

fn stem(header: &str) -> String {
    let mut words = words(header.split(['(', '[', '\u{ff08}']).next().unwrap_or(header));
    while words.len() > 1 && words.last().is_some_and(|word| UNITS.contains(&word.as_str())) {
        words.pop();
    }
    words.concat()
}
