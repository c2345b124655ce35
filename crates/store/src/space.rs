//! Comparing the size of what is about to be made with the free disk space or memory.

use std::fs;
use std::path::Path;

use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_sampler::{Settings, Stats};

/// A size that the user is told of, even though it fits.
const MIN_NOTED_BYTES: f64 = 1e9;
/// Less memory than this is not worth asking the system about.
const MIN_CHECKED_MEMORY: f64 = 1e8;

pub const FEWER_DRAWS: &str = "ask for fewer ⟦draws⟧ or ⟦chains⟧";

/// An estimate of the room that something needs.
pub struct Size<'a> {
    /// Such as "this run".
    pub subject: &'a str,
    pub bytes: f64,
    /// How to make it smaller.
    pub cure: &'a str,
}

impl<'a> Size<'a> {
    /// Of the draws of a fit that is held in memory.
    pub fn of_fit(settings: &Settings, columns: usize) -> Size<'a> {
        Size::of_draws(settings.chains as f64 * settings.draws as f64, columns)
    }

    pub fn of_draws(draws: f64, columns: usize) -> Size<'a> {
        let bytes = draws * (size_of::<Stats>() + size_of::<f64>() * columns) as f64;
        Size { subject: "holding the draws", bytes, cure: FEWER_DRAWS }
    }

    /// Refuses what cannot fit at `path`, which need not exist yet, and returns a note on what is
    /// very large. `reused` bytes of it are there already, or are about to be freed.
    pub fn check_disk(&self, path: &Path, reused: u64) -> Result<Option<String>> {
        let free = free_disk(path).map(|free| free as f64 + reused as f64);
        let place = format!("disk space at {}", path.display());
        self.check(free, &place, "free some space or choose another ⟦out⟧")
    }

    /// As `check_disk`, for memory.
    pub fn check_memory(&self) -> Result<Option<String>> {
        if self.bytes < MIN_CHECKED_MEMORY {
            return Ok(None);
        }
        let other_cure = "use a machine with more memory";
        let note = self.check(free_memory().map(|free| free as f64), "memory", other_cure)?;
        // Asking for it finds the limits of other systems, and those of `ulimit`.
        let mut probe = Vec::<u8>::new();
        let is_granted = probe.try_reserve_exact(self.bytes as usize).is_ok();
        std::hint::black_box(&probe);
        if is_granted {
            return Ok(note);
        }
        Err(Diagnostic::new(format!("{}, which the system refuses", self.statement("memory")))
            .with_hint(format!("{}, or {other_cure}", self.cure)))
    }

    fn check(&self, free: Option<f64>, place: &str, other_cure: &str) -> Result<Option<String>> {
        let needs = self.statement(place);
        match free {
            Some(free) if self.bytes > free => {
                Err(Diagnostic::new(format!("{needs}, and only {} is free", in_units(free)))
                    .with_hint(format!("{}, or {other_cure}", self.cure)))
            }
            _ if self.bytes < MIN_NOTED_BYTES => Ok(None),
            Some(free) => Ok(Some(format!("{needs}, where {} is free", in_units(free)))),
            None => Ok(Some(needs)),
        }
    }

    fn statement(&self, place: &str) -> String {
        format!("{} needs about {} of {place}", self.subject, in_units(self.bytes))
    }
}

fn in_units(bytes: f64) -> String {
    let (mut amount, mut unit) = (bytes / 1e3, "kB");
    for larger in ["MB", "GB", "TB", "PB"] {
        if amount >= 999.5 {
            (amount, unit) = (amount / 1e3, larger);
        }
    }
    format!("{amount:.*} {unit}", usize::from(amount < 9.95))
}

/// `None` if the file system does not say. Some that have no fixed size give a total of 0.
fn free_disk(path: &Path) -> Option<u64> {
    let path = std::path::absolute(path).ok()?;
    let stats = fs4::statvfs(path.ancestors().find(|folder| folder.is_dir())?).ok()?;
    (stats.total_space() > 0).then(|| stats.available_space())
}

/// Linux grants more memory than it has, and kills the process later, so there it must be looked
/// up. Containers and Slurm jobs have the lower limit of their control group.
fn free_memory() -> Option<u64> {
    let machine = available_in(&fs::read_to_string("/proc/meminfo").ok()?)?;
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let group = groups.lines().find_map(|line| line.strip_prefix("0::/")).unwrap_or_default();
    let limit = |group: &Path| {
        let file = Path::new("/sys/fs/cgroup").join(group).join("memory.max");
        fs::read_to_string(file).ok()?.trim().parse().ok()
    };
    Path::new(group).ancestors().filter_map(limit).chain([machine]).min()
}

fn available_in(meminfo: &str) -> Option<u64> {
    let bytes = |field: &str| {
        let line = meminfo.lines().find_map(|line| line.strip_prefix(field))?;
        Some(1024 * line.trim().strip_suffix(" kB")?.parse::<u64>().ok()?)
    };
    Some(bytes("MemAvailable:")? + bytes("SwapFree:").unwrap_or(0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::refused;

    fn size(bytes: f64) -> Size<'static> {
        Size { subject: "it", bytes, cure: "shrink it" }
    }

    #[test]
    fn what_cannot_fit_is_refused_and_what_is_very_large_is_noted() {
        let check = |bytes, free| size(bytes).check(free, "room", "find more");
        refused(check(3.3e11, Some(7.9e10)), "it needs about 330 GB of room, and only 79 GB is");
        refused(check(2.5e3, Some(0.0)), "2.5 kB");
        let note = check(1.5e9, Some(2e12)).unwrap().unwrap();
        assert_eq!(note, "it needs about 1.5 GB of room, where 2.0 TB is free");
        assert_eq!(check(3.3e11, None).unwrap().unwrap(), "it needs about 330 GB of room");
        assert_eq!(check(9e8, Some(1e9)).unwrap(), None);
    }

    #[test]
    fn space_that_is_reused_counts_as_free() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("not/yet/made");
        refused(size(1e18).check_disk(&path, 0), "1000 PB");
        assert!(size(1e18).check_disk(&path, 1_000_000_000_000_000_000).is_ok());
    }

    #[test]
    fn swap_counts_as_memory() {
        let meminfo = "MemTotal:  900 kB\nMemAvailable:   500 kB\nSwapFree:  24 kB\n";
        assert_eq!(available_in(meminfo), Some(524 * 1024));
        refused(size(1e18).check_memory(), "of memory");
    }
}
