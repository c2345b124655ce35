//! Parameterisation: which of the sampler's coordinates each parameter has, and how it is made
//! from them. This pass only decides; [`density`](super::density) writes the formulas.
//!
//! Centred and noncentred forms are those of Papaspiliopoulos, Roberts and Sköld (2007), "A general
//! framework for the parametrization of hierarchical models". The partial form lies between them,
//! by how much the data say of each element.

mod constants;
mod display;
mod fields;
mod scalars;
#[cfg(test)]
mod tests;
mod walls;

use std::ops::Range;
use std::sync::Arc;

pub use walls::Wall;

use crate::lower::Lowering;
use crate::lower::fields::{Layout, process};
use crate::marginalisation::Marginalisation;
use crate::tree::{DistributionKind, ExprId, ExprKind, Gp, Joint, Model, ParameterId, Root};
use crate::{Parameterisation, PilotEstimate, PilotEstimates};
use constants::Constants;
use phcdsl_diagnostic::Result;
use phcdsl_dist::Dist;
use phcdsl_gp::{Preconditioner, Process, Separable};

#[derive(Clone, Copy)]
pub enum Goal<'a> {
    /// Fields and group effects are their prior's mean plus an offset that has no prior.
    Pool,
    Sample(&'a PilotEstimates),
    /// The same, and a field that is integrated out has its standard Normal variates.
    Recover(&'a PilotEstimates),
    /// The coordinates are the parameters' own values.
    Constrained,
}

/// For each parameter.
pub struct Placements<'a>(pub Vec<Placement<'a>>);

pub struct Placement<'a> {
    pub coordinates: Range<usize>,
    pub strategy: Strategy<'a>,
    /// Those that a transformed parameter is kept within.
    pub walls: Vec<Wall>,
}

pub enum Strategy<'a> {
    Transformed(Transform),
    /// Independent group effects from a family with a location and a scale.
    Effect(EffectParameterisation<'a>),
    Field(Layout, FieldParameterisation<'a>),
    Joint(JointParameterisation<'a>),
    /// Made along with this field, whose mean it is.
    MeanOf(ParameterId),
}

/// From the whole line to a prior's support.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Transform {
    Identity,
    /// The log of the distance above the lower bound.
    Lower,
    Upper,
    /// The logit of the share of the way between the bounds.
    Interval,
    /// For a field's sill or sd: its log, less `power` times the log of the field's range.
    Microergodic {
        range: ParameterId,
        power: f64,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum EffectParameterisation<'a> {
    Offset,
    Centred,
    NonCentred,
    Partial(&'a PilotEstimate),
}

#[derive(Clone, Copy, Debug)]
pub enum JointParameterisation<'a> {
    /// The coordinates are the parameter's own values, whatever constrains them.
    Values,
    /// For a correlation matrix: the inverse tanh of its partial correlations.
    Partials,
    Effect(EffectParameterisation<'a>),
}

pub enum FieldParameterisation<'a> {
    Offset,
    Centred(Arc<Process>),
    /// Centred, with a density from the eigenvectors of its correlations, which one nugget leaves as
    /// they are.
    Spectral(Arc<Separable>),
    NonCentred(Arc<Process>),
    /// Noncentred, with a second coordinate at each site for the nugget.
    Split(Arc<Process>),
    Partial(PartialField<'a>),
    /// With the process that draws it, if the goal is to.
    Integrated(Option<Arc<Process>>),
}

pub struct PartialField<'a> {
    pub process: Arc<Process>,
    pub preconditioner: Arc<Preconditioner>,
    /// The field's roughness is its sill over this power of its range.
    pub power: f64,
    pub pilot: &'a PilotEstimate,
    pub mean: Option<FieldMean>,
}

/// A field's mean, sampled as its distance from the field's own level. The two differ by about the
/// square root of the sill. Sampled apart, they make a funnel that narrows as the sill falls.
pub struct FieldMean {
    pub parameter: ParameterId,
    pub prior: Dist<f64>,
    /// Of the Normal that its prior is like.
    pub centre: f64,
    pub precision: f64,
}

impl Placements<'_> {
    /// See [`Compiled::ranges`](crate::Compiled::ranges).
    pub fn ranges(&self) -> Vec<usize> {
        let is_range = |at: usize| {
            self.0.iter().any(|one| {
                matches!(one.strategy, Strategy::Transformed(Transform::Microergodic { range, .. }) if range == at)
            })
        };
        (0..self.0.len())
            .filter(|&at| is_range(at))
            .map(|at| self.0[at].coordinates.start)
            .collect()
    }
}

impl Strategy<'_> {
    pub fn form(&self) -> Option<Parameterisation> {
        use {EffectParameterisation as Effect, FieldParameterisation as Field};
        match self {
            Strategy::Joint(JointParameterisation::Effect(form)) => Strategy::Effect(*form).form(),
            Strategy::Transformed(_) | Strategy::Joint(_) => None,
            Strategy::Field(_, Field::Integrated(_)) => Some(Parameterisation::Integrated),
            Strategy::Effect(Effect::Offset | Effect::Centred)
            | Strategy::Field(_, Field::Offset | Field::Centred(_) | Field::Spectral(_)) => {
                Some(Parameterisation::Centred)
            }
            Strategy::Effect(Effect::NonCentred)
            | Strategy::Field(_, Field::NonCentred(_) | Field::Split(_)) => {
                Some(Parameterisation::NonCentred)
            }
            Strategy::Effect(Effect::Partial(_))
            | Strategy::Field(_, Field::Partial(_))
            | Strategy::MeanOf(_) => Some(Parameterisation::Partial),
        }
    }
}

