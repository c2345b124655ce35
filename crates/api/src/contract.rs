//! The options that choose a plan's terms and prices, and those that choose rows of published files.

use phcdsl_diagnostic::Result;
use phcdsl_plan::{self as plan, Choices, Market, Plan, Request};

use crate::Input;
use crate::input::inner;
use crate::ranges::{Given, check_needs};

/// Area plans, with the buyer's choices and the rater's assumptions.
#[derive(Clone, Debug, Default, PartialEq, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Contract {
    /// Plans by name, as in `eco-rp`, or by file, or `all`. The other fields need one.
    pub plans: Vec<String>,
    /// Where cover ends, as shares of what is expected; for SCO, the farm policy's level.
    pub floor: Vec<f64>,
    /// The protection factor, or the share of the full protection that is bought; 1 by default.
    pub scale: Option<f64>,
    /// The contracts' expected yields, such as FSA's workbook; the forecast means by default.
    pub expected: Option<Input>,
    /// The farm's approved yield, for SCO and ECO; the county's expected yield by default.
    pub approved_yield: Option<f64>,
    /// The sum insured for a unit of area, for PMFBY; 1 by default.
    pub sum_insured: Option<f64>,
    /// The projected price, or ARC-CO's benchmark price.
    pub price: Option<f64>,
    /// A table of year, projected, harvest and volatility, for what the other fields do not give.
    pub prices: Option<Input>,
    /// RMA's volatility factor, which a revenue plan needs.
    pub volatility: Option<f64>,
    /// Of a county's yield with the price; by default it is estimated from `prices`, or else 0.
    pub correlation: Option<f64>,
    /// The marketing year's expected price, for ARC-CO; its benchmark price by default.
    pub mean_price: Option<f64>,
    /// The share of the total premium that is not expected indemnity; the plan's by default.
    pub load: Option<f64>,
    /// The share of the total premium that the government pays; the plan's by default.
    pub subsidy: Option<f64>,
}

/// Which rows are meant, in published files that hold several series.
#[derive(Clone, Debug, Default, PartialEq, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Selection {
    /// Such as `corn`.
    pub crop: Option<String>,
    /// Such as `nonirrigated`.
    pub practice: Option<String>,
    /// A header and a value. Each applies to the files that have its header.
    #[serde(rename = "where")]
    pub conditions: Vec<(String, String)>,
}

impl Selection {
    pub(crate) fn of_plan(&self) -> plan::Selection {
        let Selection { crop, practice, conditions } = self.clone();
        plan::Selection { crop, practice, conditions }
    }
}

impl Contract {
    /// The options that matter to a premium, and not to a payment.
    pub(crate) fn assumptions(&self) -> [Given; 5] {
        [
            ("⟦volatility⟧", self.volatility.is_some()),
            ("⟦correlation⟧", self.correlation.is_some()),
            ("⟦mean-price⟧", self.mean_price.is_some()),
            ("⟦load⟧", self.load.is_some()),
            ("⟦subsidy⟧", self.subsidy.is_some()),
        ]
    }

    /// `None` without a plan.
    pub(crate) fn request(
        &self,
        coverages: &[f64],
        selection: &Selection,
    ) -> Result<Option<Request>> {
        let terms = [
            ("⟦floor⟧", !self.floor.is_empty()),
            ("⟦scale⟧", self.scale.is_some()),
            ("⟦expected⟧", self.expected.is_some()),
            ("⟦approved-yield⟧", self.approved_yield.is_some()),
            ("⟦sum-insured⟧", self.sum_insured.is_some()),
            ("⟦price⟧", self.price.is_some()),
            ("⟦prices⟧", self.prices.is_some()),
            ("⟦crop⟧", selection.crop.is_some()),
            ("⟦practice⟧", selection.practice.is_some()),
            ("⟦where⟧", !selection.conditions.is_empty()),
        ];
        check_needs(
            &[&terms[..], &self.assumptions()].concat(),
            ("⟦plan⟧", !self.plans.is_empty()),
        )?;
        if self.plans.is_empty() {
            return Ok(None);
        }
        let Contract { scale, approved_yield, sum_insured, load, subsidy, .. } = *self;
        let Contract { price, volatility, correlation, mean_price, .. } = *self;
        let (coverages, floors) = (coverages.to_vec(), self.floor.clone());
        let table = inner(&self.prices).cloned();
        Ok(Some(Request {
            plans: Plan::find_all(&self.plans)?,
            choices: Choices {
                coverages,
                floors,
                scale,
                approved_yield,
                sum_insured,
                load,
                subsidy,
            },
            market: Market { price, volatility, correlation, mean_price, table },
            expected: inner(&self.expected).cloned(),
            selection: selection.of_plan(),
        }))
    }
}
