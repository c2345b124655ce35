//! Parameters whose elements depend on each other: correlation matrices, correlated effects and maps.

use std::f64::consts::{LN_2, TAU};

use super::Density;
use super::parameters::effect_terms;
use crate::PilotEstimate;
use crate::lower::areal::Regions;
use crate::lower::correlated::Members;
use crate::lower::lkj::Lkj;
use crate::parameterisation::{EffectParameterisation, JointParameterisation};
use crate::tree::formulas::not;
use crate::tree::{Areal, Correlated, ExprId, Joint, ParameterId};
use phcdsl_diagnostic::Result;
use phcdsl_dist::Real;
use phcdsl_graph::{Binary, Index, Role, Symbol, TermDensity, Unary};

pub fn add(
    density: &mut Density,
    at: ParameterId,
    joint: &Joint,
    form: JointParameterisation,
) -> Result<()> {
    let (model, is_sampled) =
        (density.lowering.cx.model, !matches!(form, JointParameterisation::Values));
    let form = match form {
        JointParameterisation::Effect(form) => form,
        JointParameterisation::Values | JointParameterisation::Partials => {
            EffectParameterisation::Centred
        }
    };
    match joint {
        Joint::Lkj { eta } => correlation(density, at, *eta, is_sampled),
        Joint::Correlated(id, _) => correlated(density, at, &model[*id], form),
        Joint::Areal(prior) => areal(density, at, prior, form, is_sampled),
    }
}

fn correlation(
    density: &mut Density,
    at: ParameterId,
    eta: ExprId,
    by_partials: bool,
) -> Result<()> {
    let (lkj, u) = (Lkj::lower(density, at, eta)?, density.coordinates(at));
    density.add_for_each(at, Role::Prior, -lkj.log_constants());
    let (x, log_determinant) = if by_partials {
        // Each partial correlation is the tanh of its coordinate.
        let log_rests = (u - (u * 2.0).softplus() + LN_2) * 2.0;
        density.add_for_each(at, Role::Jacobian, (lkj.shapes - lkj.eta + 1.0) * log_rests);
        (lkj.correlations((u * 2.0).map(Unary::Logistic) * 2.0 - 1.0, log_rests), log_rests)
    } else {
        (u, lkj.log_determinant(u))
    };
    density.add_for(at, Role::Prior, TermDensity::Sum(((lkj.eta - 1.0) * log_determinant).node));
    density.record(at, x.node).bounds = (Some(u.constant(-1.0).node), Some(u.constant(1.0).node));
    Ok(())
}

/// One level after another, each an ordinary effect given those before it.
fn correlated(
    density: &mut Density,
    at: ParameterId,
    of: &Correlated,
    form: EffectParameterisation,
) -> Result<()> {
    let (cx, mut members) = (density.lowering.cx, Members::lower(density, of)?);
    let (all, mut parts) = (density.coordinates(at), Vec::new());
    for (level, slice) in members.slices.clone().iter().enumerate() {
        members.check(cx, of, level)?;
        let own;
        let form = if let EffectParameterisation::Partial(pilot) = form {
            own = reordered(pilot, slice);
            EffectParameterisation::Partial(&own)
        } else {
            form
        };
        let u = cx.builder.symbol(cx.builder.gather(all.node, slice));
        let (x, terms) = effect_terms(cx, u, &members.chain.dist(level), form);
        for (role, term) in terms {
            density.add_for(at, role, TermDensity::Sum(cx.builder.spread(term.node, slice.len())));
        }
        members.chain.observe(level, x, None);
        parts.push(x);
    }
    let is_centred = matches!(form, EffectParameterisation::Centred);
    density.record(at, if is_centred { all } else { members.assemble(cx, &parts) }.node);
    Ok(())
}

fn reordered(pilot: &PilotEstimate, elements: &Index) -> PilotEstimate {
    let pick = |all: &[f64]| elements.iter().map(|&at| all[at as usize]).collect();
    PilotEstimate {
        centre: pick(&pilot.centre),
        precision: pick(&pilot.precision),
        ..pilot.clone()
    }
}

