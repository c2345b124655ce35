//! `where`, `state` and `years`, and what to say when one of them leaves nothing.

use std::collections::BTreeSet;

use crate::binding::Binding;
use crate::cells::whole;
use crate::counties::{State, state, state_of};
use crate::fips::{Reading, current_code};
use crate::headers::{Headers, STATE_CODES, STATE_NAMES};
use crate::keys::Key;
use crate::log::{Log, file_error};
use crate::marks::Declared;
use crate::records::Row;
use crate::text::{listed, option, quoted, tidy};
use phcdsl_diagnostic::{Diagnostic, closest};
use phcdsl_syntax::ast::ColumnKind;

/// The filters of one table.
#[derive(Default)]
pub struct Filters {
    pub conditions: Vec<Condition>,
    pub states: Option<StateFilter>,
    pub years: Option<YearFilter>,
    /// `missing`: each mark, with the name of a column that it is for.
    pub missing: Vec<(String, Declared)>,
}

impl Filters {
    pub fn add_condition(&mut self, column: &str, field: usize, value: &str) {
        let value = Choice { text: tidy(value), number: whole(value.trim()), is_found: false };
        match self.conditions.iter_mut().find(|condition| condition.field == field) {
            Some(condition) => condition.choices.push(value),
            None => self.conditions.push(Condition {
                column: column.to_string(),
                field,
                choices: vec![value],
                others: BTreeSet::new(),
            }),
        }
    }

    /// Why no row is left: the first filter that rows reached and none passed.
    pub fn blame(&self, file: &str) -> Option<Diagnostic> {
        let mut earlier = Vec::new();
        let conditions = self.conditions.iter().map(|c| (c.typed(), c.holdings()));
        let states = self.states.iter().map(|filter| (filter.typed(), filter.holdings()));
        let years = self.years.iter().map(|filter| (filter.typed(), filter.holdings()));
        for (typed, holdings) in conditions.chain(states).chain(years) {
            if let Some(holdings) = holdings {
                let scope = match earlier.join(" ") {
                    none if none.is_empty() => "the file has".to_string(),
                    filters => format!("with {filters}, the file has"),
                };
                let fault = file_error(file, format!("{typed} leaves no rows"));
                return Some(fault.with_hint(format!("{scope} {holdings}")));
            }
            earlier.push(typed);
        }
        None
    }

    /// Warns of each state or value that found nothing, though others did.
    pub fn finish(&self, log: &mut Log) {
        for condition in &self.conditions {
            for choice in condition.choices.iter().filter(|choice| !choice.is_found) {
                log.warn(format_args!(
                    "no row matches {}",
                    option("where", &condition.column, &choice.text)
                ));
            }
        }
        if let Some(filter) = self.states.as_ref().filter(|filter| !filter.has_bare_keys) {
            for state in filter.wanted.iter().filter(|state| !filter.seen.contains(state.postal)) {
                log.warn(format_args!("there are no rows for {}", state.name));
            }
        }
    }
}

struct Choice {
    text: String,
    /// So that 41 finds 0041.
    number: Option<i32>,
    is_found: bool,
}

/// Every `where` about one field; a row may match any of them.
pub struct Condition {
    column: String,
    pub field: usize,
    choices: Vec<Choice>,
    /// Some of the values that did not match, for a message.
    others: BTreeSet<String>,
}

impl Condition {
    /// `county` is the row's key, if this is its field: then its code matches too.
    pub fn passes(&mut self, row: &Row, county: Option<&Key>) -> bool {
        const MAX_REMEMBERED: usize = 500;
        let cell = row.cell(self.field);
        let code = match county.and_then(|key| key.reading.as_ref()) {
            Some(Reading::Code(code)) => whole(current_code(code)),
            _ => None,
        };
        let matches = |choice: &&mut Choice| {
            cell.eq_ignore_ascii_case(&choice.text)
                || (choice.number.is_some() && [whole(cell), code].contains(&choice.number))
                || ((!cell.is_ascii() || cell.contains("  "))
                    && tidy(cell).to_lowercase() == choice.text.to_lowercase())
        };
        let found = self.choices.iter_mut().filter(matches).map(|choice| choice.is_found = true);
        let passes = found.count() > 0;
        if !passes && self.others.len() < MAX_REMEMBERED && !self.others.contains(cell) {
            self.others.insert(cell.chars().take(200).collect());
        }
        passes
    }

