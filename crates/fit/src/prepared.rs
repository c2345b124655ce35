//! From the pooled fit to the full model: its forms, and the modes that its chains start from.

use std::sync::Arc;

use crate::modes::Modes;
use crate::pooled::Pooled;
use crate::start::Start;
use phcdsl_compile::{
    Compiled, GpChoice, Parameter, Parameterisation, PilotEstimates, Program, Purpose, compile,
};
use phcdsl_diagnostic::Result;
use phcdsl_eval::{Native, Plan};
use phcdsl_sampler::Algorithm;
use phcdsl_table::Table;

/// How often the pilot estimates are measured again, at the start that they led to.
const MAX_PILOT_ROUNDS: usize = 3;

pub struct Inputs<'a> {
    pub program: &'a Program,
    pub tables: &'a [Table],
    pub gp: GpChoice,
    pub algorithm: Algorithm,
}

/// The full model in the forms that these pilot estimates lead to.
pub struct Prepared {
    pub compiled: Compiled,
    pub pilots: PilotEstimates,
    pub plan: Arc<Plan>,
    pub start: Start,
}

impl Inputs<'_> {
    /// Leaves `pooled` at the optimum that its priors are to be judged by.
    pub fn prepare(&self, pooled: &mut Pooled) -> Result<(Prepared, Modes)> {
        let mut optima = pooled.other_optima();
        let (first, untempered) = self.tempered_or_not(pooled)?;
        let prepared = self.refined(pooled, first)?;
        let modes = prepared.modes(pooled, &mut optima);
        // The effects' forms were tuned at the pooled optimum, so that should be the right one.
        match modes.greatest_origin().checked_sub(1).and_then(|at| optima.get_mut(at)) {
            Some(better) if !prepared.pilots.is_empty() => {
                std::mem::swap(better, &mut pooled.position);
                let first = self.at_optimum(pooled)?;
                let prepared = self.refined(pooled, first)?;
                let modes = prepared.modes(pooled, &mut optima);
                Ok((prepared, modes))
            }
            _ => {
                // Only the rows at their full weight can contradict a prior.
                untempered.into_iter().for_each(|optimum| pooled.position = optimum);
                Ok((prepared, modes))
            }
        }
    }

    /// The graph that draws the fields which were integrated out, if any were.
    pub fn recovering(&self, prepared: &Prepared) -> Result<Option<Compiled>> {
        let is_needed = prepared.compiled.parameters.iter().any(Parameter::is_integrated);
        is_needed
            .then(|| self.compile(&prepared.pilots, |forms| Purpose::Recover(forms)))
            .transpose()
    }

    fn compile(
        &self,
        pilots: &PilotEstimates,
        purpose: fn(&PilotEstimates) -> Purpose,
    ) -> Result<Compiled> {
        // Metropolis moves one value at a time, which is cheap only in the centred form.
        let forms = if self.algorithm == Algorithm::Mh { &PilotEstimates::new() } else { pilots };
        compile(self.program, self.tables, self.gp, purpose(forms))
    }

    pub fn planned(&self, pilots: &PilotEstimates) -> Result<(Compiled, Arc<Plan>)> {
        let compiled = self.compile(pilots, |forms| Purpose::Fit(forms))?;
        let plan = Arc::new(Plan::density(&compiled.graph));
        Ok((compiled, plan))
    }

    fn with_pilots(&self, pooled: &Pooled, pilots: PilotEstimates) -> Result<Prepared> {
        let (compiled, plan) = self.planned(&pilots)?;
        let density = &mut Native::new(plan.clone(), 1);
        let start = Start::find(self.program, &compiled, (pooled, &pilots), density)?;
        Ok(Prepared { compiled, pilots, plan, start })
    }

    fn at_optimum(&self, pooled: &mut Pooled) -> Result<Prepared> {
        let pilots = pooled.pilots();
        self.with_pilots(pooled, pilots)
    }

    /// If the tempered optimum serves, moves `pooled` there, and also returns the one that it left.
    fn tempered_or_not(&self, pooled: &mut Pooled) -> Result<(Prepared, Option<Vec<f64>>)> {
        let plain = self.at_optimum(pooled)?;
        let may_temper = !self.program.keeps_earlier_coordinates();
        let Some(tempered) = may_temper.then(|| pooled.tempered_optimum()).flatten() else {
            return Ok((plain, None));
        };
        let untempered = std::mem::replace(&mut pooled.position, tempered);
        match self.at_optimum(pooled) {
            // Priors in the wrong unit draw the tempered optimum away from the data.
            Ok(own) if !plain.start.is_far_better_than(&own.start) => Ok((own, Some(untempered))),
            _ => {
                pooled.position = untempered;
                Ok((plain, None))
            }
        }
    }

    fn refined(&self, pooled: &mut Pooled, mut prepared: Prepared) -> Result<Prepared> {
        let is_partial = |one: &Parameter| one.form == Some(Parameterisation::Partial);
        for _ in 0..MAX_PILOT_ROUNDS {
            let Prepared { compiled, start, .. } = &prepared;
            let nearer = (compiled.parameters.iter().any(is_partial))
                .then(|| pooled.pilots_near(compiled, start.centre()));
            let Some(nearer) = nearer.flatten() else { break };
            prepared = self.with_pilots(pooled, nearer)?;
            // Conditioned fields let the optimiser get much nearer, so they are measured again.
            if self.program.keeps_earlier_coordinates()
                || prepared.pilots.values().all(|pilot| pilot.conditioning.earlier.is_empty())
            {
                break;
            }
        }
        Ok(prepared)
    }
}

impl Prepared {
    /// Drops those of the other pooled `optima` from which the full model has no start.
    fn modes(&self, pooled: &Pooled, optima: &mut Vec<Vec<f64>>) -> Modes {
        let Prepared { compiled, pilots, plan, start } = self;
        let density = &mut Native::new(plan.clone(), 1);
        let mut candidates = vec![start.clone()];
        optima.retain(|optimum| {
            let start = Start::near(compiled, (pooled, optimum), pilots, density);
            start.map(|start| candidates.push(start)).is_some()
        });
        candidates.extend(start.dispersed(compiled, pooled, density));
        Modes::weigh(compiled, density, candidates)
    }
}
