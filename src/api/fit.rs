//! A sampled posterior, and what the library's users can ask of it.

use std::fmt;

use super::Model;
use crate::compile::{GpChoice, Sites};
use crate::diagnostic::Diagnostic;
use crate::posterior::{self, Draws, Fitted, Verdict};
use crate::rating::{self, Forecast};
use crate::sampler::Settings;

/// The draws from a model's posterior.
pub struct Fit {
    model: Model,
    draws: Draws,
    seed: u64,
    estimates: Vec<Estimate>,
    verdict: Verdict,
}

/// The posterior of one parameter or derived quantity. A figure that is not defined is NaN.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// Such as `delta1` or `beta1[19001]`.
    pub name: String,
    /// The mean of the draws.
    pub mean: f64,
    /// Their standard deviation.
    pub sd: f64,
    /// The 5% quantile.
    pub q05: f64,
    /// The median.
    pub q50: f64,
    /// The 95% quantile.
    pub q95: f64,
    /// The effective number of independent draws.
    pub ess_bulk: f64,
    /// Near 1 when the chains agree.
    pub rhat: f64,
}

/// The fair price of an area-yield contract. Its figures are NaN for a site that has no forecast.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Premium {
    /// The site's key: for a US county, its five-digit FIPS code.
    pub site: String,
    /// `None` for a model without time.
    pub year: Option<i32>,
    /// The mean of the forecast.
    pub expected_yield: f64,
    /// The mean shortfall below the guarantee, which is coverage times expected yield.
    pub expected_indemnity: f64,
    /// The expected indemnity per unit of guarantee.
    pub rate: f64,
    /// The expected indemnity per unit of expected yield.
    pub rate_on_expected: f64,
    /// The share of draws left out because they gave no valid distribution here.
    pub invalid_share: f64,
}

impl Fit {
    pub(super) fn new(model: Model, draws: Draws, settings: &Settings) -> Fit {
        let summaries = posterior::summarize(&draws);
        let verdict = Verdict::new(&summaries, &draws, settings);
        let estimate =
            |posterior::Summary { name, mean, sd, q05, q50, q95, ess_bulk, rhat, .. }| Estimate {
                name,
                mean,
                sd,
                q05,
                q50,
                q95,
                ess_bulk,
                rhat,
            };
        let estimates = summaries.into_iter().map(estimate).collect();
        Fit { model, draws, seed: settings.seed, estimates, verdict }
    }

    /// Whether the diagnostics say that the draws can be relied on.
    pub fn converged(&self) -> bool {
        self.verdict.converged
    }

    /// The diagnostics in plain words, with what to try if they are poor.
    pub fn verdict(&self) -> String {
        self.verdict.to_string()
    }

    /// The parameters, then the derived quantities.
    pub fn estimates(&self) -> &[Estimate] {
        &self.estimates
    }

    /// One quantity's draws, by chain; `None` if nothing has this name.
    pub fn draws(&self, name: &str) -> Option<Vec<Vec<f64>>> {
        self.draws.names.iter().position(|own| own == name).map(|at| self.draws.column(at))
    }

    /// Rates each site in the data. `coverage` is a share, such as 0.9, and `year` defaults to the
    /// one after the data.
    ///
    /// # Errors
    /// If the coverage or the year is out of range, or the model has nothing to forecast.
    pub fn rate(&self, coverage: f64, year: Option<i32>) -> Result<Vec<Premium>, Diagnostic> {
        self.premiums(Sites::InData, coverage, year)
    }

    /// As [`Fit::rate`], for these sites. One without yields is reached by kriging.
    ///
    /// # Errors
    /// Also if a site has no coordinates in the model's tables.
    pub fn rate_sites(
        &self,
        sites: &[&str],
        coverage: f64,
        year: Option<i32>,
    ) -> Result<Vec<Premium>, Diagnostic> {
        let sites = sites.iter().map(|site| site.to_string()).collect();
        self.premiums(Sites::Listed(sites), coverage, year)
    }

    fn premiums(
        &self,
        sites: Sites,
        coverage: f64,
        year: Option<i32>,
    ) -> Result<Vec<Premium>, Diagnostic> {
        if !(0.0 < coverage && coverage <= 1.0) {
            return Err(Diagnostic::new(format!("coverage cannot be {coverage}"))
                .hint("it is a share above 0 and at most 1: write 0.9 for 90%"));
        }
        let (program, tables) = (&self.model.0.program, &self.model.0.tables);
        let fitted =
            Fitted { program, tables, gp: GpChoice::Auto, draws: &self.draws, seed: self.seed };
        let forecasts = fitted.forecast(sites, year, usize::MAX)?;
        let rated = forecasts.sites.into_iter().map(|(site, outlook)| {
            let invalid_share = outlook.dropped();
            let rating::Premium {
                expected_yield, expected_indemnity, rate, rate_on_expected, ..
            } = rating::premium(&*Box::<dyn Forecast>::from(outlook), coverage);
            let year = forecasts.year;
            Premium {
                site,
                year,
                expected_yield,
                expected_indemnity,
                rate,
                rate_on_expected,
                invalid_share,
            }
        });
        let skipped = forecasts.skipped.into_iter().map(|(site, _)| Premium {
            site,
            year: forecasts.year,
            expected_yield: f64::NAN,
            expected_indemnity: f64::NAN,
            rate: f64::NAN,
            rate_on_expected: f64::NAN,
            invalid_share: 1.0,
        });
        Ok(rated.chain(skipped).collect())
    }
}

impl fmt::Debug for Fit {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = out.debug_struct("Fit");
        fields
            .field("model", &self.model)
            .field("draws", &self.draws.count())
            .finish_non_exhaustive()
    }
}
