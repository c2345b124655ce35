//! A portfolio's file: the acres that each county has under each contract.

use std::collections::BTreeSet;

use crate::contract::{Choices, Contract, require, require_positive};
use crate::definition::Plan;
use crate::quote::Request;
use crate::records::{Reader, Selection, keys, number};
use crate::reinsurance::Fund;
use crate::yield_file::Outcome;
use crate::{Remarks, listed};
use phcdsl_diagnostic::{Diagnostic, Place, Result, option};
use phcdsl_syntax::ast::ColumnKind;
use phcdsl_table::{Input, Table};

/// In folded form.
const YEAR_HEADERS: [&str; 3] = ["year", "cropyear", "commodityyear"];
const OPTIONAL_KEYS: [&str; 2] = ["plan", "fund"];
const OPTIONAL_NUMBERS: [&str; 8] = [
    "coverage",
    "floor",
    "scale",
    "approved_yield",
    "sum_insured",
    "price",
    "expected_yield",
    "rate",
];

#[derive(Clone, Debug)]
pub struct Holding {
    pub site: String,
    pub acres: f64,
    pub contract: Contract,
    pub fund: Fund,
    pub price: Option<f64>,
    pub expected_yield: Option<f64>,
    /// The rate that is charged, loads included.
    pub rate: Option<f64>,
    pub place: Place,
}

/// The rows of a file, each with one contract.
pub struct Book {
    /// The level of the rows that give none.
    pub coverage: Option<f64>,
    pub holdings: Vec<Holding>,
}

pub struct HoldingsFile {
    table: Table,
    site: String,
}

impl HoldingsFile {
    pub fn read(
        file: &Input,
        outcome: &Outcome,
        selection: &Selection,
        remarks: &mut Remarks,
    ) -> Result<HoldingsFile> {
        let site = outcome.site;
        let mut columns = vec![(site, ColumnKind::Key), ("acres", ColumnKind::Real)];
        columns.extend(OPTIONAL_KEYS.map(|name| (name, ColumnKind::Key)));
        columns.extend(OPTIONAL_NUMBERS.map(|name| (name, ColumnKind::Real)));
        let mut reader = Reader::open(
            file,
            "portfolio",
            &columns,
            &[&OPTIONAL_KEYS[..], &OPTIONAL_NUMBERS].concat(),
        )?;
        let year = reader.header(|own| YEAR_HEADERS.contains(&own));
        if let Some(header) = &year {
            reader.bind("year", ColumnKind::Real, header.clone());
        }
        let mut table = reader.read(selection, remarks)?;
        outcome.adopt_sites(&mut table);
        let years = (0..table.len()).filter_map(|row| number(&table, "year", row));
        let years: BTreeSet<i64> = years.map(|year| year as i64).collect();
        if let (Some(header), 2.., Some(last)) = (year, years.len(), years.last()) {
            let choice = option("where", &format!("{header}={last}"));
            return Err(Diagnostic::new(format!(
                "{} holds several years: {}",
                table.file,
                listed(&years)
            ))
            .with_hint(format!(
                "a portfolio is one year's business; choose it, as with {choice}"
            )));
        }
        Ok(HoldingsFile { table, site: site.into() })
    }

    pub fn sites(&self) -> Vec<String> {
        BTreeSet::from_iter(keys(&self.table, &self.site)).into_iter().cloned().collect()
    }

    /// One for each coverage that rows without their own are to be priced at. A row's cell goes
    /// before the request's choice.
    pub fn books(
        &self,
        request: &Request,
        fund: Fund,
        year: Option<i32>,
        remarks: &mut Remarks,
    ) -> Result<Vec<Book>> {
        let plans = self.plans(&request.plans)?;
        let is_open =
            (0..self.table.len()).any(|row| number(&self.table, "coverage", row).is_none());
        let levels = match (&request.choices.coverages[..], &request.plans[..]) {
            _ if !is_open => &[],
            ([], [plan]) if self.table.column("plan").is_none() => {
                plan.terms(year).coverage.defaults()
            }
            (levels, _) => levels,
        };
        let levels: Vec<Option<f64>> =
            if levels.is_empty() { vec![None] } else { levels.iter().copied().map(Some).collect() };
        let mut books = Vec::new();
        for coverage in levels {
            let mut holdings = Vec::new();
            for (row, plan) in plans.iter().enumerate() {
                let choices =
                    Choices { coverages: Vec::from_iter(coverage), ..request.choices.clone() };
                let holding = self.holding(row, plan, (&choices, fund), year, remarks);
                holdings.push(holding.map_err(|fault| fault.at(self.table.place(row)))?);
            }
            books.push(Book { coverage, holdings });
        }
        Ok(books)
    }

