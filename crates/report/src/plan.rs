//! The contracts of the chosen plans, and each site's rate and bill under them.

use serde::Serialize;

use crate::remarks::{Remarks, file_name};
use crate::sites::Sites;
use phcdsl_diagnostic::Result;
use phcdsl_plan::{self as plan, Basis, Forecaster, Outcome, Quote, Request};
use phcdsl_posterior::{Fitted, Forecasts};

#[derive(Serialize)]
pub struct Offer {
    plan: String,
    title: String,
    coverage: f64,
    floor: f64,
    scale: f64,
    basis: Basis,
    is_free: bool,
    load: f64,
    subsidy: Option<f64>,
    price: Option<f64>,
    is_in_money: bool,
    volatility: f64,
    correlation: f64,
    sites: Vec<Option<SiteQuote>>,
}

#[derive(Serialize)]
struct SiteQuote {
    expected: f64,
    gap: f64,
    rate: f64,
    rate_mcse: f64,
    rate_q05: f64,
    rate_q95: f64,
    protection: f64,
    total_premium: f64,
    farmer_premium: Option<f64>,
}

/// One for each contract. Adds what was assumed to `remarks`.
pub fn offers(
    request: &Request,
    fitted: &Fitted,
    forecasts: &Forecasts,
    sites: &Sites,
    remarks: &mut Remarks,
) -> Result<Vec<Offer>> {
    let mut said = plan::Remarks::default();
    let quotes =
        request.quotes(&Outcome::of(fitted)?, Forecaster::Model(fitted, forecasts), &mut said)?;
    let without_folders = |texts: Vec<String>| {
        let files = request
            .expected
            .iter()
            .chain(&request.market.table)
            .map(|file| file.display().to_string());
        let shorten = |text: String| {
            files.clone().fold(text, |text, file| text.replace(&file, file_name(&file)))
        };
        texts.into_iter().map(shorten).collect()
    };
    remarks.append(Remarks {
        notes: without_folders(said.notes),
        warnings: without_folders(said.warnings),
    });
    let mut offers: Vec<Offer> = Vec::new();
    for quote in &quotes {
        let contract = &quote.contract;
        let is_it = |one: &Offer| {
            (&one.plan, one.coverage, one.floor)
                == (&contract.plan.name, contract.top, contract.bottom)
        };
        let at = offers.iter().position(is_it).unwrap_or_else(|| {
            offers.push(Offer::new(quote, sites));
            offers.len() - 1
        });
        if let Some(site) = sites.place(&quote.site) {
            offers[at].sites[site] = Some(SiteQuote::new(quote));
        }
    }
    Ok(offers)
}

impl Offer {
    fn new(Quote { contract, price, risk, .. }: &Quote, sites: &Sites) -> Offer {
        Offer {
            plan: contract.plan.name.clone(),
            title: contract.plan.title.clone(),
            coverage: contract.top,
            floor: contract.bottom,
            scale: contract.scale,
            basis: contract.plan.basis,
            is_free: contract.plan.free,
            load: contract.load,
            subsidy: contract.subsidy,
            price: *price,
            is_in_money: contract.is_in_money(*price),
            volatility: risk.volatility,
            correlation: risk.correlation,
            sites: sites.keys.iter().map(|_| None).collect(),
        }
    }
}

impl SiteQuote {
    fn new(quote: &Quote) -> SiteQuote {
        SiteQuote {
            expected: quote.expected_yield,
            gap: quote.yield_gap(),
            rate: quote.rate.mean,
            rate_mcse: quote.rate.mcse,
            rate_q05: quote.rate.q05,
            rate_q95: quote.rate.q95,
            protection: quote.protection,
            total_premium: quote.bill().total_premium,
            farmer_premium: quote.bill().farmer_premium,
        }
    }
}
