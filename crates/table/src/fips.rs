//! Which US county a row's cells name, if any.

use std::collections::HashMap;
use std::sync::LazyLock;

use crate::cells::whole;
use crate::counties::{self, State, state, state_of};
use crate::former::{DISSOLVED, NEWER, RECODED};
use crate::states::STATES;
use crate::text::{fold, is_digits, words};

const SUFFIXES: [&str; 9] = [
    "planningregion",
    "county",
    "co",
    "parish",
    "cityandborough",
    "borough",
    "censusarea",
    "municipality",
    "municipio",
];

/// A key's meaning, should its column turn out to hold US counties.
#[derive(Clone, Debug, PartialEq)]
pub enum Reading {
    /// A five-digit code, which need not be in use.
    Code(String),
    /// "Other counties", or a whole state.
    Aggregate,
    /// Up to three digits, with no state to complete them.
    Partial,
    /// A name with no state, or one that its state does not have.
    Name,
}

/// `cell` is the key itself; `code` and `row_state` come from other columns of its row.
pub fn read(
    cell: &str,
    code: &str,
    row_state: Option<&'static State>,
) -> (Reading, Option<&'static State>) {
    let numbers = || [cell, code].into_iter().filter_map(digits);
    let whole_code = numbers().find(|digits| digits.len() > 3);
    let joined = || Some(format!("{}{:0>3}", row_state?.fips, numbers().next()?));
    if let Some(code) = whole_code.map(|digits| format!("{digits:0>5}")).or_else(joined) {
        let state = state_of(&code);
        let is_aggregate = state.is_some() && matches!(&code[2..], "000" | "888" | "998" | "999");
        return (if is_aggregate { Reading::Aggregate } else { Reading::Code(code) }, state);
    }
    if matches!(fold(cell).as_str(), "othercounties" | "othercombinedcounties" | "combinedcounties")
    {
        return (Reading::Aggregate, row_state);
    }
    if digits(cell).is_some() {
        return (Reading::Partial, None);
    }
    let (name, state) = match split_state(cell) {
        Some((name, state)) => (name, Some(state)),
        None => (cell, row_state),
    };
    let code = state.and_then(|state| code_of_name(name, state));
    (code.map_or(Reading::Name, |code| Reading::Code(code.to_string())), state)
}

/// A code without its leading zeros, also from the Census Bureau's long form 0500000US19001.
fn digits(cell: &str) -> Option<String> {
    let cell = cell.strip_prefix("0500000US").unwrap_or(cell);
    if is_digits(cell) {
        return Some(cell.trim_start_matches('0').to_string());
    }
    // No code has a fraction, so the point in `19.001` sets off thousands.
    let grouped = || {
        whole(&cell.replace('.', ","))
            .filter(|_| matches!(cell.find('.'), Some(1 | 2)) && cell.len() <= 6)
    };
    whole(cell).or_else(grouped).filter(|code| *code >= 0).map(|code| code.to_string())
}

/// "Boone County, Iowa", "Boone (IA)" or "iowa,boone".
fn split_state(cell: &str) -> Option<(&str, &'static State)> {
    let (left, right) = cell.trim_end_matches(')').rsplit_once([',', '('])?;
    let named = |text: &str| state(text).filter(|_| !is_digits(text.trim()));
    let readings = [(left, named(right)), (right, named(left))];
    let mut readings = readings.into_iter().filter_map(|(name, state)| Some((name, state?)));
    let first = readings.clone().next();
    readings.find(|(name, state)| code_of_name(name, state).is_some()).or(first)
}

pub fn current_code(code: &str) -> &str {
    RECODED.iter().find(|(old, ..)| *old == code).map_or(code, |(.., new)| new)
}

pub fn is_known(code: &str) -> bool {
    counties::find(current_code(code)).is_some()
        || DISSOLVED.iter().chain(&NEWER).any(|(known, ..)| *known == code)
}

pub fn code_of_name(name: &str, state: &State) -> Option<&'static str> {
    codes_of_name(name).into_iter().find(|code| code.starts_with(state.fips))
}

/// Every county of this name. One comes before an independent city of the same name.
pub fn codes_of_name(name: &str) -> Vec<&'static str> {
    static BY_NAME: LazyLock<HashMap<String, Vec<&str>>> = LazyLock::new(|| {
        let current = STATES.iter().flat_map(counties::in_state).map(|c| (c.fips, c.name));
        let recoded = RECODED.iter().map(|&(_, name, code)| (code, name));
        let absent = DISSOLVED.iter().chain(&NEWER).map(|&(code, name, _)| (code, name));
        let mut by_name: HashMap<String, Vec<&str>> = HashMap::new();
        for (code, name) in current.chain(recoded).chain(absent) {
            by_name.entry(plain_name(name)).or_default().push(code);
        }
        by_name
    });
    let name = plain_name(name);
    let called = |name: Option<&str>| name.and_then(|name| BY_NAME.get(name)).into_iter().flatten();
    let without_suffix = SUFFIXES.iter().flat_map(|suffix| called(name.strip_suffix(suffix)));
    let cities = called(name.strip_suffix("city")).filter(|code| &code[2..] >= "500");
    called(Some(&name)).chain(without_suffix).chain(cities).copied().collect()
}

fn plain_name(name: &str) -> String {
    let short = |word: String| match word.as_str() {
        "saint" | "sainte" | "ste" => "st".to_string(),
        "ct" => "connecticut".to_string(),
        _ => word,
    };
    words(name).into_iter().map(short).collect()
}
