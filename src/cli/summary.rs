//! `phcdsl summary`

use std::collections::HashMap;
use std::io::{IsTerminal, stdout};
use std::path::PathBuf;

use phcdsl_api::{self as api, Result, Run, Table};

use super::output::{Format, print, print_text, remark, warn};
use super::terminal::Terminal;

/// On a screen, arrays longer than this would bury the scalars.
const LONGEST_SHOWN: usize = 20;

/// Show each parameter's posterior and its convergence diagnostics
#[derive(clap::Args)]
#[command(after_help = "Example:
  phcdsl summary runs/iowa --format csv")]
pub struct Summary {
    /// A folder written by `sample`
    run: PathBuf,
    /// List every element of long arrays in the table too, as CSV and JSON always do
    #[arg(long)]
    all: bool,
    /// How results are printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Summary {
    pub fn run(self) -> Result<()> {
        let summary = Run::open(&self.run)?.summary(&Terminal::new())?;
        show(&summary, self.format, self.all)?;
        let is_table = self.format == Format::Table;
        if summary.converged || is_table {
            remark(&summary.verdict, self.format)?;
        }
        // A table that goes to a file or a pipe takes its verdict out of sight.
        let is_in_sight = is_table && stdout().is_terminal();
        if !summary.converged && !is_in_sight {
            warn(&format!("{}: {}", self.run.display(), summary.verdict));
        }
        Ok(())
    }
}

pub fn show(summary: &api::Summary, format: Format, all: bool) -> Result<()> {
    if all || format != Format::Table {
        return print(&summary.table, format);
    }
    let mut lengths: HashMap<&str, usize> = HashMap::new();
    summary.variables.iter().for_each(|name| *lengths.entry(name).or_default() += 1);
    let headers: Vec<&str> = summary.table.headers().iter().map(String::as_str).collect();
    let (mut shown, mut hidden) = (Table::new(&headers), Vec::new());
    for (row, variable) in summary.table.rows().iter().zip(&summary.variables) {
        match lengths[variable.as_str()] {
            ..=LONGEST_SHOWN => shown.push(row.clone()),
            _ => hidden.push(variable.as_str()),
        }
    }
    print(&shown, format)?;
    let count = hidden.len();
    hidden.dedup();
    if count == 0 {
        return Ok(());
    }
    print_text(&format!("and {count} values of {}, which `summary --all` lists", hidden.join(", ")))
}
