//! The library's observer: remarks and progress on standard error, and Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError, RwLock};

use phcdsl_api::{Observer, Progress};

use super::output::say;
use super::progress::Bars;

static STOP: AtomicBool = AtomicBool::new(false);

/// Remarks on a result are easier to see below its table than above it. So they can be held back,
/// and are then printed when the terminal is dropped.
#[derive(Default)]
pub struct Terminal {
    bars: RwLock<Bars>,
    log: Mutex<Log>,
    holds_late_warnings: bool,
}

#[derive(Default)]
struct Log {
    /// Each with its kind: `note` or `warning`.
    all: Vec<(String, String)>,
    printed: usize,
    is_holding: bool,
    has_sampled: bool,
}

impl Log {
    fn flush(&mut self) {
        self.all[self.printed..].iter().for_each(|(kind, text)| say(kind, text));
        self.printed = self.all.len();
    }
}

impl Terminal {
    /// It holds back only what is said after a backtest's fits.
    pub fn new() -> Terminal {
        STOP.store(false, Ordering::Relaxed);
        Terminal::default()
    }

    /// It also holds back the warnings that the draws give rise to.
    pub fn holding_late_warnings() -> Terminal {
        let mut terminal = Terminal::new();
        terminal.holds_late_warnings = true;
        terminal
    }

    /// Holds back all that is said from now on.
    pub fn hold(&self) {
        self.log().is_holding = true;
    }

    pub fn remarks(&self) -> Vec<(String, String)> {
        self.log().all.clone()
    }

    fn log(&self) -> MutexGuard<'_, Log> {
        self.log.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn remark(&self, kind: &str, text: &str, is_held_if_late: bool) {
        let mut log = self.log();
        log.all.push((kind.into(), text.into()));
        if !(log.is_holding || (is_held_if_late && log.has_sampled)) {
            log.flush();
        }
    }
}

impl Observer for Terminal {
    fn note(&self, text: &str) {
        self.remark("note", text, false);
    }

    fn warning(&self, text: &str) {
        self.remark("warning", text, self.holds_late_warnings);
    }

    fn progress(&self, progress: Progress) {
        match progress {
            Progress::Sampling { .. } => {
                self.log().has_sampled = true;
                catch_ctrl_c();
            }
            Progress::Fitting { .. } => self.hold(),
            _ => {}
        }
        match Bars::begun_by(progress) {
            Some(bars) => *self.bars.write().unwrap_or_else(PoisonError::into_inner) = bars,
            None => self.bars.read().unwrap_or_else(PoisonError::into_inner).show(progress),
        }
    }

    fn is_cancelled(&self) -> bool {
        STOP.load(Ordering::Relaxed)
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.log().flush();
    }
}

/// Without the handler Ctrl-C still leaves the last checkpoint. A second one does not wait.
fn catch_ctrl_c() {
    let _ = ctrlc::set_handler(|| {
        if STOP.swap(true, Ordering::Relaxed) {
            std::process::exit(1);
        }
    });
}
