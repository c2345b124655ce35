//! Writes that a kill cannot tear, a lock that dies with its process, and errors about files.

use std::ffi::OsString;
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use crate::diagnostic::{Diagnostic, Result};

/// The right to write in a folder, until it is dropped or the process ends.
#[derive(Debug)]
pub struct Lock {
    _file: File,
}

impl Lock {
    /// Locks the file at `path`, which is made if need be and is never written.
    pub fn acquire(path: &Path) -> Result<Lock> {
        if path.is_symlink() {
            return Err(in_the_way(path));
        }
        let file = File::options().append(true).create(true).open(path);
        let file = file.map_err(|error| write_error(path, error))?;
        match file.try_lock() {
            Ok(()) => Ok(Lock { _file: file }),
            Err(TryLockError::WouldBlock) => {
                let folder = parent(path).display();
                Err(Diagnostic::new(format!("another phcdsl process is writing {folder}"))
                    .hint("wait for it to end, or choose another --out"))
            }
            Err(TryLockError::Error(error)) => {
                Err(Diagnostic::new(format!("cannot lock {}: {error}", path.display()))
                    .hint("choose an --out on a file system that has locks"))
            }
        }
    }
}

/// Whatever happens, even a power cut, `path` holds its old bytes or all the new ones. Only one
/// writer may use a path at a time.
pub fn write_atomic(path: &Path, bytes: &[u8]) -> Result<()> {
    replace(path, bytes, true)
}

/// `write_atomic`, which waits for the disk only if `durable`.
pub(super) fn replace(path: &Path, bytes: &[u8], durable: bool) -> Result<()> {
    let temporary = temporary(path);
    let write = || {
        remove_if_present(&temporary)?;
        let mut file = File::create_new(&temporary)?;
        file.write_all(bytes)?;
        if durable {
            file.sync_data()?;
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

pub(super) fn temporary(path: &Path) -> PathBuf {
    let mut name = OsString::from(path);
    name.push(".phcdsl-tmp");
    name.into()
}

pub(super) fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub(super) fn remove_if_present(path: &Path) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        other => other,
    }
}

pub(super) fn create_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => Diagnostic::new(format!("{} is not a folder", path.display()))
            .hint("choose another --out"),
        _ => write_error(path, error),
    })
}

/// The names in a folder.
pub(super) fn list(folder: &Path) -> Result<Vec<String>> {
    let name = |entry: io::Result<fs::DirEntry>| Ok(entry?.file_name().to_string_lossy().into());
    let names = fs::read_dir(folder).and_then(|entries| entries.map(name).collect());
    let mut names: Vec<String> = names.map_err(|error| read_error(folder, error))?;
    names.sort();
    Ok(names)
}

/// All of one of a run's files.
pub(super) fn read(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).map_err(|error| read_error(path, error))
}

pub fn write_error(path: &Path, error: io::Error) -> Diagnostic {
    let fault = Diagnostic::new(format!("cannot write {}: {error}", path.display()));
    match error.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
            fault.hint("free some space; a run then goes on with --resume")
        }
        _ => fault,
    }
}

pub(super) fn read_error(path: &Path, error: io::Error) -> Diagnostic {
    match error.kind() {
        ErrorKind::NotFound => damaged(path, "is missing"),
        ErrorKind::UnexpectedEof => damaged(path, "is cut short"),
        _ => Diagnostic::new(format!("cannot read {}: {error}", path.display())),
    }
}

pub(super) fn damaged(path: &Path, fault: &str) -> Diagnostic {
    Diagnostic::new(format!("the run is damaged: {} {fault}", path.display()))
        .hint("restore the folder from a copy, or sample again with --force")
}

pub(super) fn mismatch(path: &Path) -> Diagnostic {
    damaged(path, "does not match its checksum")
}

pub(super) fn in_the_way(path: &Path) -> Diagnostic {
    Diagnostic::new(format!("{} is in the way, and is not as phcdsl wrote it", path.display()))
        .hint("move it away, or choose another --out")
}
