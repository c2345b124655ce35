//! A lock that dies with its process, on the file systems that have locks.

use std::fs::{File, TryLockError};
use std::path::Path;

use crate::files::{in_the_way, parent, write_error};
use crate::unsupported::lacks_locks;
use phcdsl_diagnostic::{Diagnostic, Result};

/// The right to write in a folder, until it is dropped or the process ends.
#[derive(Debug)]
pub struct Lock {
    _file: File,
    /// For the user, if the file system has no locks and so nothing keeps other writers out.
    pub note: Option<String>,
}

impl Lock {
    /// Locks the file at `path`, which is made if need be and is never written.
    pub fn acquire(path: &Path) -> Result<Lock> {
        Lock::acquire_with(path, File::try_lock)
    }

    fn acquire_with(
        path: &Path,
        try_lock: impl FnOnce(&File) -> Result<(), TryLockError>,
    ) -> Result<Lock> {
        if path.is_symlink() {
            return Err(in_the_way(path));
        }
        // Windows cannot lock a file opened only to append, nor NFS one opened only to read.
        let file = File::options().read(true).write(true).create(true).truncate(false).open(path);
        let file = file.map_err(|error| write_error(path, error))?;
        let folder = parent(path).display();
        let note = match try_lock(&file) {
            Ok(()) => None,
            Err(TryLockError::Error(error)) if lacks_locks(&error) => Some(format!(
                "the file system of {folder} has no locks, so make sure that no other phcdsl \
                 process writes there at the same time"
            )),
            Err(TryLockError::Error(error)) => {
                return Err(Diagnostic::new(format!("cannot lock {}: {error}", path.display()))
                    .with_hint("choose another ⟦out⟧"));
            }
            Err(TryLockError::WouldBlock) => {
                return Err(Diagnostic::new(format!("another phcdsl process is writing {folder}"))
                    .with_hint("wait for it to end, or choose another ⟦out⟧"));
            }
        };
        Ok(Lock { _file: file, note })
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::io::{self, Read};

    use rustix::io::Errno;

    use super::*;
    use crate::tests::refused;

    fn failing_with(errno: Errno) -> Result<Lock> {
        let folder = tempfile::tempdir().unwrap();
        Lock::acquire_with(&folder.path().join("lock"), |_| Err(TryLockError::Error(errno.into())))
    }

    #[test]
    fn a_file_system_without_locks_earns_a_note_and_a_fault_is_an_error() {
        for errno in [Errno::NOSYS, Errno::NOLCK, Errno::NOTSUP, Errno::OPNOTSUPP] {
            assert!(failing_with(errno).unwrap().note.unwrap().contains("has no locks"));
        }
        refused(failing_with(Errno::IO), "cannot lock");
    }

    #[test]
    fn the_file_is_open_to_read_as_windows_requires() {
        let folder = tempfile::tempdir().unwrap();
        let as_windows = |mut file: &File| match file.read(&mut [0]) {
            Ok(_) => file.try_lock(),
            Err(_) => Err(TryLockError::Error(io::ErrorKind::PermissionDenied.into())),
        };
        assert_eq!(Lock::acquire_with(&folder.path().join("lock"), as_windows).unwrap().note, None);
    }
}
