//! The headers of a file, on one line or several, and the names that each goes by.

use crate::records::Row;
use crate::text::{fold, listed, quoted, words};
use phcdsl_diagnostic::closest;

/// Headers over a county's code, whole or within its state. All lists are in folded form.
pub const COUNTY_CODES: &[&str] = &[
    "fips",
    "geoid",
    "fipscode",
    "fips5",
    "stcofips",
    "stcty",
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
    &[
        "year",
        "yieldyear",
        "cropyear",
        "harvestyear",
        "commodityyear",
        "yr",
        "season",
        "timeperiod",
    ],
    &["yield", "yieldamount", "yields", "yld"],
    &["lon", "longitude", "long", "lng", "intptlong", "intptlon"],
    &["lat", "latitude", "intptlat"],
];

/// Words that may follow a name without changing what it names, as in `yield_bu_acre`.
pub const UNITS: &[&str] = &[
    "bu", "bushels", "lb", "lbs", "kg", "t", "tons", "tonnes", "cwt", "per", "ac", "acre", "ha",
    "dt", "q", "hg", "hectare", "deg", "degrees", "dd",
];

pub struct Headers {
    rows: Vec<Row>,
    /// What each line says of a field, from the top. A merged cell counts for all that it spans.
    levels: Vec<Vec<String>>,
    /// The levels, joined by spaces.
    names: Vec<String>,
    /// Folded: the whole name, then each cell of the field's own.
    folded: Vec<Vec<String>>,
    /// The same without a unit.
    stems: Vec<Vec<String>>,
}

impl Headers {
    pub fn new(rows: Vec<Row>) -> Headers {
        let width = rows.iter().map(Row::width).max().unwrap_or(0);
        let mut levels = vec![Vec::<String>::new(); width];
        // A merged cell ends where one on a higher line starts.
        let mut starts = vec![false; width];
        for (line, row) in rows.iter().enumerate() {
            let mut spanning = "";
            for field in 0..width {
                let has_below = rows[line + 1..].iter().any(|row| !row.cell(field).is_empty());
                starts[field] |= !row.cell(field).is_empty();
                if starts[field] || !has_below {
                    spanning = row.cell(field);
                }
                if !spanning.is_empty() && !levels[field].iter().any(|known| known == spanning) {
                    levels[field].push(spanning.to_string());
                }
            }
        }
        let names: Vec<String> = levels.iter().map(|levels| levels.join(" ")).collect();
        let forms = |form: fn(&str) -> String| {
            let of_field = |field: usize| {
                let own = rows.iter().filter(|_| rows.len() > 1).map(|row| row.cell(field));
                [names[field].as_str()].into_iter().chain(own).map(form).collect()
            };
            (0..width).map(of_field).collect()
        };
        Headers { folded: forms(fold), stems: forms(stem), names, levels, rows }
    }

    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// The line to show in a message.
    pub fn row(&self) -> &Row {
        &self.rows[0]
    }

    pub fn width(&self) -> usize {
        self.names.len()
    }

    pub fn name(&self, field: usize) -> &str {
        &self.names[field]
    }

    pub fn levels(&self, field: usize) -> &[String] {
        &self.levels[field]
    }

    pub fn folded(&self, field: usize) -> &str {
        &self.folded[field][0]
    }

    /// The number of fields up to the last one with a name.
    pub fn named_width(&self) -> usize {
        self.names.iter().rposition(|name| !name.is_empty()).map_or(0, |at| at + 1)
    }

    /// The fields headed exactly `name`, or else those that differ in case, spaces or punctuation.
    pub fn called(&self, name: &str) -> Vec<usize> {
        let is_exact = |field: &usize| !name.trim().is_empty() && self.names[*field] == name.trim();
        let exact: Vec<usize> = (0..self.width()).filter(is_exact).collect();
        if exact.is_empty() { positions(&self.folded, &fold(name)) } else { exact }
    }

    /// As `called`, or else those that add only a unit or a remark in brackets.
    pub fn chosen(&self, name: &str) -> Vec<usize> {
        let called = self.called(name);
        if called.is_empty() { positions(&self.stems, &fold(name)) } else { called }
    }

    /// The fields that hold a model's column: by its name, without a unit, or by a synonym.
    pub fn holding(&self, name: &str) -> Vec<usize> {
        let called = self.called(name);
        if !called.is_empty() {
            return called;
        }
        let mut found = names_of(name).into_iter().map(|name| positions(&self.stems, &name));
        found.find(|fields| !fields.is_empty()).unwrap_or_default()
    }

    /// The field under the first of these folded names that the file has.
    pub fn first_of(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| positions(&self.folded, name).first().copied())
    }

    /// The header, among those not `taken`, that is most likely meant by `name`.
    pub fn nearest(&self, name: &str, taken: &[usize]) -> Option<&str> {
        let free = || {
            let fields = (0..self.width()).filter(|field| !taken.contains(field));
            fields.map(|field| self.name(field))
        };
        let folded = fold(name);
        closest(name, free()).or_else(|| free().find(|header| words(header).contains(&folded)))
    }

    pub fn listing(&self) -> String {
        listed(self.names.iter().filter(|name| !name.is_empty()).map(|name| quoted(name)), 40)
    }
}

/// A column's folded name, then its synonyms.
pub fn names_of(column: &str) -> Vec<String> {
    let name = fold(column);
    let synonyms = SYNONYMS.into_iter().find(|group| group.contains(&name.as_str()));
    [name].into_iter().chain(synonyms.unwrap_or(&[]).iter().map(|name| name.to_string())).collect()
}

/// The fields with this whole name, or else those that have it on one line.
fn positions(forms: &[Vec<String>], name: &str) -> Vec<usize> {
    let among = |count: usize| -> Vec<usize> {
        let has_it = |field: &usize| forms[*field].iter().take(count).any(|form| form == name);
        (0..forms.len()).filter(|_| !name.is_empty()).filter(has_it).collect()
    };
    Some(among(1)).filter(|whole| !whole.is_empty()).unwrap_or_else(|| among(usize::MAX))
}

/// Folded, without a unit.
pub fn stem(header: &str) -> String {
    let mut words = words(header.split(['(', '[', '\u{ff08}']).next().unwrap_or(header));
    while words.len() > 1 && words.last().is_some_and(|word| UNITS.contains(&word.as_str())) {
        words.pop();
    }
    words.concat()
}
