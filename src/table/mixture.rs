//! Refusing rows that mix items, crops or practices.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::agency::{Agency, DOMAIN, ITEM, PERIOD, PROGRAM};
use super::headers::Headers;
use super::log::file_error;
use super::records::Row;
use super::text::{counted, option, quoted};
use crate::diagnostic::Result;

/// In each list the headers say the same thing, so the first that a file has will do.
const CROP: &[&str] = &["commodityname", "commodity", "crop", "cropname", "commoditycode"];
const IRRIGATION: &[&str] = &["irrigationpracticename", "irrigation", "irrigationpracticecode"];
const PRACTICE: &[&str] = &["practicename", "practice", "practicecode"];
const TYPE: &[&str] = &["typename", "typecode"];

const MOST_REMEMBERED: usize = 1000;
const MOST_SHOWN: usize = 12;

/// The kinds of row among those kept, by the fields that tell one series from another.
pub struct Mixture {
    fields: Vec<usize>,
    /// A kind's cells, as first written, and its number of rows.
    kinds: Vec<(Vec<String>, usize)>,
    last: usize,
}

impl Mixture {
    /// Mixing is meant in the `claimed` fields: the model reads them, or a `--where` names them.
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
        let fits = |(cells, _): &(Vec<String>, usize)| {
            self.fields
                .iter()
                .zip(cells)
                .all(|(&field, cell)| row.cell(field).eq_ignore_ascii_case(cell))
        };
        let as_before = self.kinds.get(self.last).is_some_and(fits).then_some(self.last);
        if let Some(kind) = as_before.or_else(|| self.kinds.iter().position(fits)) {
            self.kinds[kind].1 += 1;
            self.last = kind;
        } else if self.kinds.len() < MOST_REMEMBERED {
            self.kinds.push((self.fields.iter().map(|&field| row.cell(field).into()).collect(), 1));
        }
    }

    /// Whether there are so many kinds that reading on would add nothing to the refusal.
    pub fn is_full(&self) -> bool {
        self.kinds.len() == MOST_REMEMBERED
    }

    pub fn check(&self, file: &str, headers: &Headers) -> Result<()> {
        let [(first, _), _, ..] = &self.kinds[..] else { return Ok(()) };
        let varies = |&at: &usize| {
            self.kinds.iter().any(|(cells, _)| !cells[at].eq_ignore_ascii_case(&first[at]))
        };
        let varying: Vec<usize> = (0..self.fields.len()).filter(varies).collect();
        let header = |at: usize| headers.name(self.fields[at]);
        let mut choices = BTreeMap::new();
        for (cells, rows) in &self.kinds {
            let options: Vec<_> =
                varying.iter().map(|&at| option("where", header(at), &cells[at])).collect();
            let is_yield = cells[0].contains("YIELD");
            choices.insert((!is_yield, Reverse(*rows), options.join(" ")), *rows);
        }
        let mut hint = String::from("choose one:");
        for ((.., options), rows) in choices.iter().take(MOST_SHOWN) {
            hint += &format!("\n  {options}   # {}", counted(*rows, "row"));
        }
        if choices.len() > MOST_SHOWN {
            hint += "\n  and others";
        }
        let names: Vec<String> = varying.iter().map(|&at| quoted(header(at))).collect();
        let message = format!("the file mixes series that differ in {}", names.join(" and "));
        Err(file_error(file, message).hint(hint))
    }
}
