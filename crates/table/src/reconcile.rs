//! One spelling for each key, in all the tables that share its column.

mod spelling;

use std::collections::{BTreeMap, BTreeSet, HashSet};

use self::spelling::{adopt_spellings, likeness, restore_leading_zeros, warn_of_near_twins};
use crate::TableSource;
use crate::counties::{self, State, state_of};
use crate::fips::{self, Reading};
use crate::former::DISSOLVED;
use crate::keys::{Key, KeyColumn};
use crate::log::{Log, file_error};
use crate::scan::{Cells, Draft};
use crate::text::{counted, listed, quoted};
use phcdsl_diagnostic::{Diagnostic, Place, Result, closest};

/// One table's column of a shared key.
pub struct Member<'a> {
    pub column: &'a mut KeyColumn,
    pub observed: bool,
    is_us: bool,
    is_built_in: bool,
    /// Whether its coordinates are those of US counties, if it has any.
    lies_in_us: Option<bool>,
    /// The position of its table.
    pub table: usize,
}

/// `states` are those of `state`. With `drops_unlocated`, a key that is no county is no fault.
pub fn reconcile(
    drafts: &mut [Draft],
    states: &[&'static State],
    drops_unlocated: bool,
) -> Result<()> {
    let mut groups: BTreeMap<String, Vec<Member>> = BTreeMap::new();
    let mut logs = Vec::new();
    for (table, draft) in drafts.iter_mut().enumerate() {
        let (observed, is_us) = (draft.spec.observed, draft.is_us);
        let is_built_in = matches!(draft.spec.source, TableSource::BuiltIn(_));
        let lies_in_us = if is_built_in { Some(true) } else { draft.lies_in_us_counties() };
        // Both keys of a pair of neighbours are sites of one kind.
        let site = draft.spec.has_neighbours().then(|| draft.spec.columns[0].name.clone());
        logs.push(&mut draft.log);
        for (spec, cells) in &mut draft.columns {
            if let Cells::Keys(column) = cells {
                let member = Member { column, observed, is_us, is_built_in, lies_in_us, table };
                groups.entry(site.as_ref().unwrap_or(&spec.name).clone()).or_default().push(member);
            }
        }
    }
    for members in groups.values_mut() {
        if holds_us_counties(members, states) {
            for at in 0..members.len() {
                let known =
                    if states.is_empty() { observed_states(members) } else { states.to_vec() };
                let member = &mut members[at];
                look_up_bare_names(member.column, known, logs[member.table]);
            }
            let own = own_codes(members);
            for member in members.iter_mut() {
                complete_codes(member.column, states, logs[member.table]);
                write_as_codes(member.column, &own, logs[member.table]);
            }
            check_counties(members, states, drops_unlocated, &mut logs)?;
            if states.is_empty() {
                name_states(members, &mut logs);
            }
        } else {
            restore_leading_zeros(members);
            adopt_spellings(members, &mut logs);
        }
        for member in members {
            warn_of_near_twins(member.column, logs[member.table]);
        }
    }
    Ok(())
}

/// Regions elsewhere may have numbers that are also FIPS codes, but seldom most of them.
fn holds_us_counties(members: &[Member], states: &[&State]) -> bool {
    let count = |member: &Member, test: fn(&Reading) -> bool| {
        member.column.used().filter(|key| key.reading.as_ref().is_some_and(test)).count()
    };
    let known =
        |member| count(member, |r| matches!(r, Reading::Code(code) if fips::is_known(code)));
    let numbered = |member| count(member, |r| matches!(r, Reading::Code(_) | Reading::Partial));
    let all = |member| count(member, |reading| *reading != Reading::Aggregate);
    let is_vouched_for = members.iter().any(|member| member.is_us) || !states.is_empty();
    let may_be_counties = members.iter().all(|m| m.column.used().all(|key| key.reading.is_some()));
    may_be_counties
        && (is_vouched_for
            || (!lies_abroad(members)
                && members.iter().any(|member| 4 * known(member) >= 3 * all(member).max(1))
                && members.iter().all(|member| 2 * known(member) >= numbered(member))))
}

/// The user's sites are far from the counties that have their codes, and they are the sites of
/// most observed keys as written.
fn lies_abroad(members: &[Member]) -> bool {
    let abroad = members.iter().filter(|member| member.lies_in_us == Some(false));
    let sites: HashSet<String> =
        abroad.flat_map(|member| member.column.used()).map(|key| likeness(&key.text)).collect();
    let observed = || members.iter().filter(|one| one.observed).flat_map(|one| one.column.used());
    let listed = observed().filter(|key| sites.contains(&likeness(&key.text))).count();
    !sites.is_empty() && 2 * listed >= observed().count()
}

/// The codes in the user's other tables, which stay as they are unless something shows that those
/// tables are of the US.
fn own_codes(members: &[Member]) -> HashSet<String> {
    let code = |key: &Key| match &key.reading {
        Some(Reading::Code(code)) => Some(code.clone()),
        _ => None,
    };
    let codes = |observed: bool| -> HashSet<String> {
        let tables = members.iter().filter(|member| member.observed == observed);
        tables.flat_map(|member| member.column.used()).filter_map(code).collect()
    };
    if members.iter().any(|member| member.is_us || member.lies_in_us == Some(true)) {
        return HashSet::new();
    }
    let (observed, mut own) = (codes(true), codes(false));
    own.retain(|code| observed.contains(code) && !observed.contains(fips::current_code(code)));
    own
}

/// Up to three digits are a county of the one state that `state` gives.
fn complete_codes(column: &mut KeyColumn, states: &[&'static State], log: &mut Log) {
    let [state] = states[..] else { return };
    if column.used().all(|key| key.reading == Some(Reading::Partial)) {
        for key in column.used_mut() {
            let (reading, state) = fips::read(&key.text, "", Some(state));
            (key.reading, key.state) = (Some(reading), state);
        }
        log.note(format_args!("the codes are read as counties of {}", state.name));
    }
}

/// Other countries have codes of five digits too, and only the user can tell.
fn name_states(members: &[Member], logs: &mut [&mut Log]) {
    if !members.iter().any(|member| member.is_built_in) {
        return;
    }
    for member in members.iter().filter(|member| member.observed && !member.is_us) {
        let keys = member.column.used().filter(|key| !key.is_dropped && key.is_number);
        let states: BTreeSet<_> =
            keys.filter_map(|key| counties::find(&key.text)).map(|c| c.state).collect();
        if !states.is_empty() && !member.column.has_state_column() {
            logs[member.table].note(format_args!(
                "the codes are read as US counties, of {}",
                listed(states.into_iter().map(String::from), 10)
            ));
        }
    }
}

fn observed_states(members: &[Member]) -> Vec<&'static State> {
    let keys = members.iter().filter(|member| member.observed).flat_map(|m| m.column.used());
    let by_code: BTreeMap<_, _> = keys.filter_map(|key| key.state).map(|s| (s.fips, s)).collect();
    by_code.into_values().collect()
}

/// A name with no state is a county if just one of the `states` has it. Without any, the state is
/// the only one that has nearly all of the names.
fn look_up_bare_names(column: &mut KeyColumn, mut states: Vec<&'static State>, log: &mut Log) {
    let is_bare = |key: &&mut Key| key.reading == Some(Reading::Name) && key.state.is_none();
    let bare = column.used_mut().filter(is_bare);
    let bare: Vec<_> = bare.map(|key| (homes(&key.text), key)).collect();
    if states.is_empty() {
        let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
        for state in bare.iter().flat_map(|(homes, _)| homes) {
            *counts.entry(state.postal).or_default() += 1;
        }
        let most = counts.values().copied().max().unwrap_or(0);
        counts.retain(|_, count| *count == most);
        if counts.len() == 1 && 10 * most >= 9 * bare.len() {
            states.extend(counts.keys().filter_map(|postal| counties::state(postal)));
        }
    }
    let mut found_in = BTreeSet::new();
    for (mut homes, key) in bare {
        homes.retain(|home| states.contains(home));
        if let [state] = homes[..] {
            key.reading =
                fips::code_of_name(&key.text, state).map(|code| Reading::Code(code.into()));
            key.state = Some(state);
            found_in.insert(state.name.to_string());
        } else if let [state] = states[..] {
            key.likely_state = Some(state);
        }
    }
    if !found_in.is_empty() {
        log.note(format_args!("the names are read as counties of {}", listed(found_in, 10)));
    }
}

/// The states that have a county of this name.
fn homes(name: &str) -> Vec<&'static State> {
    let mut states: Vec<_> = fips::codes_of_name(name).into_iter().filter_map(state_of).collect();
    states.sort_by_key(|state| state.fips);
    states.dedup();
    states
}

