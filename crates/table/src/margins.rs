//! Rows that are not data: blanks, comments, units, repeated headers, totals and footers.

use crate::binding::Binding;
use crate::cells::{is_number, number};
use crate::headers::Headers;
use crate::log::{Log, line_place};
use crate::records::Row;
use crate::text::{counted, fold, quoted};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_syntax::ast::ColumnKind;

const TOTALS: [&str; 5] = ["total", "totals", "grand total", "subtotal", "state total"];
const FOOTNOTE_STARTS: [&str; 5] = ["source:", "sources:", "note:", "notes:", "*"];

pub struct Margins<'a> {
    headers: &'a Headers,
    /// The fields of keys and times.
    labels: Vec<usize>,
    /// A field in which nearly every row of data starts as a number does.
    probe: Option<usize>,
    /// A workbook's cells cannot slip into the wrong column, so its rows may have any width.
    checks_width: bool,
    has_seen_data: bool,
    /// The first line of text since the last row of data: a footer, unless more data follow.
    footer: Option<Row>,
    skipped: Vec<(&'static str, u32, usize)>,
}

impl<'a> Margins<'a> {
    pub fn new(headers: &'a Headers, binding: &Binding, checks_width: bool) -> Self {
        let fields = |kind| binding.of_kind(kind).map(|bound| bound.field);
        let times = || fields(ColumnKind::Time).filter(|_| binding.wide.is_none());
        Margins {
            headers,
            labels: fields(ColumnKind::Key).chain(times()).collect(),
            probe: times().chain(fields(ColumnKind::Real)).chain(fields(ColumnKind::Int)).next(),
            checks_width,
            has_seen_data: false,
            footer: None,
            skipped: Vec::new(),
        }
    }

    pub fn is_data(&mut self, row: &Row) -> Result<bool> {
        let is_ordinary = row.width() == self.headers.width()
            && self.probe.is_some_and(|field| row.starts_as_number(field))
            && !row.text().starts_with('#');
        if !is_ordinary && self.is_margin(row) {
            return Ok(false);
        }
        if !self.labels.iter().all(|&field| row.starts_as_number(field)) && self.is_total(row) {
            self.skip("total", row);
            return Ok(false);
        }
        if let Some(text) = &self.footer {
            return Err(Diagnostic::new("this line stands among the rows, but is not one")
                .at(text.whole_place())
                .with_hint("complete it, remove it, or start it with # to make it a comment"));
        }
        if !is_ordinary && self.checks_width {
            self.check_width(row)?;
        }
        self.has_seen_data = true;
        Ok(true)
    }

    pub fn finish(self, log: &mut Log) {
        for (what, line, count) in self.skipped {
            let first = if count > 1 { "the first " } else { "" };
            let line = line_place(&log.file, line).line_name();
            log.note(format_args!("skipped {} ({first}on {line})", counted(count, what)));
        }
        if let Some(row) = self.footer {
            log.note(format_args!(
                "skipped the footer from {}: {}",
                line_place(&log.file, row.line).line_name(),
                quoted(row.text())
            ));
        }
    }

    fn is_margin(&mut self, row: &Row) -> bool {
        let Some(first) = row.cells().find(|cell| !cell.is_empty()) else { return true };
        let is_full = row.width() == self.headers.width();
        // `#N/A` and `#12` may be cells.
        let is_comment =
            row.text().starts_with('#') && (!is_full || first == "#" || first.starts_with("# "));
        if is_comment || first.starts_with("```") {
            self.skip("comment", row);
        } else if self.repeats_header(row) {
            self.skip("repeated header", row);
        } else if !self.has_seen_data && self.is_units(row) {
            self.skip("line of units", row);
        } else if (self.footer.is_some() && self.is_short(row)) || self.is_prose(row, first) {
            self.footer.get_or_insert_with(|| row.clone());
        } else {
            return false;
        }
        true
    }

    fn repeats_header(&self, row: &Row) -> bool {
        let repeats = |line: &Row| {
            (0..self.headers.named_width()).all(|at| fold(row.cell(at)) == fold(line.cell(at)))
        };
        self.headers.rows().iter().any(repeats)
    }

    fn is_units(&self, row: &Row) -> bool {
        let is_unit = |cell: &str| {
            matches!(cell, "" | "-") || (cell.starts_with(['(', '[']) && cell.len() > 2)
        };
        !self.labels.is_empty()
            && self.labels.iter().all(|&field| is_unit(row.cell(field)))
            && !row.cells().any(is_number)
    }

    fn is_short(&self, row: &Row) -> bool {
        self.checks_width && row.width() < self.headers.named_width()
    }

    fn is_prose(&self, row: &Row, first: &str) -> bool {
        let starts_with =
            |start: &&str| first.get(..start.len()).is_some_and(|s| s.eq_ignore_ascii_case(start));
        // A star in a full row is a mark for a missing figure, or stands before one.
        let is_cell = row.width() == self.headers.width()
            && row.cells().filter(|cell| !cell.is_empty()).count() > 1
            && number(first.trim_start_matches('*')).is_some();
        if !is_cell && FOOTNOTE_STARTS.iter().any(starts_with) {
            return true;
        }
        let is_alone = row.cells().filter(|cell| !cell.is_empty()).count() == 1;
        let is_short = self.is_short(row);
        let is_sentence = first.contains(':') || first.split_whitespace().count() >= 3;
        let has_no_figure = row.cells().all(|cell| cell.is_empty() || number(cell).is_none());
        let is_word = first.contains(char::is_alphabetic);
        self.probe.is_some()
            && ((has_no_figure && is_word && (is_short || is_alone && is_sentence))
                || is_short && is_sentence)
    }

    /// A total in another column, such as a practice, is data.
    fn is_total(&self, row: &Row) -> bool {
        let says_total = |field: usize| {
            let cell = row.cell(field);
            TOTALS.iter().any(|word| word.eq_ignore_ascii_case(cell.trim_end_matches(':')))
        };
        self.labels.iter().any(|&field| says_total(field))
            || (self.labels.iter().all(|&field| row.cell(field).is_empty())
                && (0..row.width()).any(says_total))
    }

    fn check_width(&self, row: &Row) -> Result<()> {
        let (width, named) = (self.headers.width(), self.headers.named_width());
        let message =
            || format!("this row has {}, but the header has {named}", counted(row.width(), "cell"));
        if row.width() < named {
            return Err(row.error(row.width(), message()).with_hint(
                "a missing value still needs its separator; if this is the last line, the file may be cut short",
            ));
        }
        match (width..row.width()).find(|&field| !row.cell(field).is_empty()) {
            Some(extra) => Err(row.error(extra, message()).with_hint(
                "a cell that holds the separator, such as a number with a comma, must be in quotes",
            )),
            None => Ok(()),
        }
    }

    fn skip(&mut self, what: &'static str, row: &Row) {
        match self.skipped.iter_mut().find(|(kind, ..)| *kind == what) {
            Some((.., count)) => *count += 1,
            None => self.skipped.push((what, row.line, 1)),
        }
    }
}
