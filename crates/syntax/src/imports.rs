//! Imports. Each file's text is added to the model's own, so that one text holds all that a model
//! means: a run folder stores it, and a backtest takes its fingerprint.

use std::io::Read;
use std::path::{Component, Path, PathBuf};

use crate::ast::{Import, Model};
use crate::{MAX_BYTES, decode, parse, parse_library};
use phcdsl_diagnostic::{IMPORTED, Result, Source};

const MAX_FILES: usize = 100;

/// The tree of a model, after adding to `source` the imports that it does not hold yet. Its name is
/// the path that those are relative to.
pub fn link(source: &mut Source) -> Result<Model> {
    loop {
        let model = parse(source)?;
        let held = &model.library.imported;
        let mut wanted = model.library.imports.iter().map(|import| (import, path(import)));
        let Some((import, path)) = wanted.find(|(_, path)| !held.contains(path)) else {
            return Ok(model);
        };
        if held.len() >= MAX_FILES {
            let fault = source
                .error(import.path.span, format!("the model imports more than {MAX_FILES} files"));
            return Err(fault.with_hint("merge some of them"));
        }
        let (file, mut bytes) = (source.beside(&path), Vec::new());
        let read = std::fs::File::open(&file)
            .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes));
        read.map_err(|error| {
            source
                .error(import.path.span, format!("cannot read {file}: {error}"))
                .with_hint("the path is relative to the file that imports it")
        })?;
        let library = decode(&file, &bytes)?;
        parse_library(&library)?;
        source.text += &format!("{IMPORTED}{path}\"\n{}", library.text);
    }
}

/// Relative to the model's folder, and in one spelling, so that no file is added twice.
fn path(import: &Import) -> String {
    let whole = Path::new(&import.within).parent().unwrap_or(Path::new("")).join(&import.path.text);
    let mut plain = PathBuf::new();
    for part in whole.components() {
        match (part, plain.components().next_back()) {
            (Component::CurDir, _) => {}
            (Component::ParentDir, Some(Component::Normal(_))) => _ = plain.pop(),
            _ => plain.push(part),
        }
    }
    plain.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}
