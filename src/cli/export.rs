//! `phcdsl export`

use std::path::PathBuf;

use super::output::note;
use super::runs::{open_run, schema_of};
use phcdsl_diagnostic::Result;
use phcdsl_store::export;

/// Write a run's draws for other tools
#[derive(clap::Args)]
#[command(after_help = "Example:
  phcdsl export runs/iowa --to cmdstan --out iowa_draws")]
pub struct Export {
    /// A folder written by `sample`
    run: PathBuf,
    /// The layout
    #[arg(long, value_enum)]
    to: Layout,
    /// A folder for cmdstan, otherwise a file
    #[arg(long, value_name = "PATH")]
    out: PathBuf,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Layout {
    /// One file a chain, for ArviZ and cmdstanpy
    Cmdstan,
    /// One table, with the parameters' own names
    Csv,
    /// One table for R's posterior package
    Posterior,
}

impl Export {
    pub fn run(self) -> Result<()> {
        let layout = match self.to {
            Layout::Cmdstan => export::Layout::Cmdstan,
            Layout::Csv => export::Layout::Csv,
            Layout::Posterior => export::Layout::Posterior,
        };
        let run = open_run(&self.run)?;
        export::export(&run, &schema_of(&run), layout, &self.out, note)
    }
}