/// A map that sums to its mean has fewer free values than regions. The spare coordinates are
/// Normal, and move nothing.
fn areal(
    density: &mut Density,
    at: ParameterId,
    prior: &Areal,
    form: EffectParameterisation,
    is_sampled: bool,
) -> Result<()> {
    let cx = density.lowering.cx;
    let (map, u) =
        (Regions::fitted(density, prior, &cx.typed.parameters[at])?, density.coordinates(at));
    let mut positions = vec![0; map.elements.len()];
    map.elements
        .iter()
        .zip(0..)
        .for_each(|(&element, position)| positions[element as usize] = position);
    let positions: Index = positions.into();
    let in_place = |x: Symbol| cx.builder.symbol(cx.pick(x.node, &positions));
    let constant = |values: Vec<f64>| cx.builder.symbol(cx.builder.constant(values));
    let (sds, standard) = (map.sds(), |z: Symbol<'_>| (z.square() * -0.5 - 0.5 * TAU.ln()).node);
    let mut add = |role, node| density.add_for_each(at, role, cx.builder.symbol(node));
    let x = match form {
        EffectParameterisation::Offset => in_place(map.mean) + u,
        EffectParameterisation::Centred => {
            let modes =
                map.analyse(cx.builder.symbol(cx.builder.gather(u.node, &map.elements)) - map.mean);
            let is_spare =
                if map.is_constrained() { not(map.variances()) } else { u.constant(0.0) };
            let spare_sds = map.by_mode(|mode| (mode.regions as f64).sqrt()) * is_spare * map.sd;
            let sds = if map.is_constrained() { sds + spare_sds } else { sds };
            let each = modes.normal_kernel(sds) - 0.5 * TAU.ln() - map.weights().ln();
            add(
                Role::Prior,
                if is_sampled { each } else { each.with(Binary::Mask, not(is_spare)) }.node,
            );
            if is_sampled && map.is_constrained() {
                u - in_place(map.synthesise(modes * is_spare))
            } else {
                u
            }
        }
        EffectParameterisation::NonCentred => {
            add(Role::Prior, standard(u));
            in_place(map.mean + map.synthesise(sds * u))
        }
        // Each mode is scaled as it would be if the likelihood were Normal, and kept the modes apart.
        EffectParameterisation::Partial(pilot) => {
            let pilot = reordered(pilot, &map.elements);
            let precision = constant(precision_by_mode(&map, &pilot.precision));
            let centre = constant(pilot.centre);
            let pull = map.analyse(map.mean) - map.analyse(centre);
            let shrinkage = u.constant(1.0) / (precision * sds.square() + 1.0);
            let root = shrinkage.map(Unary::Sqrt);
            add(Role::Prior, standard(root * u - precision * sds * shrinkage * pull));
            add(Role::Jacobian, root.ln().node);
            in_place(centre + map.synthesise(shrinkage * pull + sds * root * u))
        }
    };
    let parameter = density.record(at, x.node);
    if map.is_constrained() {
        // It cannot move apart from its mean, which is as much a bound as any.
        parameter.bounds = (Some(map.mean.node), Some(map.mean.node));
    }
    Ok(())
}

/// The diagonal of the likelihood's curvature in the modes.
fn precision_by_mode(map: &Regions, by_region: &[f64]) -> Vec<f64> {
    let (size, weights) = (map.len(), &map.spectrum.weights);
    let of_replicate = |own: &[f64]| {
        let own: Vec<f64> =
            own.iter().zip(weights).map(|(own, weight)| own * weight * weight).collect();
        let along =
            move |vector: &[f64]| vector.iter().zip(&own).map(|(x, own)| x * x * own).sum::<f64>();
        map.spectrum.vectors.chunks(size).map(along)
    };
    by_region.chunks(size).flat_map(of_replicate).collect()
}
