//! A plan with the buyer's choices made: what it pays, and what it costs.
//!
//! Every area plan pays `protection * clamp((top - r) / (top - bottom), 0, 1)`, where `r` is the
//! county's yield or revenue as a share of what was expected (7 CFR 407.9; 7 USC 9017).

use std::sync::Arc;

use crate::Remarks;
use crate::definition::{Basis, Plan, Protection};
use crate::terms::{Allowed, is_same};
use phcdsl_diagnostic::{Diagnostic, Result};

/// What a buyer or a rater may choose. The plan supplies whatever is left open.
#[derive(Clone, Debug, Default)]
pub struct Choices {
    pub coverages: Vec<f64>,
    pub floors: Vec<f64>,
    pub scale: Option<f64>,
    pub approved_yield: Option<f64>,
    pub sum_insured: Option<f64>,
    pub load: Option<f64>,
    pub subsidy: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct Contract {
    pub plan: Arc<Plan>,
    pub top: f64,
    pub bottom: f64,
    pub scale: f64,
    approved_yield: Option<f64>,
    sum_insured: Option<f64>,
    pub load: f64,
    pub subsidy: Option<f64>,
}

/// From the fair rate to what is charged for an acre.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bill {
    pub loaded_rate: f64,
    pub total_premium: f64,
    /// `None` where the plan gives no subsidy for the coverage.
    pub subsidy: Option<f64>,
    pub farmer_premium: Option<f64>,
}

impl Contract {
    /// `r`. `price_ratio` is the harvest price over the projected one, before any cap.
    pub fn index(&self, yield_ratio: f64, price_ratio: f64) -> f64 {
        match self.plan.basis {
            Basis::Yield => yield_ratio,
            _ => yield_ratio * price_ratio.min(self.plan.price_cap()) / self.uplift(price_ratio),
        }
    }

    /// The yields at which it begins to pay and pays in full, at the projected price.
    pub fn kinks(&self, expected_yield: f64) -> [f64; 2] {
        [self.top * expected_yield, self.bottom * expected_yield]
    }

    /// The final protection over that at the projected price.
    pub fn uplift(&self, price_ratio: f64) -> f64 {
        match self.plan.basis {
            Basis::Revenue => price_ratio.clamp(1.0, self.plan.price_cap()),
            _ => 1.0,
        }
    }

    /// The share of the final protection that is paid.
    pub fn payment_factor(&self, yield_ratio: f64, price_ratio: f64) -> f64 {
        let index = self.index(yield_ratio, price_ratio);
        ((self.top - index) / (self.top - self.bottom)).clamp(0.0, 1.0)
    }

    /// The payment for each unit of protection at the projected price. Its mean is the fair rate.
    pub fn loss_cost(&self, yield_ratio: f64, price_ratio: f64) -> f64 {
        self.uplift(price_ratio) * self.payment_factor(yield_ratio, price_ratio)
    }

    /// For an acre, at the projected price. A farm that gives no yield is like its county.
    pub fn protection(&self, expected_yield: f64, price: f64) -> f64 {
        let band = self.top - self.bottom;
        self.scale
            * match self.plan.protection {
                Protection::Expected => expected_yield * price,
                Protection::Band => expected_yield * price * band,
                Protection::FarmBand => {
                    self.approved_yield.unwrap_or(expected_yield) * price * band
                }
                Protection::SumInsured => self.sum_insured.unwrap_or(1.0),
            }
    }

    /// Whether its protection at this price is money, and not yield or a share.
    pub fn is_in_money(&self, price: Option<f64>) -> bool {
        let is_sum = self.plan.protection == Protection::SumInsured;
        if is_sum { self.sum_insured.is_some() } else { price.is_some() }
    }

    pub fn bill(&self, rate: f64, protection: f64) -> Bill {
        let loaded_rate = if self.plan.free { 0.0 } else { rate / (1.0 - self.load) };
        let total_premium = loaded_rate * protection;
        let share = if self.plan.free { Some(0.0) } else { self.subsidy };
        let subsidy = share.map(|share| share * total_premium);
        let farmer_premium = subsidy.map(|subsidy| total_premium - subsidy);
        Bill { loaded_rate, total_premium, subsidy, farmer_premium }
    }
}

impl Choices {
    /// Every contract of these plans that the choices leave open. Among several plans, a level goes
    /// to those that offer it; one that none offers is an error.
    pub fn contracts(
        &self,
        plans: &[Plan],
        year: Option<i32>,
        remarks: &mut Remarks,
    ) -> Result<Vec<Contract>> {
        self.check()?;
        self.check_offered(plans, year)?;
        let (mut contracts, mut left_out) = (Vec::new(), Vec::new());
        for plan in plans {
            let own = self.contracts_of(plan, year);
            left_out.extend(own.is_empty().then_some(plan.name.as_str()));
            contracts.extend(own);
        }
        if contracts.is_empty() {
            return Err(Diagnostic::new("no plan offers this coverage, floor and scale together")
                .with_hint(
                    "the floor must be below the coverage; `⟦phcdsl plans⟧` lists the terms",
                ));
        }
        if !left_out.is_empty() {
            remarks.note(format!("left out, as they have no such terms: {}", left_out.join(", ")));
        }
        if let Some(year) = year {
            let absent = plans.iter().filter(|plan| !plan.is_offered_in(year));
            let absent: Vec<&str> = absent.map(|plan| plan.name.as_str()).collect();
            if !absent.is_empty() {
                let names = absent.join(", ");
                remarks.note(format!(
                    "not offered in {year}, so on the nearest year's terms: {names}"
                ));
            }
        }
        Ok(contracts)
    }

