//! A column of keys while it is read: each different key is examined and stored once.

use std::collections::HashMap;

use crate::binding::{Bound, CountyFields};
use crate::compound::Compound;
use crate::counties::{State, state};
use crate::fips::{self, Reading};
use crate::headers::Headers;
use crate::limits::{KEY_BYTES, KEYS};
use crate::records::Row;
use crate::text::{counted, tidy};
use crate::workbook::UNSAVED_FORMULA;
use phcdsl_diagnostic::{Diagnostic, Place, Result};

pub struct Key {
    pub text: String,
    /// It was written without letters.
    pub is_number: bool,
    /// Only in a column that may hold counties.
    pub reading: Option<Reading>,
    pub state: Option<&'static State>,
    /// For a name that was not found, the one state in which it was looked for.
    pub likely_state: Option<&'static State>,
    /// Where it first stands, if it may be refused as a county.
    pub place: Option<Box<Place>>,
    /// How many of the kept rows have it.
    pub rows: usize,
    /// Its rows are to be left out.
    pub is_dropped: bool,
}

pub struct KeyColumn {
    pub name: String,
    pub keys: Vec<Key>,
    /// Each row's position in `keys`.
    pub rows: Vec<u32>,
    /// The header that it is read from, as `column` would name it.
    pub header: String,
    field: usize,
    county: Option<CountyFields>,
    compound: Option<Compound>,
    /// The fields that together tell one key from another.
    identity: Vec<usize>,
    by_identity: HashMap<String, u32>,
    last: Option<u32>,
    last_cells: Vec<String>,
    scratch: String,
}

impl KeyColumn {
    pub fn new(bound: &Bound, headers: &Headers) -> KeyColumn {
        let others = bound.county.iter().flat_map(|c| [c.code, c.state_name, c.state_code]);
        let own: Vec<usize> = match &bound.compound {
            Some(compound) => compound.fields().collect(),
            None => vec![bound.field],
        };
        let header = own.iter().map(|&field| headers.name(field)).collect::<Vec<_>>().join("+");
        let identity: Vec<usize> = own.into_iter().chain(others.flatten()).collect();
        KeyColumn {
            name: bound.spec.name.clone(),
            keys: Vec::new(),
            rows: Vec::new(),
            field: bound.field,
            header,
            county: bound.county,
            compound: bound.compound.clone(),
            last_cells: vec![String::new(); identity.len()],
            identity,
            by_identity: HashMap::new(),
            last: None,
            scratch: String::new(),
        }
    }

    pub fn key_of(&mut self, row: &Row) -> Result<&Key> {
        let at = self.identify(row)?;
        Ok(&self.keys[at as usize])
    }

    pub fn push(&mut self, row: &Row) -> Result<()> {
        let at = self.identify(row)?;
        let key = &mut self.keys[at as usize];
        if key.rows == 0 && (key.text.is_empty() || key.text.contains(UNSAVED_FORMULA)) {
            let is_void = |field: &usize| matches!(row.cell(*field), "" | UNSAVED_FORMULA);
            let field = self.identity.iter().copied().find(is_void).unwrap_or(self.field);
            let fault = Diagnostic::new(format!("this row has no `{}`", self.name)).with_hint(
                "fill in the cell or remove the row; merged cells must be split and filled",
            );
            return Err(row.refuse(field, fault));
        }
        key.rows += 1;
        self.rows.push(at);
        Ok(())
    }

    /// Whether the file says in which state a row's county is, apart from its code.
    pub fn has_state_column(&self) -> bool {
        self.county.is_some_and(|county| county.state_name.is_some())
    }

    /// The keys that some kept row has.
    pub fn used(&self) -> impl Iterator<Item = &Key> {
        self.keys.iter().filter(|key| key.rows > 0)
    }

    pub fn used_mut(&mut self) -> impl Iterator<Item = &mut Key> {
        self.keys.iter_mut().filter(|key| key.rows > 0)
    }

    /// Files are mostly sorted, so a row's key is usually that of the row before.
    #[inline]
    fn identify(&mut self, row: &Row) -> Result<u32> {
        let mut cells = self.identity.iter().zip(&self.last_cells);
        match self.last {
            Some(last) if cells.all(|(&field, last)| row.cell(field) == last) => Ok(last),
            _ => self.look_up(row),
        }
    }

    fn look_up(&mut self, row: &Row) -> Result<u32> {
        self.scratch.clear();
        self.last = None;
        for (&field, last) in self.identity.iter().zip(&mut self.last_cells) {
            let cell = row.cell(field);
            if cell.len() > KEY_BYTES {
                let message = format!("this key is longer than the limit of {KEY_BYTES} bytes");
                return Err(row
                    .error(field, message)
                    .with_hint("look for a stray quote in this row"));
            }
            cell.clone_into(last);
            self.scratch.push_str(cell);
            self.scratch.push('\r');
        }
        let at = match self.by_identity.get(&self.scratch) {
            Some(&at) => at,
            None if self.keys.len() == KEYS => {
                let limit = counted(KEYS, "different value");
                let message = format!("`{}` has more than the limit of {limit}", self.name);
                return Err(row
                    .error(self.field, message)
                    .with_hint("give a smaller extract of the data"));
            }
            None => {
                let at = self.keys.len() as u32;
                self.keys.push(self.examine(row));
                self.by_identity.insert(self.scratch.clone(), at);
                at
            }
        };
        self.last = Some(at);
        Ok(at)
    }

    fn examine(&self, row: &Row) -> Key {
        const MAX_PLACES: usize = 10_000;
        let text =
            self.compound.as_ref().map_or_else(|| tidy(row.cell(self.field)), |c| c.key(row));
        let mut key = Key {
            is_number: !text.contains(char::is_alphabetic),
            text,
            reading: None,
            state: None,
            likely_state: None,
            place: None,
            rows: 0,
            is_dropped: false,
        };
        let Some(county) = self.county else { return key };
        let cell = |field: usize| tidy(row.cell(field));
        let mut states = [county.state_name, county.state_code].into_iter().flatten();
        let row_state = states.find_map(|field| state(&cell(field)));
        let code = county.code.map(cell).unwrap_or_default();
        let pair = self.compound.as_ref().and_then(|compound| compound.pair(row));
        let (reading, state) = match pair.and_then(|[first, own]| Some((state(&first)?, own))) {
            Some((state, own)) => fips::read(&own, "", Some(state)),
            None => fips::read(&key.text, &code, row_state),
        };
        if matches!(reading, Reading::Name | Reading::Partial) && self.keys.len() < MAX_PLACES {
            key.place = Some(Box::new(row.place(self.field)));
        }
        let text = if key.text.is_empty() { code } else { key.text };
        Key { text, reading: Some(reading), state, ..key }
    }
}
