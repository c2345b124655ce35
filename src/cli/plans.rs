//! `phcdsl plans`

use phcdsl_api::{Result, plan_text, plans};

use super::output::{Format, print, print_text};

/// List the area plans and their terms, or print one plan's file
#[derive(clap::Args)]
#[command(after_help = "Examples:
  phcdsl plans --year 2026
  phcdsl plans eco-rp > mine.toml")]
pub struct Plans {
    /// Print this plan's file, after checking it
    #[arg(value_name = "NAME|FILE", conflicts_with_all = ["year", "format"])]
    plan: Option<String>,
    /// The year whose terms are listed [default: each plan's latest]
    #[arg(long, value_name = "Y")]
    year: Option<i32>,
    /// How results are printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Plans {
    pub fn run(self) -> Result<()> {
        match &self.plan {
            Some(name) => print_text(&plan_text(name)?),
            None => print(&plans(self.year), self.format),
        }
    }
}
