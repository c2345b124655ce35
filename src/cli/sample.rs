//! `phcdsl sample`

use std::path::PathBuf;
use std::time::Instant;

use phcdsl_api::{Model, Result};

use super::arguments::{DataFlags, SamplingFlags};
use super::output::{Format, remark};
use super::summary;
use super::terminal::Terminal;

/// Fit a model, and keep its draws in a run folder
#[derive(clap::Args)]
#[command(after_help = "Example:
  phcdsl sample model.phc --data corn.csv --state IA --years 1955..2017 --out runs/iowa")]
pub struct Sample {
    /// The .phc file
    model: PathBuf,
    /// The run folder [default: runs/NAME, after the model's name]
    #[arg(long, value_name = "RUN")]
    out: Option<PathBuf>,
    /// Go on from where the same command stopped
    #[arg(long, conflicts_with = "force")]
    resume: bool,
    /// Replace a run that is already in the folder
    #[arg(long)]
    force: bool,
    /// Of the summary that is printed at the end
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    data: DataFlags,
    #[command(flatten)]
    sampling: SamplingFlags,
}

impl Sample {
    pub fn run(self) -> Result<()> {
        let (started, sampling) = (Instant::now(), self.sampling.sampling());
        let terminal = Terminal::holding_late_warnings();
        let model = Model::load(&self.model, &self.data.data(), &terminal)?;
        let sampling =
            sampling.out(self.out.unwrap_or_else(|| PathBuf::from("runs").join(model.name())));
        let sampling = match (self.resume, self.force) {
            (true, _) => sampling.resume(),
            (_, true) => sampling.force(),
            _ => sampling,
        };
        let run = model.run(&sampling, &terminal)?;
        // The run's warnings have been given, or are held.
        let summary = run.summary(&())?;
        summary::show(&summary, self.format, false)?;
        let closing = format!(
            "{} parameters, {} draws, {:.1} s. The run is in {}.\n{}",
            run.parameter_count(),
            run.draw_count(),
            started.elapsed().as_secs_f64(),
            run.folder().display(),
            summary.verdict,
        );
        remark(&closing, self.format)
    }
}
