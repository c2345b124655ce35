//! The weight of each row of a likelihood, and what is known of a censored one.

use std::sync::Arc;

use crate::Recording;
use crate::lower::{self, Context, Environment, Lowering, Missing, Value};
use crate::tree::{ExprId, Likelihood};
use phcdsl_diagnostic::{Diagnostic, Result};

const ENDS: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// A mean weight beyond this factor of 1 is more likely a slip than a choice.
const MAX_MEAN_WEIGHT: f64 = 3.0;

/// A value of the data, with a number for each element of the outcome.
struct Known {
    value: Value,
    numbers: Arc<[f64]>,
}

/// On the scale of what stands left of the `~`.
#[derive(Default)]
pub struct Recordings {
    target: Option<Known>,
    weight: Option<Known>,
    limits: [Option<Known>; 2],
    interval: [Option<Known>; 2],
}

impl Known {
    fn at(&self, element: usize) -> Option<f64> {
        self.value.missing(element).is_none().then(|| self.numbers[element])
    }
}

fn ends(bounds: &[Option<Known>; 2], element: usize) -> (f64, f64) {
    let end =
        |side: usize| bounds[side].as_ref().and_then(|one| one.at(element)).unwrap_or(ENDS[side]);
    (end(0), end(1))
}

impl Recordings {
    pub fn lower(
        env: &mut dyn Environment,
        likelihood: &Likelihood,
        target: &Value,
    ) -> Result<Self> {
        let Some(recording) = likelihood.recording else { return Ok(Recordings::default()) };
        let cx = env.lowering().cx;
        let mut known = |id: Option<ExprId>| -> Result<Option<Known>> {
            let Some(id) = id else { return Ok(None) };
            let value = cx.expand(&lower::value(env, id)?, &target.domain);
            // What rests on simulated years is not known, and limits nothing.
            Ok(cx.builder.as_constant(value.node).map(|numbers| Known { value, numbers }))
        };
        Ok(Recordings {
            target: known(Some(likelihood.target))?,
            weight: known(recording.weight)?,
            limits: [known(recording.limits[0])?, known(recording.limits[1])?],
            interval: [known(recording.interval[0])?, known(recording.interval[1])?],
        })
    }

    pub fn of(&self, element: usize) -> Recording {
        let number = |known: &Option<Known>| known.as_ref().and_then(|one| one.at(element));
        let (limits, stated) = (ends(&self.limits, element), ends(&self.interval, element));
        let interval = match number(&self.target) {
            _ if stated != ENDS.into() => Some(stated).filter(|(from, to)| from != to),
            Some(x) if x <= limits.0 => Some((ENDS[0], limits.0)),
            Some(x) if x >= limits.1 => Some((limits.1, ENDS[1])),
            _ => None,
        };
        Recording { weight: number(&self.weight).unwrap_or(1.0), limits, interval }
    }

    /// Refuses what cannot be meant, and notes what was made of the rest.
    pub fn check(
        &self,
        lowering: &mut Lowering,
        likelihood: &Likelihood,
        outcomes: &[f64],
        fitted: &[u32],
    ) -> Result<()> {
        let (cx, column) = (lowering.cx, &likelihood.outcome.name);
        let Some(recording) = likelihood.recording else { return Ok(()) };
        let rows = || fitted.iter().map(|&at| at as usize);
        rows().try_for_each(|at| self.check_row(cx, at))?;
        if cx.frame.targets.is_none() && !cx.model.has_hidden_outcomes {
            self.check_blanks(cx, likelihood, outcomes)?;
        }
        if recording.arguments().any(|(name, _)| name != "weight") {
            let censored = rows().filter(|&at| self.of(at).interval.is_some()).count();
            lowering.notes.add(format!(
                "{censored} of the {} rows of `{column}` are censored; forecasts are of the true value",
                fitted.len()
            ));
        }
        let Some(weight) = &self.weight else { return Ok(()) };
        let mean = rows().map(|at| weight.numbers[at]).sum::<f64>() / fitted.len() as f64;
        let text = cx.program.text(weight.value.span);
        if mean == 0.0 {
            let fault = cx.error(weight.value.span, format!("`{text}` is 0 in every row"));
            return Err(fault.with_hint("give some rows a positive weight"));
        }
        if !(1.0 / MAX_MEAN_WEIGHT..=MAX_MEAN_WEIGHT).contains(&mean) {
            lowering.notes.add(format!(
                "the weights make each row of `{column}` count as {mean:.2} observations on average; \
                 unless they are counts, divide them by their mean"
            ));
        }
        Ok(())
    }

    fn check_row(&self, cx: Context, at: usize) -> Result<()> {
        if let Some(Known { value, numbers }) = &self.weight {
            if let Some(reason) = value.missing(at) {
                return Err(cx.missing_error(reason, &value.domain, at, value.span));
            }
            if numbers[at] < 0.0 {
                let fault = at_row(cx, value, at, &format!("is {}", numbers[at]));
                return Err(fault.with_hint("a weight cannot be negative"));
            }
        }
        for Known { value, .. } in self.limits.iter().chain(&self.interval).flatten() {
            if let Some(reason @ Missing::Undefined { .. }) = value.missing(at) {
                return Err(cx.missing_error(reason, &value.domain, at, value.span));
            }
        }
        let (limits, stated) = (ends(&self.limits, at), ends(&self.interval, at));
        if let Some(lower) = self.limits[0].as_ref().filter(|_| limits.0 >= limits.1) {
            let fault = at_row(cx, &lower.value, at, "is not below the `upper` limit");
            return Err(fault.with_hint("values between `lower` and `upper` are the exact ones"));
        }
        if let Some(lower) = self.interval[0].as_ref().filter(|_| stated.0 > stated.1) {
            let fault = at_row(cx, &lower.value, at, "is above `at_most`");
            return Err(fault.with_hint("the true value lies from `at_least` to `at_most`"));
        }
        let target = self.target.as_ref().filter(|_| stated.0 == stated.1);
        if let Some(target) = target.filter(|target| target.numbers[at] != stated.0) {
            let fault =
                at_row(cx, &target.value, at, "differs from its equal `at_least` and `at_most`");
            return Err(
                fault.with_hint("equal bounds make a row exact, so give the outcome that value")
            );
        }
        Ok(())
    }

    /// A blank outcome drops its row, and would take the bound with it.
    fn check_blanks(&self, cx: Context, likelihood: &Likelihood, outcomes: &[f64]) -> Result<()> {
        let is_lost = |&at: &usize| {
            outcomes[at].is_nan()
                && cx.frame.source_row(likelihood.outcome.table, at).is_some()
                && ends(&self.interval, at) != ENDS.into()
        };
        match self.target.as_ref().zip((0..outcomes.len()).find(is_lost)) {
            Some((target, at)) => Err(at_row(cx, &target.value, at, "has a bound but is blank")
                .with_hint("a blank row is left out: put the bound in the outcome's cell too")),
            None => Ok(()),
        }
    }
}

fn at_row(cx: Context, value: &Value, at: usize, what: &str) -> Diagnostic {
    let (text, here) = (cx.program.text(value.span), cx.frame.describe_element(&value.domain, at));
    cx.error(value.span, format!("`{text}` {what} for {here}"))
}
