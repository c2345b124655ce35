//! One pass over a file's rows, keeping those that the filters select.

use crate::agency::{Agency, ITEM};
use crate::binding::Binding;
use crate::cells::{Mark, Number, crop_year, whole};
use crate::extras::{Extra, Extras};
use crate::filter::Filters;
use crate::headers::Headers;
use crate::keys::KeyColumn;
use crate::limits::ROWS;
use crate::log::{Log, file_error};
use crate::margins::Margins;
use crate::marks::split_footnote;
use crate::mixture::Mixture;
use crate::numbers::NumberColumn;
use crate::open::{Format, Opened};
use crate::quick_stats::Screen;
use crate::records::Row;
use crate::text::{counted, fold, quoted};
use crate::units::stated_unit;
use crate::{ColumnSpec, TableSpec};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_syntax::ast::ColumnKind;

/// A table's rows in the file's order, with its keys as they were written.
pub struct Draft<'a> {
    pub spec: &'a TableSpec,
    pub lines: Vec<u32>,
    pub columns: Vec<(ColumnSpec, Cells<Vec<f64>>)>,
    /// Its source vouches that its counties are US counties.
    pub is_us: bool,
    pub extras: Vec<Extra>,
    /// Its layout names each series in known columns, and those have been checked.
    pub is_one_series: bool,
    pub log: Log,
}

pub enum Cells<Numbers> {
    Keys(Box<KeyColumn>),
    Times(Vec<i32>),
    Numbers(Numbers),
}

struct Scanner<'a> {
    binding: &'a Binding,
    filters: Filters,
    screen: Screen,
    mixture: Mixture,
    extras: Extras,
    /// A USDA layout that was not saved again with semicolons, as where commas are decimal.
    is_as_published: bool,
    county: Option<usize>,
    /// The field of the time that `years` selects by.
    time_field: Option<usize>,
    lines: Vec<u32>,
    columns: Vec<Cells<NumberColumn>>,
    odd_years: OddYears,
}

/// The first cell of each kind that is more than a year, and the year that it was taken for.
#[derive(Default)]
struct OddYears {
    crop_year: Option<(String, i32)>,
    footnoted: Option<(String, i32)>,
}

pub fn scan(spec: &TableSpec, opened: Opened, filters: Filters) -> Result<Draft<'_>> {
    let Opened { headers, binding, mut records, format, mut log } = opened;
    let mut margins = Margins::new(&headers, &binding, matches!(format, Format::Text(_)));
    let mut scanner = Scanner::new(spec, &headers, &binding, filters, format);
    while !scanner.mixture.is_full() && records.advance()? {
        if margins.is_data(&records.row)? {
            scanner.take(&records.row)?;
        }
    }
    note_layout(&headers, &binding, &mut log);
    margins.finish(&mut log);
    let mut draft = scanner.finish(spec, &headers, log)?;
    if let Some(line) = records.legacy_line {
        draft.note_encoding(line);
    }
    Ok(draft)
}

impl<'a> Scanner<'a> {
    fn new(
        spec: &TableSpec,
        headers: &Headers,
        binding: &'a Binding,
        filters: Filters,
        format: Format,
    ) -> Self {
        let chosen: Vec<usize> = filters.conditions.iter().map(|one| one.field).collect();
        let claimed = [binding.fields(), chosen.clone()].concat();
        let columns = binding.columns.iter().map(|bound| match bound.spec.kind {
            ColumnKind::Key => Cells::Keys(Box::new(KeyColumn::new(bound, headers))),
            ColumnKind::Time => Cells::Times(Vec::new()),
            ColumnKind::Real | ColumnKind::Int => {
                let own = filters.missing.iter().filter(|(column, _)| *column == bound.spec.name);
                let missing = own.map(|(_, mark)| mark.clone()).collect();
                Cells::Numbers(NumberColumn::new(&bound.spec, format, missing))
            }
        });
        let columns = columns.collect();
        Scanner {
            binding,
            extras: Extras::new(headers, binding, &chosen),
            filters,
            screen: Screen::new(headers, binding, &claimed),
            mixture: Mixture::new(headers, binding.agency, spec.observed, &claimed),
            is_as_published: binding.agency.is_some() && format != Format::Text(b';'),
            county: binding.county(),
            time_field: binding.of_kind(ColumnKind::Time).next().map(|bound| bound.field),
            lines: Vec::new(),
            columns,
            odd_years: OddYears::default(),
        }
    }

