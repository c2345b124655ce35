//! Expressions become nodes of the graph. Those of the data alone fold to constants.
//!
//! What a parameter or an outcome stands for differs between passes, so each pass supplies an
//! [`Environment`]. Parameters are asked for as they are met.

pub mod areal;
pub mod bases;
pub mod correlated;
pub mod distributions;
pub mod elementwise;
pub mod fields;
pub mod lkj;
pub mod log_density;
pub mod markov;
pub mod output;
mod recursion;
pub mod reductions;
pub mod spaces;
#[cfg(test)]
mod tests;
mod time;
mod value;

use std::collections::HashMap;
use std::rc::Rc;

pub use value::{Context, Missing, Value, either, missing_mask};

use crate::frame::{Domain, SCALAR};
use crate::shapes::Typed;
use crate::tree::{
    BasisId, Column, Estimate, ExprId, ExprKind, Item, Name, ParameterId, Root, SpaceId,
    VariogramId, Vector,
};
use crate::{GpChoice, Quantity};
use fields::Processes;
use phcdsl_basis::Eigenbasis;
use phcdsl_diagnostic::{Result, Span};
use phcdsl_gp::Variogram;
use phcdsl_graph::{Builder, Index, NodeId};
use spaces::Space;

pub trait Environment<'a> {
    fn lowering(&mut self) -> &mut Lowering<'a>;

    fn parameter(&mut self, at: ParameterId) -> Result<Value>;

    /// Which of these hidden states are drawn anew, and a node with a uniform number for each that is.
    fn drawn_states(&mut self, _: &Domain) -> Option<(Vec<bool>, NodeId)> {
        None
    }

    fn column(&mut self, column: &Column, span: Span, _: Outcomes) -> Value {
        let cx = self.lowering().cx;
        let values = cx.frame.column(column.table, &column.name);
        let missing = missing_mask(cx.blanks(column, &values));
        let domain = cx.frame.placed[column.table].domain.clone();
        Value { node: cx.builder.constant(values), domain, missing, span }
    }
}

/// Which values an outcome's column has at some place in an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Outcomes {
    Observed,
    /// Inside a lag or the like, a prediction's simulated outcomes stand in for the data.
    Simulated,
}

/// What has been lowered so far. Passes hand it on, so that no work on the data is done twice.
pub struct Lowering<'a> {
    pub cx: Context<'a>,
    pub processes: Processes,
    pub notes: Notes,
    /// In the order that they were first needed.
    pub spaces: Vec<(SpaceId, Rc<Space>)>,
    pub given: correlated::Given,
    bases: HashMap<(BasisId, Outcomes), bases::Columns>,
    eigenbases: HashMap<BasisId, Rc<Eigenbasis>>,
    variograms: HashMap<VariogramId, Rc<Variogram>>,
    values: HashMap<(ExprId, Outcomes), Value>,
    recursions: HashMap<usize, Vec<Value>>,
    filters: HashMap<usize, Rc<markov::Filter>>,
    /// What functions along time see.
    past: Outcomes,
}

/// Remarks for the user, each made once.
#[derive(Default)]
pub struct Notes(pub Vec<String>);

impl Notes {
    pub fn add(&mut self, note: String) {
        if !self.0.contains(&note) {
            self.0.push(note);
        }
    }
}

impl<'a> Lowering<'a> {
    pub fn new(typed: &'a Typed<'a>, builder: &'a Builder, gp: GpChoice, predicts: bool) -> Self {
        Lowering {
            cx: Context {
                typed,
                program: typed.program,
                model: typed.model,
                frame: &typed.frame,
                builder,
            },
            processes: Processes::new(gp, predicts),
            notes: Notes::default(),
            spaces: Vec::new(),
            given: correlated::Given::Earlier,
            bases: HashMap::new(),
            eigenbases: HashMap::new(),
            variograms: HashMap::new(),
            values: HashMap::new(),
            recursions: HashMap::new(),
            filters: HashMap::new(),
            past: if predicts { Outcomes::Simulated } else { Outcomes::Observed },
        }
    }
}

pub fn value(env: &mut dyn Environment, id: ExprId) -> Result<Value> {
    value_with(env, id, Outcomes::Observed)
}

fn value_with(env: &mut dyn Environment, id: ExprId, outcomes: Outcomes) -> Result<Value> {
    if let Some(value) = env.lowering().values.get(&(id, outcomes)) {
        return Ok(value.clone());
    }
    let cx = env.lowering().cx;
    let expr = &cx.model[id];
    let value = Value { span: expr.span, ..expression(env, id, outcomes)? };
    cx.check_size(expr.span)?;
    // A scalar costs nothing to keep, and may be a statistic of every pair of sites.
    if expr.is_shared || value.domain == SCALAR {
        env.lowering().values.insert((id, outcomes), value.clone());
    }
    Ok(value)
}

