//! RMA's Summary of Business: what area plans charged and paid, by county and year.

use std::collections::BTreeMap;

use crate::contract::{Choices, Contract};
use crate::definition::Plan;
use crate::records::{Reader, Selection, keys, number, times};
use crate::{Remarks, listed};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_syntax::ast::ColumnKind;
use phcdsl_table::Input;

const AMOUNTS: [&str; 4] = ["coverage", "liability", "premium", "indemnity"];
/// Catastrophic cover has other terms.
const CATASTROPHIC: &str = "C";

/// The policies of one county, year, plan and coverage.
pub struct Business {
    pub county: String,
    pub year: i32,
    pub contract: Contract,
    pub liability: f64,
    /// Loads and subsidy included.
    pub premium: f64,
    pub indemnity: f64,
}

/// The rows that `is_wanted` by county and year, and that one of `plans` can price.
pub fn read_business(
    file: &Input,
    plans: &[Plan],
    is_wanted: impl Fn(&str, i32) -> bool,
    selection: &Selection,
    remarks: &mut Remarks,
) -> Result<Vec<Business>> {
    let mut columns = vec![("year", ColumnKind::Time)];
    columns.extend(["county", "plan", "category"].map(|name| (name, ColumnKind::Key)));
    columns.extend(AMOUNTS.map(|name| (name, ColumnKind::Real)));
    let table =
        Reader::open(file, "business", &columns, &["category"])?.read(selection, remarks)?;
    let (mut all, mut left_out) = (Vec::new(), BTreeMap::<String, usize>::new());
    for (row, (county, &year)) in
        keys(&table, "county").iter().zip(times(&table, "year")).enumerate()
    {
        if !is_wanted(county, year) {
            continue;
        }
        let amounts = AMOUNTS.map(|name| number(&table, name, row).unwrap_or(f64::NAN));
        if let Some(at) = amounts.iter().position(|amount| !(0.0..f64::INFINITY).contains(amount)) {
            return Err(Diagnostic::new(format!("`{}` must be a number, 0 or more", AMOUNTS[at]))
                .at(table.place(row))
                .with_hint("mend the cell, or remove the row"));
        }
        let ([level, liability, premium, indemnity], name) = (amounts, &keys(&table, "plan")[row]);
        let contract = match plans.iter().find(|plan| plan.is_called(name)) {
            None => Err(name.clone()),
            Some(_) if keys(&table, "category").get(row).is_some_and(|own| own == CATASTROPHIC) => {
                Err("catastrophic cover".into())
            }
            Some(_) if liability == 0.0 || premium == 0.0 => Err("no premium".into()),
            Some(plan) => contract(plan, year, level).ok_or_else(|| format!("{name} at {level}")),
        };
        match contract {
            Ok(contract) => all.push(Business {
                county: county.clone(),
                year,
                contract,
                liability,
                premium,
                indemnity,
            }),
            Err(reason) => *left_out.entry(reason).or_default() += 1,
        }
    }
    if !left_out.is_empty() {
        let reasons = listed(left_out.iter().map(|(reason, rows)| format!("{reason} ({rows})")));
        remarks.note(format!("rows of {} that are not played: {reasons}", table.file));
    }
    if all.is_empty() {
        return Err(Diagnostic::new(format!(
            "{} has no row of these plans for a county and year of the backtest",
            table.file
        ))
        .with_hint("check ⟦crop⟧ and ⟦plan⟧, and the backtest's ⟦test-years⟧"));
    }
    Ok(all)
}

/// Where a plan fixes its coverage, as SCO does, RMA's level is the floor. `None` if the level
/// does not settle the terms.
fn contract(plan: &Plan, year: i32, level: f64) -> Option<Contract> {
    let terms = plan.terms(Some(year));
    let choices = match (terms.coverage.is_fixed(), terms.floor.is_fixed()) {
        (_, true) => Choices { coverages: vec![level], ..Choices::default() },
        (true, false) => Choices { floors: vec![level], ..Choices::default() },
        (false, false) => return None,
    };
    choices.contracts(std::slice::from_ref(plan), Some(year), &mut Remarks::default()).ok()?.pop()
}
