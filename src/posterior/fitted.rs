//! A finished fit, and the forecasts that follow from it.

use super::{Draws, Predictive, Replay};
use crate::compile::{ForecastPlan, GpChoice, Program, Request, Sites, Subject};
use crate::diagnostic::{Diagnostic, Result};
use crate::table::Table;

/// Everything that prediction needs.
#[derive(Clone, Copy)]
pub struct Fitted<'a> {
    pub program: &'a Program,
    pub tables: &'a [Table],
    pub gp: GpChoice,
    pub draws: &'a Draws,
    pub seed: u64,
}

pub struct Forecasts {
    /// `None` for a model without time.
    pub year: Option<i32>,
    pub sites: Vec<(String, Outlook)>,
    /// Sites that cannot be forecast, and why.
    pub skipped: Vec<(String, String)>,
}

/// One site's forecast.
pub enum Outlook {
    /// Of an outcome: a law for each draw.
    Laws(Predictive),
    /// Of a derived quantity: its value in each draw, and the share of draws that gave none.
    Values(Vec<f64>, f64),
}

impl Outlook {
    /// The share of draws left out as invalid.
    pub fn dropped(&self) -> f64 {
        match self {
            Outlook::Laws(predictive) => predictive.dropped,
            Outlook::Values(_, dropped) => *dropped,
        }
    }
}

impl Fitted<'_> {
    /// Calls `visit` after running each of up to `most` evenly spaced draws.
    pub fn replay(
        &self,
        request: &Request,
        most: usize,
        mut visit: impl FnMut(&Replay),
    ) -> Result<(Replay, usize)> {
        let stride = self.draws.count().div_ceil(most.max(1)).max(1);
        let count = self.draws.count().div_ceil(stride);
        let mut replay = Replay::new(
            self.program,
            self.tables,
            self.gp,
            &self.draws.names,
            request,
            (self.seed, count),
        )?;
        for (number, values) in self.draws.rows().step_by(stride).enumerate() {
            replay.run(number, values);
            visit(&replay);
        }
        Ok((replay, count))
    }

    /// From up to `most` of the draws.
    pub fn forecast(&self, sites: Sites, year: Option<i32>, most: usize) -> Result<Forecasts> {
        let (mut laws, mut values) = (Vec::new(), Vec::new());
        let (replay, count) = self.replay(&Request::Forecast { sites, year }, most, |replay| {
            let Some(plan) = &replay.compiled.forecast else { return };
            laws.resize_with(plan.sites.len(), Vec::new);
            values.resize_with(plan.sites.len(), Vec::new);
            for (site, (_, place)) in plan.sites.iter().enumerate() {
                match plan.subject {
                    Subject::Observation(observation) => {
                        laws[site].extend(replay.law(observation, *place))
                    }
                    Subject::Quantity(node) => values[site]
                        .extend(Some(replay.values(node)[*place]).filter(|x| x.is_finite())),
                }
            }
        })?;
        let Some(ForecastPlan { year, subject, sites: places, mut skipped }) =
            replay.compiled.forecast
        else {
            return Err(Diagnostic::new("the model has nothing to forecast"));
        };
        let mut sites = Vec::new();
        for (((site, place), laws), values) in places.into_iter().zip(laws).zip(values) {
            let dropped = 1.0 - (laws.len() + values.len()) as f64 / count as f64;
            match subject {
                _ if dropped == 1.0 => {
                    skipped.push((site, "no draw gives it a valid distribution".into()))
                }
                Subject::Quantity(_) => sites.push((site, Outlook::Values(values, dropped))),
                Subject::Observation(at) => {
                    let observation = &replay.compiled.observations[at];
                    observation.require_invertible()?;
                    let row = &observation.rows[place];
                    sites.push((
                        site,
                        Outlook::Laws(Predictive {
                            laws,
                            shift: row.shift,
                            scale: row.scale,
                            dropped,
                        }),
                    ));
                }
            }
        }
        Ok(Forecasts { year, sites, skipped })
    }
}
