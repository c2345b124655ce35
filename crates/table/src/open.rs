//! Finding a table in a file: its sheet, its separator and its header.

use std::io::{BufReader, Cursor, Read};

use crate::binding::{Binding, Request};
use crate::headers::Headers;
use crate::heading::{Candidate, find_header};
use crate::input::{Sheet, sheets};
use crate::log::{Log, file_error};
use crate::records::Records;
use crate::text::{fold, listed, quoted};
use phcdsl_diagnostic::Result;

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    /// With this separator.
    Text(u8),
    /// Its text cells are quoted, and its numbers are not.
    Workbook,
    Json,
}

/// A file that has been read as far as its header.
pub struct Opened {
    pub headers: Headers,
    pub binding: Binding,
    pub records: Records<BufReader<Box<dyn Read>>>,
    pub format: Format,
    pub log: Log,
}

pub fn open(file: &str, bytes: Box<dyn Read>, request: &Request) -> Result<Opened> {
    let mut log = Log::new(file);
    let (sheet, found) = choose_sheet(sheets(file, bytes)?, request, &mut log)?;
    let Candidate { offset, lines_before, separator, headers, binding } = found;
    if let Some(fault) = binding.fault(request, &headers) {
        return Err(fault);
    }
    let (first, last) = (headers.row().line, headers.rows()[headers.rows().len() - 1].line);
    let lines =
        if first < last { format!("lines {first} to {last}") } else { format!("line {first}") };
    if sheet.head[..offset].iter().any(u8::is_ascii_alphanumeric) {
        log.note(format_args!("the header is on {lines}; what is above it is skipped"));
    } else if first < last {
        log.note(format_args!("the header is on {lines}"));
    }
    if sheet.is_json {
        log.note("it is read as JSON; line 2 in a message is its first record");
    }
    let mut head = Cursor::new(sheet.head);
    head.set_position(offset as u64);
    let text: Box<dyn Read> = Box::new(head.chain(sheet.rest));
    let mut records =
        Records::new(file, BufReader::with_capacity(1 << 16, text), separator, lines_before);
    records.advance_header()?;
    for _ in 1..headers.rows().len() {
        records.advance()?;
    }
    let format = match sheet.name {
        Some(_) if sheet.is_json => Format::Json,
        Some(_) => Format::Workbook,
        None => Format::Text(separator),
    };
    Ok(Opened { headers, binding, records, format, log })
}

fn choose_sheet(
    sheets: Vec<Sheet>,
    request: &Request,
    log: &mut Log,
) -> Result<(Sheet, Candidate)> {
    let has_several = sheets.len() > 1;
    let part = if sheets.iter().any(|sheet| sheet.is_json) { "list" } else { "sheet" };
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
        return Err(file_error(&log.file, format!("several {part}s fit table `{table}`: {names}"))
            .with_hint(format!(
                "rename the right one to `{table}`, or save it as a file of its own"
            )));
    }
    let chosen = found.into_iter().next().ok_or_else(|| {
        file_error(&log.file, "the file is empty")
            .with_hint("a table is a line of headers, then its rows")
    })?;
    if has_several {
        log.note(format_args!("table `{table}` is read from {part} {}", quoted(&name(&chosen.0))));
    }
    Ok(chosen)
}
