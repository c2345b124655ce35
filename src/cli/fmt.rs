//! `phcdsl fmt`

use std::fs;
use std::path::{Path, PathBuf};

use super::loading::read_source;
use super::output::note;
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_store::files::{write_atomic, write_error};
use phcdsl_syntax as syntax;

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
        let faults = self.models.iter().filter_map(|path| self.format(path).err());
        Diagnostic::all(faults).map_or(Ok(()), Err)
    }

    fn format(&self, path: &Path) -> Result<()> {
        let source = read_source(path)?;
        let formatted = syntax::format(&source)?;
        if formatted == source.text {
            return Ok(());
        }
        if self.check {
            return Err(Diagnostic::new(format!("{} is not formatted", path.display()))
                .with_hint("run the command without --check to rewrite it"));
        }
        rewrite(path, &formatted)?;
        note(&format!("formatted {}", path.display()));
        Ok(())
    }
}

/// Keeps what a new file would lose: a link to it, its permissions and its line ends.
fn rewrite(path: &Path, text: &str) -> Result<()> {
    let failed = |error| write_error(path, error);
    let file = path.canonicalize().map_err(failed)?;
    let metadata = file.metadata().map_err(failed)?;
    if metadata.permissions().readonly() || !metadata.is_file() {
        return Err(Diagnostic::new(format!(
            "{} is not a file that may be written",
            path.display()
        ))
        .with_hint("make it writable, or format a copy"));
    }
    let has_crlf = fs::read(&file).map_err(failed)?.windows(2).any(|pair| pair == b"\r\n");
    write_atomic(&file, text.replace('\n', if has_crlf { "\r\n" } else { "\n" }).as_bytes())?;
    fs::set_permissions(&file, metadata.permissions()).map_err(failed)
}
