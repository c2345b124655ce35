//! Refusing rows that mix items, crops or practices.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::agency::{Agency, DOMAIN, ITEM, PERIOD, PROGRAM};
use crate::headers::Headers;
use crate::log::file_error;
use crate::records::Row;
use crate::text::{counted, option, quoted, words};
use phcdsl_diagnostic::{Diagnostic, Result};

/// In each list the headers say the same thing, so the first that a file has will do.
const CROP: &[&str] = &["commodityname", "commodity", "crop", "cropname", "commoditycode"];
const IRRIGATION: &[&str] = &["irrigationpracticename", "irrigation", "irrigationpracticecode"];
const PRACTICE: &[&str] = &["practicename", "practice", "practicecode"];
const TYPE: &[&str] = &["typename", "typecode"];

const MAX_REMEMBERED: usize = 1000;
const MAX_SHOWN: usize = 12;

/// The kinds of row among those kept, by the fields that tell one series from another.
pub struct Mixture {
    fields: Vec<usize>,
    kinds: Vec<Kind>,
    last: usize,
}

struct Kind {
    /// As first written.
    cells: Vec<String>,
    /// What is compared: case, accents and punctuation make no other kind.
    words: Vec<Vec<String>>,
    rows: usize,
}

impl Mixture {
    /// Mixing is meant in the `claimed` fields: the model reads them, or a `where` names them.
    pub fn new(
        headers: &Headers,
        agency: Option<Agency>,
        observed: bool,
        claimed: &[usize],
    ) -> Self {
        let lists: &[&[&str]] = match agency {
            Some(Agency::Nass) if headers.first_of(ITEM).is_some() => {
                &[ITEM, PROGRAM, DOMAIN, PERIOD]
            }
            Some(_) => &[CROP, IRRIGATION, PRACTICE, TYPE],
            None if observed => &[ITEM, CROP, PRACTICE],
            None => &[],
        };
        let fields = lists.iter().filter_map(|names| headers.first_of(names));
        let fields = fields.filter(|field| !claimed.contains(field)).collect();
        Mixture { fields, kinds: Vec::new(), last: 0 }
    }

    pub fn add(&mut self, row: &Row) {
        let cells = || self.fields.iter().map(|&field| row.cell(field));
        if !self.kinds.get(self.last).is_some_and(|kind| cells().eq(&kind.cells)) {
            let words: Vec<Vec<String>> = cells().map(words).collect();
            self.last =
                self.kinds.iter().position(|kind| kind.words == words).unwrap_or(self.kinds.len());
            if self.last == self.kinds.len() {
                self.kinds.push(Kind {
                    cells: cells().map(String::from).collect(),
                    words,
                    rows: 0,
                });
            }
        }
        self.kinds[self.last].rows += 1;
    }

    /// Whether there are so many kinds that reading on would add nothing to the refusal.
    pub fn is_full(&self) -> bool {
        self.kinds.len() >= MAX_REMEMBERED
    }

    pub fn check(&self, file: &str, headers: &Headers) -> Result<()> {
        let [first, _, ..] = &self.kinds[..] else { return Ok(()) };
        let varies = |&at: &usize| self.kinds.iter().any(|kind| kind.words[at] != first.words[at]);
        let varying: Vec<usize> = (0..self.fields.len()).filter(varies).collect();
        let header = |at: usize| headers.name(self.fields[at]);
        let mut choices = BTreeMap::new();
        for Kind { cells, rows, .. } in &self.kinds {
            let options: Vec<_> =
                varying.iter().map(|&at| option("where", header(at), &cells[at])).collect();
            let is_yield = cells[0].contains("YIELD");
            choices.insert((!is_yield, Reverse(*rows), options.join(" ")), *rows);
        }
        let choices: Vec<_> =
            choices.into_iter().map(|((.., typed), rows)| (typed, rows)).collect();
        Err(refusal(file, &varying.into_iter().map(header).collect::<Vec<_>>(), &choices))
    }
}

/// `choices` are the options that pick each series, with its count of rows.
pub fn refusal(file: &str, headers: &[&str], choices: &[(String, usize)]) -> Diagnostic {
    let mut hint = String::from("choose one:");
    for (options, rows) in choices.iter().take(MAX_SHOWN) {
        hint += &format!("\n  {options}   # {}", counted(*rows, "row"));
    }
    if choices.len() > MAX_SHOWN {
        hint += "\n  and others";
    }
    let names: Vec<String> = headers.iter().map(|header| quoted(header)).collect();
    file_error(file, format!("the file mixes series that differ in {}", names.join(" and ")))
        .with_hint(hint)
}
