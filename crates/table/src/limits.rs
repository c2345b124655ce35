//! How much input is read before it is refused.

pub const MEGABYTE: u64 = 1 << 20;

/// Rows of one table, after the filters.
pub const ROWS: usize = 5_000_000;
/// Different values of one key.
pub const KEYS: usize = 1_000_000;
pub const KEY_BYTES: usize = 200;
pub const ROW_BYTES: usize = MEGABYTE as usize;
/// Text is streamed, so this bounds time and not memory. It leaves room for NASS's bulk files.
pub const TEXT_BYTES: u64 = 16_384 * MEGABYTE;
/// How many times its own size a gzip file may unpack to, once past `GZIP_ALLOWANCE`.
pub const GZIP_RATIO: u64 = 200;
pub const GZIP_ALLOWANCE: u64 = 64 * MEGABYTE;
/// A workbook is held in memory.
pub const WORKBOOK_BYTES: u64 = 256 * MEGABYTE;
/// So is JSON, at several times its size.
pub const MAX_JSON_BYTES: u64 = 128 * MEGABYTE;
pub const MAX_JSON_CELLS: usize = 20_000_000;
pub const MAX_HEADER_LINES: usize = 4;
/// The header must be within these lines and bytes.
pub const HEAD_LINES: usize = 100;
pub const HEAD_BYTES: u64 = MEGABYTE / 4;
