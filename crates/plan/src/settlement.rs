//! What each contract paid in a past year, given the final yields and prices.

use std::collections::BTreeSet;

use crate::contract::{Contract, require, require_positive};
use crate::definition::Basis;
use crate::market::{marketing_year_price, remark_on_units};
use crate::price_table::read_prices;
use crate::quote::Request;
use crate::yield_file::{Outcome, Role, YieldFile, Yields};
use crate::{Remarks, listed};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_table::Input;

/// How the year turned out.
pub struct Harvest<'a> {
    pub year: Option<i32>,
    /// The final yields. Without it they are those beside the expected ones, or else the run's.
    pub file: Option<&'a Input>,
    pub price: Option<f64>,
}

/// One contract at one site. Amounts are for an acre.
pub struct Settlement {
    pub site: String,
    pub contract: Contract,
    pub expected_yield: f64,
    pub observed_yield: f64,
    pub price: Option<f64>,
    pub harvest_price: Option<f64>,
    /// The yield or revenue, as a share of what was expected.
    pub index: f64,
    pub payment_factor: f64,
    /// With any rise that the harvest price gives it.
    pub protection: f64,
}

impl Settlement {
    pub fn payment(&self) -> f64 {
        self.payment_factor * self.protection
    }
}

/// `forecast_means` are those of a run's sites, if there is a run.
pub fn settle(
    request: &Request,
    outcome: &Outcome,
    forecast_means: Option<&Yields>,
    harvest: &Harvest,
    remarks: &mut Remarks,
) -> Result<Vec<Settlement>> {
    let year = harvest.year;
    let contracts = request.choices.contracts(&request.plans, year, remarks)?;
    let mut sites: Vec<&str> =
        forecast_means.iter().flat_map(|all| all.keys()).map(String::as_str).collect();
    let mut expectations = request.expectations(outcome, year, &sites, remarks)?;
    let published: Option<Vec<String>> =
        expectations.file.as_ref().map(|file| file.yields.keys().cloned().collect());
    if let Some(published) = &published {
        sites = published.iter().map(String::as_str).collect();
    }
    let has_finals = expectations.file.as_ref().is_some_and(|file| file.has_final_yields);
    let file = harvest.file.or(request.expected.as_ref().filter(|_| has_finals));
    let observed = observed(request, outcome, &Harvest { file, ..*harvest }, &sites, remarks)?;
    if let Some(file) = harvest.file.filter(|_| forecast_means.is_none() && published.is_none()) {
        expectations.histories =
            outcome.load(file, Role::Observed, &request.selection, remarks)?.histories(remarks)?;
    }
    let sites: Vec<&str> = observed.yields.keys().map(String::as_str).collect();
    let table = request
        .market
        .table
        .as_ref()
        .map(|file| read_prices(file, &sites, &request.selection, remarks));
    let futures =
        table.transpose()?.and_then(|table| table.years.get(&year?).copied()).unwrap_or_default();
    let benchmark = expectations.file.as_ref().and_then(|file| file.price);
    let marketing_year = (
        marketing_year_price(&contracts, request.market.price, benchmark),
        marketing_year_price(&contracts, harvest.price, observed.price),
    );
    let futures = (request.market.price.or(futures.projected), harvest.price.or(futures.harvest));
    request.choices.warn_of_idle(&Vec::from_iter(&contracts), remarks);
    let mut all = Vec::new();
    for contract in &contracts {
        let plan = &*contract.plan;
        let (price, harvest_price) = if plan.marketing_year { marketing_year } else { futures };
        let price_ratio = price_ratio(contract, price, harvest_price, remarks)?;
        let mut absent = BTreeSet::new();
        for (site, &observed_yield) in &observed.yields {
            let mean = forecast_means.and_then(|means| means.get(site).copied());
            let Some(expected_yield) = expectations.of(plan, site, mean) else {
                absent.insert(site.as_str());
                continue;
            };
            let yield_ratio = observed_yield / expected_yield;
            all.push(Settlement {
                site: site.clone(),
                contract: contract.clone(),
                expected_yield,
                observed_yield,
                price,
                harvest_price: harvest_price.filter(|_| plan.basis != Basis::Yield),
                index: contract.index(yield_ratio, price_ratio),
                payment_factor: contract.payment_factor(yield_ratio, price_ratio),
                protection: contract.protection(expected_yield, price.unwrap_or(1.0))
                    * contract.uplift(price_ratio),
            });
        }
        expectations.remark_on_absent(plan, absent.into_iter(), remarks);
        if forecast_means.is_some() {
            expectations.remark_on_source(plan, remarks);
        }
    }
    if all.is_empty() {
        return Err(Diagnostic::new("no site has both an expected and a final yield").with_hint(
            "give the expected yields with ⟦expected⟧, and the final ones with ⟦observed⟧",
        ));
    }
    all.sort_by(|a, b| a.site.cmp(&b.site));
    Ok(all)
}

