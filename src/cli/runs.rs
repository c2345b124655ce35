//! Opening a stored run, and telling the user what is amiss with it.

use std::path::Path;

use super::output::warn;
use phcdsl_compile::{GpChoice, Program, Schema};
use phcdsl_diagnostic::Result;
use phcdsl_posterior::{Draws, Fitted};
use phcdsl_store::Run;

/// Warns if the run is partial or has not converged, and repeats the warnings of its fit.
pub fn open_run(folder: &Path) -> Result<Run> {
    let run = open_unjudged(folder)?;
    if let Some(verdict) = run.nonconvergence()? {
        warn_of_run(folder, &verdict);
    }
    Ok(run)
}

/// `open_run`, for a command that gives the verdict itself.
pub fn open_unjudged(folder: &Path) -> Result<Run> {
    let run = Run::open(folder)?;
    if run.is_partial() {
        let (saved, settings) = (run.lengths().iter().sum::<usize>(), &run.spec.settings);
        warn(&format!(
            "this run is partial: it has {saved} of its {} draws; the same `sample` command with --resume finishes it",
            settings.chains * settings.draws
        ));
    }
    let of_data = run.spec.dataset.warnings.iter();
    of_data.chain(run.warnings()).for_each(|text| warn_of_run(folder, text));
    Ok(run)
}

/// With the folder's name, since a command may read several runs.
pub fn warn_of_run(folder: &Path, text: &str) {
    warn(&format!("{}: {text}", folder.display()));
}

/// The draws are still worth having if this version refuses the run's model or data.
pub fn schema_of(run: &Run) -> Schema {
    run.schema().unwrap_or_else(|fault| {
        let cause = fault.message();
        warn(&format!("each value of this run is taken as a scalar, since its model no longer compiles: {cause}"));
        Schema::flat(&run.spec.names)
    })
}

/// A stored run, read whole.
pub struct LoadedRun {
    pub run: Run,
    pub program: Program,
    pub draws: Draws,
    pub fitted_effects: bool,
}

impl LoadedRun {
    pub fn open(folder: &Path) -> Result<LoadedRun> {
        let run = open_run(folder)?;
        let program = Program::new(run.spec.model.clone(), &run.spec.constants)?;
        Ok(LoadedRun { draws: run.draws()?, program, run, fitted_effects: false })
    }

    pub fn fitted(&self) -> Fitted<'_> {
        let spec = &self.run.spec;
        let gp = spec.gp.parse::<GpChoice>().unwrap_or_default();
        Fitted {
            program: &self.program,
            tables: &spec.dataset.tables,
            gp,
            draws: &self.draws,
            seed: spec.settings.seed,
            fitted_effects: self.fitted_effects,
        }
    }
}