    /// Warns of the choices on which none of these contracts depends.
    pub(crate) fn warn_of_idle(&self, contracts: &[&Contract], remarks: &mut Remarks) {
        let mut check = |name: &str, value: Option<f64>, is_used: fn(&Plan) -> bool| {
            if value.is_some() && !contracts.iter().any(|contract| is_used(&contract.plan)) {
                remarks.warn(format!(
                    "{name} has no effect, as no plan that was chosen depends on it"
                ));
            }
        };
        check("⟦approved-yield⟧", self.approved_yield, |plan| {
            plan.protection == Protection::FarmBand
        });
        check("⟦sum-insured⟧", self.sum_insured, |plan| {
            plan.protection == Protection::SumInsured
        });
        check("⟦load⟧", self.load, |plan| !plan.free);
        check("⟦subsidy⟧", self.subsidy, |plan| !plan.free);
    }

    fn contracts_of(&self, plan: &Plan, year: Option<i32>) -> Vec<Contract> {
        let (terms, shared) = (plan.terms(year), Arc::new(plan.clone()));
        let offered = |chosen: &[f64], allowed: &Allowed| -> Vec<f64> {
            let levels = if chosen.is_empty() { allowed.defaults() } else { chosen };
            levels.iter().copied().filter(|level| allowed.contains(*level)).collect()
        };
        let Some(&scale) = offered(self.scale.as_slice(), &terms.scale).first() else {
            return Vec::new();
        };
        let mut contracts = Vec::new();
        for top in offered(&self.coverages, &terms.coverage) {
            let floors = offered(&self.floors, &terms.floor).into_iter();
            contracts.extend(floors.filter(|&floor| floor < top && !is_same(floor, top)).map(
                |bottom| Contract {
                    plan: shared.clone(),
                    top,
                    bottom,
                    scale,
                    approved_yield: self.approved_yield,
                    sum_insured: self.sum_insured,
                    load: self.load.unwrap_or(terms.load),
                    subsidy: self.subsidy.or(terms.subsidy(top)),
                },
            ));
        }
        contracts
    }

    fn check_offered(&self, plans: &[Plan], year: Option<i32>) -> Result<()> {
        let allowed = |plan: &'_ Plan| {
            let terms = plan.terms(year).clone();
            [terms.coverage, terms.floor, terms.scale]
        };
        let all: Vec<[Allowed; 3]> = plans.iter().map(allowed).collect();
        let chosen = [
            ("coverage", &self.coverages[..]),
            ("floor", &self.floors),
            ("scale", self.scale.as_slice()),
        ];
        let when = year.map(|year| format!(" in {year}")).unwrap_or_default();
        for (at, (name, levels)) in chosen.into_iter().enumerate() {
            let is_refused = |level: &&f64| !all.iter().any(|own| own[at].contains(**level));
            let Some(level) = levels.iter().find(is_refused) else { continue };
            let [plan] = plans else {
                return Err(Diagnostic::new(format!("no plan has a {name} of {level}{when}"))
                    .with_hint("`⟦phcdsl plans⟧` lists the terms"));
            };
            let mut hint = format!("its {name} is {}", all[0][at]);
            if at == 0 && all[0][1].contains(*level) {
                hint += &format!("; {level} can be its floor, where its cover ends");
            }
            let message = format!("`{}` has no {name} of {level}{when}", plan.name);
            return Err(Diagnostic::new(message).with_hint(hint));
        }
        Ok(())
    }

    fn check(&self) -> Result<()> {
        require_positive("the approved yield", self.approved_yield)?;
        require_positive("the sum insured", self.sum_insured)?;
        let load =
            "it is the share of the premium that is not expected indemnity, from 0 to below 1";
        require("the load", self.load, |load| (0.0..1.0).contains(&load), load)?;
        let subsidy = "it is a share of the premium: write 0.55 for 55%";
        require("the subsidy", self.subsidy, |share| (0.0..=1.0).contains(&share), subsidy)
    }
}

pub fn require(
    name: &str,
    value: Option<f64>,
    is_valid: fn(f64) -> bool,
    hint: &str,
) -> Result<()> {
    match value.filter(|value| !is_valid(*value)) {
        Some(value) => Err(Diagnostic::new(format!("{name} cannot be {value}")).with_hint(hint)),
        None => Ok(()),
    }
}

pub fn require_positive(name: &str, value: Option<f64>) -> Result<()> {
    require(name, value, |value| 0.0 < value && value.is_finite(), "it is a number above 0")
}
