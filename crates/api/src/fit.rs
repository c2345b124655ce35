//! A sampled posterior, and what the library's users can ask of it.

use std::fmt;
use std::sync::Arc;

use phcdsl_compile::{Program, Sites};
use phcdsl_diagnostic::Diagnostic;
use phcdsl_fit::sample_in_memory;
use phcdsl_posterior::{self as posterior, Fitted, Summary, Verdict};
use phcdsl_rating::{self as rating, Rated, SiteRates};

use crate::observer::{all_shown, shown};
use crate::ranges::{check_coverages, check_excludes};
use crate::run::Posterior;
use crate::{Model, Run, Sampling};

/// The draws from a model's posterior.
pub struct Fit {
    posterior: Posterior,
    constants: Vec<(String, f64)>,
    estimates: Vec<Estimate>,
    verdict: Verdict,
    is_outcome_chosen: bool,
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
    /// The Monte Carlo standard error of `rate`.
    pub rate_mcse: f64,
    /// The 5% posterior quantile of the rate for this guarantee.
    pub rate_q05: f64,
    /// The 95% one.
    pub rate_q95: f64,
    /// How many yields the data have for the site.
    pub yield_count: usize,
    /// The year of the last of them.
    pub last_yield_year: Option<i32>,
    /// Reasons to doubt the figures of this call, in plain words. All its sites share them.
    pub warnings: Arc<[String]>,
}

impl Model {
    /// Samples the posterior once, into memory, and writes no file. The draws are those of the
    /// first run that [`Model::run`] makes with the same settings.
    ///
    /// # Errors
    /// If a setting is out of range. Chains that do not converge are no error: see
    /// [`Fit::converged`].
    pub fn sample(&self, sampling: &Sampling) -> Result<Fit, Diagnostic> {
        sampling.check()?;
        check_excludes(("`Model::sample`", true), &[("⟦out⟧", sampling.out.is_some())])?;
        let (parts, problem) = (&self.parts, self.problem(sampling.gp, sampling.sampler)?);
        let (settings, threads) = (sampling.settings_for(&problem), sampling.thread_count());
        let draws = sample_in_memory(&problem, &settings, sampling.backend, threads, &|| {})?.draws;
        let summaries = posterior::summarize(&draws);
        let mut verdict = Verdict::new(&summaries, &draws, &settings);
        verdict.warnings = problem.warnings_after(&summaries, Some(&draws));
        let posterior = Posterior {
            program: Program::new(parts.program.source.clone(), &parts.data.constants)?,
            tables: parts.dataset.tables.clone(),
            gp: sampling.gp,
            draws,
            seed: settings.seed,
            fitted_effects: false,
        };
        Ok(Fit::new(posterior, &parts.data.constants, &summaries, verdict))
    }
}

impl Run {
    /// Reads it into memory, for results as typed values instead of tables.
    pub fn fit(&self) -> Result<Fit, Diagnostic> {
        let (posterior, (summaries, verdict)) =
            (self.posterior_of(self.program()?)?, &*self.summaries()?);
        Ok(Fit::new(posterior, &self.stored.spec.constants, summaries, verdict.clone()))
    }
}

impl Fit {
    fn new(
        posterior: Posterior,
        constants: &[(String, f64)],
        summaries: &[Summary],
        verdict: Verdict,
    ) -> Fit {
        let estimate = |&Summary { ref name, mean, sd, q05, q50, q95, ess_bulk, rhat, .. }| {
            Estimate { name: name.clone(), mean, sd, q05, q50, q95, ess_bulk, rhat }
        };
        let (constants, estimates) = (constants.to_vec(), summaries.iter().map(estimate).collect());
        Fit { posterior, constants, estimates, verdict, is_outcome_chosen: false }
    }

    /// Whether the diagnostics say that the draws can be relied on.
    pub fn converged(&self) -> bool {
        self.verdict.converged
    }

    /// The diagnostics in plain words, with what to try if they are poor.
    pub fn verdict(&self) -> String {
        shown(&self.verdict.to_string())
    }

    /// The parameters, then the derived quantities.
    pub fn estimates(&self) -> &[Estimate] {
        &self.estimates
    }

    /// One quantity's draws, by chain; `None` if nothing has this name.
    pub fn draws(&self, name: &str) -> Option<Vec<Vec<f64>>> {
        let draws = &self.posterior.draws;
        draws.names.iter().position(|own| own == name).map(|at| draws.column(at))
    }

    /// Makes later rates those of this outcome, where the model has several likelihoods. By
    /// default it is the one after `forecast`, or else the first.
    ///
    /// # Errors
    /// If no likelihood has a column of this name.
    pub fn choose_outcome(&mut self, column: &str) -> Result<(), Diagnostic> {
        let mut program = Program::new(self.posterior.program.source.clone(), &self.constants)?;
        program.choose_outcome(column)?;
        (self.posterior.program, self.is_outcome_chosen) = (program, true);
        Ok(())
    }

    /// Whether later rates for a year in the data keep the effects that were fitted to that year.
    /// By default they are drawn anew.
    pub fn keep_fitted_effects(&mut self, keep: bool) {
        self.posterior.fitted_effects = keep;
    }

    pub(crate) fn fitted(&self) -> Fitted<'_> {
        self.posterior.fitted()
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
        check_coverages(&[coverage])?;
        let fitted = self.fitted();
        let forecasts = fitted.forecast(sites, year, usize::MAX)?;
        let rates = rating::rates(&fitted, &forecasts, &[coverage])?;
        let mut warnings = [forecasts.warnings(), rates.warnings].concat();
        warnings.extend((!self.converged()).then(|| self.verdict.on_convergence()));
        warnings.extend(self.verdict.warnings.iter().cloned());
        let unchosen = fitted.program.outcome_among_several().filter(|_| !self.is_outcome_chosen);
        warnings.extend(unchosen.map(|(used, others)| {
            format!("the figures are for `{used}`, and not for {}", others.join(" or "))
        }));
        let warnings: Arc<[String]> = all_shown(&warnings).into();
        let skipped = forecasts.skipped.iter().map(|(site, _)| SiteRates {
            site: site.clone(),
            record: forecasts.record(site),
            invalid_share: 1.0,
            contracts: Vec::new(),
        });
        let premium = |SiteRates { site, record, invalid_share, contracts }| {
            let figure = |part: fn(&Rated) -> f64| contracts.first().map_or(f64::NAN, part);
            Premium {
                site,
                year: forecasts.year,
                expected_yield: figure(|rated| rated.premium.expected_yield),
                expected_indemnity: figure(|rated| rated.premium.expected_indemnity),
                rate: figure(|rated| rated.premium.rate),
                rate_on_expected: figure(|rated| rated.premium.rate_on_expected),
                invalid_share,
                rate_mcse: figure(|rated| rated.rate_mcse),
                rate_q05: figure(|rated| rated.rate_q05),
                rate_q95: figure(|rated| rated.rate_q95),
                yield_count: record.count,
                last_yield_year: record.last_year,
                warnings: warnings.clone(),
            }
        };
        Ok(rates.sites.into_iter().chain(skipped).map(premium).collect())
    }
}

impl fmt::Debug for Fit {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = out.debug_struct("Fit");
        fields
            .field("model", &self.posterior.program.name)
            .field("draws", &self.posterior.draws.count())
            .finish_non_exhaustive()
    }
}