    /// Each row's plan: one of those that were asked for, or a shipped one.
    fn plans(&self, asked: &[Plan]) -> Result<Vec<Plan>> {
        let names = keys(&self.table, "plan");
        if names.is_empty() {
            let [plan] = asked else {
                return Err(Diagnostic::new(format!("{} has no column `plan`", self.table.file))
                    .with_hint("add one, or give a single ⟦plan⟧ for all its rows"));
            };
            return Ok(vec![plan.clone(); self.table.len()]);
        }
        let known = [asked, &Plan::shipped()].concat();
        let find = |(row, name): (usize, &String)| {
            known.iter().find(|plan| plan.is_called(name)).cloned().ok_or_else(|| {
                Diagnostic::new(format!("there is no plan `{name}`"))
                    .at(self.table.place(row))
                    .with_hint("`⟦phcdsl plans⟧` lists the shipped ones; add the file of any other to ⟦plan⟧")
            })
        };
        names.iter().enumerate().map(find).collect()
    }

    fn holding(
        &self,
        row: usize,
        plan: &Plan,
        (usual, fund): (&Choices, Fund),
        year: Option<i32>,
        remarks: &mut Remarks,
    ) -> Result<Holding> {
        let [coverage, floor, scale, approved_yield, sum_insured, price, expected_yield, rate] =
            OPTIONAL_NUMBERS.map(|name| number(&self.table, name, row));
        let acres =
            number(&self.table, "acres", row).filter(|acres| (0.0..f64::INFINITY).contains(acres));
        let acres = acres.ok_or_else(|| {
            Diagnostic::new("`acres` must be a number, 0 or more")
                .with_hint("mend the cell, or remove the row")
        })?;
        require_positive("the price", price)?;
        require_positive("the expected yield", expected_yield)?;
        require(
            "the rate",
            rate,
            |rate| 0.0 < rate && rate <= 2.0,
            "it is the total premium over the protection: write 0.05 for 5%",
        )?;
        // A choice for the whole book does not bind a plan that leaves no choice.
        let terms = plan.terms(year);
        let chosen = |own: Option<f64>, usual: &[f64], is_fixed: bool| match own {
            None if !is_fixed || self.table.column("plan").is_none() => usual.to_vec(),
            own => Vec::from_iter(own),
        };
        let choices = Choices {
            coverages: chosen(coverage, &usual.coverages, terms.coverage.is_fixed()),
            floors: chosen(floor, &usual.floors, terms.floor.is_fixed()),
            scale: chosen(scale, usual.scale.as_slice(), terms.scale.is_fixed()).pop(),
            approved_yield: approved_yield.or(usual.approved_yield),
            sum_insured: sum_insured.or(usual.sum_insured),
            ..usual.clone()
        };
        let mut contracts = choices.contracts(std::slice::from_ref(plan), year, remarks)?;
        if let [first, .., last] = &contracts[..] {
            let name = if first.top == last.top { "floor" } else { "coverage" };
            return Err(Diagnostic::new(format!("this row's `{}` needs one {name}", plan.name))
                .with_hint(format!("give it in a column `{name}`, or with ⟦{name}⟧")));
        }
        Ok(Holding {
            site: keys(&self.table, &self.site)[row].clone(),
            acres,
            contract: contracts.remove(0),
            fund: keys(&self.table, "fund").get(row).map_or(Ok(fund), |name| Fund::named(name))?,
            price,
            expected_yield,
            rate,
            place: self.table.place(row),
        })
    }
}
