//! A stored run, and what its reader is told is amiss with it.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use phcdsl_compile::{Program, Schema};
use phcdsl_diagnostic::{Diagnostic, Kind, Result};
use phcdsl_posterior::{Draws, Fitted, Summary, Verdict};
use phcdsl_store as store;
use tempfile::TempDir;

use crate::{Gp, Observer, Table};

/// The draws of a fit, in a run folder, with the model and the data that they came from.
///
/// Each verb that gives figures first warns if the run is partial or has not converged, and repeats
/// the warnings of its data and its fit. Any may fail if the folder is damaged.
#[derive(Clone)]
pub struct Run {
    pub(crate) stored: Arc<store::Run>,
    folder: PathBuf,
    /// The folder, if it is to be removed with the last clone.
    scratch: Option<Arc<TempDir>>,
    /// Those that sampling has already made.
    summaries: Option<Arc<(Vec<Summary>, Verdict)>>,
}

/// A run or a fit, whole and in memory. A verb may add sites to it, or choose another outcome.
pub(crate) struct Posterior {
    pub program: Program,
    pub tables: Vec<phcdsl_table::Table>,
    pub gp: Gp,
    pub draws: Draws,
    pub seed: u64,
    pub fitted_effects: bool,
}

impl Posterior {
    pub fn fitted(&self) -> Fitted<'_> {
        let Posterior { ref program, ref tables, gp, ref draws, seed, fitted_effects } = *self;
        Fitted { program, tables, gp, draws, seed, fitted_effects }
    }
}

impl Run {
    /// Opens a folder that [`Model::run`](crate::Model::run) or `phcdsl sample` wrote, or is still
    /// writing. The draws are read when a verb needs them.
    ///
    /// # Errors
    /// If it holds no run, or a damaged one.
    pub fn open(folder: impl AsRef<Path>) -> Result<Run> {
        let folder = folder.as_ref().to_path_buf();
        let stored = Arc::new(store::Run::open(&folder).map_err(in_storage)?);
        Ok(Run { stored, folder, scratch: None, summaries: None })
    }

    pub(crate) fn owning(self, scratch: TempDir) -> Run {
        Run { scratch: Some(Arc::new(scratch)), ..self }
    }

    pub(crate) fn summarised(self, summaries: Vec<Summary>, verdict: Verdict) -> Run {
        Run { summaries: Some(Arc::new((summaries, verdict))), ..self }
    }

    /// Where it is kept.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The name after `model` in its model's text.
    pub fn model_name(&self) -> &str {
        &self.stored.spec.model_name
    }

    /// The values that were sampled, without the derived ones.
    pub fn parameter_count(&self) -> usize {
        self.stored.spec.parameters
    }

    /// The draws that are saved, in all chains.
    pub fn draw_count(&self) -> usize {
        self.stored.lengths().iter().sum()
    }

    /// The model's tables by name, as they were fitted.
    pub fn data(&self) -> Vec<(String, Table)> {
        let tables = self.stored.spec.dataset.tables.iter();
        tables.map(|table| (table.name.clone(), Table::of_data(table))).collect()
    }

    /// The columns that have a likelihood. The first is the one that is scored by default.
    pub fn outcomes(&self) -> Result<Vec<String>> {
        Ok(self.program()?.outcome_names())
    }

    /// What messages and tables call it. A temporary folder's name would tell a user nothing.
    pub(crate) fn name(&self) -> String {
        match self.scratch {
            Some(_) => self.model_name().into(),
            None => self.folder.display().to_string(),
        }
    }

    pub(crate) fn program(&self) -> Result<Program> {
        Program::new(self.stored.spec.model.clone(), &self.stored.spec.constants)
    }

    pub(crate) fn summaries(&self) -> Result<Arc<(Vec<Summary>, Verdict)>> {
        let anew = || self.stored.summarize().map(Arc::new).map_err(in_storage);
        self.summaries.clone().map_or_else(anew, Ok)
    }

    /// Says all that is amiss.
    pub(crate) fn caution(&self, observer: &dyn Observer) -> Result<()> {
        self.caution_without_verdict(observer);
        if let Some(verdict) = self.stored.nonconvergence().map_err(in_storage)? {
            observer.warn(&format!("{}: {verdict}", self.name()));
        }
        Ok(())
    }

    pub(crate) fn caution_without_verdict(&self, observer: &dyn Observer) {
        let (spec, settings) = (&self.stored.spec, &self.stored.spec.settings);
        if self.stored.is_partial() {
            observer.warn(&format!(
                "this run is partial: it has {} of its {} draws; the same `sample` command with \
                 ⟦resume⟧ finishes it",
                self.draw_count(),
                settings.chains * settings.draws
            ));
        }
        // With the run's name, since a verb may read several.
        for text in spec.dataset.warnings.iter().chain(self.stored.warnings()) {
            observer.warn(&format!("{}: {text}", self.name()));
        }
    }

    /// The draws are still worth having if this version refuses the run's model or data.
    pub(crate) fn schema(&self, observer: &dyn Observer) -> Schema {
        self.stored.schema().unwrap_or_else(|fault| {
            observer.warn(&format!(
                "each value of this run is taken as a scalar, since its model no longer compiles: {}",
                fault.message()
            ));
            Schema::flat(&self.stored.spec.names)
        })
    }

    /// Reads it whole, after saying what is amiss.
    pub(crate) fn posterior(&self, observer: &dyn Observer) -> Result<Posterior> {
        self.caution(observer)?;
        self.posterior_of(self.program()?)
    }

    pub(crate) fn posterior_of(&self, program: Program) -> Result<Posterior> {
        let spec = &self.stored.spec;
        Ok(Posterior {
            program,
            tables: spec.dataset.tables.clone(),
            gp: spec.gp.parse().unwrap_or_default(),
            draws: self.stored.draws().map_err(in_storage)?,
            seed: spec.settings.seed,
            fitted_effects: false,
        })
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = out.debug_struct("Run");
        fields.field("model", &self.model_name()).field("folder", &self.folder);
        fields.finish_non_exhaustive()
    }
}

pub(crate) fn in_storage(fault: Diagnostic) -> Diagnostic {
    fault.of_kind(Kind::Storage)
}
