//! What each plan paid in a past year, from the final yields and prices.

use phcdsl_diagnostic::Result;
use phcdsl_plan::{self as plan, Forecaster, Harvest, Outcome, Request, Yields};

use crate::input::inner;
use crate::ranges::{check_coverages, check_excludes, check_needs, required};
use crate::{Cell, Contract, Input, Observer, Run, Selection, Table, Target};

/// The options of [`Run::settle`] and [`settle`].
#[derive(Clone, Debug, Default, PartialEq, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settlement {
    /// Where cover begins, as shares of what is expected; by default, all that the plan offers.
    pub coverage: Vec<f64>,
    /// The final yields; by default those beside FSA's expected ones, or else the run's.
    pub observed: Option<Input>,
    /// The harvest price, or for ARC-CO the marketing year's.
    pub harvest_price: Option<f64>,
    /// The year and the sites.
    pub target: Target,
    /// The plans, of which one is required, and their terms.
    pub contract: Contract,
    /// The rows of those tables to read.
    pub selection: Selection,
}

impl Run {
    /// Gives what each plan paid. The run supplies the yields that no table gives.
    ///
    /// # Errors
    /// If a term is out of range, a table has a fault, or a yield or a price is lacking.
    pub fn settle(&self, options: &Settlement, observer: &dyn Observer) -> Result<Table> {
        let request = options.request()?;
        let mut posterior = self.posterior(observer)?;
        let forecasts = options.target.forecast(&mut posterior, observer)?;
        let fitted = posterior.fitted();
        let forecaster = Forecaster::Model(&fitted, &forecasts);
        let means =
            forecaster.sites().into_iter().map(String::from).zip(forecaster.means()).collect();
        options.pay(&request, &Outcome::of(&fitted)?, Some(&means), forecasts.year, observer)
    }
}

/// As [`Run::settle`], from published tables alone. The year is required.
pub fn settle(options: &Settlement, observer: &dyn Observer) -> Result<Table> {
    let (request, target) = (options.request()?, &options.target);
    let outcome = [("⟦outcome⟧", target.outcome.is_some())];
    check_needs(&[&target.of_model()[..], &outcome].concat(), ("a run", false))?;
    required(target.year, "⟦year⟧", "the year to settle")?;
    options.pay(&request, &Outcome::USUAL, None, target.year, observer)
}

impl Settlement {
    fn request(&self) -> Result<Request> {
        check_coverages(&self.coverage)?;
        check_excludes(("`⟦phcdsl settle⟧`", true), &self.contract.assumptions())?;
        let request = self.contract.request(&self.coverage, &self.selection)?;
        required(request, "⟦plan⟧", "the plans to settle")
    }

    fn pay(
        &self,
        request: &Request,
        outcome: &Outcome,
        means: Option<&Yields>,
        year: Option<i32>,
        observer: &dyn Observer,
    ) -> Result<Table> {
        let harvest = Harvest { year, file: inner(&self.observed), price: self.harvest_price };
        let all = observer
            .relaying(|remarks| plan::settle(request, outcome, means, &harvest, remarks))?;
        Ok(table(year, &all))
    }
}

fn table(year: Option<i32>, all: &[plan::Settlement]) -> Table {
    let mut table = Table::new(&[
        "county",
        "year",
        "plan",
        "coverage",
        "floor",
        "expected_yield",
        "observed_yield",
        "price",
        "harvest_price",
        "index",
        "payment_factor",
        "protection",
        "payment",
    ]);
    for one in all {
        let mut row = vec![Cell::from(&one.site), year.into(), (&one.contract.plan.name).into()];
        row.extend(
            [one.contract.top, one.contract.bottom, one.expected_yield, one.observed_yield]
                .map(Cell::from),
        );
        row.extend([one.price, one.harvest_price].map(Cell::from));
        row.extend([one.index, one.payment_factor, one.protection, one.payment()].map(Cell::from));
        table.push(row);
    }
    table
}