pub fn run<'g>(
    lowering: &mut Lowering,
    goal: Goal<'g>,
    marginalisation: &Marginalisation,
) -> Result<Placements<'g>> {
    let model = lowering.cx.model;
    let mut planner = Planner {
        model,
        constants: Constants(lowering),
        goal,
        is_integrated: (0..model.parameters.len())
            .map(|at| marginalisation.integrates(at))
            .collect(),
        placements: model.parameters.iter().map(|_| None).collect(),
        is_visited: vec![false; model.exprs.len()],
        dimension: 0,
    };
    for root in model.roots() {
        match root {
            Root::Parameter(at) => planner.parameter(at)?,
            Root::Definition(definition) => planner.visit(model.expressions(definition.value))?,
        }
    }
    // Every parameter is a root, so none is left out.
    Ok(Placements(planner.placements.into_iter().flatten().collect()))
}

/// Walks the model depth first, and gives out coordinates in the order that it meets parameters.
struct Planner<'l, 'a, 'g> {
    model: &'a Model,
    constants: Constants<'l, 'a>,
    goal: Goal<'g>,
    placements: Vec<Option<Placement<'g>>>,
    is_integrated: Vec<bool>,
    is_visited: Vec<bool>,
    dimension: usize,
}

impl<'g> Planner<'_, '_, 'g> {
    fn visit(&mut self, exprs: impl IntoIterator<Item = ExprId>) -> Result<()> {
        for id in exprs {
            if self.model[id].is_data || std::mem::replace(&mut self.is_visited[id.0], true) {
                continue;
            }
            match &self.model[id].kind {
                ExprKind::Parameter(at) => self.parameter(*at)?,
                other => self.visit(self.model.operands(other))?,
            }
        }
        Ok(())
    }

    fn place(&mut self, at: ParameterId, strategy: Strategy<'g>) {
        let cx = self.constants.0.cx;
        let len = match strategy {
            Strategy::Field(_, FieldParameterisation::Integrated(None)) => 0,
            Strategy::Field(ref layout, FieldParameterisation::Split(_)) => {
                2 * layout.elements.len()
            }
            _ => cx.frame.size(&cx.typed.parameters[at].domain),
        };
        let coordinates = self.dimension..self.dimension + len;
        self.dimension += len;
        let is_squeezed =
            matches!(strategy, Strategy::Transformed(_)) && !matches!(self.goal, Goal::Constrained);
        let walls = if is_squeezed { walls::walls(self.model, at) } else { Vec::new() };
        self.placements[at] = Some(Placement { coordinates, strategy, walls });
    }

