//! A year's prices: those that the user states, and those of a table.

use crate::Remarks;
use crate::contract::{Contract, require_positive};
use crate::correlation::correlations;
use crate::definition::{Basis, Plan, Protection};
use crate::expected::Expectations;
use crate::price::PriceRisk;
use crate::price_table::read_prices;
use crate::records::Selection;
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_table::Input;

/// What the user states about prices. It goes before what the table says.
#[derive(Clone, Debug, Default)]
pub struct Market {
    pub price: Option<f64>,
    pub volatility: Option<f64>,
    pub correlation: Option<f64>,
    /// The marketing year's expected price, for a plan that is settled on it.
    pub mean_price: Option<f64>,
    pub table: Option<Input>,
}

/// The prices that contracts are rated at.
#[derive(Clone, Debug)]
pub struct Prices {
    projected: Option<f64>,
    benchmark: Option<f64>,
    /// Of the futures price, whose mean is the projected price.
    pub risk: PriceRisk,
    mean_price: Option<f64>,
}

impl Prices {
    /// `None` leaves amounts in units of yield.
    pub fn price(&self, plan: &Plan) -> Option<f64> {
        if plan.marketing_year { self.benchmark } else { self.projected }
    }

    /// For a contract that is written at this `price`.
    pub fn risk(&self, plan: &Plan, price: Option<f64>) -> Result<PriceRisk> {
        match (self.mean_price.filter(|_| plan.marketing_year), price) {
            (Some(mean), Some(benchmark)) => Ok(PriceRisk { mean: mean / benchmark, ..self.risk }),
            (Some(_), None) => {
                Err(Diagnostic::new("⟦mean-price⟧ needs the benchmark price")
                    .with_hint("add ⟦price⟧"))
            }
            (None, _) => Ok(self.risk),
        }
    }

    /// Says what stands in for a price that was not given.
    pub fn remark(&self, contract: &Contract, price: Option<f64>, remarks: &mut Remarks) {
        let plan = &*contract.plan;
        remark_on_units(contract, price, remarks);
        if plan.marketing_year && self.mean_price.is_none() {
            remarks.note(format!(
                "`{}` expects the marketing year's price to equal the benchmark; ⟦mean-price⟧ gives another",
                plan.name
            ));
        }
    }
}

pub fn remark_on_units(contract: &Contract, price: Option<f64>, remarks: &mut Remarks) {
    let name = &contract.plan.name;
    remarks.note(match contract.plan.protection {
        _ if contract.is_in_money(price) => return,
        Protection::SumInsured => format!("without ⟦sum-insured⟧, `{name}` is for a sum of 1"),
        _ if contract.plan.marketing_year => {
            format!("without a benchmark price, `{name}` is in units of yield")
        }
        _ => "without ⟦price⟧, amounts are in units of yield".into(),
    });
}

/// The price of a plan on the marketing year. Beside plans on futures prices, a `stated` price is
/// theirs, and so does not displace the one that FSA `published`.
pub fn marketing_year_price<'c>(
    contracts: impl IntoIterator<Item = &'c Contract>,
    stated: Option<f64>,
    published: Option<f64>,
) -> Option<f64> {
    let is_on_futures = |contract: &Contract| {
        !contract.plan.marketing_year && contract.plan.protection != Protection::SumInsured
    };
    if contracts.into_iter().any(is_on_futures) {
        published.or(stated)
    } else {
        stated.or(published)
    }
}

impl Market {
    pub fn stated_correlation(&self, remarks: &mut Remarks) -> f64 {
        if self.correlation.is_none() && self.volatility != Some(0.0) {
            remarks.warn("without ⟦correlation⟧, the price is taken to be independent of the yield; `⟦phcdsl correlation⟧` estimates one".into());
        }
        self.correlation.unwrap_or(0.0)
    }

    /// At `sites`. A correlation that is not stated is estimated from the years before the one rated.
    pub fn prices(
        &self,
        contracts: &[&Contract],
        sites: &[&str],
        expectations: &Expectations,
        selection: &Selection,
        remarks: &mut Remarks,
    ) -> Result<Prices> {
        require_positive("the price", self.price)?;
        require_positive("the mean price", self.mean_price)?;
        PriceRisk::new(self.volatility.unwrap_or(0.0), self.correlation.unwrap_or(0.0), 1.0)?;
        let &Expectations { ref file, ref histories, year } = expectations;
        let published = file.as_ref().and_then(|file| file.price);
        let table = self.table.as_ref().map(|file| read_prices(file, sites, selection, remarks));
        let table = table.transpose()?;
        let listed =
            table.as_ref().and_then(|table| table.years.get(&year?)).copied().unwrap_or_default();
        let mut prices = Prices {
            projected: self.price.or(listed.projected),
            benchmark: marketing_year_price(contracts.iter().copied(), self.price, published),
            risk: PriceRisk::NONE,
            mean_price: self.mean_price,
        };
        if self.mean_price.is_some() && !contracts.iter().any(|one| one.plan.marketing_year) {
            return Err(Diagnostic::new(
                "⟦mean-price⟧ is for a plan on the marketing year's price",
            )
            .with_hint("leave it out: the mean of the harvest price is the projected price"));
        }

        let Some(revenue) = contracts.iter().find(|one| one.plan.basis != Basis::Yield) else {
            return Ok(prices);
        };
        let Some(volatility) = self.volatility.or(listed.volatility) else {
            let lack = table
                .zip(year)
                .map(|(table, year)| format!("; {} has none for {year}", table.file));
            let message = format!(
                "`{}` insures revenue, so it needs the price's volatility",
                revenue.plan.name
            );
            return Err(Diagnostic::new(message + &lack.unwrap_or_default())
                .with_hint("add RMA's volatility factor, as in ⟦volatility 0.2⟧"));
        };
        let correlation = match (self.correlation, &table) {
            (None, Some(table)) => {
                let found = correlations(
                    histories,
                    table,
                    (i32::MIN, year.map_or(i32::MAX, |year| year.saturating_sub(1))),
                )?;
                remarks.note(found.to_string());
                found.median
            }
            _ => self.stated_correlation(remarks),
        };
        prices.risk = PriceRisk::new(volatility, correlation, 1.0)?;
        Ok(prices)
    }
}
