//! Parameters that the support of a likelihood confines, such as the shape of a GEV.
//!
//! A trajectory that crosses such a wall diverges. The sampler's coordinate is therefore squeezed
//! between the walls, by a map that is the identity away from them.

use std::collections::HashSet;

use crate::tree::{DistributionKind, ExprId, ExprKind, Model, ParameterId};
use phcdsl_dist::{Dist, Family};

/// In the likelihood statement with this number.
#[derive(Clone, Copy)]
pub enum Wall {
    /// `1 + sign * shape * (x - location) / scale` is positive at every row.
    Shape { statement: usize, sign: f64, location: ExprId, scale: ExprId },
    /// The parameter is at most every row's outcome.
    Threshold { statement: usize },
}

pub fn walls(model: &Model, at: ParameterId) -> Vec<Wall> {
    let is_it = |id: ExprId| model.as_scalar_parameter(id) == Some(at);
    // A row that lacks an argument is left out, and confines nothing.
    let keeps_rows = |id: ExprId| !model.may_leave_rows_out(id);
    let mut walls = Vec::new();
    for (statement, family, [location, scale, shape]) in statements(model) {
        if let Some(sign) = family.shape_sign().filter(|_| is_it(shape)) {
            walls.push(Wall::Shape { statement, sign, location, scale });
        } else if family == Family::Gpd && is_it(location) && keeps_rows(scale) && keeps_rows(shape)
        {
            walls.push(Wall::Threshold { statement });
        }
    }
    // A wall cannot move with the parameter that it confines.
    let moves = |wall: &Wall| matches!(wall, Wall::Shape { .. }) && places_a_wall(model, at);
    walls.retain(|wall| model.parameters[at].ordered.is_none() && !moves(wall));
    walls
}

/// The likelihoods whose support rests on a location, a scale and a shape.
fn statements(model: &Model) -> impl Iterator<Item = (usize, Family, [ExprId; 3])> {
    model.likelihoods.iter().enumerate().filter_map(|(at, likelihood)| {
        let DistributionKind::Independent(Dist::Family(family, arguments)) =
            &likelihood.distribution.kind
        else {
            return None;
        };
        let is_exact = likelihood.recording.is_none();
        family
            .shape_sign()
            .filter(|_| is_exact)
            .map(|_| (at, *family, [arguments[0], arguments[1], arguments[2]]))
    })
}

/// Whether some such location or scale depends on the parameter, even through priors.
fn places_a_wall(model: &Model, at: ParameterId) -> bool {
    let mut open: Vec<ExprId> = statements(model).flat_map(|(.., [a, b, _])| [a, b]).collect();
    let mut seen = HashSet::new();
    while let Some(id) = open.pop() {
        let next = match &model[id].kind {
            ExprKind::Parameter(other) if *other == at => return true,
            ExprKind::Parameter(other) => model.arguments(&model.parameters[*other].prior),
            other => model.operands(other),
        };
        open.extend(next.into_iter().filter(|id| seen.insert(*id)));
    }
    false
}
