//! Which lines of a file are its header.

use std::cmp::Reverse;

use crate::across::split_year;
use crate::binding::{Binding, Request};
use crate::cells::{is_number, number};
use crate::headers::Headers;
use crate::input::Sheet;
use crate::limits::{HEAD_LINES, MAX_HEADER_LINES};
use crate::marks::{is_missing_mark, split_footnote};
use crate::records::{Records, Row};
use crate::text::fold;
use phcdsl_diagnostic::Result;
use phcdsl_syntax::ast::ColumnKind;

const SEPARATORS: &[u8] = b",;\t|";

/// Lines that may be the header, if the text is split at this separator.
pub struct Candidate {
    pub offset: usize,
    pub lines_before: u32,
    pub separator: u8,
    pub headers: Headers,
    pub binding: Binding,
}

/// The start of a sheet, to be read from any of its lines.
struct Head<'a> {
    file: &'a str,
    text: &'a [u8],
    starts: Vec<usize>,
    request: &'a Request<'a>,
}

/// The lines and separator that give the most of the table's columns.
pub fn find_header(file: &str, sheet: &Sheet, request: &Request) -> Result<Option<Candidate>> {
    let separators = if sheet.name.is_some() { b"," } else { SEPARATORS };
    let starts = line_starts(&sheet.head).take(HEAD_LINES + MAX_HEADER_LINES).collect();
    let head = Head { file, text: &sheet.head, starts, request };
    let mut best = None;
    let mut first_fault = None;
    for line in 0..head.starts.len().min(HEAD_LINES) {
        for &separator in separators {
            let mut records = head.records(line, separator);
            if let Err(fault) = records.advance_header() {
                first_fault.get_or_insert(fault);
                continue;
            }
            let candidate = head.candidate(vec![records.row.clone()], separator);
            let next = records.advance().unwrap_or(false).then_some(&records.row);
            let merit = head.merit(&candidate, next);
            let is_better = best.as_ref().is_none_or(|(best, _)| merit > *best);
            if is_better && candidate.headers.named_width() > 0 {
                best = Some((merit, candidate));
            }
        }
        let is_complete = |((is_plausible, bound, ..), _): &(Merit, Candidate)| {
            *is_plausible && *bound == request.spec.columns.len()
        };
        if best.as_ref().is_some_and(is_complete) {
            break;
        }
    }
    // A broken quote explains a file with no header better than its missing columns do.
    match (best, first_fault) {
        (None, Some(fault)) => Err(fault),
        (best, _) => Ok(best.map(|(_, line)| head.with_neighbours(line))),
    }
}

type Merit = (bool, usize, (bool, usize), Reverse<u32>, usize);

