//! Finding a table in a file: its sheet, its separator and its header.

use std::cmp::Reverse;
use std::io::{BufReader, Cursor, Read};

use super::binding::{Binding, Request};
use super::headers::Headers;
use super::input::{Sheet, sheets};
use super::limits::HEAD_LINES;
use super::log::{Log, file_error};
use super::records::Records;
use super::text::{fold, listed, quoted};
use crate::diagnostic::Result;

const SEPARATORS: &[u8] = b",;\t|";

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    /// With this separator.
    Text(u8),
    /// Its text cells are quoted, and its numbers are not.
    Workbook,
}

/// A file that has been read as far as its header.
pub struct Opened {
    pub headers: Headers,
    pub binding: Binding,
    pub records: Records<BufReader<Box<dyn Read>>>,
    pub format: Format,
    pub log: Log,
}

/// A line that may be the header, if the text is split at this separator.
struct Candidate {
    offset: usize,
    lines_before: u32,
    separator: u8,
    headers: Headers,
    binding: Binding,
}

impl Candidate {
    /// Where no line names a column, the first with several cells is the one to show the user.
    fn merit(&self) -> impl Ord + use<> {
        let filled = self.headers.row.cells().filter(|cell| !cell.is_empty()).count();
        (self.binding.columns.len(), filled.min(2), Reverse(self.lines_before), filled)
    }
}

pub fn open(file: &str, bytes: Box<dyn Read>, request: &Request) -> Result<Opened> {
    let mut log = Log::new(file);
    let (sheet, found) = choose_sheet(sheets(file, bytes)?, request, &mut log)?;
    let Candidate { offset, lines_before, separator, headers, binding } = found;
    if let Some(fault) = binding.fault(request, &headers) {
        return Err(fault);
    }
    if sheet.head[..offset].iter().any(u8::is_ascii_alphanumeric) {
        log.note(format_args!(
            "the header is on line {}; what is above it is skipped",
            headers.row.line
        ));
    }
    let mut head = Cursor::new(sheet.head);
    head.set_position(offset as u64);
    let text: Box<dyn Read> = Box::new(head.chain(sheet.rest));
    let mut records =
        Records::new(file, BufReader::with_capacity(1 << 16, text), separator, lines_before);
    records.advance()?;
    let format = if sheet.name.is_some() { Format::Workbook } else { Format::Text(separator) };
    Ok(Opened { headers, binding, records, format, log })
}

fn choose_sheet(
    sheets: Vec<Sheet>,
    request: &Request,
    log: &mut Log,
) -> Result<(Sheet, Candidate)> {
    let has_several = sheets.len() > 1;
    let mut found = Vec::new();
    for sheet in sheets {
        let header = find_header(&log.file, &sheet, request)?;
        found.extend(header.map(|header| (sheet, header)));
    }
    let table = &request.spec.name;
    let name = |sheet: &Sheet| sheet.name.clone().unwrap_or_default();
    let fit = |(sheet, header): &(Sheet, Candidate)| {
        (header.binding.columns.len(), fold(&name(sheet)) == fold(table))
    };
    let best = found.iter().map(fit).max();
    found.retain(|sheet| Some(fit(sheet)) == best);
    if found.len() > 1 && found[0].1.binding.missing(request).is_empty() {
        let names = listed(found.iter().map(|(sheet, _)| quoted(&name(sheet))), 10);
        return Err(file_error(&log.file, format!("several sheets fit table `{table}`: {names}"))
            .hint(format!("rename the right one to `{table}`, or save it as a file of its own")));
    }
    let chosen = found.into_iter().next().ok_or_else(|| {
        file_error(&log.file, "the file is empty")
            .hint("a table is a line of headers, then its rows")
    })?;
    if has_several {
        log.note(format_args!("table `{table}` is read from sheet {}", quoted(&name(&chosen.0))));
    }
    Ok(chosen)
}

/// The line and separator that give the most of the table's columns.
fn find_header(file: &str, sheet: &Sheet, request: &Request) -> Result<Option<Candidate>> {
    let separators = if sheet.name.is_some() { b"," } else { SEPARATORS };
    let mut best: Option<Candidate> = None;
    let mut first_fault = None;
    for (offset, lines_before) in line_starts(&sheet.head).take(HEAD_LINES).zip(0..) {
        for &separator in separators {
            let mut records = Records::new(file, &sheet.head[offset..], separator, lines_before);
            if let Err(fault) = records.advance() {
                first_fault.get_or_insert(fault);
                continue;
            }
            let headers = Headers::new(records.row);
            let binding = Binding::new(request, &headers);
            let candidate = Candidate { offset, lines_before, separator, headers, binding };
            let is_better = best.as_ref().is_none_or(|best| candidate.merit() > best.merit());
            if is_better && candidate.headers.named_width() > 0 {
                best = Some(candidate);
            }
        }
        let is_complete =
            |best: &Candidate| best.binding.columns.len() == request.spec.columns.len();
        if best.as_ref().is_some_and(is_complete) {
            break;
        }
    }
    // A broken quote explains a file with no header better than its missing columns do.
    match (best, first_fault) {
        (None, Some(fault)) => Err(fault),
        (best, _) => Ok(best),
    }
}

fn line_starts(text: &[u8]) -> impl Iterator<Item = usize> {
    let ends = memchr::memchr2_iter(b'\n', b'\r', text);
    let ends = ends.filter(|&at| !text[at..].starts_with(b"\r\n"));
    std::iter::once(0).chain(ends.map(|at| at + 1))
}
