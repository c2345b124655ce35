//! Laying out a model's text in the standard way, with its comments kept.

use std::fs;
use std::path::Path;

use phcdsl_diagnostic::{Diagnostic, Kind, Result};
use phcdsl_store::files::{write_atomic, write_error};
use phcdsl_syntax as syntax;

use crate::model::{decode, read_source};
use crate::run::in_storage;

/// A model's text, laid out in the standard way.
///
/// # Errors
/// If it cannot be parsed.
pub fn format_text(text: &str) -> Result<String> {
    syntax::format(&decode("model", text.as_bytes())?)
}

/// Lays out a model's file in place, and says whether that changed it. With `check`, it is only read.
///
/// # Errors
/// If it cannot be parsed or written or, with `check`, if it would change.
pub fn format_file(path: impl AsRef<Path>, check: bool) -> Result<bool> {
    let path = path.as_ref();
    let source = read_source(path)?;
    let formatted = syntax::format(&source)?;
    if formatted == source.text {
        return Ok(false);
    }
    if check {
        return Err(Diagnostic::new(format!("{} is not formatted", path.display()))
            .with_hint("run the command without ⟦check⟧ to rewrite it")
            .of_kind(Kind::Model));
    }
    rewrite(path, &formatted).map_err(in_storage)?;
    Ok(true)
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
