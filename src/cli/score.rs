//! `phcdsl score`

use std::path::PathBuf;

use phcdsl_api::{Result, Run, score};

use super::output::{Format, print};
use super::terminal::Terminal;

/// Rank runs on the same data by leave-one-out density (PSIS-LOO), with their PMCC
#[derive(clap::Args)]
#[command(after_help = "A higher elpd_loo is better, and a lower pmcc.

Example:
  phcdsl score runs/normal runs/beta")]
pub struct Score {
    /// Folders written by `sample`
    #[arg(value_name = "RUN", required = true)]
    runs: Vec<PathBuf>,
    /// The outcome to score, where a model has several likelihoods
    #[arg(long, value_name = "COLUMN")]
    outcome: Option<String>,
    /// How results are printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Score {
    pub fn run(self) -> Result<()> {
        let runs = self.runs.iter().map(Run::open).collect::<Result<Vec<_>>>()?;
        let terminal = Terminal::new();
        terminal.hold();
        print(&score(&runs, self.outcome.as_deref(), &terminal)?, self.format)
    }
}
