//! Delimited text to rows of cells.
//!
//! The csv crate is not used here: it accepts an unclosed quote, does not count lines that end in
//! CR alone, and forgets where in its line a cell stood.

use std::io::BufRead;

use encoding_rs::WINDOWS_1252;
use memchr::{memchr, memchr2};

use crate::limits::{MEGABYTE, ROW_BYTES};
use crate::log::{line_place, unreadable};
use crate::text::is_padding;
use crate::workbook::UNSAVED_FORMULA;
use phcdsl_diagnostic::{Diagnostic, Place, Result, Span};

#[derive(Clone, Default)]
pub struct Row {
    file: String,
    /// The line on which the row starts.
    pub line: u32,
    text: String,
    /// Where each cell stands in `text`, without quotes or padding.
    spans: Vec<Span>,
    /// The cells that hold doubled quotes, with each pair made one.
    unescaped: Vec<(usize, String)>,
}

impl Row {
    pub fn width(&self) -> usize {
        self.spans.len()
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// A cell beyond the row's end is empty.
    #[inline(always)]
    pub fn cell(&self, field: usize) -> &str {
        if !self.unescaped.is_empty()
            && let Some(cell) = self.unescaped_cell(field)
        {
            return cell;
        }
        self.spans.get(field).map_or("", |span| &self.text[span.start..span.end])
    }

    #[cold]
    fn unescaped_cell(&self, field: usize) -> Option<&str> {
        let at = self.unescaped.binary_search_by_key(&field, |(field, _)| *field).ok()?;
        Some(&self.unescaped[at].1)
    }

    #[inline(always)]
    pub fn starts_as_number(&self, field: usize) -> bool {
        let bytes = self.spans.get(field).map(|span| &self.text.as_bytes()[span.start..span.end]);
        matches!(bytes, Some([b'0'..=b'9', ..] | [b'-', b'0'..=b'9', ..]))
    }

    pub fn is_quoted(&self, field: usize) -> bool {
        let before = self.spans.get(field).map_or("", |span| &self.text[..span.start]);
        before.trim_end_matches(is_padding).ends_with('"')
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|field| self.cell(field))
    }

    /// The place of a cell, or the row's end if it has no such cell.
    pub fn place(&self, field: usize) -> Place {
        let end = Span { start: self.text.len(), end: self.text.len() };
        self.place_of(self.spans.get(field).copied().unwrap_or(end))
    }

    pub fn whole_place(&self) -> Place {
        self.place_of(Span { start: 0, end: self.text.len() })
    }

    /// Refuses a formula without a saved value; any other cell is refused with `fault`.
    pub fn refuse(&self, field: usize, fault: Diagnostic) -> Diagnostic {
        if self.cell(field) != UNSAVED_FORMULA {
            return fault.at(self.place(field));
        }
        self.error(field, "this cell holds a formula with no saved value").with_hint(
            "open the workbook in a spreadsheet and save it again, which computes its formulas",
        )
    }

    pub fn error(&self, field: usize, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(self.place(field))
    }

    fn place_of(&self, span: Span) -> Place {
        const LONGEST_EXCERPT: usize = 2000;
        let before = &self.text[..span.start];
        let start = before.rfind('\n').map_or(0, |at| at + 1);
        let line = self.text[start..].split('\n').next().unwrap_or("");
        let span = Span { start: span.start - start, end: (span.end - start).min(line.len()) };
        Place {
            file: self.file.clone(),
            line: Some(self.line as usize + before.matches('\n').count()),
            excerpt: (line.len() <= LONGEST_EXCERPT).then(|| (line.to_string(), span)),
        }
    }

    /// Splits the first cell at its commas.
    fn unpack(&mut self) {
        let rest = self.spans.split_off(1);
        let Span { mut start, end } = self.spans.remove(0);
        while let Some(length) = self.text[start..end].find(',') {
            self.push(start, start + length);
            start += length + 1;
        }
        self.push(start, end);
        let added = self.spans.len() - 1;
        self.unescaped.retain(|(field, _)| *field > 0);
        self.unescaped.iter_mut().for_each(|(field, _)| *field += added);
        self.spans.extend(rest);
    }

    #[inline(always)]
    fn push(&mut self, start: usize, end: usize) {
        let bytes = &self.text.as_bytes()[start..end];
        let is_plain = |byte: Option<&u8>| byte.is_none_or(u8::is_ascii_graphic);
        if is_plain(bytes.first()) && is_plain(bytes.last()) {
            self.spans.push(Span { start, end });
        } else {
            self.push_trimmed(start, end);
        }
    }

    fn push_trimmed(&mut self, start: usize, end: usize) {
        let cell = self.text[start..end].trim_start_matches(is_padding);
        let start = end - cell.len();
        self.spans.push(Span { start, end: start + cell.trim_end_matches(is_padding).len() });
    }
}

pub struct Records<R> {
    input: R,
    separator: u8,
    /// The row last read. Its buffers serve every row, so reading allocates nothing.
    pub row: Row,
    /// The first line with bytes that are not UTF-8.
    pub legacy_line: Option<u32>,
    lines_read: u32,
    bytes: Vec<u8>,
    after_cr: bool,
    /// The first cell of each row holds several keys.
    is_packed: bool,
}

