//! `phcdsl simulate`

use std::path::PathBuf;

use phcdsl_api::{Diagnostic, Model, Result, Simulation};

use super::arguments::{DataFlags, constant, options};
use super::output::{Format, print};
use super::terminal::Terminal;

/// Draw new outcomes for the data's rows, from the priors or from given values
#[derive(clap::Args)]
#[command(after_help = "Example:
  phcdsl summary runs/iowa --format csv > values.csv
  phcdsl simulate model.phc --values values.csv --value beta2=1.5 --out slower_growth.csv")]
pub struct Simulate {
    /// The .phc file
    model: PathBuf,
    /// Parameters' values: the columns `parameter` and `value`, or a summary's `mean`
    #[arg(long = "values", value_name = "FILE")]
    values_file: Option<PathBuf>,
    /// One parameter's value, over that in the file; an array's name sets all of it
    #[arg(long = "value", value_name = "NAME=X", value_parser = constant)]
    values: Vec<(String, f64)>,
    /// The same seed gives the same data
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// The table to print, where several have outcomes [default: the first]
    #[arg(long, value_name = "NAME")]
    table: Option<String>,
    /// Write the data to this CSV file instead of printing them
    #[arg(long, value_name = "FILE", conflicts_with = "format")]
    out: Option<PathBuf>,
    /// Write the values that were used to this CSV file
    #[arg(long, value_name = "FILE")]
    parameters: Option<PathBuf>,
    /// Replace those files if they exist
    #[arg(long)]
    force: bool,
    /// How the data are printed
    #[arg(long, value_enum, default_value = "csv")]
    format: Format,
    #[command(flatten)]
    data: DataFlags,
}

impl Simulate {
    pub fn run(self) -> Result<()> {
        self.check_outputs()?;
        let options = options!(Simulation {
            values: self.values_file.map(Into::into),
            value: self.values,
            seed: Some(self.seed),
            table: self.table,
        });
        let terminal = Terminal::new();
        let model = Model::load(&self.model, &self.data.data(), &terminal)?;
        let simulated = model.simulate(&options, &terminal)?;
        self.parameters.iter().try_for_each(|path| simulated.parameters.save(path))?;
        match self.out {
            Some(path) => simulated.data.save(path),
            None => print(&simulated.data, self.format),
        }
    }

    fn check_outputs(&self) -> Result<()> {
        let absolute = |path: &Option<PathBuf>| std::path::absolute(path.as_ref()?).ok();
        if self.out.is_some() && absolute(&self.out) == absolute(&self.parameters) {
            return Err(Diagnostic::new("--out and --parameters name the same file")
                .with_hint("give each its own"));
        }
        match self.out.iter().chain(&self.parameters).find(|path| path.symlink_metadata().is_ok()) {
            Some(path) if !self.force => {
                Err(Diagnostic::new(format!("{} already exists", path.display()))
                    .with_hint("choose another name, or replace it with --force"))
            }
            _ => Ok(()),
        }
    }
}
