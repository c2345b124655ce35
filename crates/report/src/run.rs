//! The report of one run.

use serde::Serialize;

use crate::Regions;
use crate::atlas::Atlas;
use crate::chains::Sampling;
use crate::fields::{Coordinate, Field, fields, spaces};
use crate::forecasts::ForecastSummaries;
use crate::history::Histories;
use crate::inputs::{Inputs, outcome_unit};
use crate::plan::{Offer, offers};
use crate::remarks::Remarks;
use crate::sites::{Outcome, Sites};
use phcdsl_compile::{Compiled, Purpose, Request, compile};
use phcdsl_diagnostic::Result;
use phcdsl_posterior::{Fitted, Forecasts, summarize};
use phcdsl_store::Run;

pub struct RunOptions<'a> {
    pub coverages: &'a [f64],
    /// Plans to price, beside any plain contracts at `coverages`.
    pub request: Option<&'a phcdsl_plan::Request>,
    /// Otherwise, a model gets premiums only if it could be about yields.
    pub must_rate: bool,
    pub units: Option<String>,
    pub regions: Option<&'a Regions>,
}

#[derive(Serialize)]
pub struct RunPage {
    model: String,
    source: String,
    words: Words,
    sampling: Sampling,
    inputs: Inputs,
    pub remarks: Remarks,
    atlas: Atlas,
    fields: Vec<Field>,
    spaces: Vec<Vec<Coordinate>>,
    histories: Histories,
    outlooks: Option<ForecastSummaries>,
    offers: Vec<Offer>,
    /// Why there are no outlooks.
    no_forecast: Option<String>,
}

/// The model's own names for things.
#[derive(Serialize)]
struct Words {
    site: Option<String>,
    time: Option<String>,
    outcome: Option<String>,
    /// What is forecast: the outcome, or a derived quantity.
    subject: String,
    /// Of the subject.
    units: Option<String>,
    outcome_units: Option<String>,
}

/// The model as a simulation of the observed rows has it, with its outline.
pub(crate) fn outlined(fitted: &Fitted) -> Result<Compiled> {
    let purpose = Purpose::Predict { names: &fitted.draws.names, request: &Request::Observed };
    compile(fitted.program, fitted.tables, fitted.gp, purpose)
}

impl RunPage {
    /// Where there are no `forecasts`, the page gives the reason.
    pub fn new(
        run: &Run,
        fitted: &Fitted,
        forecasts: Result<Forecasts>,
        options: RunOptions,
    ) -> Result<RunPage> {
        let (compiled, outcome) = (outlined(fitted)?, Outcome::of(fitted));
        let time = outcome.as_ref().and_then(|outcome| outcome.times).map(|(name, _)| name);
        let no_forecast = forecasts.as_ref().err().map(|fault| fault.message().to_string());
        // With neither sites nor times, a forecast would only repeat the rows.
        let has_targets = time.is_some() || !compiled.outline.site_keys.is_empty();
        let forecasts = forecasts.ok().filter(|_| has_targets);
        let sites = Sites::new(&compiled, outcome.as_ref(), forecasts.as_ref());
        let positions = sites.positions(fitted.tables);
        let mut remarks = Remarks::of_data(&run.spec.dataset);
        remarks.notes.extend(compiled.notes.iter().cloned());
        if let Some((used, others)) = fitted.program.outcome_among_several() {
            remarks
                .notes
                .push(format!("the figures are for `{used}`, not for {}", others.join(" or ")));
        }
        let named = (sites.axis.as_deref().unwrap_or_default(), sites.keys.clone());
        let atlas = Atlas::new(named, &positions, options.regions, &mut remarks)?;
        let is_negative = |outcome: &Outcome| outcome.values.iter().any(|value| *value < 0.0);
        let could_be_yields =
            (time.is_some() || atlas.has_map()) && !outcome.as_ref().is_some_and(is_negative);
        let forecasts = forecasts.filter(|_| options.must_rate || could_be_yields);
        let offers = match options.request.zip(forecasts.as_ref()) {
            Some((request, all)) => offers(request, fitted, all, &sites, &mut remarks)?,
            None => Vec::new(),
        };
        // These go first, since the forecasts hold much memory until they are used.
        let outlooks = forecasts
            .map(|all| ForecastSummaries::new(fitted, all, options.coverages, &sites, &mut remarks))
            .transpose()?;
        let histories = match &outcome {
            Some(outcome) => Histories::new(fitted, &compiled, outcome, &sites)?,
            None => Histories::default(),
        };
        let summaries = summarize(fitted.draws);
        let stated = outcome.as_ref().and_then(|outcome| outcome_unit(&run.spec, outcome));
        // A derived quantity, such as a revenue, need not be in the outcome's unit.
        let is_outcome = outcome.as_ref().is_some_and(|one| one.name == compiled.outline.subject);
        let units = options.units.or(stated.clone().filter(|_| is_outcome));
        let outcome_units = if is_outcome { units.clone() } else { stated.or(units.clone()) };
        Ok(RunPage {
            model: run.spec.model_name.clone(),
            source: run.spec.model.text.clone(),
            words: Words {
                site: sites.axis.clone(),
                time: time.map(String::from),
                outcome: outcome.as_ref().map(|outcome| outcome.name.into()),
                subject: compiled.outline.subject.clone(),
                units,
                outcome_units,
            },
            sampling: Sampling::new(run, fitted.draws, &summaries, &compiled),
            inputs: Inputs::new(&run.spec, outcome.as_ref(), &sites),
            atlas,
            fields: fields(&compiled, &summaries, &sites),
            spaces: spaces(&compiled, &sites, &positions),
            histories,
            outlooks,
            offers,
            no_forecast,
            remarks,
        })
    }
}
