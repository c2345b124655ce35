//! Refusing options that are out of range, or that do not go together.

use phcdsl_diagnostic::{Diagnostic, Result};

/// The guarantees that are rated when none are asked for.
pub const DEFAULT_COVERAGES: [f64; 2] = [0.7, 0.9];

/// Those that were given, or else the defaults.
pub fn or_default(given: &[f64], defaults: &[f64]) -> Vec<f64> {
    if given.is_empty() { defaults } else { given }.to_vec()
}

/// In order, and each once.
pub fn rising(mut levels: Vec<f64>) -> Vec<f64> {
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    levels
}

pub fn check_each(what: &str, all: &[f64], is_valid: fn(f64) -> bool, hint: &str) -> Result<()> {
    match all.iter().find(|value| !is_valid(**value)) {
        Some(value) => Err(Diagnostic::new(format!("{what} cannot be {value}")).with_hint(hint)),
        None => Ok(()),
    }
}

pub fn check_coverages(all: &[f64]) -> Result<()> {
    let hint = "it is a share above 0 and at most 1: write 0.9 for 90%";
    check_each("coverage", all, |share| 0.0 < share && share <= 1.0, hint)
}

pub fn check_years(option: &str, years: Option<(i32, i32)>) -> Result<()> {
    match years {
        Some((first, last)) if first > last => {
            Err(Diagnostic::new(format!("{option} cannot run from {first} to {last}"))
                .with_hint("the earlier year comes first"))
        }
        _ => Ok(()),
    }
}

/// An option's mark, and whether it was given.
pub type Given = (&'static str, bool);

fn first_given(options: &[Given]) -> Option<&'static str> {
    options.iter().find(|(_, is_given)| *is_given).map(|(name, _)| *name)
}

/// An option that would be ignored is refused.
pub fn check_needs(options: &[Given], (needed, is_there): Given) -> Result<()> {
    match first_given(options) {
        Some(name) if !is_there => Err(Diagnostic::new(format!("{name} needs {needed}"))
            .with_hint(format!("add {needed}, or leave out {name}"))),
        _ => Ok(()),
    }
}

pub fn check_excludes((one, is_given): Given, others: &[Given]) -> Result<()> {
    match first_given(others) {
        Some(other) if is_given => {
            Err(Diagnostic::new(format!("{one} cannot be used with {other}"))
                .with_hint("leave out one of them"))
        }
        _ => Ok(()),
    }
}

/// `what` says what the option gives.
pub fn required<T>(value: Option<T>, option: &str, what: &str) -> Result<T> {
    value.ok_or_else(|| {
        Diagnostic::new(format!("{option} is missing")).with_hint(format!("it gives {what}"))
    })
}