/// The `own` codes are not replaced.
fn write_as_codes(column: &mut KeyColumn, own: &HashSet<String>, log: &mut Log) {
    let mut aggregates = 0;
    let mut recoded = BTreeSet::new();
    for key in column.used_mut() {
        match &key.reading {
            Some(Reading::Code(code)) if own.contains(code) => key.text = code.clone(),
            Some(Reading::Code(code)) => {
                key.text = fips::current_code(code).to_string();
                if key.text != *code {
                    recoded.insert(format!("{code} is now {}", key.text));
                }
            }
            Some(Reading::Aggregate) => {
                key.is_dropped = true;
                aggregates += key.rows;
            }
            _ => {}
        }
    }
    if aggregates > 0 {
        let rows = counted(aggregates, "row");
        log.note(format_args!("left out {rows} for \"other counties\" or a whole state"));
    }
    if !recoded.is_empty() {
        log.note(format_args!("retired codes are replaced: {}", listed(recoded, 10)));
    }
}

/// An observed key must be a county, unless one of the user's other tables lists it.
fn check_counties(
    members: &mut [Member],
    states: &[&State],
    drops_unlocated: bool,
    logs: &mut [&mut Log],
) -> Result<()> {
    let lookups = members.iter().filter(|member| !member.observed);
    let sites: HashSet<String> =
        lookups.flat_map(|member| member.column.used()).map(|key| key.text.clone()).collect();
    for member in members.iter_mut().filter(|member| member.observed) {
        let log = &mut *logs[member.table];
        let mut dissolved = BTreeMap::new();
        for key in member.column.used_mut() {
            let is_listed = sites.contains(&key.text);
            let escaped_filter = key.state.is_none() && !states.is_empty();
            let is_unknown = matches!(key.reading, Some(Reading::Name | Reading::Partial));
            if is_unknown && (if is_listed { escaped_filter } else { !drops_unlocated }) {
                return Err(not_a_county(key, &log.file));
            }
            if let Some(county) = DISSOLVED.iter().find(|(code, ..)| *code == key.text)
                && !is_listed
                && !sites.is_empty()
            {
                key.is_dropped = true;
                *dissolved.entry(county).or_insert(0) += key.rows;
            }
        }
        for ((code, name, fate), rows) in dissolved {
            log.warn(format_args!(
                "left out {} for {name} ({code}), which {fate}; \
                 to keep it, list it in a sites file",
                counted(rows, "row")
            ));
        }
    }
    Ok(())
}

