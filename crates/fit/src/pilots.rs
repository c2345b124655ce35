//! Measures how much the data say about each field and group effect, so that the compiler can
//! choose its form.

use std::sync::Arc;

use nalgebra::DMatrix;

use crate::conditioning::Peers;
use crate::lbfgs::{Point, random_signs};
use crate::pooled::Pooled;
use phcdsl_compile::{
    Compiled, Conditionable, Parameter, Parameterisation, PilotEstimate, PilotEstimates,
};
use phcdsl_eval::{Forward, Plan};
use phcdsl_gp::Process;
use phcdsl_graph::NodeId;

/// An element's curvature is kept within this factor of what its number of rows suggests.
const TRUST: f64 = 5.0;

/// However well other effects can stand in for one, this share of its curvature is kept.
const MIN_SHARE: f64 = 0.01;
/// At 1, the other effects would be taken as wholly free; at 0, as fixed.
const FREEDOM: f64 = 0.85;

pub(crate) fn parameter_values(compiled: &Compiled) -> Forward {
    let nodes: Vec<_> = compiled.parameters.iter().map(|one| one.quantity.node).collect();
    Forward::new(Arc::new(Plan::values(&compiled.graph, &nodes)))
}

impl Pooled {
    /// From the curvature at the pooled fit.
    pub fn pilots(&mut self) -> PilotEstimates {
        self.pilots_at(self.position.clone()).unwrap_or_default()
    }

    /// This model's coordinates for a point of the full one.
    pub(crate) fn position_near(&self, full: &Compiled, position: &[f64]) -> Option<Vec<f64>> {
        let (mut wanted, mut current) = (parameter_values(full), parameter_values(&self.compiled));
        wanted.evaluate(position);
        let mut moved = self.position.clone();
        let mut parameters: Vec<&Parameter> = self.compiled.parameters.iter().collect();
        // An effect's value may rest on those that were made before it.
        parameters.sort_by_key(|one| one.offset);
        for own in parameters {
            let other =
                full.parameters.iter().find(|one| one.quantity.name == own.quantity.name)?;
            match (own.form, other.form) {
                (None, None) | (Some(Parameterisation::Integrated), _) => {
                    moved[own.coordinates()].copy_from_slice(&position[other.coordinates()])
                }
                (None, Some(_)) => {}
                (Some(_), _) => {
                    current.evaluate(&moved);
                    let pairs = wanted
                        .values(other.quantity.node)
                        .iter()
                        .zip(current.values(own.quantity.node));
                    moved[own.coordinates()]
                        .iter_mut()
                        .zip(pairs)
                        .for_each(|(offset, (to, from))| *offset += to - from);
                }
            }
        }
        Some(moved)
    }

    /// From the curvature at a point of the full model. Differences between groups no longer
    /// count as noise there.
    pub fn pilots_near(&mut self, full: &Compiled, position: &[f64]) -> Option<PilotEstimates> {
        let moved = self.position_near(full, position)?;
        let mut pilots = self.pilots_at(moved.clone())?;
        let point = Point::at(&mut self.native, moved);
        for fields in conditionable_sets(full) {
            self.peers(full, position, &fields, &point)?.condition(&mut pilots);
        }
        Some(pilots)
    }

    /// The `known` estimates, with those of the fields measured again at a point of the full model and
    /// centred on their averages there. Far from its centre, a field's coordinates swing with its roughness.
    pub fn field_pilots_near(
        &mut self,
        (full, position): (&Compiled, &[f64]),
        known: &PilotEstimates,
    ) -> Option<PilotEstimates> {
        let (mut measured, mut pilots) = (self.pilots_near(full, position)?, known.clone());
        let mut values = parameter_values(full);
        values.evaluate(position);
        for field in full.parameters.iter().filter(|one| one.conditionable.is_some()) {
            let name = &field.quantity.name;
            let (pilot, centre) = (measured.remove(name)?, &known.get(name)?.centre);
            let gaps = values.values(field.quantity.node).iter().zip(centre).map(|(x, at)| x - at);
            let shift = gaps.sum::<f64>() / centre.len() as f64;
            let centre = centre.iter().map(|at| at + shift).collect();
            pilots.insert(name.clone(), PilotEstimate { centre, ..pilot });
        }
        Some(pilots)
    }

