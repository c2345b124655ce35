//! The predictive distribution of each likelihood's wanted rows.

use super::inverse::InverseTransform;
use super::{Prediction, forecasts};
use crate::likelihood::{Rows, Statement, without_rows};
use crate::marginalisation::{Marginal, Marginalisation, conditional_dist};
use crate::{ForecastPlan, Observation, Recording, Request, Subject};
use phcdsl_diagnostic::Result;
use phcdsl_graph::Index;

pub fn all<'a>(
    prediction: &mut Prediction<'a>,
    marginalisation: &'a Marginalisation,
) -> Result<(Vec<Observation>, Option<ForecastPlan>)> {
    let (cx, request) = (prediction.lowering.cx, prediction.request);
    let mut forecast = forecasts::of_quantity(prediction)?;
    let is_about_quantity = forecast.is_some();
    let is_needed = |at: usize| match (request, &cx.frame.targets) {
        (Request::HeldOut { observation, .. }, _) => *observation == at,
        // A quantity needs outcomes only for the years that lead up to it.
        (_, Some(targets)) => {
            targets.wanted.table == cx.model.likelihoods[at].outcome.table
                && !(is_about_quantity && targets.steps.is_empty())
        }
        (_, None) => true,
    };
    let mut observations = Vec::new();
    for (at, marginal) in marginalisation.0.iter().enumerate() {
        observations.push(match is_needed(at) {
            true => observation(prediction, at, marginal, &mut forecast)?,
            false => without_rows(cx, &cx.model.likelihoods[at]),
        });
    }
    Ok((observations, forecast))
}

/// Fills in the `forecast`, if there is none and this is the statement that it is about.
fn observation<'a>(
    prediction: &mut Prediction<'a>,
    at: usize,
    marginal: &'a Marginal,
    forecast: &mut Option<ForecastPlan>,
) -> Result<Observation> {
    let (cx, mut statement) = (prediction.lowering.cx, Statement::lower(prediction, at, marginal)?);
    let inverse = InverseTransform::of(prediction, statement.likelihood, statement.domain)?;
    statement.needs.extend(inverse.iter().flat_map(InverseTransform::values).cloned());
    let is_predictable = |element: &u32| statement.missing(*element as usize).is_none();
    if let Request::HeldOut { elements, .. } = prediction.request {
        let wanted: Vec<u32> = elements.iter().copied().filter(is_predictable).collect();
        return predict(prediction, &statement, inverse, &[], &wanted);
    }
    let fitted = statement.fitted_elements(&mut prediction.lowering)?;
    let Some(targets) = &cx.frame.targets else {
        return predict(prediction, &statement, inverse, &fitted, &fitted);
    };
    let mut wanted: Vec<u32> =
        targets.steps.iter().map(|&at| at as u32).filter(is_predictable).collect();
    if forecast.is_none() && cx.program.forecast_statement() == Some(at) {
        let fault = |at| {
            let (reason, value) = statement.missing(at)?;
            Some(cx.missing_error(reason, statement.domain, at, value.span))
        };
        let plan = forecasts::plan(
            cx,
            Subject::Observation(at),
            statement.domain,
            &targets.elements,
            fault,
        )?;
        for (_, row) in &mut forecast.insert(plan).sites {
            wanted.push(std::mem::replace(row, wanted.len()) as u32);
        }
    }
    predict(prediction, &statement, inverse, &fitted, &wanted)
}

fn predict(
    prediction: &mut Prediction,
    statement: &Statement,
    inverse: Option<InverseTransform>,
    fitted: &[u32],
    wanted: &[u32],
) -> Result<Observation> {
    let (cx, rows): (_, Index) = (prediction.lowering.cx, wanted.into());
    let mut observation = statement.observation(cx, wanted);
    let dist = match &statement.rows {
        _ if wanted.is_empty() => return Ok(observation),
        Rows::Independent(dist) => dist.map(&mut |argument| cx.pick(argument.node, &rows)),
        Rows::Integrated(gp) => {
            let is_shock = gp.field.varies_in_time;
            let is_known = |at: &u32| {
                let is_anew = is_shock && cx.frame.is_drawn_anew(statement.domain, *at as usize);
                !(is_anew || matches!(prediction.request, Request::Simulation))
            };
            let known: Vec<u32> = fitted.iter().copied().filter(is_known).collect();
            let on_draw = |node, count| prediction.shocks.extend(is_shock.then_some((node, count)));
            conditional_dist(
                &mut prediction.lowering,
                gp,
                &statement.target,
                (&known, wanted),
                on_draw,
            )?
        }
    };
    for row in observation.rows.iter_mut().filter(|_| statement.likelihood.recording.is_some()) {
        let outcome = |x| inverse.as_ref().map_or(x, |inverse| inverse.outcome(cx, row.element, x));
        let both = |(lower, upper): (f64, f64)| {
            let end = |x: f64| if x.is_finite() { outcome(x) } else { x };
            (end(lower), end(upper))
        };
        let Recording { weight, limits, interval } = row.recording;
        row.recording = Recording { weight, limits: both(limits), interval: interval.map(both) };
    }
    let Some(outcome) = inverse.and_then(|inverse| inverse.apply(cx, dist.clone(), &rows)) else {
        return Ok(Observation { dist: Some(dist), invertible: false, ..observation });
    };
    for (row, (shift, scale)) in observation.rows.iter_mut().zip(outcome.rows) {
        (row.shift, row.scale) = (shift, scale);
    }
    Ok(Observation { dist: Some(outcome.dist), ..observation })
}