fn expression(env: &mut dyn Environment, id: ExprId, outcomes: Outcomes) -> Result<Value> {
    let (cx, past) = (env.lowering().cx, env.lowering().past);
    let (span, domain) = (cx.model[id].span, cx.typed.domain(id));
    // A statistic sees simulated outcomes only if it is taken within each time.
    let grouped =
        || if cx.frame.time_axis(domain).is_some() { outcomes } else { Outcomes::Observed };
    let mut operand = |id: ExprId, outcomes| value_with(env, id, outcomes);
    Ok(match cx.model[id].kind {
        ExprKind::Number(value) => cx.number(value, span),
        ExprKind::Missing => Value {
            missing: missing_mask([Some(Missing::Stated)].into_iter()),
            ..cx.number(f64::NAN, span)
        },
        ExprKind::Column(ref column) => env.column(column, span, outcomes),
        ExprKind::Time(_) => time::times(cx, domain, span),
        ExprKind::Parameter(at) => env.parameter(at)?,
        ExprKind::Reference { target, .. } => operand(target, outcomes)?,
        ExprKind::Broadcast { value, .. } => cx.expand(&operand(value, outcomes)?, domain),
        ExprKind::Map(map, x) => elementwise::map(cx, map, &operand(x, outcomes)?, span),
        ExprKind::Binary(operator, a, b) => {
            let operands = [&operand(a, outcomes)?, &operand(b, outcomes)?];
            elementwise::binary(cx, operator, operands, domain, span)
        }
        ExprKind::Fold(fold, ref all) => {
            let mut so_far = operand(all[0], outcomes)?;
            for &next in &all[1..] {
                so_far =
                    elementwise::fold(cx, fold, [&so_far, &operand(next, outcomes)?], domain, span);
                cx.check_size(span)?;
            }
            so_far
        }
        ExprKind::If { condition, yes, no } => {
            let operands =
                [&operand(condition, outcomes)?, &operand(yes, outcomes)?, &operand(no, outcomes)?];
            elementwise::choose(cx, operands, domain, span)
        }
        ExprKind::IsMissing(x) => elementwise::presence(cx, &operand(x, outcomes)?, false),
        ExprKind::FromMoments { moments, argument, ref given } => {
            let (mean, sd) = (operand(given[0], outcomes)?, operand(given[1], outcomes)?);
            let upper =
                given.get(2).map_or(Ok(cx.number(1.0, span)), |&id| operand(id, outcomes))?;
            cx.combine([&mean, &sd, &upper], domain, span, |[mean, sd, upper]| {
                moments.arguments(mean, sd, upper)[argument]
            })
        }
        ExprKind::Reduce { statistic, x, .. } => {
            reductions::reduction(cx, statistic, &operand(x, grouped())?, domain, span)?
        }
        ExprKind::Distances(statistic, sites) => {
            reductions::of_sample(cx, statistic, space(env, sites)?.distances(statistic), span)?
        }
        ExprKind::Semivariances(statistic, of) => {
            reductions::of_sample(cx, statistic, variogram(env, of)?.semivariances(), span)?
        }
        ExprKind::Standardize(x) => {
            let [mean, sd] = reductions::mean_and_sd(cx, &operand(x, Outcomes::Observed)?, span)?;
            cx.combine([&operand(x, outcomes)?, &mean, &sd], domain, span, |[x, mean, sd]| {
                (x - mean) / sd
            })
        }
        ExprKind::Regression { coefficient, y, x, .. } => {
            let (points, both) =
                (cx.typed.join(&[y, x])?, [&operand(y, grouped())?, &operand(x, grouped())?]);
            reductions::regression(cx, coefficient, both, (&points, domain), span)?
        }
        ExprKind::Lag { x, steps } => time::lag(cx, &operand(x, past)?, &operand(steps, past)?)?,
        ExprKind::MovingAverage { x, window } => {
            let (x, window) = (operand(x, past)?, operand(window, past)?);
            time::moving_average(cx, &x, time::step_count(cx, &window)?, span)?
        }
        ExprKind::Vector(Vector::Dot { basis, coefficients }) => {
            let (coefficients, columns) =
                (operand(coefficients, outcomes)?, bases::columns(env, basis, outcomes)?);
            bases::dot(cx, (&columns, cx.model[basis].dim), &coefficients, (domain, span))
        }
        ExprKind::Vector(Vector::SpectralSd { basis, sill, ref ranges, kernel }) => {
            bases::spectral_sd(env, (basis, kernel), (sill, ranges), (domain, span))?
        }
        ExprKind::Vector(Vector::Eigenvalue { basis }) => {
            let shares = bases::eigenbasis(env, basis)?.shares.clone();
            Value::complete(cx.builder.constant(shares), domain.clone(), span)
        }
        ExprKind::Vector(Vector::Element { x, dim, ref labels }) => {
            bases::element(cx, &operand(x, outcomes)?, dim, cx.typed.labelled(dim, labels, span)?)
        }
        ExprKind::Vector(Vector::Conditional { of, member, argument }) => {
            correlated::conditional(env, &cx.model[of], member, argument)?
        }
        ExprKind::Cumsum(x) => time::cumsum(cx, &operand(x, past)?),
        ExprKind::Recurrence { input, coefficient, first } => {
            let first = first.map(|first| operand(first, past)).transpose()?;
            let operands = [&operand(input, past)?, &operand(coefficient, past)?];
            time::recurrence(cx, operands, first.as_ref(), domain)
        }
        ExprKind::Member { .. } => unreachable!("it is lowered one time after another"),
        ExprKind::Recursion { of, member } => recursion::member(env, of, member, domain)?,
        ExprKind::State { of, state, given } => markov::probability(env, of, state, given)?,
        ExprKind::FittedVariogram { estimate, variogram: of, kernel } => {
            let (sill, range) = variogram(env, of)?.fit(kernel);
            let fitted = match estimate {
                Estimate::Sill => sill,
                Estimate::Range => range,
            };
            cx.number(fitted, span)
        }
    })
}

