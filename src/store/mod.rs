//! The run folder, checkpoints and exports. `docs/runs.md` gives the format.

mod checkpoint;
mod dataset;
mod draws_file;
pub mod export;
pub mod files;
mod folder;
mod run;
mod spec;
#[cfg(test)]
mod tests;
mod writer;

pub use checkpoint::Progress;
pub use run::Run;
pub use spec::RunSpec;
pub use writer::{ChainWriter, Mode, RunWriter};
