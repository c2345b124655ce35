//! `phcdsl compare`

use std::path::PathBuf;

use phcdsl_api::{Model, Result, Sampler, Sampling};

use super::arguments::{DataFlags, SamplingFlags, choice};
use super::output::{Format, print, remark};
use super::terminal::Terminal;

/// Run several samplers on one model, and say which gives the most for its time
#[derive(clap::Args)]
#[command(after_help = "Example:
  phcdsl compare model.phc --data corn.csv --state MD --samplers mh,nuts --out runs/samplers")]
// `--samplers` takes the place, and the name, of the shared flag.
#[command(mut_arg("sampler", |flag| flag.long("unused-sampler").hide(true)))]
pub struct Compare {
    /// The .phc file
    model: PathBuf,
    /// The samplers to run, one after another
    #[arg(
        long,
        alias = "sampler",
        value_parser = choice::<Sampler>(),
        value_delimiter = ',',
        default_value = "mh,hmc,nuts"
    )]
    samplers: Vec<Sampler>,
    /// Keep each sampler's run, as DIR/mh, DIR/hmc and DIR/nuts
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace runs that are already in those folders
    #[arg(long, requires = "out")]
    force: bool,
    /// How results are printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    data: DataFlags,
    #[command(flatten)]
    sampling: SamplingFlags,
}

impl Compare {
    pub fn run(self) -> Result<()> {
        let sampling = self.out.into_iter().fold(self.sampling.sampling(), Sampling::out);
        let sampling = if self.force { sampling.force() } else { sampling };
        let terminal = Terminal::new();
        let model = Model::load(&self.model, &self.data.data(), &terminal)?;
        let comparison = model.compare(&self.samplers, &sampling, &terminal)?;
        print(&comparison.table, self.format)?;
        remark(&comparison.conclusion, self.format)
    }
}
