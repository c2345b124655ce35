//! The public interface: compile, sample, rate.

mod fit;
mod options;
mod policy;

use std::fmt;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

pub use self::fit::{Estimate, Fit, Premium};
pub use self::options::{Data, Sampling};
pub use self::policy::{PlanPremium, Policy};
use phcdsl_compile::{GpChoice, Program};
use phcdsl_diagnostic::{Diagnostic, Source};
use phcdsl_fit::{Backend, Problem, sample_in_memory};
use phcdsl_sampler::Algorithm;
use phcdsl_syntax as syntax;
use phcdsl_table::Table;

/// A model compiled against its data, ready to sample. Clones share the compiled form.
#[derive(Clone)]
pub struct Model(Arc<Parts>);

struct Parts {
    program: Program,
    constants: Vec<(String, f64)>,
    tables: Vec<Table>,
    problem: Problem,
    notes: Vec<String>,
    warnings: Vec<String>,
}

impl Model {
    /// Compiles a `.phc` file. The paths in it are relative to its folder.
    ///
    /// # Errors
    /// If a file cannot be read, or the model or its data have a fault.
    pub fn compile(path: impl AsRef<Path>, data: &Data) -> Result<Model, Diagnostic> {
        let (path, mut bytes) = (path.as_ref(), Vec::new());
        // One byte too many is enough for the decoder to refuse the file.
        let most = syntax::MAX_BYTES as u64 + 1;
        std::fs::File::open(path)
            .and_then(|file| file.take(most).read_to_end(&mut bytes))
            .map_err(|error| {
                Diagnostic::new(format!("cannot read the model {}: {error}", path.display()))
            })?;
        let source = syntax::decode(&path.display().to_string(), &bytes)?;
        Model::new(source, path.parent().unwrap_or(Path::new("")), data)
    }

    /// Compiles a model's text. The paths in it are relative to the working folder.
    ///
    /// # Errors
    /// As for [`Model::compile`].
    ///
    /// ```
    /// use phcdsl::{Data, Model};
    ///
    /// let fault = Model::compile_text("model m\npriors { a ~ normal(0, b) }", &Data::new());
    /// assert!(fault.unwrap_err().message().contains("`b`"));
    /// ```
    pub fn compile_text(text: &str, data: &Data) -> Result<Model, Diagnostic> {
        Model::new(syntax::decode("model", text.as_bytes())?, Path::new(""), data)
    }

    fn new(source: Source, folder: &Path, data: &Data) -> Result<Model, Diagnostic> {
        data.check()?;
        let program = Program::new(source, &data.constants)?;
        let dataset = phcdsl_screen::load(&program.table_specs(folder), &data.options)?;
        let problem = Problem::new(&program, &dataset.tables, GpChoice::Auto, Algorithm::Nuts)?;
        let notes = [&dataset.notes[..], &problem.compiled.notes].concat();
        let (tables, warnings) =
            (dataset.tables, [dataset.warnings, problem.warnings.clone()].concat());
        Ok(Model(Arc::new(Parts {
            program,
            constants: data.constants.clone(),
            tables,
            problem,
            notes,
            warnings,
        })))
    }

    /// The name after `model` in its text.
    pub fn name(&self) -> &str {
        &self.0.program.name
    }

    /// What was left out or interpreted in reading the data, in plain words.
    pub fn notes(&self) -> &[String] {
        &self.0.notes
    }

    /// What in the data may be a mistake, in plain words.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// Samples the posterior with NUTS, into memory. The draws are those that `phcdsl sample`
    /// makes with the same settings.
    ///
    /// # Errors
    /// If a setting is out of range. Chains that do not converge are no error: see
    /// [`Fit::converged`].
    pub fn sample(&self, sampling: &Sampling) -> Result<Fit, Diagnostic> {
        let (settings, threads) = sampling.checked(&self.0.problem)?;
        let sampled =
            sample_in_memory(&self.0.problem, &settings, Backend::Native, threads, &|| {})?;
        Ok(Fit::new(self.clone(), sampled.draws, &settings))
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Model").field("name", &self.name()).finish_non_exhaustive()
    }
}
