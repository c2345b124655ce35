//! `phcdsl export`

use std::path::PathBuf;

use super::runs::open_run;
use crate::diagnostic::Result;
use crate::store::export;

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
    /// A folder for cmdstan, a file for csv
    #[arg(long, value_name = "PATH")]
    out: PathBuf,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Layout {
    /// One file a chain, for ArviZ and cmdstanpy
    Cmdstan,
    /// One table, with the parameters' own names
    Csv,
}

impl Export {
    pub fn run(self) -> Result<()> {
        let run = open_run(&self.run)?;
        match self.to {
            Layout::Cmdstan => export::cmdstan(&run, &self.out),
            Layout::Csv => export::csv(&run, &self.out),
        }
    }
}