fn not_a_county(key: &Key, file: &str) -> Diagnostic {
    const OWN_SITES: &str = "regions outside the US need a sites table that lists them";
    let name = quoted(&key.text);
    let homes = homes(&key.text);
    let (message, hint) = if key.reading == Some(Reading::Partial) {
        let cure = "write all five digits, or add a `state` column";
        (format!("{name} is not a county's FIPS code"), format!("{cure}; {OWN_SITES}"))
    } else if let Some(state) = key.state.or(key.likely_state) {
        let near = closest(&key.text, counties::in_state(state).iter().map(|county| county.name));
        let cure = "correct the name or its state, or write the FIPS code";
        let hint = near.map_or(cure.to_string(), |near| format!("did you mean `{near}`?"));
        (format!("{name} is not a county of {}", state.name), hint)
    } else if homes.is_empty() {
        (format!("{name} is not a US county"), OWN_SITES.to_string())
    } else {
        let homes = listed(homes.iter().map(|state| state.postal.to_string()), 12);
        let message = format!("the state of {name} is not given, and there is one in {homes}");
        (message, "add a `state` column, or ⟦state⟧ if all the counties are in one".to_string())
    };
    match &key.place {
        Some(place) => Diagnostic::new(message).at(Place::clone(place)).with_hint(hint),
        None => file_error(file, message).with_hint(hint),
    }
}
