//! A model with its data.

use std::fmt;
use std::io::Read;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use phcdsl_compile::Program;
use phcdsl_diagnostic::{Diagnostic, Kind, Result, Source};
use phcdsl_fit::Problem;
use phcdsl_syntax as syntax;
use phcdsl_table::{DataOptions, Dataset, TableSpec};

use crate::observer::all_shown;
use crate::{Data, Gp, Observer, Sampler};

/// A model and its data, ready to check, simulate or sample. Clones share them.
#[derive(Clone)]
pub struct Model {
    pub(crate) parts: Arc<Parts>,
    notes: Arc<[String]>,
    warnings: Arc<[String]>,
}

pub(crate) struct Parts {
    pub program: Program,
    pub data: Data,
    pub dataset: Dataset,
    /// Compiling includes the search for a start, which is too slow to repeat.
    problems: Mutex<Vec<(Compilation, Arc<Problem>)>>,
}

type Compilation = (Gp, Sampler);

/// A model's text, resolved, and the tables that it asks for.
pub(crate) struct Parsed {
    pub program: Program,
    pub specs: Vec<TableSpec>,
    /// The tables that are simulated, unless the user gives others.
    pub simulated: Vec<String>,
}

impl Parsed {
    /// The paths in the text are relative to `folder`.
    pub fn new(source: Source, folder: &Path, constants: &[(String, f64)]) -> Result<Parsed> {
        let program = Program::new(source, constants)?;
        Ok(Parsed { specs: program.table_specs(folder), program, simulated: Vec::new() })
    }

    pub fn read(path: &Path, constants: &[(String, f64)]) -> Result<Parsed> {
        Parsed::new(read_source(path)?, path.parent().unwrap_or(Path::new("")), constants)
    }

    /// Reads and screens its tables.
    pub fn load(&self, options: &DataOptions) -> Result<Dataset> {
        let mut dataset = phcdsl_screen::load(&self.specs, options)?;
        let is_given = |name: &String| {
            let first = &self.specs[0].name;
            options.files.iter().any(|(table, _)| table.as_ref().unwrap_or(first) == name)
        };
        // Beside real tables, a simulated one is most likely an oversight.
        let is_mixed = self.simulated.iter().any(is_given);
        let said = if is_mixed { &mut dataset.warnings } else { &mut dataset.notes };
        for name in self.simulated.iter().filter(|name| !is_given(name)) {
            said.push(format!(
                "the table `{name}` is simulated; ⟦data {name}=FILE⟧ gives your own"
            ));
        }
        Ok(dataset)
    }
}

impl Model {
    /// Reads a `.phc` file and its data, and screens the data. The paths in the file are relative
    /// to its folder. The model is compiled against the data when a verb first needs that.
    ///
    /// # Errors
    /// If a file cannot be read, or the model or its data have a fault.
    pub fn load(path: impl AsRef<Path>, data: &Data, observer: &dyn Observer) -> Result<Model> {
        Model::new(Parsed::read(path.as_ref(), &data.constants)?, data, observer)
    }

    /// As [`Model::load`], for a model's text. The paths in it are relative to the working folder.
    pub fn load_text(text: &str, data: &Data, observer: &dyn Observer) -> Result<Model> {
        let source = decode("model", text.as_bytes())?;
        Model::new(Parsed::new(source, Path::new(""), &data.constants)?, data, observer)
    }

    /// Loads a `.phc` file and compiles it at once. It keeps what it has to say in
    /// [`Model::notes`] and [`Model::warnings`].
    ///
    /// # Errors
    /// If a file cannot be read, or the model or its data have a fault.
    pub fn compile(path: impl AsRef<Path>, data: &Data) -> Result<Model> {
        Model::load(path, data, &())?.compiled()
    }

    /// As [`Model::compile`], for a model's text. The paths in it are relative to the working
    /// folder.
    pub fn compile_text(text: &str, data: &Data) -> Result<Model> {
        Model::load_text(text, data, &())?.compiled()
    }

    pub(crate) fn new(parsed: Parsed, data: &Data, observer: &dyn Observer) -> Result<Model> {
        data.check()?;
        let dataset = parsed.load(&data.options)?;
        observer.relay(&dataset.notes, &dataset.warnings);
        let (mut program, data, problems) = (parsed.program, data.clone(), Mutex::default());
        if data.samples_every_field {
            program.sample_every_field();
        }
        Ok(Model {
            notes: all_shown(&dataset.notes).into(),
            warnings: all_shown(&dataset.warnings).into(),
            parts: Arc::new(Parts { program, data, dataset, problems }),
        })
    }

    fn compiled(self) -> Result<Model> {
        let problem = self.problem(Gp::Auto, Sampler::Nuts)?;
        Ok(Model {
            notes: all_shown(self.notes.iter().chain(&problem.compiled.notes)).into(),
            warnings: all_shown(self.warnings.iter().chain(&problem.warnings)).into(),
            ..self
        })
    }

    pub(crate) fn problem(&self, gp: Gp, sampler: Sampler) -> Result<Arc<Problem>> {
        let Parts { program, dataset, problems, .. } = &*self.parts;
        let known = || problems.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, problem)) = known().iter().find(|(own, _)| *own == (gp, sampler)) {
            return Ok(problem.clone());
        }
        let problem = Arc::new(Problem::new(program, &dataset.tables, gp, sampler)?);
        known().push(((gp, sampler), problem.clone()));
        Ok(problem)
    }

    /// The name after `model` in its text.
    pub fn name(&self) -> &str {
        &self.parts.program.name
    }

    /// The model as it was written.
    pub fn text(&self) -> &str {
        &self.parts.program.source.text
    }

    /// What was left out or interpreted in reading the data, in plain words.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// What in the data may be a mistake, in plain words.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Model").field("name", &self.name()).finish_non_exhaustive()
    }
}

pub(crate) fn read_source(path: &Path) -> Result<Source> {
    // One byte too many is enough for the decoder to refuse the file.
    let (most, mut bytes) = (syntax::MAX_BYTES as u64 + 1, Vec::new());
    let read = std::fs::File::open(path).and_then(|file| file.take(most).read_to_end(&mut bytes));
    read.map_err(|error| {
        Diagnostic::new(format!("cannot read the model {}: {error}", path.display()))
            .with_hint("give the path of a .phc file; `⟦phcdsl new⟧ DIR` writes one to start from")
            .of_kind(Kind::Model)
    })?;
    decode(&path.display().to_string(), &bytes)
}

pub(crate) fn decode(name: &str, bytes: &[u8]) -> Result<Source> {
    syntax::decode(name, bytes).map_err(|fault| fault.of_kind(Kind::Model))
}
