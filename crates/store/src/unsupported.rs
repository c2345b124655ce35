//! The errors by which a file system says that it lacks an operation, as against failing at it.

use std::io::{Error, ErrorKind};

#[cfg(unix)]
mod codes {
    use rustix::io::Errno;

    /// Linux's own `ENOTSUPP`, which some network file systems let out of the kernel.
    const KERNEL_NOT_SUPPORTED: i32 = 524;

    /// `ENOTSUP` and `EOPNOTSUPP` differ on macOS. Lustre without `flock` answers `ENOSYS`, and
    /// FUSE `EINVAL`.
    pub const UNSUPPORTED: &[i32] = &[
        Errno::NOTSUP.raw_os_error(),
        Errno::OPNOTSUPP.raw_os_error(),
        Errno::NOSYS.raw_os_error(),
        Errno::INVAL.raw_os_error(),
        Errno::NOTTY.raw_os_error(),
        KERNEL_NOT_SUPPORTED,
    ];

    /// From NFS without its lock service.
    pub const NO_LOCKS: &[i32] = &[Errno::NOLCK.raw_os_error()];
}

#[cfg(not(unix))]
mod codes {
    /// Windows' `ERROR_INVALID_FUNCTION` and `ERROR_NOT_SUPPORTED`.
    pub const UNSUPPORTED: &[i32] = &[1, 50];
    pub const NO_LOCKS: &[i32] = &[];
}

pub fn is_unsupported(error: &Error) -> bool {
    error.kind() == ErrorKind::Unsupported || is_among(error, codes::UNSUPPORTED)
}

pub fn lacks_locks(error: &Error) -> bool {
    is_unsupported(error) || is_among(error, codes::NO_LOCKS)
}

fn is_among(error: &Error, codes: &[i32]) -> bool {
    error.raw_os_error().is_some_and(|code| codes.contains(&code))
}
