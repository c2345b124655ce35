//! A run's draws for other programs. An export overwrites nothing, and a failed one leaves nothing.

mod cmdstan;
mod layout;
mod names;
mod table;
#[cfg(test)]
mod tests;

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use crate::draws_file::{BUFFER_BYTES, Record};
use crate::files::write_error;
use crate::{Run, Size};
use phcdsl_compile::Schema;
use phcdsl_diagnostic::{Diagnostic, Result};

const STATS_COLUMNS: [&str; 7] = [
    "lp__",
    "accept_stat__",
    "stepsize__",
    "treedepth__",
    "n_leapfrog__",
    "divergent__",
    "energy__",
];

/// A number's shortest exact digits with its comma, on average.
const VALUE_BYTES: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Cmdstan,
    Csv,
    /// The table of `Csv`, fitted to R's posterior package.
    Posterior,
}

/// `path` is a folder for `Cmdstan`, and otherwise a file. Notes go to `on_note` before it is
/// written.
pub fn export(
    run: &Run,
    schema: &Schema,
    layout: Layout,
    path: &Path,
    on_note: impl Fn(&str),
) -> Result<()> {
    run.require_draws()?;
    let (draws, names) = (run.lengths().iter().sum::<usize>(), &run.spec.names);
    let bytes = draws as f64 * (VALUE_BYTES * (STATS_COLUMNS.len() + names.len())) as f64;
    let size = Size { subject: "this export", bytes, cure: "export a shorter run" };
    size.check_disk(path, 0)?.inspect(|text| on_note(text));
    for (old, new) in names::renamed(&layout::variables(schema), layout) {
        on_note(&format!("`{old}` is exported as `{new}`, since its readers reserve that name"));
    }
    match layout {
        Layout::Cmdstan => cmdstan::write(run, schema, path),
        Layout::Csv | Layout::Posterior => table::write(run, schema, layout, path),
    }
}

/// A table of other values than the draws', such as log likelihoods, in the layout `Posterior`.
/// Each draw has one value for each name.
pub fn export_values(
    run: &Run,
    names: &[String],
    values: &[f64],
    path: &Path,
    on_note: impl Fn(&str),
) -> Result<()> {
    let bytes = (VALUE_BYTES * values.len()) as f64;
    let size = Size { subject: "this export", bytes, cure: "export a shorter run" };
    size.check_disk(path, 0)?.inspect(|text| on_note(text));
    table::write_values(&run.lengths(), names, values, path)
}

/// With no line end. `{:?}` writes the shortest digits that read back exactly.
fn write_draw(
    out: &mut impl Write,
    record: &Record,
    columns: impl IntoIterator<Item = usize>,
) -> io::Result<()> {
    let stats = record.stats();
    write!(out, "{:?},{:?},{:?},", stats.log_density, stats.accept, stats.step_size)?;
    let divergent = u8::from(stats.divergent);
    write!(out, "{},{},{divergent},{:?}", stats.depth, stats.evaluations, stats.energy)?;
    columns.into_iter().try_for_each(|column| write!(out, ",{:?}", record.value(column)))
}

/// The files made so far, which are removed unless they are kept.
#[derive(Default)]
struct Export(Vec<PathBuf>);

impl Export {
    fn create(&mut self, path: &Path) -> Result<Output> {
        let file = File::create_new(path).map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => already_there(path),
            _ => write_error(path, error),
        })?;
        self.0.push(path.into());
        Ok(Output { path: path.into(), file: BufWriter::with_capacity(BUFFER_BYTES, file) })
    }

    fn keep(mut self) {
        self.0.clear();
    }
}

impl Drop for Export {
    fn drop(&mut self) {
        for path in &self.0 {
            let _ = fs::remove_file(path);
        }
    }
}

fn already_there(path: &Path) -> Diagnostic {
    Diagnostic::new(format!("{} already exists, and an export replaces nothing", path.display()))
        .with_hint("remove it, or choose another ⟦out⟧")
}

struct Output {
    path: PathBuf,
    file: BufWriter<File>,
}

impl Output {
    fn write(&mut self, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
        write(&mut self.file).map_err(|error| write_error(&self.path, error))
    }

    fn close(mut self) -> Result<()> {
        self.write(Write::flush)
    }
}