    fn take(&mut self, row: &Row) -> Result<()> {
        if !self.selects(row)? {
            return Ok(());
        }
        let Some(wide) = &self.binding.wide else {
            let year = self.time_field.map(|field| time(row, field, &mut self.odd_years));
            if year.transpose()?.is_none_or(|year| self.is_in_years(year)) {
                self.keep(row, None)?;
            }
            return Ok(());
        };
        let at = self.binding.columns.iter().position(|bound| bound.spec.name == wide.value);
        for &(year, field) in &wide.years {
            if !self.is_in_years(year) {
                continue;
            }
            let Some(Cells::Numbers(values)) = at.map(|at| &mut self.columns[at]) else { break };
            // A grid must have a cell where a long table would have no row.
            let read = values.read(row, field);
            if read != Some(Number::Missing) {
                self.keep(row, Some((year, field, read)))?;
            }
        }
        Ok(())
    }

    fn selects(&mut self, row: &Row) -> Result<bool> {
        let county_field = self.county.map(|at| self.binding.columns[at].field);
        let county = match self.county.map(|at| &mut self.columns[at]) {
            Some(Cells::Keys(column)) => Some(column.key_of(row)?),
            _ => None,
        };
        let passes_conditions = self.filters.conditions.iter_mut().all(|condition| {
            condition.passes(row, county.filter(|_| county_field == Some(condition.field)))
        });
        Ok(passes_conditions
            && self.filters.states.as_mut().is_none_or(|filter| filter.passes(row, county))
            && self.screen.passes(row))
    }

    fn is_in_years(&mut self, year: i32) -> bool {
        self.filters.years.as_mut().is_none_or(|filter| filter.passes(year))
    }

    /// `across` is the year, field and value of one cell, where the years run across the columns.
    fn keep(&mut self, row: &Row, across: Option<(i32, usize, Option<Number>)>) -> Result<()> {
        if self.lines.len() == ROWS {
            let limit = counted(ROWS, "row");
            return Err(Diagnostic::new(format!("the table has more than the limit of {limit}"))
                .at(row.whole_place())
                .with_hint("select fewer with ⟦state⟧, ⟦years⟧ or ⟦where⟧"));
        }
        self.mixture.add(row);
        self.extras.push(row);
        self.lines.push(row.line);
        let first_year_field = self.binding.wide.as_ref().map(|wide| wide.years[0].1);
        for (bound, column) in self.binding.columns.iter().zip(&mut self.columns) {
            match (column, across.filter(|_| first_year_field == Some(bound.field))) {
                (Cells::Keys(keys), _) => keys.push(row)?,
                (Cells::Times(times), Some((year, ..))) => times.push(year),
                (Cells::Times(times), None) => {
                    times.push(time(row, bound.field, &mut self.odd_years)?)
                }
                (Cells::Numbers(numbers), Some((_, field, read))) => {
                    numbers.push(read, row, field)?
                }
                (Cells::Numbers(numbers), None) => {
                    let read = numbers.read(row, bound.field);
                    numbers.push(read, row, bound.field)?
                }
            }
        }
        Ok(())
    }

