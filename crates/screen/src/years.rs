//! Years that cannot be right. A time column may also count other steps, which are left alone.

use std::collections::BTreeMap;
use std::time::{SystemTime, UNIX_EPOCH};

use crate::wording::Findings;
use phcdsl_table::text::{listed, words};

const YEAR_WORDS: [&str; 9] =
    ["year", "yr", "ano", "anio", "annee", "jahr", "season", "campana", "safra"];
/// No series of yields by site is older.
const MIN_YEAR: i32 = 1800;
/// A lone row this many years from all others is more likely mistyped than real.
const MAX_GAP: u32 = 30;
const SECONDS_A_YEAR: u64 = 31_556_952;

fn is_named_as_year(name: &str) -> bool {
    words(name).iter().any(|word| YEAR_WORDS.iter().any(|year| word.ends_with(year)))
}

pub fn are_calendar_years(name: &str, times: &[i32]) -> bool {
    let plausible = times.iter().filter(|time| (MIN_YEAR..=2100).contains(*time)).count();
    // A count of days passes through these numbers, but is not confined to them.
    10 * plausible >= times.len() * if is_named_as_year(name) { 5 } else { 9 }
}

fn this_year() -> Option<i32> {
    let seconds = SystemTime::now().duration_since(UNIX_EPOCH).ok()?.as_secs();
    i32::try_from(1970 + seconds / SECONDS_A_YEAR).ok()
}

pub fn check(name: &str, times: &[i32], findings: &mut Findings) {
    // A row without a number, as for a year that is yet to be forecast, claims nothing.
    let mut rows: BTreeMap<i32, Vec<usize>> = BTreeMap::new();
    for (row, &time) in times.iter().enumerate().filter(|(row, _)| findings.is_observed(*row)) {
        rows.entry(time).or_default().push(row);
    }
    let years: Vec<i32> = rows.keys().copied().collect();
    if !are_calendar_years(name, times) {
        if let Some((last, first)) = century_turn(name, &years) {
            findings.warn(&format!(
                "`{name}` seems to have two digits, so {:02} ({}) is taken to come before {first} \
                 and {last:02} is not the latest; write the years with four digits",
                years[0],
                findings.first_line(&rows[&years[0]])
            ));
        }
        return;
    }
    // A crop year can be named after the harvest that ends it.
    let latest = this_year().map_or(i32::MAX, |year| year + 1);
    let is_old_series = years.iter().filter(|year| **year < MIN_YEAR).count() > 10;
    let is_impossible = |at: &usize| {
        let year = years[*at];
        let beside = [at.wrapping_sub(1), at + 1].map(|other| years.get(other));
        let is_apart = beside.iter().flatten().all(|other| other.abs_diff(year) > MAX_GAP);
        let is_lone = is_apart && rows[&year].len() == 1 && times.len() > 2 * years.len().min(4);
        year > latest || (year < MIN_YEAR && !is_old_series) || is_lone
    };
    let odd: Vec<i32> = (0..years.len()).filter(is_impossible).map(|at| years[at]).collect();
    if odd.is_empty() {
        return;
    }
    let affected: Vec<usize> = odd.iter().flat_map(|year| &rows[year]).copied().collect();
    let reason = match odd[0] > latest {
        true => "which is in the future",
        false => "far from the other years",
    };
    findings.warn(&format!(
        "`{name}` is {} in {}, {reason}; mend it, since trends and the year that is rated \
         follow from it",
        listed(odd.iter().map(i32::to_string), 4),
        findings.rows(&affected)
    ));
}

/// Where two-digit years pass from 99 to 00: the true last and first of them.
fn century_turn(name: &str, years: &[i32]) -> Option<(i32, i32)> {
    let (&least, &greatest) = years.first().zip(years.last())?;
    if least < 0 || greatest > 99 {
        return None;
    }
    let widest = years.windows(2).max_by_key(|pair| pair[1] - pair[0])?;
    let (gap, across) = (widest[1] - widest[0], least + 100 - greatest);
    let min_gap = if is_named_as_year(name) { 5 } else { 40 };
    (gap >= min_gap.max(3 * across)).then_some((widest[0], widest[1]))
}
