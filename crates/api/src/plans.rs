//! The shipped area plans.

use phcdsl_diagnostic::Result;
use phcdsl_plan::Plan;

use crate::Table;

/// The shipped plans, with the terms of a year or else each plan's latest.
pub fn plans(year: Option<i32>) -> Table {
    let mut table = Table::new(&["plan", "title", "terms_from", "coverage", "floor", "scale"]);
    for plan in Plan::shipped() {
        let terms = plan.terms(year);
        let mut row = vec![(&plan.name).into(), (&plan.title).into(), terms.from.into()];
        row.extend([&terms.coverage, &terms.floor, &terms.scale].map(|one| one.to_string().into()));
        table.push(row);
    }
    table
}

/// The text of a plan's file, by a shipped plan's name or a path.
///
/// # Errors
/// If there is no such plan, or its file has a fault.
pub fn plan_text(name: &str) -> Result<String> {
    let source = Plan::source(name)?;
    Plan::parse(&source)?;
    Ok(source.text)
}
