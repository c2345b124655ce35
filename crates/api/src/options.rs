//! The library's counterparts of the command line's data and sampling flags.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_fit::Problem;
use phcdsl_sampler::{Algorithm, Settings};
use phcdsl_table::DataOptions;

/// Which files and rows a model is compiled against. By default, all rows of the files it names.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Data {
    pub(crate) options: DataOptions,
    pub(crate) constants: Vec<(String, f64)>,
}

impl Data {
    /// The model's own files, whole.
    pub fn new() -> Data {
        Data::default()
    }

    /// Reads the model's first table from this file, like `--data FILE`.
    pub fn file(mut self, path: impl Into<PathBuf>) -> Data {
        self.options.files.push((None, path.into()));
        self
    }

    /// Reads the named table from this file, like `--data TABLE=FILE`.
    pub fn table(mut self, name: &str, path: impl Into<PathBuf>) -> Data {
        self.options.files.push((Some(name.into()), path.into()));
        self
    }

    /// Keeps a US state, by postal code, name or FIPS prefix. Call it again to keep more.
    pub fn state(mut self, state: &str) -> Data {
        self.options.states.push(state.into());
        self
    }

    /// Keeps these years.
    pub fn years(mut self, years: RangeInclusive<i32>) -> Data {
        self.options.years = Some(years.into_inner());
        self
    }

    /// Keeps the rows in which a column has this value, like `--where`.
    pub fn filter(mut self, column: &str, value: &str) -> Data {
        self.options.conditions.push((column.into(), value.into()));
        self
    }

    /// Reads one of the model's columns from under another header, like `--column`. A key may
    /// join several, as in `province+district`.
    pub fn column(mut self, name: &str, header: &str) -> Data {
        self.options.headers.push((name.into(), header.into()));
        self
    }

    /// Reads this mark or number as a missing value, like `--missing MARK`.
    pub fn missing(mut self, mark: &str) -> Data {
        self.options.missing.push((None, mark.into()));
        self
    }

    /// The same in one of the model's columns, like `--missing COLUMN=MARK`.
    pub fn missing_in(mut self, column: &str, mark: &str) -> Data {
        self.options.missing.push((Some(column.into()), mark.into()));
        self
    }

    /// Leaves out the sites that have no coordinates, like `--drop-unlocated`.
    pub fn drop_unlocated(mut self) -> Data {
        self.options.drop_unlocated = true;
        self
    }

    /// Gives one of the model's constants another value, like `--set`.
    pub fn set(mut self, name: &str, value: f64) -> Data {
        self.constants.push((name.into(), value));
        self
    }

    pub(crate) fn check(&self) -> Result<()> {
        match self.constants.iter().find(|(_, value)| !value.is_finite()) {
            Some((name, value)) => {
                Err(Diagnostic::new(format!("the constant `{name}` cannot be {value}")))
            }
            None => Ok(()),
        }
    }
}

/// How long to sample. The defaults are those of the first run that `phcdsl sample` makes.
#[derive(Clone, Debug)]
#[must_use]
pub struct Sampling {
    settings: Settings,
    /// Unless they are chosen, they depend on the model's size.
    draws: Option<usize>,
    threads: usize,
}

impl Default for Sampling {
    fn default() -> Sampling {
        Sampling {
            settings: Settings::defaults(Algorithm::Nuts),
            draws: None,
            threads: std::thread::available_parallelism().map_or(1, usize::from),
        }
    }
}

impl Sampling {
    /// The defaults.
    pub fn new() -> Sampling {
        Sampling::default()
    }

    /// The number of independent chains, from 1 to 1,024.
    pub fn chains(mut self, chains: usize) -> Sampling {
        self.settings.chains = chains;
        self
    }

    /// The steps that each chain spends on tuning.
    pub fn warmup(mut self, steps: usize) -> Sampling {
        self.settings.warmup = steps;
        self
    }

    /// The draws kept from each chain, at least 1.
    pub fn draws(mut self, draws: usize) -> Sampling {
        self.draws = Some(draws);
        self
    }

    /// The same seed gives the same draws, on any number of threads.
    pub fn seed(mut self, seed: u64) -> Sampling {
        self.settings.seed = seed;
        self
    }

    /// The threads that run the chains, from 1 to 1,024. By default, one for each core.
    pub fn threads(mut self, threads: usize) -> Sampling {
        self.threads = threads;
        self
    }

    /// Between 0 and 1. Higher values take smaller, safer steps.
    pub fn target_accept(mut self, share: f64) -> Sampling {
        self.settings.target_accept = share;
        self
    }

    pub(crate) fn checked(&self, problem: &Problem) -> Result<(Settings, usize)> {
        let Settings { chains, warmup, target_accept, .. } = self.settings;
        let draws = self.draws.unwrap_or_else(|| problem.default_draws(&self.settings));
        let counts = [
            ("chains", chains, 1, 1024),
            ("threads", self.threads, 1, 1024),
            ("warmup", warmup, 0, 100_000_000),
            ("draws", draws, 1, 100_000_000),
        ];
        for (name, count, least, most) in counts {
            if !(least..=most).contains(&count) {
                let message = format!("`{name}` must be from {least} to {most}, not {count}");
                return Err(Diagnostic::new(message));
            }
        }
        if 0.0 < target_accept && target_accept < 1.0 {
            return Ok((Settings { draws, ..self.settings.clone() }, self.threads));
        }
        Err(Diagnostic::new(format!(
            "`target_accept` must be between 0 and 1, not {target_accept}"
        )))
    }
}
