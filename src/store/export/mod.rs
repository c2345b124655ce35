//! A run's draws for other programs. An export overwrites nothing, and a failed one leaves nothing.

mod cmdstan;
mod layout;
#[cfg(test)]
mod tests;

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

pub use self::cmdstan::cmdstan;
use super::Run;
use super::draws_file::{BUFFER_BYTES, Record};
use super::files::{create_folder, parent, write_error};
use crate::diagnostic::{Diagnostic, Result, printable};
use crate::table::csv_text;

const STATS_COLUMNS: [&str; 7] = [
    "lp__",
    "accept_stat__",
    "stepsize__",
    "treedepth__",
    "n_leapfrog__",
    "divergent__",
    "energy__",
];

/// One table with a row for each draw: `chain`, `draw`, the sampler's statistics, the quantities.
pub fn csv(run: &Run, path: &Path) -> Result<()> {
    run.require_draws()?;
    create_folder(parent(path))?;
    let mut export = Export::default();
    let mut file = export.create(path)?;
    let names = run.spec.names.iter().map(|name| csv_text(&printable(name)).into_owned());
    let header = ["chain", "draw"].into_iter().chain(STATS_COLUMNS).map(String::from).chain(names);
    file.write(|out| {
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(header)?;
        writer.flush()
    })?;
    for (chain, draws) in (1..).zip(&run.files) {
        let mut draw = 0;
        draws.scan(|record| {
            draw += 1;
            file.write(|out| {
                write!(out, "{chain},{draw},")?;
                write_draw(out, &record, 0..run.spec.names.len())
            })
        })?;
    }
    file.close()?;
    export.keep();
    Ok(())
}

/// `{:?}` writes the shortest digits that read back exactly.
fn write_draw(
    out: &mut impl Write,
    record: &Record,
    columns: impl IntoIterator<Item = usize>,
) -> io::Result<()> {
    let stats = record.stats();
    write!(out, "{:?},{:?},{:?},", stats.log_density, stats.accept, stats.step_size)?;
    let divergent = u8::from(stats.divergent);
    write!(out, "{},{},{divergent},{:?}", stats.depth, stats.evaluations, stats.energy)?;
    for column in columns {
        write!(out, ",{:?}", record.value(column))?;
    }
    writeln!(out)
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
        .hint("remove it, or choose another --out")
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
