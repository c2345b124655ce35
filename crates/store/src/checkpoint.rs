//! A chain's checkpoint: how many of its draws count, and how to go on from there.

use std::path::Path;

use crate::files::{damaged, mismatch, read};
use crate::paths::checkpoint_path;
use phcdsl_diagnostic::Result;

const MAGIC: [u8; 8] = *b"PHCCHECK";

/// Raise it when the sampler's state changes in form, or in the meaning of its coordinates. So far
/// only the coordinates differ, and a run keeps the version that it began with.
pub const STATE_VERSION: u64 = 3;

/// What readers know of a chain besides its draws.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Progress {
    pub warmup_seconds: f64,
    pub sampling_seconds: f64,
    pub warmup_evaluations: u64,
    pub step_size: f64,
    /// Its diagonal.
    pub inverse_metric: Vec<f64>,
    pub finished: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Checkpoint {
    /// The checksum of the run's manifest.
    pub run: u32,
    pub chain: usize,
    pub draws: usize,
    /// Of the records of those draws.
    pub draws_checksum: u32,
    pub progress: Progress,
    /// 0 until the chain first saves its state.
    pub state_version: u64,
    pub state: Vec<u8>,
}

impl Checkpoint {
    pub fn empty(run: u32, chain: usize) -> Checkpoint {
        Checkpoint { run, chain, ..Checkpoint::default() }
    }

    /// A chain that had finished has more to do once its run is lengthened.
    pub fn out_of(mut self, draws: usize) -> Checkpoint {
        self.progress.finished &= self.draws >= draws;
        self
    }

    pub fn encode(&self) -> Vec<u8> {
        let progress = &self.progress;
        let head = [
            u64::from_le_bytes(MAGIC),
            self.run.into(),
            self.chain as u64,
            self.draws as u64,
            self.draws_checksum.into(),
            progress.finished.into(),
            progress.warmup_evaluations,
            progress.warmup_seconds.to_bits(),
            progress.sampling_seconds.to_bits(),
            progress.step_size.to_bits(),
            self.state_version,
            progress.inverse_metric.len() as u64,
        ];
        let words = head.into_iter().chain(progress.inverse_metric.iter().map(|x| x.to_bits()));
        let mut bytes: Vec<u8> = words.flat_map(u64::to_le_bytes).collect();
        bytes.extend(&self.state);
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    fn decode(bytes: &[u8]) -> Option<Checkpoint> {
        let (body, checksum) = bytes.split_last_chunk()?;
        if crc32fast::hash(body) != u32::from_le_bytes(*checksum) {
            return None;
        }
        let mut rest = body.strip_prefix(&MAGIC)?;
        let mut word = || Some(u64::from_le_bytes(rest.split_off(..8)?.try_into().ok()?));
        let run = word()?.try_into().ok()?;
        let chain = word()?.try_into().ok()?;
        let draws = word()?.try_into().ok()?;
        let draws_checksum = word()?.try_into().ok()?;
        let mut progress = Progress {
            finished: word()? != 0,
            warmup_evaluations: word()?,
            warmup_seconds: f64::from_bits(word()?),
            sampling_seconds: f64::from_bits(word()?),
            step_size: f64::from_bits(word()?),
            inverse_metric: Vec::new(),
        };
        let state_version = word()?;
        for _ in 0..word()? {
            progress.inverse_metric.push(f64::from_bits(word()?));
        }
        let state = rest.to_vec();
        Some(Checkpoint { run, chain, draws, draws_checksum, progress, state_version, state })
    }

    pub fn read(folder: &Path, run: u32, chain: usize) -> Result<Checkpoint> {
        let path = checkpoint_path(folder, chain);
        let checkpoint = Checkpoint::decode(&read(&path)?).ok_or_else(|| mismatch(&path))?;
        if (checkpoint.run, checkpoint.chain) != (run, chain) {
            return Err(damaged(&path, "belongs to another run or chain"));
        }
        Ok(checkpoint)
    }
}
