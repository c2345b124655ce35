//! `phcdsl fmt`

use std::path::PathBuf;

use phcdsl_api::{Diagnostic, Result, format_file};

use super::output::note;

/// Lay out model files in the standard way, keeping their comments
#[derive(clap::Args)]
#[command(after_help = "Example:
  phcdsl fmt model.phc")]
pub struct Fmt {
    /// The .phc files, which are rewritten in place
    #[arg(required = true, value_name = "MODEL")]
    models: Vec<PathBuf>,
    /// Change nothing, and fail if a file would change
    #[arg(long)]
    check: bool,
}

impl Fmt {
    /// A fault in one file does not stop the others.
    pub fn run(self) -> Result<()> {
        let mut faults = Vec::new();
        for path in &self.models {
            match format_file(path, self.check) {
                Ok(true) => note(&format!("formatted {}", path.display())),
                outcome => faults.extend(outcome.err()),
            }
        }
        Diagnostic::all(faults).map_or(Ok(()), Err)
    }
}