/// What an acre is paid under the one contract that `request` leaves.
pub fn payment(
    request: &Request,
    year: i32,
    (expected, observed): (f64, f64),
    harvest_price: Option<f64>,
) -> Result<f64> {
    let (price, remarks) = (request.market.price, &mut Remarks::default());
    let [contract] = &request.choices.contracts(&request.plans, Some(year), remarks)?[..] else {
        return Err(Diagnostic::new("the plan offers several contracts")
            .with_hint("choose a coverage and a floor"));
    };
    require_positive("the expected yield", Some(expected))?;
    require(
        "the final yield",
        Some(observed),
        |value| (0.0..f64::INFINITY).contains(&value),
        "it is 0 or more",
    )?;
    let price_ratio = price_ratio(contract, price, harvest_price, remarks)?;
    Ok(contract.protection(expected, price.unwrap_or(1.0))
        * contract.loss_cost(observed / expected, price_ratio))
}

fn observed(
    request: &Request,
    outcome: &Outcome,
    harvest: &Harvest,
    sites: &[&str],
    remarks: &mut Remarks,
) -> Result<YieldFile> {
    let (year, selection) = (harvest.year, &request.selection);
    if let Some(file) = harvest.file {
        return outcome.read(file, Role::Observed, (year, sites), selection, remarks);
    }
    let (mut yields, when) =
        (outcome.in_data(year), year.map(|year| format!(" for {year}")).unwrap_or_default());
    yields.retain(|site, _| sites.contains(&site.as_str()));
    if yields.is_empty() {
        return Err(Diagnostic::new(format!("there are no final yields{when}"))
            .with_hint("give them with ⟦observed⟧"));
    }
    let absent = listed(sites.iter().filter(|site| !yields.contains_key(**site)));
    if !absent.is_empty() {
        remarks.warn(format!("the run has no final yield{when} at {absent}"));
    }
    Ok(YieldFile { yields, ..YieldFile::default() })
}

fn price_ratio(
    contract: &Contract,
    price: Option<f64>,
    harvest: Option<f64>,
    remarks: &mut Remarks,
) -> Result<f64> {
    require_positive("the price", price)?;
    require_positive("the harvest price", harvest)?;
    let plan = &*contract.plan;
    if plan.basis == Basis::Yield {
        remark_on_units(contract, price, remarks);
        return Ok(1.0);
    }
    price.zip(harvest).map(|(price, harvest)| harvest / price).ok_or_else(|| {
        let table = if plan.marketing_year {
            "FSA's workbook as ⟦expected⟧"
        } else {
            "⟦prices⟧ with both for the year"
        };
        Diagnostic::new(format!("`{}` insures revenue, so settling it needs two prices", plan.name))
            .with_hint(format!("add ⟦price⟧ and ⟦harvest-price⟧, or give {table}"))
    })
}