impl Head<'_> {
    fn records(&self, line: usize, separator: u8) -> Records<&[u8]> {
        Records::new(self.file, &self.text[self.starts[line]..], separator, line as u32)
    }

    fn candidate(&self, rows: Vec<Row>, separator: u8) -> Candidate {
        let lines_before = rows[0].line.saturating_sub(1);
        let headers = Headers::new(rows);
        let binding = Binding::new(self.request, &headers);
        let offset = self.starts[lines_before as usize];
        Candidate { offset, lines_before, separator, headers, binding }
    }

    /// Where no line names a column, the one to show the user is the fullest that is not data.
    fn merit(&self, candidate: &Candidate, next: Option<&Row>) -> Merit {
        let Candidate { headers, binding, lines_before, .. } = candidate;
        let row = headers.row();
        let (filled, bound) = (filled(row), binding.columns.len());
        let is_only_years = binding.wide.is_some() && bound == 2;
        let is_plausible = match is_only_years {
            true => !has_figures(row) && !self.is_under_names(candidate),
            false => !has_figures(row) || binding.missing(self.request).is_empty(),
        };
        let shape = match bound {
            0 => (filled > 1 && next.is_some_and(|next| next.width() == row.width()), filled),
            _ => (false, filled.min(2)),
        };
        (is_plausible, bound, shape, Reverse(*lines_before), filled)
    }

    /// Figures such as 2015 and 2000 pass for years, but a line above gives each a name of its own.
    fn is_under_names(&self, candidate: &Candidate) -> bool {
        let Some(wide) = &candidate.binding.wide else { return false };
        let row = candidate.headers.row();
        (0..candidate.lines_before as usize).any(|line| {
            let mut records = self.records(line, candidate.separator);
            let is_read = records.advance().unwrap_or(false);
            let mut names: Vec<_> =
                wide.years.iter().map(|(_, at)| records.row.cell(*at)).collect();
            names.dedup();
            is_read
                && records.row.width() == row.width()
                && names.len() == wide.years.len()
                && names.iter().all(|name| !name.is_empty() && !is_number(name))
        })
    }

    /// Takes in the lines around `line` that complete its names, and those below that are no data.
    fn with_neighbours(&self, line: Candidate) -> Candidate {
        let (at, separator) = (line.lines_before as usize, line.separator);
        let mut rows = vec![line.headers.row().clone()];
        for above in (0..at).rev().take(MAX_HEADER_LINES - 1) {
            let mut records = self.records(above, separator);
            let is_read = records.advance().unwrap_or(false) && !records.row.text().contains('\n');
            let is_title = records.row.cells().skip(1).all(str::is_empty);
            if !is_read || is_title || has_figures(&records.row) {
                break;
            }
            rows.insert(0, records.row);
        }
        let own = rows.len() - 1;
        let mut records = self.records(at, separator);
        let _ = records.advance_header();
        while rows.len() < own + MAX_HEADER_LINES && records.advance().unwrap_or(false) {
            if !may_continue(&rows[rows.len() - 1], &records.row) {
                break;
            }
            rows.push(records.row.clone());
        }
        let stack =
            |top: usize, bottom: usize| self.candidate(rows[top..=bottom].to_vec(), separator);
        let spans = (0..=own).flat_map(|top| (own..rows.len()).map(move |bottom| (top, bottom)));
        let spans = spans.filter(|(top, bottom)| bottom - top < MAX_HEADER_LINES);
        let merit = |&(top, bottom): &(usize, usize)| {
            let Candidate { headers, binding, .. } = stack(top, bottom);
            (binding.fit(&headers), Reverse(bottom - top), top)
        };
        let (top, mut bottom) = spans.max_by_key(merit).unwrap_or((own, own));
        let mut best = stack(top, bottom);
        while rows.get(bottom + 1).is_some_and(|row| is_no_data(row, &best)) {
            let longer = stack(top, bottom + 1);
            if longer.binding.fit(&longer.headers).0 < best.binding.fit(&best.headers).0 {
                break;
            }
            (best, bottom) = (longer, bottom + 1);
        }
        best
    }
}

fn filled(row: &Row) -> usize {
    row.cells().filter(|cell| !cell.is_empty()).count()
}

/// Numbers other than years.
fn has_figures(row: &Row) -> bool {
    let is_figure = |cell: &str| is_number(split_footnote(cell).map_or(cell, |(figure, _)| figure));
    row.cells().any(|cell| is_figure(cell) && split_year(cell).is_none())
}

/// Years may be a row's figures, unless its first cell shows that it is not about a site.
fn may_continue(above: &Row, row: &Row) -> bool {
    let first = row.cell(0);
    filled(row) > 0
        && !row.text().starts_with("# ")
        && !has_figures(row)
        && (!row.cells().any(is_number) || first.is_empty() || [first, ""].contains(&above.cell(0)))
}

/// A line under the header that names no site, has one word under all the years, or has words for
/// its year and for every figure.
fn is_no_data(row: &Row, header: &Candidate) -> bool {
    let Candidate { headers, binding, .. } = header;
    let fields = |kind| binding.of_kind(kind).map(|bound| bound.field);
    let is_word = |field: usize| {
        let cell = row.cell(field);
        number(cell).is_none() && !is_missing_mark(cell) && !cell.starts_with(char::is_numeric)
    };
    let repeats = |field: usize| {
        let cell = row.cell(field);
        cell.is_empty() || headers.levels(field).iter().any(|above| fold(above) == fold(cell))
    };
    let figures = || fields(ColumnKind::Real).chain(fields(ColumnKind::Int));
    let has = |kind| fields(kind).next().is_some();
    let names_no_site = has(ColumnKind::Key) && fields(ColumnKind::Key).all(repeats);
    let has_no_year =
        binding.wide.is_none() && has(ColumnKind::Time) && fields(ColumnKind::Time).all(is_word);
    let has_one_label = binding.wide.as_ref().is_some_and(|wide| {
        let first = row.cell(wide.years[0].1);
        wide.years.len() > 1 && wide.years.iter().all(|(_, field)| row.cell(*field) == first)
    });
    !row.cells().any(is_number)
        && figures().any(is_word)
        && (names_no_site || has_one_label || (has_no_year && figures().all(is_word)))
}

fn line_starts(text: &[u8]) -> impl Iterator<Item = usize> {
    let ends = memchr::memchr2_iter(b'\n', b'\r', text);
    let ends = ends.filter(|&at| !text[at..].starts_with(b"\r\n"));
    std::iter::once(0).chain(ends.map(|at| at + 1))
}
