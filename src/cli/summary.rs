//! `phcdsl summary`

use std::collections::HashMap;
use std::io::{IsTerminal, stdout};
use std::path::PathBuf;

use super::output::{Cell, Format, Sheet, note, print_text};
use super::runs::{open_unjudged, schema_of, warn_of_run};
use phcdsl_compile::Schema;
use phcdsl_diagnostic::Result;
use phcdsl_posterior as posterior;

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
        let run = open_unjudged(&self.run)?;
        let (summaries, verdict) = run.summarize()?;
        print(&summaries, &schema_of(&run), self.format, self.all)?;
        let (text, is_table) = (verdict.on_convergence(), self.format == Format::Table);
        if verdict.converged || is_table {
            remark(&text, self.format)?;
        }
        // A table that goes to a file or a pipe takes its verdict out of sight.
        let is_in_sight = is_table && stdout().is_terminal();
        if !verdict.converged && !is_in_sight {
            warn_of_run(&self.run, &text);
        }
        Ok(())
    }
}

/// Words that follow a table, and that stay out of the way of a CSV or JSON reader.
pub fn remark(text: &str, format: Format) -> Result<()> {
    if format == Format::Table {
        return print_text(&phcdsl_diagnostic::worded(&format!("\n{text}")));
    }
    note(text);
    Ok(())
}

/// `summaries` are those of the schema's columns, in order.
pub fn print(
    summaries: &[posterior::Summary],
    schema: &Schema,
    format: Format,
    all: bool,
) -> Result<()> {
    let lengths: HashMap<&str, usize> =
        schema.variables.iter().map(|one| (&*one.name, one.elements.len())).collect();
    let is_shown = |(_, variable): &(_, &str)| {
        all || format != Format::Table || lengths[variable] <= LONGEST_SHOWN
    };
    let (shown, hidden): (Vec<_>, Vec<_>) =
        summaries.iter().zip(schema.variable_names()).partition(is_shown);
    let mut sheet = Sheet::new(&[
        "parameter",
        "mean",
        "sd",
        "q05",
        "q50",
        "q95",
        "mcse_mean",
        "ess_bulk",
        "ess_tail",
        "rhat",
    ]);
    for (one, _) in shown {
        let figures = [
            one.mean,
            one.sd,
            one.q05,
            one.q50,
            one.q95,
            one.mcse_mean,
            one.ess_bulk,
            one.ess_tail,
            one.rhat,
        ];
        sheet.push(
            [Cell::Text(one.name.clone())].into_iter().chain(figures.map(Cell::from)).collect(),
        );
    }
    sheet.print(format)?;
    let mut arrays: Vec<&str> = hidden.iter().map(|(_, variable)| *variable).collect();
    arrays.dedup();
    if arrays.is_empty() {
        return Ok(());
    }
    print_text(&format!(
        "and {} values of {}, which `summary --all` lists",
        hidden.len(),
        arrays.join(", ")
    ))
}
