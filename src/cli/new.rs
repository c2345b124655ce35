//! `phcdsl new`

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use clap::builder::PossibleValuesParser;

use super::output::print_text;
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_store::files::write_error;

/// Each name with the text of its file, which is built into the program.
macro_rules! embedded {
    ($folder:literal, $extension:literal: $($name:literal,)*) => {
        &[$(($name, include_str!(concat!("../../", $folder, $name, $extension)))),*]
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
];

const TABLES: &[(&str, &str)] = embedded!["examples/data/", "":
    "iowa_simulated.csv",
    "climate_simulated.csv",
    "segments_simulated.csv",
    "county_means_simulated.csv",
];

const ABOUT_TABLES: &str = include_str!("../../examples/data/README.md");

/// How the shipped models reach their tables.
const SHIPPED_FOLDER: &str = "../examples/data/";

/// Start a folder with a shipped model and simulated data
#[derive(clap::Args)]
#[command(after_help = "Example:
  phcdsl new demo --model kriging_gp && cd demo
  phcdsl sample model.phc")]
pub struct New {
    /// The folder to write model.phc and data/ in
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The model to start from
    #[arg(long, value_name = "NAME", default_value = MODELS[0].0, value_parser = PossibleValuesParser::new(MODELS.iter().map(|model| model.0)))]
    model: String,
}

impl New {
    pub fn run(self) -> Result<()> {
        let (name, text) = MODELS.iter().find(|model| model.0 == self.model).unwrap_or(&MODELS[0]);
        let (model, data) = (text.replace(SHIPPED_FOLDER, "data/"), self.folder.join("data"));
        let mut files =
            vec![(self.folder.join("model.phc"), &*model), (data.join("README.md"), ABOUT_TABLES)];
        let used = TABLES.iter().filter(|(file, _)| model.contains(file));
        files.extend(used.map(|(file, rows)| (data.join(file), *rows)));
        if let Some((path, _)) = files.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
            return Err(Diagnostic::new(format!("{} already exists", path.display()))
                .with_hint("nothing was written; choose another folder"));
        }
        fs::create_dir_all(&data).map_err(|error| write_error(&data, error))?;
        files.iter().try_for_each(|(path, text)| create(path, text))?;
        print_text(&format!(
            "Wrote {name} as {}, with simulated data. In that folder, try:\n  \
             phcdsl sample model.phc\n  phcdsl premium runs/{name}",
            files[0].0.display()
        ))
    }
}

fn create(path: &Path, text: &str) -> Result<()> {
    let written = File::create_new(path).and_then(|mut file| file.write_all(text.as_bytes()));
    written.map_err(|error| write_error(path, error))
}
