//! Rate tables: each contract's fair rate and bill at each site.

use std::collections::HashSet;

use crate::Remarks;
use crate::contract::{Bill, Choices, Contract};
use crate::definition::Plan;
use crate::expected::Expectations;
use crate::forecaster::{Cover, Forecaster};
use crate::market::{Market, Prices};
use crate::price::PriceRisk;
use crate::records::Selection;
use crate::yield_file::{Outcome, Role};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_posterior::Expectation;
use phcdsl_table::Input;

/// What is to be priced, and on what assumptions.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub plans: Vec<Plan>,
    pub choices: Choices,
    pub market: Market,
    /// A file of the contracts' expected yields.
    pub expected: Option<Input>,
    pub selection: Selection,
}

/// One contract at one site. Amounts are for an acre.
#[derive(Clone, Debug)]
pub struct Quote {
    pub site: String,
    pub contract: Contract,
    pub expected_yield: f64,
    pub forecast_yield: f64,
    pub price: Option<f64>,
    pub risk: PriceRisk,
    pub protection: f64,
    pub rate: Expectation,
}

impl Quote {
    pub fn yield_gap(&self) -> f64 {
        self.forecast_yield / self.expected_yield - 1.0
    }

    pub fn expected_indemnity(&self) -> f64 {
        self.rate.mean * self.protection
    }

    pub fn bill(&self) -> Bill {
        self.contract.bill(self.rate.mean, self.protection)
    }
}

impl Request {
    /// By site, and then by contract.
    pub fn quotes(
        &self,
        outcome: &Outcome,
        forecaster: Forecaster,
        remarks: &mut Remarks,
    ) -> Result<Vec<Quote>> {
        let (year, sites, means) = (forecaster.year(), forecaster.sites(), forecaster.means());
        let contracts = self.choices.contracts(&self.plans, year, remarks)?;
        let expectations = self.expectations(outcome, year, &sites, remarks)?;
        let prices = self.prices(&Vec::from_iter(&contracts), &sites, &expectations, remarks)?;
        let risk = |contract: &Contract| prices.risk(&contract.plan, prices.price(&contract.plan));
        let risks = contracts.iter().map(risk).collect::<Result<Vec<_>>>()?;
        let mut covers = Vec::new();
        for (site, name) in sites.iter().enumerate() {
            covers.extend(contracts.iter().zip(&risks).filter_map(|(contract, &risk)| {
                let expected_yield = expectations.of(&contract.plan, name, Some(means[site]))?;
                Some(Cover { site, contract, expected_yield, risk })
            }));
        }
        let quote = |(&Cover { site, contract, expected_yield, risk }, rate)| Quote {
            site: sites[site].into(),
            contract: contract.clone(),
            expected_yield,
            forecast_yield: means[site],
            price: prices.price(&contract.plan),
            risk,
            protection: contract
                .protection(expected_yield, prices.price(&contract.plan).unwrap_or(1.0)),
            rate,
        };
        let quotes: Vec<Quote> =
            covers.iter().zip(forecaster.rates(&covers, remarks)?).map(quote).collect();
        review(&contracts, &quotes, &sites, &expectations, remarks)?;
        Ok(quotes)
    }

    pub(crate) fn expectations(
        &self,
        outcome: &Outcome,
        year: Option<i32>,
        sites: &[&str],
        remarks: &mut Remarks,
    ) -> Result<Expectations> {
        let read = |file: &Input| {
            outcome.read(file, Role::Expected, (year, sites), &self.selection, remarks)
        };
        let file = self.expected.as_ref().map(read).transpose()?;
        Ok(Expectations { file, histories: outcome.histories(), year })
    }

    fn prices(
        &self,
        contracts: &[&Contract],
        sites: &[&str],
        expectations: &Expectations,
        remarks: &mut Remarks,
    ) -> Result<Prices> {
        self.choices.warn_of_idle(contracts, remarks);
        let prices =
            self.market.prices(contracts, sites, expectations, &self.selection, remarks)?;
        for contract in contracts {
            prices.remark(contract, prices.price(&contract.plan), remarks);
            if contract.subsidy.is_none() && !contract.plan.free {
                let name = &contract.plan.name;
                remarks.note(format!("where `{name}` lists no subsidy, the farmer's premium is blank; ⟦subsidy⟧ gives one"));
            }
        }
        Ok(prices)
    }
}

/// Tells of the sites that got no quote, and of the gaps at those that did.
fn review(
    contracts: &[Contract],
    quotes: &[Quote],
    sites: &[&str],
    expectations: &Expectations,
    remarks: &mut Remarks,
) -> Result<()> {
    for same_plan in contracts.chunk_by(|a, b| a.plan.name == b.plan.name) {
        let (plan, mut quoted) = (&same_plan[0].plan, HashSet::new());
        let own = quotes.iter().filter(|quote| quote.contract.plan.name == plan.name);
        let first = own.filter(|quote| quoted.insert(quote.site.as_str()));
        let gaps = first.map(|quote| (quote.site.as_str(), quote.yield_gap()));
        expectations.remark_on_gaps(plan, &Vec::from_iter(gaps), remarks);
        let absent = sites.iter().copied().filter(|site| !quoted.contains(site));
        expectations.remark_on_absent(plan, absent, remarks);
    }
    if quotes.is_empty() {
        return Err(Diagnostic::new("no site has an expected yield to write the contract on")
            .with_hint("give them with ⟦expected⟧, or choose a ⟦year⟧ nearer the data"));
    }
    Ok(())
}
