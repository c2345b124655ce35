//! Room for recursion over a model's expressions.

/// Enough for the deepest model that the limits allow. Pages cost nothing until they are used.
const STACK_BYTES: usize = 256 << 20;

/// Runs `work` on a thread with a large stack, whatever thread the caller is on.
pub fn with_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let mut work = Some(work);
    let spawned = std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
        let thread = builder.spawn_scoped(scope, || work.take().map(|work| work())).ok()?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    });
    // Under a tight cap on memory the thread cannot start, and ordinary models do not need it.
    spawned.or_else(|| work.map(|work| work())).expect("the work runs on one thread or the other")
}
