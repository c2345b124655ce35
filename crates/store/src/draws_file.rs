//! A chain's draws: a header, then records of one size. Only those in its checkpoint count.

use std::fs::File;
use std::io::{BufReader, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::checkpoint::Checkpoint;
use crate::files::{damaged, mismatch, read_error};
use crate::paths::draws_path;
use phcdsl_diagnostic::Result;
use phcdsl_sampler::Stats;

const MAGIC: [u8; 8] = *b"PHCDRAWS";
const HEADER_BYTES: usize = 16;
const STATS_BYTES: usize = 48;
pub const BUFFER_BYTES: usize = 1 << 16;
/// Reading through a shorter gap costs less than a seek.
const LONG_GAP_BYTES: usize = 1 << 13;

pub fn header(columns: usize) -> Vec<u8> {
    [MAGIC, (columns as u64).to_le_bytes()].concat()
}

pub fn record_bytes(columns: usize) -> usize {
    STATS_BYTES + 8 * columns
}

pub fn encode(values: &[f64], stats: &Stats, record: &mut Vec<u8>) {
    let reals = [stats.log_density, stats.accept, stats.step_size, stats.energy];
    let counts = [stats.depth, stats.evaluations, stats.rejections, stats.divergent.into()];
    record.clear();
    record.extend(reals.into_iter().flat_map(f64::to_le_bytes));
    record.extend(counts.into_iter().flat_map(u32::to_le_bytes));
    record.extend(values.iter().flat_map(|value| value.to_le_bytes()));
}

fn reals(bytes: &[u8]) -> impl Iterator<Item = f64> {
    bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes)
}

/// One draw, as it is stored.
pub struct Record<'a>(&'a [u8]);

impl Record<'_> {
    pub fn stats(&self) -> Stats {
        let real = |index: usize| f64::from_le_bytes(self.0.as_chunks().0[index]);
        let count = |index: usize| u32::from_le_bytes(self.0[32..].as_chunks().0[index]);
        Stats {
            log_density: real(0),
            accept: real(1),
            step_size: real(2),
            energy: real(3),
            depth: count(0),
            evaluations: count(1),
            rejections: count(2),
            divergent: count(3) != 0,
        }
    }

    pub fn values(&self) -> impl Iterator<Item = f64> {
        reals(&self.0[STATS_BYTES..])
    }

    pub fn value(&self, column: usize) -> f64 {
        f64::from_le_bytes(self.0[STATS_BYTES..].as_chunks().0[column])
    }
}

/// A file that is long enough for its checkpoint, so `draws` is safe to allocate by.
#[derive(Debug)]
pub struct DrawsFile {
    pub path: PathBuf,
    pub draws: usize,
    columns: usize,
    pub checksum: u32,
}

impl DrawsFile {
    pub fn open(folder: &Path, columns: usize, checkpoint: &Checkpoint) -> Result<DrawsFile> {
        let path = draws_path(folder, checkpoint.chain);
        let length = path.metadata().map_err(|error| read_error(&path, error))?.len();
        let (draws, checksum) = (checkpoint.draws, checkpoint.draws_checksum);
        let file = DrawsFile { path, draws, columns, checksum };
        if length < file.bytes() { Err(damaged(&file.path, "is cut short")) } else { Ok(file) }
    }

    fn record_bytes(&self) -> usize {
        record_bytes(self.columns)
    }

    /// The length of the part that counts.
    pub fn bytes(&self) -> u64 {
        let records = (self.draws as u64).saturating_mul(self.record_bytes() as u64);
        records.saturating_add(HEADER_BYTES as u64)
    }

    fn reader(&self, capacity: usize) -> Result<BufReader<File>> {
        let failed = |error| read_error(&self.path, error);
        let mut reader =
            BufReader::with_capacity(capacity, File::open(&self.path).map_err(failed)?);
        let mut found = [0; HEADER_BYTES];
        reader.read_exact(&mut found).map_err(failed)?;
        if found[..] != header(self.columns) {
            return Err(damaged(&self.path, "does not begin as this run's draws do"));
        }
        Ok(reader)
    }

    /// Visits every draw, and then fails if they were not the ones written.
    pub fn scan(&self, mut visit: impl FnMut(Record) -> Result<()>) -> Result<()> {
        let mut reader = self.reader(BUFFER_BYTES)?;
        let mut record = vec![0; self.record_bytes()];
        let mut hasher = crc32fast::Hasher::new();
        for _ in 0..self.draws {
            reader.read_exact(&mut record).map_err(|error| read_error(&self.path, error))?;
            hasher.update(&record);
            visit(Record(&record))?;
        }
        if hasher.finalize() == self.checksum { Ok(()) } else { Err(mismatch(&self.path)) }
    }

    /// Some columns of every draw, draw after draw. Only `scan` checks them.
    pub fn read_columns(&self, columns: Range<usize>) -> Result<Vec<f64>> {
        let mut part = vec![0; 8 * columns.len()];
        let gap = self.record_bytes() - part.len();
        let mut reader = self.reader(if gap < LONG_GAP_BYTES { BUFFER_BYTES } else { 0 })?;
        let mut values = Vec::with_capacity(self.draws * columns.len());
        for draw in 0..self.draws {
            let skip = if draw == 0 { STATS_BYTES + 8 * columns.start } else { gap };
            let read = reader.seek_relative(skip as i64).and_then(|_| reader.read_exact(&mut part));
            read.map_err(|error| read_error(&self.path, error))?;
            values.extend(reals(&part));
        }
        Ok(values)
    }
}
