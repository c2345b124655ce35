//! How a caller hears of notes, warnings and progress, and how it cancels.

use std::sync::{Mutex, PoisonError};

use phcdsl_diagnostic::{Diagnostic, Kind, Result, printable, worded};

/// Hears what a verb has to say while it works. The library prints nothing itself.
///
/// Its methods may be called from several threads at once. `&()` ignores everything, and
/// [`Remarks`] keeps the notes and warnings.
pub trait Observer: Sync {
    /// Something that was left out, assumed or interpreted.
    fn note(&self, _text: &str) {}

    /// A reason to doubt the data or the figures.
    fn warning(&self, _text: &str) {}

    /// How far a long job has come.
    fn progress(&self, _progress: Progress) {}

    /// Asked after every step of a chain, and after every fit of a backtest. Once it is true, the
    /// work so far is saved and the verb fails with [`Kind::Interrupted`].
    fn is_cancelled(&self) -> bool {
        false
    }
}

/// A stage of a long job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// Chains begin. It comes again for a longer run, and for each sampler of a comparison.
    Sampling {
        /// How many there are.
        chains: usize,
        /// The steps of each that are spent on tuning.
        warmup: usize,
        /// The steps of each that follow those.
        draws: usize,
    },
    /// A chain has made a step.
    Step {
        /// Counted from 0.
        chain: usize,
        /// Its steps so far, with those of the warm-up.
        steps: usize,
    },
    /// A backtest begins.
    Fitting {
        /// The fits that it has yet to make.
        fits: usize,
    },
    /// One more of its fits is saved.
    Fitted,
    /// The chains or the fits have ended, or failed.
    Done,
}

impl Observer for () {}

/// An observer that keeps the notes and warnings.
#[derive(Debug, Default)]
pub struct Remarks {
    notes: Mutex<Vec<String>>,
    warnings: Mutex<Vec<String>>,
}

impl Remarks {
    /// With none yet.
    pub fn new() -> Remarks {
        Remarks::default()
    }

    /// The notes so far.
    pub fn notes(&self) -> Vec<String> {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// The warnings so far.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

impl Observer for Remarks {
    fn note(&self, text: &str) {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner).push(text.into());
    }

    fn warning(&self, text: &str) {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).push(text.into());
    }
}

/// The library speaks only through these, so that all that it says is worded.
impl dyn Observer + '_ {
    pub(crate) fn say(&self, text: &str) {
        self.note(&shown(text));
    }

    pub(crate) fn warn(&self, text: &str) {
        self.warning(&shown(text));
    }

    pub(crate) fn relay(&self, notes: &[String], warnings: &[String]) {
        notes.iter().for_each(|text| self.say(text));
        warnings.iter().for_each(|text| self.warn(text));
    }

    /// Passes on what the work remarks on, even if it then fails.
    pub(crate) fn relaying<T>(
        &self,
        work: impl FnOnce(&mut phcdsl_plan::Remarks) -> Result<T>,
    ) -> Result<T> {
        let mut remarks = phcdsl_plan::Remarks::default();
        let outcome = work(&mut remarks);
        self.relay(&remarks.notes, &remarks.warnings);
        outcome
    }
}

/// A note or a warning as it leaves the library.
pub(crate) fn shown(text: &str) -> String {
    printable(worded(text).trim_end())
}

pub(crate) fn all_shown<'a>(texts: impl IntoIterator<Item = &'a String>) -> Vec<String> {
    texts.into_iter().map(|text| shown(text)).collect()
}

/// The first few, and a count of the rest.
pub(crate) fn listed(items: Vec<String>) -> String {
    phcdsl_table::text::listed(items, 8)
}

pub(crate) fn interrupted(message: String) -> Diagnostic {
    Diagnostic::new(message).of_kind(Kind::Interrupted)
}