    fn pilot(&self, at: ParameterId) -> Option<&'g PilotEstimate> {
        match self.goal {
            Goal::Sample(pilots) | Goal::Recover(pilots) => {
                pilots.get(&self.model.parameters[at].name.text)
            }
            Goal::Pool | Goal::Constrained => None,
        }
    }

    fn parameter(&mut self, at: ParameterId) -> Result<()> {
        if self.placements[at].is_some() {
            return Ok(());
        }
        match &self.model.parameters[at].prior.kind {
            DistributionKind::Independent(dist) => self.independent(at, dist),
            DistributionKind::Gp(gp) => self.field(at, gp),
            DistributionKind::Joint(joint) => self.joint(at, joint),
        }
    }

    fn joint(&mut self, at: ParameterId, joint: &Joint) -> Result<()> {
        let parameter = &self.model.parameters[at];
        self.visit(self.model.arguments(&parameter.prior))?;
        let form = match (self.goal, joint) {
            (Goal::Constrained, _) => JointParameterisation::Values,
            (_, Joint::Lkj { .. }) => JointParameterisation::Partials,
            (Goal::Pool, _) => JointParameterisation::Effect(EffectParameterisation::Offset),
            (Goal::Sample(_) | Goal::Recover(_), _) => {
                JointParameterisation::Effect(effect_form(parameter.form, self.pilot(at)))
            }
        };
        self.place(at, Strategy::Joint(form));
        Ok(())
    }

    fn independent(&mut self, at: ParameterId, dist: &Dist<ExprId>) -> Result<()> {
        for member in self.model.group(at) {
            self.visit(self.model.arguments(&self.model.parameters[member].prior))?;
        }
        let parameter = &self.model.parameters[at];
        if !parameter.dims.is_empty()
            && parameter.ordered.is_none()
            && dist.location_scale().is_some()
        {
            let form = match self.goal {
                Goal::Pool => EffectParameterisation::Offset,
                Goal::Sample(_) | Goal::Recover(_) | Goal::Constrained => {
                    effect_form(parameter.form, self.pilot(at))
                }
            };
            self.place(at, Strategy::Effect(form));
            return Ok(());
        }
        for member in self.model.group(at) {
            let transform = match self.goal {
                Goal::Constrained => Transform::Identity,
                Goal::Pool | Goal::Sample(_) | Goal::Recover(_) => {
                    let dist = if member == at { dist } else { self.model.member_prior(member) };
                    scalars::transform(&mut self.constants, member, dist)?
                }
            };
            if let Transform::Microergodic { range, .. } = transform {
                self.parameter(range)?;
            }
            self.place(member, Strategy::Transformed(transform));
        }
        Ok(())
    }

    fn field(&mut self, at: ParameterId, gp: &Gp) -> Result<()> {
        let (cx, space) = (self.constants.0.cx, self.constants.space(gp.space)?);
        self.visit([gp.sill, gp.range].into_iter().chain(gp.nugget))?;
        let layout = Layout::new(cx, gp, &space, &cx.typed.parameters[at]);
        let form = match self.goal {
            goal if self.is_integrated[at] => {
                let process =
                    process(self.constants.0, (gp, &space), &layout.sites, layout.known, false)?;
                FieldParameterisation::Integrated(
                    matches!(goal, Goal::Recover(_)).then_some(process),
                )
            }
            Goal::Pool => FieldParameterisation::Offset,
            Goal::Sample(_) | Goal::Recover(_) | Goal::Constrained => {
                let is_free = |&mean: &ParameterId| {
                    self.placements[mean].is_none() && self.model.recognised(gp).mean
                };
                let field = fields::Field {
                    gp,
                    layout: &layout,
                    asked: self.model.parameters[at].form,
                    free_mean: self.model.as_scalar_parameter(gp.mean).filter(is_free),
                };
                let pilot = self.pilot(at);
                fields::form(&mut self.constants, &field, pilot)?
            }
        };
        let mean = match &form {
            FieldParameterisation::Partial(partial) => {
                partial.mean.as_ref().map(|mean| mean.parameter)
            }
            FieldParameterisation::Offset
            | FieldParameterisation::Centred(_)
            | FieldParameterisation::Integrated(_)
            | FieldParameterisation::Spectral(_)
            | FieldParameterisation::Split(_)
            | FieldParameterisation::NonCentred(_) => None,
        };
        self.place(at, Strategy::Field(layout, form));
        mean.into_iter().for_each(|mean| self.place(mean, Strategy::MeanOf(at)));
        self.visit([gp.mean])
    }
}

fn effect_form(
    asked: Option<Parameterisation>,
    pilot: Option<&PilotEstimate>,
) -> EffectParameterisation<'_> {
    let Some(pilot) = pilot else { return EffectParameterisation::Centred };
    match asked.unwrap_or(if is_uninformed(pilot) {
        Parameterisation::NonCentred
    } else {
        Parameterisation::Partial
    }) {
        Parameterisation::Centred => EffectParameterisation::Centred,
        Parameterisation::NonCentred => EffectParameterisation::NonCentred,
        Parameterisation::Partial | Parameterisation::Integrated => {
            EffectParameterisation::Partial(pilot)
        }
    }
}

fn is_uninformed(pilot: &PilotEstimate) -> bool {
    pilot.precision.iter().all(|precision| *precision == 0.0)
}
