//! One fit: from a method and a test year to scored forecasts.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use serde::{Deserialize, Serialize};

use crate::plan::Job;
use crate::{Method, Model, Study};
use phcdsl_diagnostic::Result;
use phcdsl_fit::{Problem, sample_in_memory};
use phcdsl_math::random::stream;
use phcdsl_posterior::{Draws, Fitted, Verdict, summarize};
use phcdsl_rating::{Baseline, Case, Ensemble, Forecast, JointRecord, Panel, Record, joint_yields};
use phcdsl_sampler::{Algorithm, Settings};

/// Looser than a run's limits. The largest of hundreds of R-hats from short chains passes 1.01 by
/// chance, and a backtest averages over its fits.
const MAX_RHAT: f64 = 1.05;
const MAX_DIVERGENT: f64 = 0.05;
/// Bulk and tail. It matches that R-hat as a run's 100 matches 1.01.
const MIN_ESS_PER_CHAIN: f64 = 20.0;

/// What came of a job. It holds no timings, so that it is the same wherever it was made.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Fit {
    /// In order of county.
    pub records: Vec<Record>,
    /// Counties with an outcome and no forecast, and why.
    pub left_out: Vec<(String, String)>,
    /// `None` for a baseline.
    pub sampling: Option<Sampling>,
    pub failure: Option<String>,
    /// Empty in a fit of format 1, and where the sites cannot be simulated together.
    pub joint: JointRecord,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sampling {
    pub converged: bool,
    pub retried: bool,
    pub draws: usize,
    pub worst_rhat: f64,
    pub worst_rhat_parameter: String,
    pub least_ess: f64,
    pub divergent_share: f64,
    /// The largest share of draws that a county's forecast left out.
    pub invalid_share: f64,
    /// `None` in a fit of format 1.
    pub least_tail_ess: Option<f64>,
    pub is_approximate: bool,
}

impl Fit {
    pub fn is_approximate(&self) -> bool {
        self.sampling.as_ref().is_some_and(|sampling| sampling.is_approximate)
    }

    pub fn is_flagged(&self) -> bool {
        self.sampling.as_ref().is_some_and(|sampling| !sampling.converged)
    }
}

/// A forecast needs a few hundred effective draws, far fewer than a parameter's quantiles do.
pub fn short_settings(algorithm: Algorithm) -> Settings {
    let usual = Settings { chains: 2, ..Settings::defaults(algorithm) };
    if algorithm == Algorithm::Nuts { Settings { warmup: 300, draws: 300, ..usual } } else { usual }
}

/// Each county's forecast, or why it has none.
type ByCounty = BTreeMap<String, Result<Box<dyn Forecast>, String>>;

impl Study {
    /// Whatever goes wrong is kept as the fit's failure.
    pub(crate) fn attempt(&self, job: &Job, threads: usize) -> Fit {
        let failure = match catch_unwind(AssertUnwindSafe(|| self.fit(job, threads))) {
            Ok(Ok(fit)) => return fit,
            Ok(Err(fault)) => fault.message().to_string(),
            Err(_) => "phcdsl met a fault of its own".to_string(),
        };
        Fit { failure: Some(failure), ..Fit::default() }
    }

    fn fit(&self, job: &Job, threads: usize) -> Result<Fit> {
        let (method, outcomes) = (&self.methods[job.method], self.yields.outcomes(job.year));
        let counties: Vec<String> = outcomes.iter().map(|(county, _)| county.to_string()).collect();
        let years = Ensemble::years_needed(&self.exposures);
        let (mut forecasts, ensemble, sampling) = match method {
            Method::Baseline(baseline) => {
                let forecasts = self.baseline_forecasts(*baseline, job, counties.clone());
                let made = forecasts
                    .iter()
                    .filter_map(|(county, one)| Some((&**county, one.as_deref().ok()?)));
                let rng = &mut stream(self.settings.seed, job.year as u64);
                let ensemble = Ensemble::independent(&made.collect::<Vec<_>>(), years, rng);
                (forecasts, Some(ensemble), None)
            }
            Method::Model(model) => {
                let (forecasts, ensemble, sampling) =
                    self.model_forecasts(model, job, years, threads)?;
                (forecasts, ensemble, Some(sampling))
            }
        };
        let (mut fit, coverages) = (Fit { sampling, ..Fit::default() }, self.priced_coverages());
        for (county, actual) in outcomes {
            let case = Case {
                method: method.name().into(),
                omission: job.omission,
                county: county.into(),
                year: job.year,
            };
            match forecasts.remove(county).unwrap_or(Err("the model has no such site".into())) {
                Ok(forecast) if forecast.mean().is_finite() => {
                    fit.records.push(Record::new(case, &*forecast, actual, &coverages))
                }
                Ok(_) => fit.left_out.push((case.county, "its forecast has no mean".into())),
                Err(reason) => fit.left_out.push((case.county, reason)),
            }
        }
        let year = (&counties[..], &fit.records[..]);
        if let Some(ensemble) = ensemble {
            fit.joint = JointRecord::new(&ensemble, year, &self.exposures, &coverages);
        }
        Ok(fit)
    }

