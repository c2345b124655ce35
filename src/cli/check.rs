//! `phcdsl check`

use std::path::PathBuf;

use phcdsl_api::{Gp, Model, Pass, Result};

use super::arguments::{DataFlags, choice};
use super::output::{Format, print, print_text, remark};
use super::terminal::Terminal;

/// Report a model's errors, or what would be fitted
#[derive(clap::Args)]
#[command(after_help = "Example:
  phcdsl check model.phc --data corn.csv --state IA --gradients")]
pub struct Check {
    /// The .phc file
    model: PathBuf,
    /// Print the compiled graph
    #[arg(long)]
    graph: bool,
    /// Print what one pass of the compiler makes of the model
    #[arg(long, value_parser = choice::<Pass>(), conflicts_with_all = ["graph", "gradients", "time"])]
    pass: Option<Pass>,
    /// Check the evaluators against each other and against finite differences, and time them
    #[arg(long, conflicts_with = "graph")]
    gradients: bool,
    /// Only time one gradient
    #[arg(long, conflicts_with_all = ["graph", "gradients"])]
    time: bool,
    /// How Gaussian processes are computed
    #[arg(long, value_parser = choice::<Gp>(), default_value_t)]
    gp: Gp,
    /// How results are printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    data: DataFlags,
}

impl Check {
    pub fn run(self) -> Result<()> {
        let (gp, format, terminal) = (self.gp, self.format, Terminal::new());
        let model = Model::load(&self.model, &self.data.data(), &terminal)?;
        if let Some(pass) = self.pass {
            return print_text(&model.explain(pass, gp)?);
        }
        let checked = model.check(gp, &terminal)?;
        if self.graph {
            return print_text(&model.explain(Pass::Density, gp)?);
        }
        if format == Format::Table {
            print_text(&format!("{}\n", checked.overview))?;
        }
        if self.gradients {
            let audit = model.check_gradients(gp, &terminal)?;
            print(&audit.findings, format)?;
            return audit
                .failure
                .map_or_else(|| remark("Every difference is within its limit.", format), Err);
        }
        if self.time {
            return print(&model.time_gradient(gp)?, format);
        }
        print(&checked.quantities, format)
    }
}
