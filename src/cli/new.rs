//! `phcdsl new`

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use phcdsl_api::{Result, new_project, shipped_models};

use super::output::print_text;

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
    #[arg(long, value_name = "NAME", default_value = shipped_models()[0], value_parser = PossibleValuesParser::new(shipped_models()))]
    model: String,
}

impl New {
    pub fn run(self) -> Result<()> {
        let (name, file) = (&self.model, new_project(&self.folder, Some(&self.model))?);
        print_text(&format!(
            "Wrote {name} as {}, with simulated data. In that folder, try:\n  \
             phcdsl sample model.phc\n  phcdsl premium runs/{name}",
            file.display()
        ))
    }
}