    fn baseline_forecasts(&self, baseline: Baseline, job: &Job, counties: Vec<String>) -> ByCounty {
        let panel = Panel::new(self.window(job).yields(&self.yields));
        let mut made = baseline.forecast(&panel, job.year).by_county;
        let too_few = || format!("it has fewer than {} earlier yields", baseline.least_years());
        let forecast = |county: String| {
            let forecast = made.remove(&county).ok_or_else(too_few);
            (county, forecast)
        };
        counties.into_iter().map(forecast).collect()
    }

    fn model_forecasts(
        &self,
        model: &Model,
        job: &Job,
        years: usize,
        threads: usize,
    ) -> Result<(ByCounty, Option<Ensemble>, Sampling)> {
        let (program, tables) = (&model.program, &self.window(job).tables(model));
        let problem = Problem::new(program, tables, self.gp, self.settings.algorithm)?;
        // So that a year which cannot be forecast costs no sampling.
        model.rehearse((tables, self.gp), &problem.compiled, job.year)?;
        let (mut draws, mut sampling) = self.sample(&problem, &self.settings, threads)?;
        if self.retries && !sampling.converged {
            (draws, sampling) = self.sample(&problem, &self.longer(&sampling), threads)?;
            sampling.retried = true;
        }
        let fitted = Fitted {
            program,
            tables,
            gp: self.gp,
            draws: &draws,
            seed: self.settings.seed,
            fitted_effects: false,
        };
        let forecasts = fitted.forecast(model.sites(job.year), Some(job.year), usize::MAX)?;
        let dropped = forecasts.sites.iter().map(|(_, site_forecast)| site_forecast.dropped());
        sampling.invalid_share = dropped.fold(0.0, f64::max);
        let counties: Vec<_> = forecasts.sites.iter().map(|(county, _)| county.clone()).collect();
        let ensemble = match program.require_joint_forecast(counties.len()) {
            Ok(()) => Some(Ensemble { counties, yields: joint_yields(fitted, &forecasts, years)? }),
            Err(_) => None,
        };
        let made = forecasts
            .sites
            .into_iter()
            .map(|(county, site_forecast)| (county, Ok(site_forecast.into())));
        let skipped = forecasts.skipped.into_iter().map(|(county, reason)| (county, Err(reason)));
        Ok((made.chain(skipped).collect(), ensemble, sampling))
    }

    fn sample(
        &self,
        problem: &Problem,
        settings: &Settings,
        threads: usize,
    ) -> Result<(Draws, Sampling)> {
        let draws = sample_in_memory(problem, settings, self.backend, threads, &|| ())?.draws;
        let verdict = Verdict::new(&summarize(&draws), &draws, settings);
        let sampling = Sampling {
            converged: verdict.worst_rhat <= MAX_RHAT
                && verdict.limiting_ess() >= MIN_ESS_PER_CHAIN * settings.chains as f64
                && verdict.divergent_share <= MAX_DIVERGENT,
            retried: false,
            draws: draws.count(),
            worst_rhat: verdict.worst_rhat,
            worst_rhat_parameter: verdict.worst_rhat_parameter,
            least_ess: verdict.least_ess,
            divergent_share: verdict.divergent_share,
            invalid_share: 0.0,
            least_tail_ess: Some(verdict.least_tail_ess),
            is_approximate: settings.algorithm == Algorithm::Laplace,
        };
        Ok((draws, sampling))
    }

    /// For the second and last try.
    fn longer(&self, first: &Sampling) -> Settings {
        let Settings { warmup, draws, mut target_accept, .. } = self.settings;
        if first.divergent_share > MAX_DIVERGENT {
            target_accept = target_accept.midpoint(1.0);
        }
        Settings { warmup: 2 * warmup, draws: 3 * draws, target_accept, ..self.settings.clone() }
    }
}