pub fn space(env: &mut dyn Environment, id: SpaceId) -> Result<Rc<Space>> {
    if let Some((_, space)) = env.lowering().spaces.iter().find(|known| known.0 == id) {
        return Ok(space.clone());
    }
    let cx = env.lowering().cx;
    let coordinates = cx.model[id].coordinates.iter().map(|&axis| value(env, axis));
    let space = Rc::new(Space::new(cx, id, &coordinates.collect::<Result<Vec<_>>>()?)?);
    env.lowering().spaces.push((id, space.clone()));
    Ok(space)
}

fn variogram(env: &mut dyn Environment, id: VariogramId) -> Result<Rc<Variogram>> {
    if let Some(variogram) = env.lowering().variograms.get(&id) {
        return Ok(variogram.clone());
    }
    let cx = env.lowering().cx;
    let (sites, x) = (space(env, cx.model[id].space)?, value(env, cx.model[id].x)?);
    let variogram = Rc::new(sites.variogram(cx, &x, cx.model[id].span)?);
    env.lowering().variograms.insert(id, variogram.clone());
    Ok(variogram)
}

/// Lowers every parameter and definition, needed or not, and gives the derived quantities.
pub fn whole_model(env: &mut dyn Environment) -> Result<Vec<Quantity>> {
    let (cx, mut derived) = (env.lowering().cx, Vec::new());
    for root in cx.model.roots() {
        match root {
            Root::Parameter(at) => drop(env.parameter(at)?),
            Root::Definition(definition) => match definition.value {
                Item::Numbers(id) => {
                    let value = Value { span: definition.name.span, ..value(env, id)? };
                    if definition.reported {
                        derived.push(reported(cx, &definition.name, &value)?);
                    }
                }
                Item::Basis(id) => drop(bases::columns(env, id, Outcomes::Observed)?),
                Item::Neighbours(_) => {}
                Item::Space(id) => drop(space(env, id)?),
                Item::Variogram(id) => drop(variogram(env, id)?),
            },
        }
    }
    env.lowering().notes.0.extend(unused_parameters(cx)?);
    Ok(derived)
}

/// The elements that have a value.
fn reported(cx: Context, name: &Name, value: &Value) -> Result<Quantity> {
    let domain: &Domain = &value.domain;
    let elements = 0..cx.frame.size(domain) as u32;
    let present: Index = elements.filter(|&at| value.missing(at as usize).is_none()).collect();
    if present.is_empty() {
        cx.require_complete(value)?;
    }
    let element_name = |&at: &u32| cx.frame.element_name(&name.text, domain, at as usize);
    Ok(Quantity {
        name: name.text.clone(),
        dims: cx.frame.dims(domain),
        elements: present.iter().map(element_name).collect(),
        node: cx.builder.gather(value.node, &present),
    })
}

/// A note on them. One that nothing uses is most often a slip, and with an unbounded flat prior it
/// would drift for ever.
fn unused_parameters(cx: Context) -> Result<Option<String>> {
    use crate::tree::DistributionKind::Independent;
    if cx.model.likelihoods.is_empty() {
        return Ok(Some("the model has no likelihood, so the draws are from its priors".into()));
    }
    let unused = cx.model.unused_parameters();
    for parameter in &unused {
        if matches!(&parameter.prior.kind, Independent(dist) if dist.has_flat() && dist.arguments().len() < 2)
        {
            let message =
                format!("`{}` has a flat prior, and no likelihood uses it", parameter.name.text);
            return Err(cx.error(parameter.name.span, message).with_hint("use it, or remove it"));
        }
    }
    let more =
        if unused.len() > 1 { format!(" (or {} more)", unused.len() - 1) } else { String::new() };
    Ok(unused
        .first()
        .map(|first| format!("no likelihood uses the parameter `{}`{more}", first.name.text)))
}
