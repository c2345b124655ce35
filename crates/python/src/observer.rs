//! What a working thread has to tell, kept until Python's own thread asks for it.
//!
//! The sampler's threads thus never wait for the GIL.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use phcdsl::Progress;
use pyo3::prelude::*;

#[pyclass(frozen, module = "phcdsl._native")]
#[derive(Default)]
pub struct Observer {
    remarks: Mutex<Vec<(&'static str, String)>>,
    stage: Mutex<Stage>,
    cancelled: AtomicBool,
}

#[derive(Default)]
struct Stage {
    /// Counts the stages, so that a longer run is told from the one before it.
    number: usize,
    /// What is counted, and how many there will be; `None` between stages.
    goal: Option<(&'static str, usize)>,
    /// For each chain, or for a backtest as a whole.
    done: Vec<usize>,
}

#[pymethods]
impl Observer {
    #[new]
    fn new() -> Observer {
        Observer::default()
    }

    fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    fn remarks(&self, start: usize) -> Vec<(&'static str, String)> {
        locked(&self.remarks).iter().skip(start).cloned().collect()
    }

    fn stage(&self) -> Option<(usize, &'static str, usize, usize)> {
        let stage = locked(&self.stage);
        stage.goal.map(|(unit, total)| (stage.number, unit, stage.done.iter().sum(), total))
    }
}

impl phcdsl::Observer for Observer {
    fn note(&self, text: &str) {
        locked(&self.remarks).push(("note", text.into()));
    }

    fn warning(&self, text: &str) {
        locked(&self.remarks).push(("warning", text.into()));
    }

    fn progress(&self, progress: Progress) {
        let mut stage = locked(&self.stage);
        let number = stage.number + 1;
        let next = |goal, parts| Stage { number, goal: Some(goal), done: vec![0; parts] };
        match progress {
            Progress::Sampling { chains, warmup, draws } => {
                *stage = next(("steps", chains * (warmup + draws)), chains);
            }
            Progress::Step { chain, steps } => stage.done[chain] = steps,
            Progress::Fitting { fits } => *stage = next(("fits", fits), 1),
            Progress::Fitted => stage.done[0] += 1,
            Progress::Done => stage.goal = None,
            _ => {}
        }
    }

    fn is_cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }
}

/// A panic has already reached Python as an exception, and leaves these values usable.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