    /// The `fields` of the full model at its `position`, which is this model's `point`.
    fn peers<'a>(
        &mut self,
        full: &Compiled,
        position: &[f64],
        fields: &[(&'a Parameter, NodeId)],
        point: &Point,
    ) -> Option<Peers<'a>> {
        let nodes: Vec<NodeId> = fields.iter().map(|field| field.1).collect();
        let mut roughness = Forward::new(Arc::new(Plan::values(&full.graph, &nodes)));
        roughness.evaluate(position);
        let names: Vec<&str> = fields.iter().map(|field| &field.0.quantity.name[..]).collect();
        let blocks = names.iter().map(|name| self.parameter(name).map(Parameter::coordinates));
        let blocks: Vec<_> = blocks.collect::<Option<_>>()?;
        let signs = random_signs(blocks[0].clone());
        let responses: Vec<Vec<f64>> = (blocks.iter())
            .map(|block| point.response(&mut self.native, block.clone(), |at| signs[at]))
            .collect();
        let curvature = |site: usize| {
            let entry = |a: usize, b: usize| responses[a][blocks[b].start + site] * signs[site];
            DMatrix::from_fn(blocks.len(), blocks.len(), |a, b| entry(a, b).midpoint(entry(b, a)))
        };
        Some(Peers {
            names,
            log_roughness: nodes.iter().map(|&node| roughness.values(node)[0]).collect(),
            curvatures: (0..signs.len()).map(curvature).collect(),
            rows: &fields[0].0.rows,
        })
    }

    fn pilots_at(&mut self, position: Vec<f64>) -> Option<PilotEstimates> {
        let point = Some(Point::at(&mut self.native, position)).filter(Point::is_feasible)?;
        let mut centres = parameter_values(&self.compiled);
        centres.evaluate(&self.position);
        let effects: Vec<&Parameter> = self
            .compiled
            .parameters
            .iter()
            .filter(|one| one.form.is_some() && !one.is_integrated())
            .collect();
        let responses: Vec<Vec<f64>> = effects
            .iter()
            .map(|one| point.response(&mut self.native, one.coordinates(), |_| 1.0))
            .collect();
        let mut pilots = PilotEstimates::new();
        for (at, effect) in effects.iter().enumerate() {
            let curvatures = point.curvatures(&mut self.native, effect.coordinates());
            let (per_row, share) =
                (typical_per_row(&curvatures, &effect.rows), own_share(&effects, &responses, at));
            let precision = |(own, rows): (&f64, &f64)| {
                share * own.max(per_row * rows / TRUST).min(per_row * rows * TRUST)
            };
            let pilot = PilotEstimate {
                centre: centres.values(effect.quantity.node).to_vec(),
                precision: curvatures.iter().zip(&effect.rows).map(precision).collect(),
                rows: effect.rows.iter().sum::<f64>() / curvatures.len() as f64,
                ..PilotEstimate::default()
            };
            pilots.insert(effect.quantity.name.clone(), pilot);
        }
        Some(pilots)
    }
}

/// Each field comes with its log roughness.
type Fields<'a> = Vec<(&'a Parameter, NodeId)>;

/// Sets of several fields with one process and the same rows.
fn conditionable_sets(full: &Compiled) -> Vec<Fields<'_>> {
    let mut sets: Vec<(&Arc<Process>, Fields)> = Vec::new();
    for field in &full.parameters {
        let Some(Conditionable { process, log_roughness }) = &field.conditionable else { continue };
        let known = sets.iter_mut().find(|(theirs, members)| {
            let other = members[0].0;
            Arc::ptr_eq(theirs, process)
                && (&other.quantity.dims, &other.rows) == (&field.quantity.dims, &field.rows)
        });
        match known {
            Some((_, members)) => members.push((field, *log_roughness)),
            None => sets.push((process, vec![(field, *log_roughness)])),
        }
    }
    sets.into_iter().map(|set| set.1).filter(|members| members.len() > 1).collect()
}

/// The median of the positive ones, which a spike at one site does not move.
fn typical_per_row(curvatures: &[f64], rows: &[f64]) -> f64 {
    let each = curvatures.iter().zip(rows).map(|(curvature, rows)| curvature / rows);
    let mut each: Vec<f64> = each.filter(|per_row| per_row.is_finite() && *per_row > 0.0).collect();
    each.sort_by(f64::total_cmp);
    each.get(each.len() / 2).copied().unwrap_or(0.0)
}

/// Effects on the same sites can stand in for each other, as a slope does for an intercept. How far
/// they do depends on their priors, so this lies between all the curvature and what remains when
/// the others are free, as a share of all.
fn own_share(effects: &[&Parameter], responses: &[Vec<f64>], at: usize) -> f64 {
    let is_peer = |&other: &usize| {
        effects[other].quantity.dims == effects[at].quantity.dims
            && effects[other].rows == effects[at].rows
    };
    let peers: Vec<usize> = [at]
        .into_iter()
        .chain((0..effects.len()).filter(|other| *other != at).filter(is_peer))
        .collect();
    let entry = |a: usize, b: usize| {
        responses[peers[a]][effects[peers[b]].coordinates()].iter().sum::<f64>()
    };
    let hessian =
        DMatrix::from_fn(peers.len(), peers.len(), |a, b| 0.5 * (entry(a, b) + entry(b, a)));
    let share = hessian
        .clone()
        .cholesky()
        .map(|factor| (factor.inverse()[(0, 0)] * hessian[(0, 0)]).powf(-FREEDOM));
    share.unwrap_or(if peers.len() > 1 { 0.3 } else { 1.0 }).max(MIN_SHARE)
}
