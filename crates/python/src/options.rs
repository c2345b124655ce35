//! The library's options, from the JSON that Python writes.

use std::fmt::Display;
use std::path::PathBuf;

use phcdsl::Sampling;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_path_to_error::Segment;
use strum::VariantArray;

use crate::errors::argument_error;

pub fn parse<T: DeserializeOwned>(json: &str) -> PyResult<T> {
    let reader = &mut serde_json::Deserializer::from_str(json);
    serde_path_to_error::deserialize(reader).map_err(|error| {
        let name = error.path().iter().rev().find_map(|segment| match segment {
            Segment::Map { key } => Some(key.as_str()),
            _ => None,
        });
        // The place in the JSON would mean nothing to the user.
        let cause = error.inner().to_string();
        let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
        PyTypeError::new_err(format!("`{}`: {}", name.unwrap_or("options"), in_words(cause)))
    })
}

fn in_words(cause: &str) -> String {
    let types = [
        ("f64", "a number"),
        ("i32", "a whole number"),
        ("u64", "a whole number that is not negative"),
        ("usize", "a whole number that is not negative"),
    ];
    let plain = |(rust, words)| Some(format!("{}{words}", cause.strip_suffix(rust)?));
    types.into_iter().find_map(plain).unwrap_or_else(|| cause.into())
}

/// One of the library's choices, by name.
pub fn choice<T: VariantArray + Display + Clone>(
    py: Python<'_>,
    argument: &str,
    name: &str,
) -> PyResult<T> {
    T::VARIANTS.iter().find(|one| one.to_string() == name).cloned().ok_or_else(|| {
        let names: Vec<_> = T::VARIANTS.iter().map(|one| format!("\"{one}\"")).collect();
        argument_error(py, format!("`{argument}` is one of {}, not {name:?}", names.join(", ")))
    })
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct SamplingOptions {
    chains: Option<usize>,
    warmup: Option<usize>,
    draws: Option<usize>,
    seed: Option<u64>,
    threads: Option<usize>,
    target_accept: Option<f64>,
    sampler: Option<String>,
    backend: Option<String>,
    gp: Option<String>,
    out: Option<PathBuf>,
    resume: bool,
    force: bool,
}

pub fn sampling(py: Python<'_>, json: &str) -> PyResult<Sampling> {
    fn with<T>(sampling: Sampling, value: Option<T>, set: fn(Sampling, T) -> Sampling) -> Sampling {
        value.into_iter().fold(sampling, set)
    }
    let given: SamplingOptions = parse(json)?;
    let mut all = Sampling::new();
    all = with(all, given.chains, Sampling::chains);
    all = with(all, given.warmup, Sampling::warmup);
    all = with(all, given.draws, Sampling::draws);
    all = with(all, given.seed, Sampling::seed);
    all = with(all, given.threads, Sampling::threads);
    all = with(all, given.target_accept, Sampling::target_accept);
    all = with(
        all,
        given.sampler.map(|name| choice(py, "sampler", &name)).transpose()?,
        Sampling::sampler,
    );
    all = with(
        all,
        given.backend.map(|name| choice(py, "backend", &name)).transpose()?,
        Sampling::backend,
    );
    all = with(all, given.gp.map(|name| choice(py, "gp", &name)).transpose()?, Sampling::gp);
    all = with(all, given.out, Sampling::out);
    all = if given.resume { all.resume() } else { all };
    Ok(if given.force { all.force() } else { all })
}
