//! The names of a run folder's files.

use std::path::{Path, PathBuf};

pub const MANIFEST: &str = "run.json";
pub const MODEL: &str = "model.phc";
pub const DATA: &str = "data.json";
pub const VERDICT: &str = "phcdsl-verdict.json";
pub const INCOMPLETE: &str = "phcdsl-run.incomplete";
pub const LOCK: &str = "phcdsl-run.lock";

pub fn draws_path(folder: &Path, chain: usize) -> PathBuf {
    folder.join(format!("chain-{}.draws", chain + 1))
}

pub fn checkpoint_path(folder: &Path, chain: usize) -> PathBuf {
    folder.join(format!("chain-{}.checkpoint", chain + 1))
}
