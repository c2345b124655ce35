//! The prediction pass: a graph that takes one draw of the parameters and gives the distribution of
//! each wanted row. What the draw lacks, such as next year's effects, is drawn from its prior.

mod forecasts;
mod inverse;
mod joint;
mod observations;

mod outline;
mod parameters;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

pub use outline::Outline;

use crate::frame::Domain;
use crate::lower::correlated::Given;
use crate::lower::output::{self, Parameters};
use crate::lower::{self, Environment, Lowering, Outcomes, Value, missing_mask};
use crate::marginalisation::Marginalisation;
use crate::tree::{Column, DistributionKind, ParameterId};
use crate::{Compiled, Request};
use phcdsl_diagnostic::{Result, Span};
use phcdsl_dist::{Dist, Family};
use phcdsl_graph::{NodeId, Op};

struct Prediction<'a> {
    lowering: Lowering<'a>,
    request: &'a Request,
    /// The draw, and the place of each name in it.
    draw: NodeId,
    places: HashMap<&'a str, u32>,
    parameters: Parameters,
    /// The independent priors, in the order that they were met.
    priors: Vec<(ParameterId, Dist<NodeId>)>,
    shocks: Vec<(NodeId, usize)>,
}

/// `names` are those of the values in a draw.
pub fn run<'a>(
    mut lowering: Lowering<'a>,
    marginalisation: &'a Marginalisation,
    names: &'a [String],
    request: &'a Request,
) -> Result<Compiled> {
    lowering.given = match request {
        Request::Observed | Request::HeldOut { .. } => Given::Others,
        Request::Simulation | Request::Forecast { .. } => Given::Simulated,
    };
    let mut prediction = Prediction {
        request,
        draw: lowering.cx.builder.free(names.len()).0,
        places: names.iter().map(String::as_str).zip(0..).collect(),
        parameters: Parameters::new(lowering.cx),
        priors: Vec::new(),
        shocks: Vec::new(),
        lowering,
    };
    let derived = match request {
        Request::Observed | Request::Simulation => lower::whole_model(&mut prediction)?,
        // Only what is needed is lowered: the rest may lack data at new sites.
        Request::Forecast { .. } | Request::HeldOut { .. } => Vec::new(),
    };
    let (observations, forecast) = observations::all(&mut prediction, marginalisation)?;
    let is_outlined = matches!(request, Request::Observed);
    let outline = if is_outlined { outline::of(&mut prediction)? } else { Outline::default() };
    let Prediction { lowering, parameters, shocks, .. } = prediction;
    let rest = output::finish(lowering, parameters, Vec::new());
    Ok(Compiled { derived, observations, forecast, shocks, outline, ..rest })
}

impl<'a> Environment<'a> for Prediction<'a> {
    fn lowering(&mut self) -> &mut Lowering<'a> {
        &mut self.lowering
    }

    fn parameter(&mut self, at: ParameterId) -> Result<Value> {
        let cx = self.lowering.cx;
        if let Some(value) = self.parameters.value(cx, at) {
            return Ok(value);
        }
        match &cx.model.parameters[at].prior.kind {
            DistributionKind::Independent(dist) => parameters::independent(self, at, dist)?,
            DistributionKind::Joint(prior) => joint::add(self, at, prior)?,
            DistributionKind::Gp(gp) => parameters::field(self, at, gp)?,
        }
        Ok(self.parameters.value(cx, at).expect("the parameter was recorded just now"))
    }

    fn drawn_states(&mut self, domain: &Domain) -> Option<(Vec<bool>, NodeId)> {
        let cx = self.lowering.cx;
        let fitted = cx.frame.fitted(domain, &[]);
        let is_drawn = |at: usize| {
            matches!(self.request, Request::Simulation)
                || !fitted[at]
                || cx.frame.is_drawn_anew(domain, at)
        };
        let is_drawn: Vec<bool> = (0..fitted.len()).map(is_drawn).collect();
        let count =
            Some(is_drawn.iter().filter(|drawn| **drawn).count()).filter(|count| *count > 0)?;
        let known = cx
            .builder
            .constant(is_drawn.iter().map(|&drawn| if drawn { f64::NAN } else { 0.5 }).collect());
        let dist = Dist::of(Family::Uniform, [0.0, 1.0].map(|end| cx.builder.number(end)));
        let node = cx.builder.push(Op::Draw { known, dist, sorted: false }, fitted.len());
        self.shocks.push((node, count));
        Some((is_drawn, node))
    }

    fn column(&mut self, column: &Column, span: Span, outcomes: Outcomes) -> Value {
        let cx = self.lowering.cx;
        let statement = cx.model.likelihoods.iter().position(|one| one.outcome == *column);
        let mut values = cx.frame.column(column.table, &column.name);
        if let Request::HeldOut { observation, elements } = self.request
            && statement == Some(*observation)
        {
            elements.iter().for_each(|&element| values[element as usize] = f64::NAN);
        }
        let mut reasons: Vec<_> = cx.blanks(column, &values).collect();
        let statement = statement.filter(|_| outcomes == Outcomes::Simulated);
        let node = match statement.zip(self.simulated_elements(column.table)) {
            Some((column, elements)) => {
                elements.iter().for_each(|&element| reasons[element] = None);
                cx.builder.push(Op::Outcome { column, initial: values.into() }, reasons.len())
            }
            None => cx.builder.constant(values),
        };
        let domain = cx.frame.placed[column.table].domain.clone();
        Value { node, domain, missing: missing_mask(reasons.into_iter()), span }
    }
}

impl Prediction<'_> {
    /// The elements of a table that are simulated one time after another.
    fn simulated_elements(&self, table: usize) -> Option<&[usize]> {
        if matches!(self.request, Request::Simulation) {
            return Some(&[]);
        }
        let targets = self.lowering.cx.frame.targets.as_ref()?;
        (targets.wanted.table == table && !targets.steps.is_empty()).then_some(&targets.steps[..])
    }

    /// Adds a node that draws `unknown` of a parameter's `len` values.
    fn drawn(&mut self, at: ParameterId, op: Op, len: usize, unknown: usize) -> NodeId {
        let cx = self.lowering.cx;
        let node = cx.builder.push(op, len);
        if cx.frame.time_axis(&cx.typed.parameters[at].domain).is_some() {
            self.shocks.push((node, unknown));
        }
        node
    }
}
