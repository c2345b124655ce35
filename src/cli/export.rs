//! `phcdsl export`

use std::path::PathBuf;

use phcdsl_api::{Layout, Result, Run};

use super::arguments::choice;
use super::terminal::Terminal;

/// Write a run's draws for other tools
#[derive(clap::Args)]
#[command(after_help = "Example:
  phcdsl export runs/iowa --to cmdstan --out iowa_draws")]
pub struct Export {
    /// A folder written by `sample`
    run: PathBuf,
    /// The layout
    #[arg(long, value_parser = choice::<Layout>())]
    to: Layout,
    /// A folder for cmdstan, otherwise a file
    #[arg(long, value_name = "PATH")]
    out: PathBuf,
    /// For log-lik: the outcome, where the model has several likelihoods
    #[arg(long, value_name = "COLUMN")]
    outcome: Option<String>,
}

impl Export {
    pub fn run(self) -> Result<()> {
        Run::open(self.run)?.export(self.to, self.out, self.outcome.as_deref(), &Terminal::new())
    }
}
