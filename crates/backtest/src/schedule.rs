//! Spreading fits over the cores.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::folder::Folder;
use crate::plan::{Job, Plan, Shard};
use crate::study::Study;
use phcdsl_diagnostic::Result;

/// The shard's jobs that have no saved result, or a failed one. Quick and slow methods alternate,
/// so that the pace so far tells the time left.
pub fn pending(plan: &Plan, shard: Shard, folder: &Folder) -> Vec<Job> {
    let is_done = |job: &Job| folder.fit(plan, job).is_some_and(|fit| fit.failure.is_none());
    let mut jobs: Vec<Job> = plan.jobs_of(shard).filter(|job| !is_done(job)).copied().collect();
    jobs.sort_by(|a, b| a.year.cmp(&b.year).then(a.omission.total_cmp(&b.omission)));
    jobs
}

/// Saves each fit as it ends, and then calls `on_saved`. The rest are not begun once that breaks, or
/// once a fit cannot be saved.
pub fn run_fits(
    (study, plan): (&Study, &Plan),
    jobs: &[Job],
    folder: &Folder,
    threads: usize,
    on_saved: &(dyn Fn() -> ControlFlow<()> + Sync),
) -> Result<()> {
    let (next, threads_each) = (AtomicUsize::new(0), (threads / jobs.len().max(1)).max(1));
    let worker = || {
        while let Some(job) = jobs.get(next.fetch_add(1, Ordering::Relaxed)) {
            folder
                .save_fit(plan, job, &study.attempt(job, threads_each))
                .inspect_err(|_| next.store(jobs.len(), Ordering::Relaxed))?;
            if on_saved().is_break() {
                next.store(jobs.len(), Ordering::Relaxed);
            }
        }
        Ok(())
    };
    // Not on rayon's pool, where a thread that waits inside one fit would start another.
    std::thread::scope(|scope| {
        let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, worker).ok();
        let others: Vec<_> = (1..threads.min(jobs.len())).filter_map(spawn).collect();
        others.into_iter().fold(worker(), |outcome, other| {
            outcome.and(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    })
}