    fn typed(&self) -> String {
        let each = self.choices.iter().map(|choice| option("where", &self.column, &choice.text));
        each.collect::<Vec<_>>().join(" ")
    }

    fn holdings(&self) -> Option<String> {
        if self.others.is_empty() || self.choices.iter().any(|choice| choice.is_found) {
            return None;
        }
        let values = listed(self.others.iter().map(|value| quoted(value)), 12);
        let near = closest(&self.choices[0].text, self.others.iter().map(String::as_str));
        let near = near.filter(|_| self.choices[0].number.is_none());
        let near =
            near.map(|near| format!("\ndid you mean {}?", option("where", &self.column, near)));
        Some(format!("{values} in `{}`{}", self.column, near.unwrap_or_default()))
    }
}

/// Where a row's state is read from.
#[derive(Clone, Copy)]
enum StateSource {
    County,
    Field(usize),
    /// A key under another name, which may still be a FIPS code.
    Prefix(usize),
}

pub struct StateFilter {
    wanted: Vec<&'static State>,
    source: StateSource,
    seen: BTreeSet<&'static str>,
    last_seen: Option<&'static State>,
    has_rows: bool,
    has_bare_keys: bool,
}

impl StateFilter {
    /// `None` if nothing in the table could tell a state.
    pub fn new(wanted: &[&'static State], headers: &Headers, binding: &Binding) -> Option<Self> {
        let field = headers.first_of(STATE_NAMES).or(headers.first_of(STATE_CODES));
        let key = binding.of_kind(ColumnKind::Key).next().map(|key| StateSource::Prefix(key.field));
        let county = binding.county().map(|_| StateSource::County);
        Some(StateFilter {
            wanted: wanted.to_vec(),
            source: county.or(field.map(StateSource::Field)).or(key)?,
            seen: BTreeSet::new(),
            last_seen: None,
            has_rows: false,
            has_bare_keys: false,
        })
    }

    /// Whether it has only a key to go by, which need not be a county's code.
    pub fn is_guess(&self) -> bool {
        matches!(self.source, StateSource::Prefix(_))
    }

    pub fn passes(&mut self, row: &Row, county: Option<&Key>) -> bool {
        self.has_rows = true;
        let found = match self.source {
            StateSource::County => county.and_then(|key| key.state),
            StateSource::Field(field) => state(row.cell(field)),
            StateSource::Prefix(field) => {
                whole(row.cell(field)).and_then(|code| state_of(&format!("{code:05}")))
            }
        };
        let Some(found) = found else {
            // A county with no state is looked for in the wanted states later, or refused.
            let reading = county.and_then(|key| key.reading.as_ref());
            let is_bare = matches!(reading, Some(Reading::Name | Reading::Partial));
            self.has_bare_keys |= is_bare;
            return is_bare;
        };
        if self.last_seen.replace(found) != Some(found) {
            self.seen.insert(found.postal);
        }
        self.wanted.contains(&found)
    }

    fn typed(&self) -> String {
        let codes: Vec<&str> = self.wanted.iter().map(|state| state.postal).collect();
        format!("⟦state {}⟧", codes.join(","))
    }

    fn holdings(&self) -> Option<String> {
        let has_wanted = self.wanted.iter().any(|state| self.seen.contains(state.postal));
        if has_wanted || self.has_bare_keys || !self.has_rows {
            None
        } else if self.seen.is_empty() {
            Some("no US states or county codes; select other regions with ⟦where⟧".to_string())
        } else {
            Some(format!("rows for {}", listed(self.seen.iter().map(|code| code.to_string()), 56)))
        }
    }
}

pub struct YearFilter {
    from: i32,
    to: i32,
    seen: Option<(i32, i32)>,
    has_passed_any: bool,
}

impl YearFilter {
    pub fn new((from, to): (i32, i32)) -> Self {
        YearFilter { from, to, seen: None, has_passed_any: false }
    }

    pub fn passes(&mut self, year: i32) -> bool {
        let (first, last) = self.seen.unwrap_or((year, year));
        self.seen = Some((first.min(year), last.max(year)));
        let passes = (self.from..=self.to).contains(&year);
        self.has_passed_any |= passes;
        passes
    }

    fn typed(&self) -> String {
        format!("⟦years {}..{}⟧", self.from, self.to)
    }

    fn holdings(&self) -> Option<String> {
        let (first, last) = self.seen.filter(|_| !self.has_passed_any)?;
        Some(format!("years from {first} to {last}"))
    }
}
