//! Keys that are not US counties: matching their spellings across tables.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::fips::{Reading, current_code};
use crate::keys::{Key, KeyColumn};
use crate::log::Log;
use crate::reconcile::Member;
use crate::text::{counted, fold, is_digits, quoted, words};
use crate::{Table, Values};

impl Table {
    /// Spells a column of keys as a run's tables do. Read on its own, a list of foreign codes may
    /// have been taken for US counties, and so padded with zeros or brought up to date.
    pub fn adopt_keys(&mut self, name: &str, run: &[Table]) {
        let known = run.iter().filter_map(|table| match table.column(name) {
            Some(Values::Keys(keys)) => Some(keys),
            _ => None,
        });
        self.spell_keys_as(name, &known.flatten().map(String::as_str).collect());
    }

    /// As `adopt_keys`, given the keys themselves. Case, accents and punctuation may differ too,
    /// where only one known key is then alike.
    pub fn spell_keys_as(&mut self, name: &str, known: &BTreeSet<&str>) {
        let as_read =
            |key: &str| current_code(&format!("{key:0>5}")).trim_start_matches('0').to_string();
        let codes = known.iter().filter(|key| is_digits(key));
        let spellings: HashMap<String, &str> = codes.map(|key| (as_read(key), *key)).collect();
        let is_unsigned = |key: &str| !key.starts_with(['-', '+']);
        let mut alike: HashMap<String, Option<&str>> = HashMap::new();
        for key in known.iter().filter(|key| is_unsigned(key)) {
            alike.entry(likeness(key)).and_modify(|only| *only = None).or_insert(Some(key));
        }
        let column = self.columns.iter_mut().find(|column| column.name == name);
        let Some(Values::Keys(keys)) = column.map(|column| &mut column.values) else { return };
        for key in keys.iter_mut().filter(|key| !known.contains(key.as_str())) {
            let by_name = || alike.get(&likeness(key))?.filter(|_| is_unsigned(key));
            if let Some(spelling) =
                spellings.get(key.trim_start_matches('0')).copied().or_else(by_name)
            {
                *key = spelling.to_string();
            }
        }
    }
}

/// A spreadsheet turns 007 into 7, perhaps in only one of the files.
pub fn restore_leading_zeros(members: &mut [Member]) {
    let mut longest: HashMap<String, String> = HashMap::new();
    for member in members.iter() {
        let mut spellings = HashMap::new();
        for key in member.column.used().filter(|key| is_digits(&key.text)) {
            let number = key.text.trim_start_matches('0');
            if *spellings.entry(number).or_insert(&key.text) != &key.text {
                // One file has both, so the zeros may mean something.
                return;
            }
            if longest.get(number).map_or(number.len(), String::len) < key.text.len() {
                longest.insert(number.to_string(), key.text.clone());
            }
        }
    }
    for key in members.iter_mut().flat_map(|member| member.column.used_mut()) {
        if let Some(spelling) = longest.get(key.text.trim_start_matches('0')) {
            key.text.clone_from(spelling);
        }
    }
}

/// A key without case, accents, punctuation or leading zeros.
pub fn likeness(key: &str) -> String {
    let plain = |word: &String| match is_digits(word) {
        true => format!(" {} ", word.trim_start_matches('0')),
        false => word.clone(),
    };
    let parts = key.split('/').map(|part| words(part).iter().map(plain).collect::<String>());
    parts.collect::<Vec<_>>().join("/")
}

/// Offices write names in capitals, or without accents. A table that is looked up takes the
/// observations' spelling of a key, where each has just one.
pub fn adopt_spellings(members: &mut [Member], logs: &mut [&mut Log]) {
    fn spellings<'a>(keys: impl Iterator<Item = &'a Key>) -> HashMap<String, BTreeSet<String>> {
        let mut all: HashMap<String, BTreeSet<String>> = HashMap::new();
        for key in keys {
            all.entry(likeness(&key.text)).or_default().insert(key.text.clone());
        }
        all
    }
    if members.iter().all(|member| member.observed) {
        return;
    }
    let observed = members.iter().filter(|member| member.observed);
    let observed = spellings(observed.flat_map(|member| member.column.used()));
    for member in members.iter_mut().filter(|member| !member.observed) {
        let own = spellings(member.column.used());
        let mut changed = BTreeMap::new();
        for key in member.column.used_mut().filter(|key| !key.text.starts_with(['-', '+'])) {
            let likeness = likeness(&key.text);
            let theirs =
                observed.get(&likeness).filter(|all| all.len() == 1).and_then(BTreeSet::first);
            if let Some(theirs) =
                theirs.filter(|text| own[&likeness].len() == 1 && **text != key.text)
            {
                changed.insert(std::mem::replace(&mut key.text, theirs.clone()), theirs);
            }
        }
        if let Some((own, theirs)) = changed.first_key_value() {
            logs[member.table].note(format_args!(
                "matched {} to the observations despite another spelling, as {} to {}",
                counted(changed.len(), "key"),
                quoted(own),
                quoted(theirs)
            ));
        }
    }
}

pub fn warn_of_near_twins(column: &KeyColumn, log: &mut Log) {
    let mut spellings = HashMap::new();
    let is_code =
        |key: &Key| matches!(&key.reading, Some(Reading::Code(code)) if *code == key.text);
    for key in column.used().filter(|key| !key.is_dropped && !is_code(key)) {
        let likeness = match key.text.contains(char::is_alphabetic) {
            true => fold(&key.text),
            false => key.text.trim_start_matches('0').to_string(),
        };
        let twin = *spellings.entry(likeness).or_insert(&key.text);
        if *twin != key.text {
            return log.warn(format_args!(
                "{} and {} count as different values of `{}`; if they are one, spell them alike",
                quoted(twin),
                quoted(&key.text),
                column.name
            ));
        }
    }
}
