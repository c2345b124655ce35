//! The methods, data and settings of a backtest, and the fits that follow from them.

use std::collections::BTreeSet;

use rayon::prelude::*;

use crate::Model;
use crate::model::Inexact;
use crate::plan::{Insured, Job, Plan};
use crate::training::Window;
use crate::yields::Yields;
use phcdsl_compile::{GpChoice, Purpose, compile};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_fit::Backend;
use phcdsl_rating::{Baseline, Exposures};
use phcdsl_sampler::Settings;

/// Every fit is priced exactly at these, so that a change of `coverage` seldom needs new fits.
const USUAL_COVERAGES: [f64; 11] = [0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1.0];

pub enum Method {
    Model(Box<Model>),
    Baseline(Baseline),
}

impl Method {
    pub fn name(&self) -> &str {
        match self {
            Method::Model(model) => &model.program.name,
            Method::Baseline(baseline) => baseline.name(),
        }
    }
}

pub struct Study {
    pub methods: Vec<Method>,
    pub yields: Yields,
    /// Both ends included.
    pub test_years: (i32, i32),
    /// Rising, as are the coverages.
    pub omissions: Vec<f64>,
    pub coverages: Vec<f64>,
    pub programmes: Vec<Insured>,
    /// Of a portfolio, if there is one.
    pub exposures: Exposures,
    pub settings: Settings,
    /// Whether a fit that has not converged is made once more, longer.
    pub retries: bool,
    pub backend: Backend,
    pub gp: GpChoice,
}

impl Study {
    /// Refuses a study that could give no fair comparison.
    pub fn plan(&self) -> Result<Plan> {
        let years = self.years_with_outcomes()?;
        for (at, method) in self.methods.iter().enumerate() {
            if self.methods[..at].iter().any(|other| other.name() == method.name()) {
                return Err(Diagnostic::new(format!("two methods are named `{}`", method.name()))
                    .with_hint("results go by name: change the `model` line of one file"));
            }
            if let Method::Model(model) = method {
                self.check_model(model, &years)?;
            }
        }
        let mut jobs = Vec::new();
        for method in 0..self.methods.len() {
            for &omission in &self.omissions {
                let job = |&year| Job { method, omission, year, fingerprint: 0 };
                jobs.extend(years.iter().map(job));
            }
        }
        jobs.par_iter_mut().for_each(|job| job.fingerprint = self.fingerprint(job));
        Ok(Plan {
            methods: self.methods.iter().map(|method| method.name().to_string()).collect(),
            coverages: self.coverages.clone(),
            programmes: self.programmes.clone(),
            game_counties: self
                .yields
                .panel()
                .game_counties()
                .into_iter()
                .map(Into::into)
                .collect(),
            jobs,
        })
    }

    pub fn years_with_outcomes(&self) -> Result<Vec<i32>> {
        let ((first, last), (from, to)) = (self.yields.span()?, self.test_years);
        let years = self.yields.observed().map(|row| row.1);
        let years: BTreeSet<i32> = years.filter(|year| (from..=to).contains(year)).collect();
        let fault = match years.first() {
            None => format!("there are no yields in the test years, {from}..{to}"),
            Some(&year) if year == first => format!("there are no yields before {first} to fit"),
            Some(_) => return Ok(years.into_iter().collect()),
        };
        Err(Diagnostic::new(fault).with_hint(format!(
            "the data run from {first} to {last}: choose ⟦test-years⟧ among the later of those"
        )))
    }

    /// A fault that every year shares is the model's, and is shown in full before any sampling.
    fn check_model(&self, model: &Model, years: &[i32]) -> Result<()> {
        if !model.yields.agrees_with(&self.yields) {
            let (name, first) = (&model.program.name, self.methods[0].name());
            return Err(Diagnostic::new(format!("`{name}` and `{first}` read different yields"))
                .with_hint("give one file for all the models with ⟦data FILE⟧"));
        }
        let mut faults = Vec::new();
        for &test_year in years.iter().rev() {
            let tables = Window { test_year, omission: 0.0, seed: 0 }.tables(model);
            let density = compile(&model.program, &tables, self.gp, Purpose::Pool);
            match density.and_then(|one| model.rehearse((&tables, self.gp), &one, test_year)) {
                Ok(_) if self.exposures.is_empty() => return Ok(()),
                Ok(plan) => return model.program.require_joint_forecast(plan.sites.len()),
                Err(fault) => faults.push(fault),
            }
        }
        faults.into_iter().next().map_or(Ok(()), Err)
    }

    /// Of the test years' yields that a model would not take at their word, though the scores do.
    pub fn warnings(&self) -> Vec<String> {
        let ((from, to), mut warnings) = (self.test_years, Vec::new());
        for method in &self.methods {
            let Method::Model(model) = method else { continue };
            for (kind, verb, effect) in [
                (
                    Inexact::Censored,
                    "censors",
                    "they are scored as exact, so every method's scores and loss ratios are wrong \
                     unless the file holds their true values",
                ),
                (
                    Inexact::LeftOut,
                    "leaves out",
                    "they are scored all the same, though its forecasts are of rows like those it keeps",
                ),
            ] {
                let rows = model.inexact.iter().filter(|one| one.1 == kind);
                let rows = rows.map(|one| &model.yields.rows[one.0]);
                let tested: Vec<_> = rows.filter(|row| (from..=to).contains(&row.1)).collect();
                warnings.extend(tested.first().map(|(site, year, _)| {
                    let (name, count) = (method.name(), tested.len());
                    format!(
                        "{name} {verb} {count} of the test years' yields, such as that of {site} \
                         in {year}; {effect}"
                    )
                }));
            }
        }
        warnings
    }

    pub(crate) fn window(&self, job: &Job) -> Window {
        Window { test_year: job.year, omission: job.omission, seed: self.settings.seed }
    }

    pub(crate) fn priced_coverages(&self) -> Vec<f64> {
        let unusual = self.coverages.iter().filter(|level| !USUAL_COVERAGES.contains(level));
        USUAL_COVERAGES.iter().chain(unusual).copied().collect()
    }
}
