//! The rows of a Quick Stats file that are not a county's final yield.

use std::collections::BTreeMap;

use crate::agency::{Agency, ITEM, LEVEL, PERIOD};
use crate::binding::{Binding, Bound};
use crate::headers::Headers;
use crate::log::{Log, file_error};
use crate::records::Row;
use crate::text::{counted, fold, listed, option, quoted};
use phcdsl_diagnostic::{Diagnostic, Result};

/// How many different items or levels are remembered for a message.
const MAX_REMEMBERED: usize = 100;

/// Drops the rows of a Quick Stats file that are not a county's final figure.
#[derive(Default)]
pub struct Screen {
    level: Option<usize>,
    period: Option<usize>,
    other_levels: BTreeMap<String, usize>,
    forecasts: usize,
    measure: Option<Measure>,
    has_passed_any: bool,
}

/// Checks that the items are what the model's column says they are.
struct Measure {
    column: String,
    value_header: String,
    item_field: usize,
    /// What the name of a fitting item holds.
    word: &'static str,
    is_found: bool,
    other_items: BTreeMap<String, usize>,
}

impl Screen {
    /// A field that the model or a `where` uses is `claimed`, and is left to them.
    pub fn new(headers: &Headers, binding: &Binding, claimed: &[usize]) -> Screen {
        if binding.agency != Some(Agency::Nass) {
            return Screen::default();
        }
        let value = Agency::Nass.value_field(headers);
        let measured = binding.columns.iter().find(|bound| Some(bound.field) == value);
        Screen {
            level: headers.first_of(LEVEL).filter(|_| binding.county().is_some()),
            period: headers.first_of(PERIOD).filter(|field| !claimed.contains(field)),
            measure: measured.and_then(|bound| Measure::new(bound, headers)),
            ..Screen::default()
        }
    }

    pub fn passes(&mut self, row: &Row) -> bool {
        let level = self.level.map(|field| row.cell(field));
        if let Some(level) = level.filter(|level| !level.eq_ignore_ascii_case("county")) {
            remember(&mut self.other_levels, level);
            return false;
        }
        // Such as YEAR - AUG FORECAST or YEAR - JUN ACREAGE.
        let period = self.period.map_or("", |field| row.cell(field));
        if period.get(..5).is_some_and(|start| start.eq_ignore_ascii_case("year ")) {
            self.forecasts += 1;
            return false;
        }
        if let Some(measure) = self.measure.as_mut().filter(|measure| !measure.is_found) {
            let item = row.cell(measure.item_field);
            measure.is_found = item.to_ascii_uppercase().contains(measure.word);
            remember(&mut measure.other_items, item);
        }
        self.has_passed_any = true;
        true
    }

    pub fn finish(self, log: &mut Log) -> Result<()> {
        let levels = listed(self.other_levels.keys().map(|level| quoted(level)), 5);
        let aggregates: usize = self.other_levels.values().sum();
        if !self.has_passed_any && self.forecasts > 0 {
            return Err(file_error(&log.file, "the county rows are all in-season forecasts")
                .with_hint("download the final figures from Quick Stats, with the period YEAR"));
        }
        if !self.has_passed_any && aggregates > 0 {
            let rows = counted(aggregates, "row");
            let message = format!("there are no county rows, only {rows} at the level {levels}");
            return Err(file_error(&log.file, message)
                .with_hint("download again from Quick Stats, with the geographic level COUNTY"));
        }
        if let Some(measure) = self.measure.filter(|m| self.has_passed_any && !m.is_found) {
            return Err(measure.fault(&log.file));
        }
        if aggregates > 0 {
            log.note(format_args!("left out {} at the level {levels}", counted(aggregates, "row")));
        }
        if self.forecasts > 0 {
            log.note(format_args!("left out {}", counted(self.forecasts, "in-season forecast")));
        }
        Ok(())
    }
}

impl Measure {
    fn new(bound: &Bound, headers: &Headers) -> Option<Measure> {
        let name = fold(&bound.spec.name).to_uppercase();
        let word = ["YIELD", "ACRES"].into_iter().find(|word| name.contains(word))?;
        let item_field = headers.first_of(ITEM).filter(|_| !bound.is_chosen)?;
        Some(Measure {
            column: bound.spec.name.clone(),
            value_header: headers.name(bound.field).to_string(),
            item_field,
            word,
            is_found: false,
            other_items: BTreeMap::new(),
        })
    }

    fn fault(&self, file: &str) -> Diagnostic {
        let items = listed(self.other_items.keys().map(|item| quoted(item)), 6);
        let wanted = if self.word == "YIELD" { "yields" } else { "acres" };
        file_error(file, format!("these rows are not {wanted}: they hold {items}")).with_hint(format!(
            "download an item with {} in its name; to read these figures as `{}` anyway, add {}",
            self.word,
            self.column,
            option("column", &self.column, &self.value_header)
        ))
    }
}

fn remember(counts: &mut BTreeMap<String, usize>, text: &str) {
    if let Some(count) = counts.get_mut(text) {
        *count += 1;
    } else if counts.len() < MAX_REMEMBERED {
        counts.insert(text.to_string(), 1);
    }
}
