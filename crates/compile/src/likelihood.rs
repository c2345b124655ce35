//! A likelihood statement on its table's rows, for the density and for prediction alike.

use crate::frame::Domain;
use crate::lower::{self, Context, Environment, Lowering, Missing, Value, either};
use crate::marginalisation::{Integrated, Marginal};
use crate::recording::Recordings;
use crate::tree::Likelihood;
use crate::{Observation, Row};
use phcdsl_diagnostic::Result;
use phcdsl_dist::Dist;

pub enum Rows<'a> {
    Independent(Dist<Value>),
    Integrated(Integrated<'a>),
}

pub struct Statement<'a> {
    pub likelihood: &'a Likelihood,
    pub domain: &'a Domain,
    outcomes: Vec<f64>,
    /// What stands left of the `~`.
    pub target: Value,
    pub rows: Rows<'a>,
    /// What a row needs besides its outcome.
    pub needs: Vec<Value>,
    pub recordings: Recordings,
}

impl<'a> Statement<'a> {
    pub fn lower(env: &mut dyn Environment<'a>, at: usize, marginal: &'a Marginal) -> Result<Self> {
        let cx = env.lowering().cx;
        let (likelihood, domain) = (&cx.model.likelihoods[at], &cx.typed.likelihoods[at].domain);
        let target = cx.expand(&lower::value(env, likelihood.target)?, domain);
        let rows = match marginal {
            Marginal::Independent(dist) => {
                Rows::Independent(lower::distributions::lower(env, dist, domain)?)
            }
            Marginal::Latent(latent) => {
                Rows::Independent(lower::distributions::lower(env, latent.dist, domain)?)
            }
            Marginal::Field(field) => Rows::Integrated(Integrated::lower(env, field)?),
        };
        let needs = match &rows {
            Rows::Independent(dist) => dist.arguments().into_iter().cloned().collect(),
            Rows::Integrated(gp) => {
                gp.covariance.nugget.iter().chain([&gp.mean]).cloned().collect()
            }
        };
        let outcomes = cx.frame.column(likelihood.outcome.table, &likelihood.outcome.name);
        let recordings = Recordings::lower(env, likelihood, &target)?;
        Ok(Statement { likelihood, domain, outcomes, target, rows, needs, recordings })
    }

    /// Why an element has no distribution, and the value that it lacks.
    pub fn missing(&self, element: usize) -> Option<(Missing, &Value)> {
        let reason = self.needs.iter().map(|value| value.missing(element)).fold(None, either)?;
        Some((reason, self.needs.iter().find(|value| value.missing(element) == Some(reason))?))
    }

    /// The elements in the likelihood: observed, and with the history that lags need.
    pub fn fitted_elements(&self, lowering: &mut Lowering) -> Result<Vec<u32>> {
        let (cx, mut fitted, mut without_history) = (lowering.cx, Vec::new(), 0);
        let mut stated = 0;
        let is_fitted = cx.frame.fitted(self.domain, &[]);
        for at in (0..is_fitted.len()).filter(|&at| is_fitted[at] && !self.outcomes[at].is_nan()) {
            let own = self.target.missing(at).map(|reason| (reason, &self.target));
            match own.or_else(|| self.missing(at)) {
                None => fitted.push(at as u32),
                Some((Missing::NoHistory, _)) => without_history += 1,
                Some((Missing::Stated, _)) => stated += 1,
                Some((reason, value)) => {
                    return Err(cx.missing_error(reason, self.domain, at, value.span));
                }
            }
        }
        let column = &self.likelihood.outcome.name;
        if fitted.is_empty() && stated > 0 {
            let fault = cx.error(
                self.target.span,
                format!("the model makes every row of `{column}` `missing`"),
            );
            return Err(fault.with_hint("check the condition that chooses the rows"));
        }
        if stated > 0 {
            lowering.notes.add(format!("{stated} rows of `{column}` are `missing` by the model's own rule, and are left out of the likelihood"));
        }
        if fitted.is_empty() {
            let message = format!("no row of `{column}` has the earlier values that this needs");
            let fault = cx.error(self.likelihood.distribution.span, message);
            return Err(fault.with_hint("use more years, or a shorter lag"));
        }
        if without_history > 0 {
            lowering.notes.add(format!(
                "{without_history} rows of `{column}` lack the earlier values that the model needs, \
                 and are left out of the likelihood"
            ));
        }
        self.recordings.check(lowering, self.likelihood, &self.outcomes, &fitted)?;
        Ok(fitted)
    }

    pub fn observation(&self, cx: Context, elements: &[u32]) -> Observation {
        let correlated = cx.model.correlated_with(self.likelihood);
        let row = |&element: &u32| {
            let element = element as usize;
            let level =
                correlated.and_then(|(all, _)| cx.frame.level(self.domain, element, all.across?));
            let turn =
                level.map_or(correlated.map_or(0, |(_, member)| member), |level| level as usize);
            let source = cx.frame.source_row(self.likelihood.outcome.table, element);
            let time = cx.frame.time(self.domain, element);
            let (outcome, recording) = (self.outcomes[element], self.recordings.of(element));
            Row { element, source, time, turn, outcome, shift: 0.0, scale: 1.0, recording }
        };
        Observation {
            rows: elements.iter().map(row).collect(),
            ..without_rows(cx, self.likelihood)
        }
    }
}

pub fn without_rows(cx: Context, likelihood: &Likelihood) -> Observation {
    Observation {
        column: likelihood.outcome.name.clone(),
        table: likelihood.outcome.table,
        rows: Vec::new(),
        dist: None,
        invertible: true,
        place: cx.program.source.place(cx.model[likelihood.target].span),
    }
}
