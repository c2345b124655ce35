//! The models and the simulated tables that are built in.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use phcdsl_diagnostic::{Diagnostic, Kind, Result};
use phcdsl_store::files::write_error;
use phcdsl_table::{Input, TableSource};

use crate::model::{Parsed, decode};
use crate::{Data, Model, Observer};

/// Each name with the text of its file, which is built into the library.
macro_rules! embedded {
    ($folder:literal, $extension:literal: $($name:literal,)*) => {
        &[$(($name, include_str!(concat!("../../../", $folder, $name, $extension)))),*]
    };
}

/// The first is the default.
const MODELS: &[(&str, &str)] = embedded!["models/", ".phc":
    "phc_normal",
    "phc_beta",
    "variance_trend",
    "kriging_gp",
    "kriging_ar",
    "climate_gp",
    "climate_ar",
    "nested_error",
    "recommended",
    "weather",
];

const TABLES: &[(&str, &str)] = embedded!["examples/data/", "":
    "iowa_simulated.csv",
    "climate_simulated.csv",
    "segments_simulated.csv",
    "county_means_simulated.csv",
];

const ABOUT_TABLES: &str = include_str!("../../../examples/data/README.md");

/// How the shipped models reach their tables.
const SHIPPED_FOLDER: &str = "../examples/data/";

/// The names of the shipped models. The first is the one to start from.
pub fn shipped_models() -> Vec<&'static str> {
    MODELS.iter().map(|(name, _)| *name).collect()
}

fn text_of(name: &str) -> Result<&'static str> {
    MODELS.iter().find(|(own, _)| *own == name).map(|(_, text)| *text).ok_or_else(|| {
        Diagnostic::new(format!("no shipped model is called `{name}`"))
            .with_hint(format!("choose among {}", shipped_models().join(", ")))
    })
}

/// A shipped model, which reads its simulated tables from memory.
pub(crate) fn parse(name: &str, constants: &[(String, f64)]) -> Result<Parsed> {
    let source = decode(&format!("{name}.phc"), text_of(name)?.as_bytes())?;
    let mut parsed = Parsed::new(source, Path::new(""), constants)?;
    for spec in &mut parsed.specs {
        if let TableSource::File(input) = &mut spec.source
            && let Some((file, rows)) = TABLES.iter().find(|(file, _)| input.path().ends_with(file))
        {
            *input = Input::built_in(file, rows);
            parsed.simulated.push(spec.name.clone());
        }
    }
    Ok(parsed)
}

impl Model {
    /// As [`Model::load`], for one of [`shipped_models`]. It reads its own simulated tables unless
    /// `data` gives others.
    pub fn load_shipped(name: &str, data: &Data, observer: &dyn Observer) -> Result<Model> {
        Model::new(parse(name, &data.constants)?, data, observer)
    }
}

/// Starts a folder with a shipped model and its simulated data, and gives the model's path.
///
/// # Errors
/// If there is no such model, or one of the files already exists. Then nothing is written.
pub fn new_project(folder: impl AsRef<Path>, model: Option<&str>) -> Result<PathBuf> {
    let (folder, text) = (folder.as_ref(), text_of(model.unwrap_or(MODELS[0].0))?);
    let (model, data) = (text.replace(SHIPPED_FOLDER, "data/"), folder.join("data"));
    let mut files =
        vec![(folder.join("model.phc"), &*model), (data.join("README.md"), ABOUT_TABLES)];
    let used = TABLES.iter().filter(|(file, _)| model.contains(file));
    files.extend(used.map(|(file, rows)| (data.join(file), *rows)));
    if let Some((path, _)) = files.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        return Err(Diagnostic::new(format!("{} already exists", path.display()))
            .with_hint("nothing was written; choose another folder")
            .of_kind(Kind::Storage));
    }
    fs::create_dir_all(&data).map_err(|error| write_error(&data, error))?;
    files.iter().try_for_each(|(path, text)| create(path, text))?;
    Ok(files.swap_remove(0).0)
}

fn create(path: &Path, text: &str) -> Result<()> {
    let written = File::create_new(path).and_then(|mut file| file.write_all(text.as_bytes()));
    written.map_err(|error| write_error(path, error))
}
