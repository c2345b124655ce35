//! `phcdsl plans`

use super::output::{Format, Sheet, print_text};
use phcdsl_diagnostic::Result;
use phcdsl_plan::Plan;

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
        if let Some(name) = &self.plan {
            let source = Plan::source(name)?;
            Plan::parse(&source)?;
            return print_text(&source.text);
        }
        let mut sheet = Sheet::new(&["plan", "title", "terms_from", "coverage", "floor", "scale"]);
        for plan in Plan::shipped() {
            let terms = plan.terms(self.year);
            let mut row = vec![(&plan.name).into(), (&plan.title).into(), terms.from.into()];
            row.extend(
                [&terms.coverage, &terms.floor, &terms.scale].map(|one| one.to_string().into()),
            );
            sheet.push(row);
        }
        sheet.print(self.format)
    }
}
