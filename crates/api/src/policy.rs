//! Area plans for the library's users: a policy's terms, its price, and what it pays.

use std::path::PathBuf;
use std::sync::Arc;

use crate::Fit;
use crate::observer::all_shown;
use phcdsl_compile::Sites;
use phcdsl_diagnostic::Diagnostic;
use phcdsl_plan::{Forecaster, Outcome, Plan, Quote, Remarks, Request};

/// An area plan, with the buyer's choices and the rater's assumptions. What is not set is as in
/// `phcdsl premium --plan`.
///
/// ```
/// use phcdsl::Policy;
///
/// let policy = Policy::new("ayp")?.coverage(0.9).price(4.0);
/// let payment = policy.payment(2024, 200.0, 144.0, None)?;
/// assert!((payment - 200.0).abs() < 1e-9);
/// # Ok::<(), phcdsl::Diagnostic>(())
/// ```
#[derive(Clone, Debug)]
pub struct Policy(Request);

/// The price of one contract at one site. Amounts are for an acre.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PlanPremium {
    /// The site's key: for a US county, its five-digit FIPS code.
    pub site: String,
    /// `None` for a model without time.
    pub year: Option<i32>,
    /// Where cover begins, as a share of the expected yield or revenue.
    pub coverage: f64,
    /// Where it ends.
    pub floor: f64,
    /// The one that the contract is written on.
    pub expected_yield: f64,
    /// The mean of the forecast.
    pub forecast_yield: f64,
    /// The mean payment over the protection, before any load.
    pub rate: f64,
    /// Its Monte Carlo standard error.
    pub rate_mcse: f64,
    /// Its 5% posterior quantile.
    pub rate_q05: f64,
    /// Its 95% posterior quantile.
    pub rate_q95: f64,
    /// At the projected price.
    pub protection: f64,
    /// With the load, before the subsidy.
    pub total_premium: f64,
    /// After the subsidy; `None` if the plan lists none for this coverage.
    pub farmer_premium: Option<f64>,
    /// What was assumed, in plain words.
    pub notes: Arc<[String]>,
    /// Reasons to doubt the figures, in plain words.
    pub warnings: Arc<[String]>,
}

macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident => $part:ident,)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $name(mut self, value: f64) -> Policy {
            self.0.$part.$name = Some(value);
            self
        }
    )*};
}

impl Policy {
    /// A shipped plan by its name, such as `eco-rp`, or the plan in a file.
    ///
    /// # Errors
    /// If there is no such plan, or its file has a fault.
    pub fn new(plan: &str) -> Result<Policy, Diagnostic> {
        Ok(Policy(Request { plans: vec![Plan::find(plan)?], ..Request::default() }))
    }

    /// Where cover begins. Without it, every level that the plan offers is priced.
    #[must_use]
    pub fn coverage(mut self, top: f64) -> Policy {
        self.0.choices.coverages = vec![top];
        self
    }

    /// Where cover ends; for SCO, the farm policy's level.
    #[must_use]
    pub fn floor(mut self, bottom: f64) -> Policy {
        self.0.choices.floors = vec![bottom];
        self
    }

    /// Reads the contracts' expected yields from a file, such as FSA's workbook.
    #[must_use]
    pub fn expected(mut self, file: impl Into<PathBuf>) -> Policy {
        self.0.expected = Some(file.into().into());
        self
    }

    /// The crop, and perhaps the practice, to read from a file that holds several.
    #[must_use]
    pub fn crop(mut self, crop: &str, practice: Option<&str>) -> Policy {
        self.0.selection.crop = Some(crop.into());
        self.0.selection.practice = practice.map(String::from);
        self
    }

    setters! {
        /// The protection factor, or the share of the full protection that is bought.
        scale => choices,
        /// The farm's approved yield, for SCO and ECO.
        approved_yield => choices,
        /// The sum insured, for PMFBY.
        sum_insured => choices,
        /// The share of the total premium that is not expected indemnity.
        load => choices,
        /// The share of the total premium that the government pays.
        subsidy => choices,
        /// The projected price.
        price => market,
        /// The marketing year's expected price, for ARC-CO.
        mean_price => market,
        /// RMA's volatility factor, which a revenue plan needs.
        volatility => market,
        /// The correlation of a county's yield with the price.
        correlation => market,
    }

    /// What an acre was paid in a year.
    ///
    /// # Errors
    /// If the terms are out of range or leave a choice open, or a revenue plan lacks a price.
    pub fn payment(
        &self,
        year: i32,
        expected_yield: f64,
        final_yield: f64,
        harvest_price: Option<f64>,
    ) -> Result<f64, Diagnostic> {
        phcdsl_plan::payment(&self.0, year, (expected_yield, final_yield), harvest_price)
    }
}

impl Fit {
    /// Prices a policy at each site in the data that has a forecast and an expected yield. `year`
    /// defaults to the one after the data, and the plan's terms are that year's.
    ///
    /// # Errors
    /// If a term is out of range, a file has a fault, or the model has nothing to forecast.
    pub fn rate_plan(
        &self,
        policy: &Policy,
        year: Option<i32>,
    ) -> Result<Vec<PlanPremium>, Diagnostic> {
        let fitted = self.fitted();
        let forecasts = fitted.forecast(Sites::InData, year, usize::MAX)?;
        let mut remarks = Remarks { notes: Vec::new(), warnings: forecasts.warnings() };
        remarks.warnings.extend((!self.converged()).then(|| self.verdict()));
        let used = fitted.program.outcome_among_several();
        remarks.notes.extend(used.map(|(used, _)| format!("the figures are for `{used}`")));
        let forecaster = Forecaster::Model(&fitted, &forecasts);
        let quotes = policy.0.quotes(&Outcome::of(&fitted)?, forecaster, &mut remarks)?;
        let (notes, warnings) = (
            Arc::<[String]>::from(all_shown(&remarks.notes)),
            Arc::<[String]>::from(all_shown(&remarks.warnings)),
        );
        let premium = |quote: Quote| PlanPremium {
            year: forecasts.year,
            coverage: quote.contract.top,
            floor: quote.contract.bottom,
            expected_yield: quote.expected_yield,
            forecast_yield: quote.forecast_yield,
            rate: quote.rate.mean,
            rate_mcse: quote.rate.mcse,
            rate_q05: quote.rate.q05,
            rate_q95: quote.rate.q95,
            protection: quote.protection,
            total_premium: quote.bill().total_premium,
            farmer_premium: quote.bill().farmer_premium,
            notes: notes.clone(),
            warnings: warnings.clone(),
            site: quote.site,
        };
        Ok(quotes.into_iter().map(premium).collect())
    }
}