impl<R: BufRead> Records<R> {
    pub fn new(file: &str, input: R, separator: u8, lines_before: u32) -> Self {
        Records {
            input,
            separator,
            row: Row { file: file.to_string(), ..Row::default() },
            legacy_line: None,
            lines_read: lines_before,
            bytes: Vec::new(),
            after_cr: false,
            is_packed: false,
        }
    }

    /// Reads a line of headers. Eurostat's first is like `unit,crops,geo\TIME_PERIOD`: the names of
    /// keys that share a cell, and of what runs across the columns.
    pub fn advance_header(&mut self) -> Result<bool> {
        let is_read = self.advance()?;
        let first = self.row.spans.first().map(|span| &self.row.text[span.start..span.end]);
        if let Some((keys, across)) = first.and_then(|cell| cell.rsplit_once('\\'))
            && ["time", "time_period"].iter().any(|name| name.eq_ignore_ascii_case(across))
        {
            self.row.spans[0].end = self.row.spans[0].start + keys.len();
            self.row.unpack();
            self.is_packed = true;
        }
        Ok(is_read)
    }

    /// Reads the next row; `false` at the end of the text.
    pub fn advance(&mut self) -> Result<bool> {
        self.row.text.clear();
        self.row.spans.clear();
        self.row.unescaped.clear();
        if !self.append_line()? {
            return Ok(false);
        }
        self.row.line = self.lines_read;
        let mut start = 0;
        loop {
            let first = self.skip_spaces(start);
            let rest = &self.row.text.as_bytes()[first..];
            let end = if rest.first() == Some(&b'"') {
                self.quoted_cell(first)?
            } else {
                let length = rest.iter().position(|&byte| byte == self.separator);
                let end = first + length.unwrap_or(rest.len());
                self.row.push(first, end);
                end
            };
            if end == self.row.text.len() {
                if self.is_packed {
                    self.row.unpack();
                }
                return Ok(true);
            }
            start = end + 1;
        }
    }

    fn skip_spaces(&self, from: usize) -> usize {
        from + self.row.text.as_bytes()[from..].iter().take_while(|&&byte| byte == b' ').count()
    }

    /// Takes the cell whose quote opens at `open`, and returns the place of the separator after it.
    fn quoted_cell(&mut self, open: usize) -> Result<usize> {
        let mut at = open + 1;
        let mut has_quotes = false;
        loop {
            let Some(offset) = memchr(b'"', &self.row.text.as_bytes()[at..]) else {
                at = self.row.text.len();
                self.row.text.push('\n');
                if at > ROW_BYTES || !self.append_line()? {
                    return Err(self.unclosed(open));
                }
                continue;
            };
            at += offset + 1;
            if self.row.text.as_bytes().get(at) != Some(&b'"') {
                break;
            }
            has_quotes = true;
            at += 1;
        }
        let end = self.skip_spaces(at);
        if self.row.text.as_bytes().get(end).is_some_and(|&byte| byte != self.separator) {
            return Err(self.unclosed(open));
        }
        let field = self.row.width();
        self.row.push(open + 1, at - 1);
        if has_quotes {
            let cell = self.row.cell(field).replace("\"\"", "\"");
            self.row.unescaped.push((field, cell));
        }
        Ok(end)
    }

    fn unclosed(&self, open: usize) -> Diagnostic {
        Diagnostic::new("this quote is not closed at the end of its cell")
            .at(self.row.place_of(Span { start: open, end: open + 1 }))
            .with_hint("close it or remove it; a quote inside a quoted cell is written twice")
    }

    /// Adds a line, without its end, to the row's text.
    fn append_line(&mut self) -> Result<bool> {
        self.bytes.clear();
        loop {
            let buffer = self.input.fill_buf().map_err(|e| unreadable(&self.row.file, &e))?;
            let Some(&first) = buffer.first() else {
                if self.bytes.is_empty() {
                    return Ok(false);
                }
                break;
            };
            if std::mem::take(&mut self.after_cr) && first == b'\n' {
                self.input.consume(1);
                continue;
            }
            let end = memchr2(b'\n', b'\r', buffer);
            let length = end.unwrap_or(buffer.len());
            if self.bytes.len() + length > ROW_BYTES {
                let limit = ROW_BYTES as u64 / MEGABYTE;
                return Err(Diagnostic::new(format!("this line is over the limit of {limit} MB"))
                    .at(line_place(&self.row.file, self.lines_read.saturating_add(1)))
                    .with_hint("a table has one row on each line"));
            }
            self.bytes.extend_from_slice(&buffer[..length]);
            self.after_cr = buffer.get(length) == Some(&b'\r');
            self.input.consume(length + usize::from(end.is_some()));
            if end.is_some() {
                break;
            }
        }
        self.lines_read = self.lines_read.saturating_add(1);
        if let Ok(text) = str::from_utf8(&self.bytes) {
            self.row.text.push_str(text);
            return Ok(true);
        }
        for chunk in self.bytes.utf8_chunks() {
            self.row.text.push_str(chunk.valid());
            if !chunk.invalid().is_empty() {
                self.row
                    .text
                    .push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
                self.legacy_line.get_or_insert(self.lines_read);
            }
        }
        Ok(true)
    }
}
