//! Partly centred fields, each made given the [earlier ones](crate::Conditioning) on its sites.
//!
//! Let `Q` be a field's prior precision at roughness 1, and `D` the data's. The data hold the later
//! fields to fixed multiples of this one and the earlier ones, so their priors add to its own: the
//! precision is `p Q + D`, with cross terms `p a Q + D c` for each earlier field `e`. Its mean given
//! those is `-a e - (p Q + D)^-1 D (c - a) e`. The map is triangular, so its Jacobian is that of
//! the fields' own preconditioners, and a poor approximation can only cost speed.

use std::sync::Arc;

use super::{Density, multipliers};
use crate::Conditionable;
use crate::lower::fields::{Covariance, Layout};
use crate::parameterisation::{FieldParameterisation, PartialField, Strategy, Transform};
use crate::tree::{DistributionKind, ExprKind, Gp, ParameterId};
use phcdsl_diagnostic::Result;
use phcdsl_dist::Real;
use phcdsl_gp::Preconditioner;
use phcdsl_graph::{Index, Op, Role, Symbol, TermDensity};

#[derive(Clone, Copy)]
struct Partial<'a> {
    at: ParameterId,
    gp: &'a Gp,
    layout: &'a Layout,
    form: &'a PartialField<'a>,
}

impl<'a> Partial<'a> {
    fn of(density: &Density<'a>, at: ParameterId) -> Option<Partial<'a>> {
        let prior = &density.lowering.cx.model.parameters[at].prior.kind;
        match (&density.plan.0[at].strategy, prior) {
            (
                Strategy::Field(layout, FieldParameterisation::Partial(form)),
                DistributionKind::Gp(gp),
            ) => Some(Partial { at, gp, layout, form }),
            _ => None,
        }
    }

    fn named(density: &Density<'a>, name: &str) -> Option<Partial<'a>> {
        let mut parameters = density.lowering.cx.model.parameters.iter();
        Partial::of(density, parameters.position(|one| one.name.text == name)?)
    }

    fn log_roughness(self, density: &mut Density<'a>) -> Result<Symbol<'a>> {
        let (builder, covariance) =
            (density.lowering.cx.builder, Covariance::of_latent(density, self.gp)?);
        let [sill, range] = [covariance.sill, covariance.range].map(|node| builder.symbol(node));
        Ok(sill.ln() - range.ln() * self.form.power)
    }
}

/// `None` for a field with replicates, or whose sill or range might rest on another field.
pub fn conditionable(density: &mut Density, at: ParameterId) -> Result<Option<Conditionable>> {
    let model = density.lowering.cx.model;
    let is_dependent =
        |kind: &ExprKind| matches!(*kind, ExprKind::Parameter(at) if !stands_alone(density, at));
    let Some(field) = Partial::of(density, at).filter(|field| {
        !model.keeps_earlier_coordinates
            && field.layout.elements.len() == field.layout.sites.len()
            && model.find(vec![field.gp.sill, field.gp.range], is_dependent).is_none()
    }) else {
        return Ok(None);
    };
    let log_roughness = field.log_roughness(density)?.node;
    Ok(Some(Conditionable { process: field.form.process.clone(), log_roughness }))
}

fn stands_alone(density: &Density, at: ParameterId) -> bool {
    let (model, placement) = (density.lowering.cx.model, &density.plan.0[at]);
    let Strategy::Transformed(transform) = placement.strategy else { return false };
    model.has_fixed_prior(at)
        && placement.walls.is_empty()
        && !matches!(transform, Transform::Microergodic { range, .. } if !stands_alone(density, range))
}

/// The field's values less its pilot's centre.
pub fn deviation<'a>(density: &mut Density<'a>, at: ParameterId) -> Result<Symbol<'a>> {
    if let Some(made) = density.deviations[at] {
        return Ok(made);
    }
    let field = Partial::of(density, at).expect("only a partly centred field has a deviation");
    let (builder, Partial { layout, form, .. }) = (density.lowering.cx.builder, field);
    let (conditioning, len) = (&form.pilot.conditioning, layout.elements.len());
    let (log_roughness, shares) = with_later_priors(density, field)?;
    let (mut u, log_multiplier) = multipliers::coordinates(density, at, form.pilot);
    let log_roughness = log_multiplier.map_or(log_roughness, |log| log_roughness + log * 2.0);
    let solve = |transform: Arc<Preconditioner>, input: Symbol| {
        let (input, log_roughness) = (input.node, log_roughness.node);
        builder.push(Op::Precondition { transform, input, log_roughness }, len + 1)
    };
    let constant = |values: &[f64]| builder.symbol(builder.constant(values.to_vec()));
    let (mut by_prior, mut by_data) = (constant(&[0.0]), None);
    for ((name, slopes), share) in conditioning.earlier.iter().zip(shares) {
        let Some(earlier) = Partial::named(density, name) else { continue };
        let earlier = deviation(density, earlier.at)?;
        let mut pull = constant(slopes) * earlier;
        if let Some(shift) = share.map(|share| share * earlier) {
            (by_prior, pull) = (by_prior + shift, pull - shift);
        }
        by_data = Some(by_data.map_or(pull, |before| before + pull));
    }
    if let Some(pull) = by_data {
        let pull = builder.gather((pull * constant(&form.pilot.precision)).node, &layout.elements);
        let whitened = solve(Arc::new(form.preconditioner.transposed()), builder.symbol(pull));
        u = u - builder.symbol(builder.gather(whitened, &(0..len as u32).collect::<Index>()));
    }
    let both = solve(form.preconditioner.clone(), u);
    let jacobian = builder.gather(both, &[len as u32].into());
    density.add_for(at, Role::Jacobian, TermDensity::Sum(jacobian));
    let made = builder.symbol(builder.gather(both, &layout.positions)) - by_prior;
    Ok(*density.deviations[at].insert(made))
}

/// The log of `1 / p`, and `a` for each earlier field where it is not 0.
fn with_later_priors<'a>(
    density: &mut Density<'a>,
    field: Partial<'a>,
) -> Result<(Symbol<'a>, Vec<Option<Symbol<'a>>>)> {
    let (own, conditioning) = (field.log_roughness(density)?, &field.form.pilot.conditioning);
    let count = conditioning.earlier.len();
    // In units of the field's own prior precision.
    let (mut total, mut crosses) = (own.constant(1.0), vec![None; count]);
    for (name, follows) in &conditioning.later {
        let Some(later) = Partial::named(density, name) else { continue };
        let weight = (own - later.log_roughness(density)?).exp() * follows[count];
        total = total + weight * follows[count];
        for (cross, &follows) in crosses.iter_mut().zip(follows) {
            *cross = Some(cross.map_or(weight * follows, |before| weight * follows + before));
        }
    }
    let shares = crosses.into_iter().map(|cross| cross.map(|cross| cross / total));
    Ok((own - total.ln(), shares.collect()))
}
