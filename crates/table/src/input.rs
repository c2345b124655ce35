//! A file as streams of text: unpacked, and recoded if it is UTF-16.

use std::cell::Cell;
use std::io::{self, Cursor, Read};
use std::rc::Rc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::gzip::Members;
use crate::limits::{GZIP_ALLOWANCE, GZIP_RATIO, HEAD_BYTES, MEGABYTE, TEXT_BYTES};
use crate::log::{file_error, unreadable};
use crate::{json, workbook};
use phcdsl_diagnostic::{Result, is_in_memory};

/// Delimited text: a whole file, or one sheet of a workbook, or one table of a JSON file.
pub struct Sheet {
    /// A file of text has none.
    pub name: Option<String>,
    pub is_json: bool,
    /// The start of the text, where the header is looked for.
    pub head: Vec<u8>,
    pub rest: Box<dyn Read>,
}

impl Sheet {
    fn new(name: Option<String>, mut text: Box<dyn Read>) -> io::Result<Sheet> {
        let mut head = Vec::new();
        text.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
        Ok(Sheet { name, is_json: false, head, rest: text })
    }

    fn into_stream(self) -> Box<dyn Read> {
        Box::new(Cursor::new(self.head).chain(self.rest))
    }
}

/// The format is known by the first bytes, whatever the file's name.
pub fn sheets(file: &str, bytes: Box<dyn Read>) -> Result<Vec<Sheet>> {
    let start = |name, stream| Sheet::new(name, stream).map_err(|error| unreadable(file, &error));
    // Its text is quoted as a workbook's is, and it is known to be UTF-8 with commas.
    if is_in_memory(file) {
        return Ok(vec![start(Some(file.into()), bytes)?]);
    }
    let stored = Rc::new(Cell::new(0));
    let mut sheet = start(None, Box::new(Stored { bytes, count: stored.clone() }))?;
    if sheet.head.starts_with(b"\x1f\x8b") {
        let bytes = Members::new(sheet.into_stream());
        sheet = start(None, Box::new(Unpacked { bytes, count: 0, stored }))?;
    }
    if sheet.head.starts_with(b"PK\x03\x04") {
        let sheets = workbook::sheets_as_csv(file, sheet.into_stream())?.into_iter();
        return sheets.map(|(name, csv)| start(Some(name), Box::new(Cursor::new(csv)))).collect();
    }
    if sheet.head.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(file_error(file, "this is an old .xls workbook, or one with a password")
            .with_hint("save it as .xlsx without a password, or as CSV"));
    }
    match marked_encoding(&sheet.head) {
        Some(encoding) if encoding == UTF_8 => drop(sheet.head.drain(..3)),
        Some(encoding) => {
            let mut decoder = DecodeReaderBytesBuilder::new();
            decoder.encoding(Some(encoding)).strip_bom(true);
            sheet = start(None, Box::new(decoder.build(sheet.into_stream())))?;
        }
        None => {}
    }
    if is_binary(&sheet.head) {
        return Err(file_error(file, "this is not a text file or an xlsx workbook")
            .with_hint("save the table as CSV or xlsx; of compressed formats, only gzip is read"));
    }
    if json::is_json(&sheet.head) {
        let table = |(name, csv)| {
            Ok(Sheet { is_json: true, ..start(Some(name), Box::new(Cursor::new(csv)))? })
        };
        return json::tables_as_csv(file, sheet.into_stream())?.into_iter().map(table).collect();
    }
    Ok(vec![sheet])
}

/// A byte-order mark, or the zero bytes that every other place of Latin text has in UTF-16.
fn marked_encoding(head: &[u8]) -> Option<&'static Encoding> {
    let zero_in_most_pairs = |side: usize| {
        let pairs = head.chunks_exact(2).take(200);
        let half = pairs.len() / 2;
        pairs.filter(|pair| pair[side] == 0 && pair[1 - side] != 0).count() > half
    };
    let by_mark = Encoding::for_bom(head).map(|(encoding, _)| encoding);
    by_mark
        .or_else(|| zero_in_most_pairs(1).then_some(UTF_16LE))
        .or_else(|| zero_in_most_pairs(0).then_some(UTF_16BE))
}

/// Text may hold a stray control character, or zeros as padding, but not many of the others.
fn is_binary(head: &[u8]) -> bool {
    let sample = &head[..head.len().min(4096)];
    let count = |test: fn(&u8) -> bool| sample.iter().copied().filter(test).count();
    let controls = count(|byte| matches!(byte, 1..=8 | 14..=25 | 28..=31));
    controls > 2 + sample.len() / 50 || count(|byte| *byte == 0) > sample.len() / 3
}

fn too_large(message: String) -> io::Error {
    io::Error::new(io::ErrorKind::FileTooLarge, message)
}

fn check_length(count: u64) -> io::Result<()> {
    if count > TEXT_BYTES {
        return Err(too_large(format!("it is over the limit of {} MB", TEXT_BYTES / MEGABYTE)));
    }
    Ok(())
}

/// The file's own bytes, counted.
struct Stored {
    bytes: Box<dyn Read>,
    count: Rc<Cell<u64>>,
}

impl Read for Stored {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.bytes.read(buffer)?;
        self.count.set(self.count.get() + length as u64);
        check_length(self.count.get())?;
        Ok(length)
    }
}

/// The content of a gzip file, for as long as it stays in proportion to the file.
struct Unpacked {
    bytes: Members,
    count: u64,
    stored: Rc<Cell<u64>>,
}

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.bytes.read(buffer)?;
        self.count += length as u64;
        check_length(self.count)?;
        if self.count > GZIP_ALLOWANCE.max(GZIP_RATIO * self.stored.get()) {
            let message = format!("it unpacks to over {GZIP_RATIO} times its size, the limit");
            return Err(too_large(message));
        }
        Ok(length)
    }
}