    fn finish<'s>(self, spec: &'s TableSpec, headers: &Headers, mut log: Log) -> Result<Draft<'s>> {
        let decimal_mark = self.decimal_mark();
        if !self.mixture.is_full() {
            self.screen.finish(&mut log)?;
        }
        self.mixture.check(&log.file, headers)?;
        if self.lines.is_empty() {
            let empty = || match &self.binding.wide {
                Some(wide) => {
                    file_error(&log.file, format!("no selected row has a `{}`", wide.value))
                }
                None => file_error(&log.file, "the file has a header but no rows of data"),
            };
            return Err(self.filters.blame(&log.file).unwrap_or_else(empty));
        }
        self.filters.finish(&mut log);
        if let Some((cell, year)) = &self.odd_years.crop_year {
            log.note(format_args!("a crop year is read as its first year: {cell} is {year}"));
        }
        if let Some((cell, year)) = &self.odd_years.footnoted {
            log.note(format_args!("a footnote beside a year is passed over: {cell} is {year}"));
        }
        let extras = self.extras.columns;
        for bound in self.binding.columns.iter().filter(|bound| bound.spec.outcome) {
            // A column of units is about one figure of a row.
            let is_only =
                self.binding.of_kind(ColumnKind::Real).filter(|b| b.spec.outcome).count() == 1;
            let extras = if is_only { &extras[..] } else { &[] };
            if let Some(unit) = stated_unit(headers.name(bound.field), extras) {
                log.note(format_args!("`{}` is in {unit}", bound.spec.name));
            }
        }
        let mut columns = Vec::new();
        for (bound, column) in self.binding.columns.iter().zip(self.columns) {
            let cells = match column {
                Cells::Keys(keys) => Cells::Keys(keys),
                Cells::Times(times) => Cells::Times(times),
                Cells::Numbers(numbers) => {
                    Cells::Numbers(numbers.finish(decimal_mark, &self.lines, &mut log)?)
                }
            };
            columns.push((bound.spec.clone(), cells));
        }
        let agency = self.binding.agency;
        let is_one_series = agency == Some(Agency::Nass) && headers.first_of(ITEM).is_some();
        Ok(Draft {
            spec,
            lines: self.lines,
            columns,
            is_us: agency.is_some(),
            extras,
            is_one_series,
            log,
        })
    }

    /// The mark on which the columns agree. USDA writes points, unless a spreadsheet changed them.
    fn decimal_mark(&self) -> Option<Mark> {
        let mut marks = self.columns.iter().filter_map(|column| match column {
            Cells::Numbers(numbers) => numbers.mark(),
            _ => None,
        });
        match marks.next() {
            Some(first) => marks.all(|mark| mark == first).then_some(first),
            None => self.is_as_published.then_some(Mark::Point),
        }
    }
}

impl Draft<'_> {
    /// Another code page would give other letters, which matters only in a key.
    fn note_encoding(&mut self, line: u32) {
        let said = format!("line {line} is not UTF-8, and such text is read as Windows-1252");
        let key = self.keys().flat_map(KeyColumn::used).find(|key| !key.text.is_ascii());
        match key.map(|key| quoted(&key.text)) {
            Some(key) => {
                self.log.warn(format_args!("{said}; if {key} is misspelt, save the file as UTF-8"))
            }
            None => self.log.note(said),
        }
    }
}

fn time(row: &Row, field: usize, odd: &mut OddYears) -> Result<i32> {
    let cell = row.cell(field);
    if let Some(time) = whole(cell) {
        return Ok(time);
    }
    let noted = split_footnote(cell).and_then(|(date, _)| whole(date).or_else(|| crop_year(date)));
    if let Some(year) = noted.filter(|year| *year >= 1000) {
        odd.footnoted.get_or_insert_with(|| (cell.to_string(), year));
        return Ok(year);
    }
    let year = crop_year(cell).ok_or_else(|| {
        let message = match cell {
            "" => "this row has no year".to_string(),
            _ => format!("{} is not a year", quoted(cell)),
        };
        let hint = "a time is a whole number, or a crop year such as 1969/70";
        row.refuse(field, Diagnostic::new(message).with_hint(hint))
    })?;
    odd.crop_year.get_or_insert_with(|| (cell.to_string(), year));
    Ok(year)
}

fn note_layout(headers: &Headers, binding: &Binding, log: &mut Log) {
    if let Some(wide) = &binding.wide {
        let (first, last) = (wide.years[0], wide.years[wide.years.len() - 1]);
        log.note(format_args!(
            "the columns {} to {} are read as `{}` in {} to {}; a missing cell gives no row",
            quoted(headers.name(first.1)),
            quoted(headers.name(last.1)),
            wide.value,
            first.0,
            last.0
        ));
    } else if binding.agency.is_none() {
        for bound in binding.columns.iter().filter(|bound| !bound.is_chosen) {
            if headers.folded(bound.field) != fold(&bound.spec.name) {
                let header = quoted(headers.name(bound.field));
                log.note(format_args!("`{}` is read from the column {header}", bound.spec.name));
            }
        }
    }
}
