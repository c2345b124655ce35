//! The flag that sends a table to a workbook.

use std::path::PathBuf;

use phcdsl_api::{Result, Table};

use super::output::{Format, note, print};
use crate::cli::terminal::Terminal;

#[derive(clap::Args)]
pub struct WorkbookFlag {
    /// Write the table to this workbook, with the command and its warnings, instead of printing it
    #[arg(long, value_name = "FILE", conflicts_with = "format")]
    xlsx: Option<PathBuf>,
    /// As it was typed.
    #[arg(skip)]
    pub command: String,
}

impl WorkbookFlag {
    pub fn check(&self) -> Result<()> {
        self.xlsx.iter().try_for_each(Table::check_workbook_path)
    }

    /// A workbook is passed on without the terminal, so it repeats the command and its remarks.
    pub fn publish(&self, table: &Table, format: Format, terminal: &Terminal) -> Result<()> {
        let Some(path) = &self.xlsx else { return print(table, format) };
        let mut about = vec![
            ("command".into(), self.command.clone()),
            ("version".into(), env!("CARGO_PKG_VERSION").into()),
        ];
        about.extend(terminal.remarks());
        table.save_workbook(path, &about)?;
        note(&format!("wrote {}", path.display()));
        Ok(())
    }
}
