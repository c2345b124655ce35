//! The run folder, checkpoints and exports. `docs/runs.md` gives the format.

mod checkpoint;
mod dataset;
mod draws_file;
pub mod export;
pub mod files;
mod folder;
mod lock;
mod paths;
mod run;
mod space;
mod spec;
#[cfg(test)]
mod tests;
mod unsupported;
mod verdict_file;
mod writer;

pub use checkpoint::Progress;
pub use lock::Lock;
pub use run::Run;
pub use space::Size;
pub use spec::RunSpec;
pub use writer::{ChainWriter, Mode, RunWriter};
