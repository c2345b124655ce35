//! Writes that a kill cannot tear, and errors about files.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use crate::unsupported::is_unsupported;
use phcdsl_diagnostic::{Diagnostic, Kind, Result};

/// Whatever happens, even a power cut, `path` holds its old bytes or all the new ones. Only one
/// writer may use a path at a time.
pub fn write_atomic(path: &Path, bytes: &[u8]) -> Result<()> {
    replace(path, bytes, true)
}

/// `write_atomic`, which waits for the disk only if `durable`.
pub(crate) fn replace(path: &Path, bytes: &[u8], durable: bool) -> Result<()> {
    let temporary = temporary(path);
    let write = || {
        remove_if_present(&temporary)?;
        let mut file = File::create_new(&temporary)?;
        file.write_all(bytes)?;
        if durable {
            sync(&file)?;
        }
        fs::rename(&temporary, path)
    };
    write().map_err(|error| {
        let _ = fs::remove_file(&temporary);
        write_error(path, error)
    })?;
    if durable {
        // Not every system can sync a folder, and without it the old bytes are still whole.
        let _ = File::open(parent(path)).and_then(|folder| folder.sync_all());
    }
    Ok(())
}

/// Waits for the disk, as far as the file system allows.
pub(crate) fn sync(file: &File) -> io::Result<()> {
    // On macOS `sync_data` is `F_FULLFSYNC`, which network shares refuse though they take `fsync`.
    #[cfg(unix)]
    let plain = || Ok(rustix::fs::fsync(file)?);
    #[cfg(not(unix))]
    let plain = || Ok(());
    first_supported(&[&|| file.sync_data(), &plain])
}

/// The outcome of the first way that the file system has, or success if it has none.
pub(crate) fn first_supported(ways: &[&dyn Fn() -> io::Result<()>]) -> io::Result<()> {
    let mut outcomes = ways.iter().map(|way| way());
    outcomes.find(|outcome| !outcome.as_ref().is_err_and(is_unsupported)).unwrap_or(Ok(()))
}

pub(crate) fn temporary(path: &Path) -> PathBuf {
    let mut name = OsString::from(path);
    name.push(".phcdsl-tmp");
    name.into()
}

pub(crate) fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub(crate) fn remove_if_present(path: &Path) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        other => other,
    }
}

pub(crate) fn create_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => Diagnostic::new(format!("{} is not a folder", path.display()))
            .with_hint("choose another ⟦out⟧"),
        _ => write_error(path, error),
    })
}

/// The names in a folder.
pub(crate) fn list(folder: &Path) -> Result<Vec<String>> {
    let name = |entry: io::Result<fs::DirEntry>| Ok(entry?.file_name().to_string_lossy().into());
    let names = fs::read_dir(folder).and_then(|entries| entries.map(name).collect());
    let mut names: Vec<String> = names.map_err(|error| read_error(folder, error))?;
    names.sort();
    Ok(names)
}

/// All of one of a run's files.
pub(crate) fn read(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).map_err(|error| read_error(path, error))
}

pub fn write_error(path: &Path, error: io::Error) -> Diagnostic {
    let fault =
        Diagnostic::new(format!("cannot write {}: {error}", path.display())).of_kind(Kind::Storage);
    match error.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
            fault.with_hint("free some space; a run then goes on with ⟦resume⟧")
        }
        _ => fault,
    }
}

pub(crate) fn read_error(path: &Path, error: io::Error) -> Diagnostic {
    match error.kind() {
        ErrorKind::NotFound => damaged(path, "is missing"),
        ErrorKind::UnexpectedEof => damaged(path, "is cut short"),
        _ => Diagnostic::new(format!("cannot read {}: {error}", path.display())),
    }
}

pub(crate) fn damaged(path: &Path, fault: &str) -> Diagnostic {
    Diagnostic::new(format!("the run is damaged: {} {fault}", path.display()))
        .of_kind(Kind::Storage)
        .with_hint("restore the folder from a copy, or sample again with ⟦force⟧")
}

pub(crate) fn mismatch(path: &Path) -> Diagnostic {
    damaged(path, "does not match its checksum")
}

pub(crate) fn in_the_way(path: &Path) -> Diagnostic {
    Diagnostic::new(format!("{} is in the way, and is not as phcdsl wrote it", path.display()))
        .with_hint("move it away, or choose another ⟦out⟧")
}
