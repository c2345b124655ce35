//! Correlation matrices, correlated effects and maps in a prediction: what the draw lacks of them is
//! drawn given what it has.

use super::Prediction;
use super::parameters::stored_places;
use crate::lower::areal::Regions;
use crate::lower::correlated::Members;
use crate::lower::lkj::Lkj;
use crate::tree::{Areal, ArealFamily, Correlated, Joint, ParameterId};
use phcdsl_diagnostic::Result;
use phcdsl_dist::{Dist, Family, Real};
use phcdsl_graph::{Index, MISSING, NodeId, Op, Reduction, Symbol, Unary};

pub fn add(prediction: &mut Prediction, at: ParameterId, joint: &Joint) -> Result<()> {
    let (cx, places) = (prediction.lowering.cx, stored_places(prediction, at..at + 1)?);
    let node = match joint {
        _ if !places.contains(&MISSING) => cx.builder.gather(prediction.draw, &places),
        Joint::Lkj { eta } => {
            let lkj = Lkj::lower(prediction, at, *eta)?;
            let beta =
                Dist::of(Family::Beta, [lkj.shapes.node, lkj.shapes.node, cx.builder.number(1.0)]);
            let partials = filled(prediction, at, &places, beta) * 2.0 - 1.0;
            lkj.correlations(partials, (-partials.square()).ln_1p()).node
        }
        Joint::Correlated(id, _) => correlated(prediction, at, &cx.model[*id], &places)?,
        Joint::Areal(prior) => areal(prediction, at, prior, &places)?,
    };
    prediction.parameters.record(cx, at, node);
    Ok(())
}

/// The draw's values at these places, and draws from `dist` where there is no place.
fn filled<'a>(
    prediction: &mut Prediction<'a>,
    at: ParameterId,
    places: &Index,
    dist: Dist<NodeId>,
) -> Symbol<'a> {
    let builder = prediction.lowering.cx.builder;
    let (known, absent) = (
        builder.gather(prediction.draw, places),
        places.iter().filter(|at| **at == MISSING).count(),
    );
    builder.symbol(match absent {
        0 => known,
        _ => prediction.drawn(at, Op::Draw { known, dist, sorted: false }, places.len(), absent),
    })
}

/// Standard Normal where wanted, and 0 elsewhere.
fn noise<'a>(prediction: &mut Prediction<'a>, at: ParameterId, is_wanted: &[bool]) -> Symbol<'a> {
    let builder = prediction.lowering.cx.builder;
    let known = builder
        .constant(is_wanted.iter().map(|&wanted| if wanted { f64::NAN } else { 0.0 }).collect());
    let dist = Dist::of(Family::Normal, [builder.number(0.0), builder.number(1.0)]);
    let count = is_wanted.iter().filter(|wanted| **wanted).count();
    builder.symbol(prediction.drawn(
        at,
        Op::Draw { known, dist, sorted: false },
        is_wanted.len(),
        count,
    ))
}

fn through(places: &Index, elements: &Index) -> Index {
    elements.iter().map(|&at| places[at as usize]).collect()
}

fn correlated(
    prediction: &mut Prediction,
    at: ParameterId,
    of: &Correlated,
    places: &Index,
) -> Result<NodeId> {
    let (cx, mut members, mut parts) =
        (prediction.lowering.cx, Members::lower(prediction, of)?, Vec::new());
    for level in 0..members.slices.len() {
        members.check(cx, of, level)?;
        let x = filled(
            prediction,
            at,
            &through(places, &members.slices[level]),
            members.chain.dist(level),
        );
        members.chain.observe(level, x, None);
        parts.push(x);
    }
    Ok(members.assemble(cx, &parts).node)
}

/// A replicate that the draw lacks comes from the prior, and then new regions from their neighbours.
fn areal(
    prediction: &mut Prediction,
    at: ParameterId,
    prior: &Areal,
    places: &Index,
) -> Result<NodeId> {
    let cx = prediction.lowering.cx;
    let (builder, shape) = (cx.builder, &cx.typed.parameters[at]);
    let fitted = Regions::fitted(prediction, prior, shape)?;
    let own = through(places, &fitted.elements);
    let mut values = builder.symbol(builder.gather(prediction.draw, &own));
    let is_absent: Vec<bool> = own.iter().map(|at| *at == MISSING).collect();
    if is_absent.contains(&true) {
        let drawn =
            fitted.mean + fitted.synthesise(fitted.sds() * noise(prediction, at, &is_absent));
        let is_absent = builder.constant(is_absent.into_iter().map(f64::from).collect());
        values = builder.symbol(builder.select(is_absent, drawn.node, values.node));
    }
    let in_place = |x: Symbol, regions: &Regions| {
        builder.symbol(builder.reduce(Reduction::Sum, x.node, &regions.elements, places.len()))
    };
    let Some(new) = Regions::added(prediction, prior, shape)? else {
        return Ok(in_place(values, &fitted).node);
    };
    let extension = extend(prediction, at, (&fitted, values - fitted.mean), &new);
    Ok((in_place(values, &fitted) + in_place(new.mean + extension, &new)).node)
}

/// Draws the new regions' departures from their mean, by the prior on the larger map.
fn extend<'a>(
    prediction: &mut Prediction<'a>,
    at: ParameterId,
    (fitted, departures): (&Regions<'a>, Symbol<'a>),
    new: &Regions<'a>,
) -> Symbol<'a> {
    let builder = prediction.lowering.cx.builder;
    let mut normals =
        |regions: &Regions| noise(prediction, at, &vec![true; regions.elements.len()]);
    // The sum over each new region's fitted neighbours, in the modes of the new ones.
    let pull = |known: Symbol<'a>| {
        let (mut sources, mut groups) = (Vec::new(), Vec::new());
        for position in 0..new.elements.len() {
            let others = new.adjacency.neighbours[position % new.len()].iter();
            let start = position / new.len() * fitted.len();
            sources.extend(
                others.filter_map(|other| Some((start + other.checked_sub(new.len())?) as u32)),
            );
            groups.resize(sources.len(), position as u32);
        }
        if sources.is_empty() {
            return known.constant(0.0);
        }
        let each = builder.gather(known.node, &sources.into());
        let sums = builder.reduce(Reduction::Sum, each, &groups.into(), new.elements.len());
        new.analyse(builder.symbol(sums) * new.weights().square())
    };
    if new.family != ArealFamily::Bym2 {
        return new
            .synthesise(new.rho * pull(departures) * new.variances() + new.sds() * normals(new));
    }
    // Only the spatial part carries over, so it is drawn first, given the sum of the two.
    let root = |x: Symbol<'a>| x.map(Unary::Sqrt);
    let spatial = fitted.rho * fitted.intrinsic(|mode| mode.scale.unwrap_or(1.0));
    let rest = -fitted.rho + 1.0;
    let share = spatial
        / (spatial
            + rest
            + fitted.by_mode(|mode| f64::from(mode.eigenvalue == 0.0 && !mode.is_island())));
    let known =
        share * fitted.analyse(departures) + fitted.sd * root(share * rest) * normals(fitted);
    let largest = fitted.spectrum.modes.iter().max_by_key(|mode| mode.regions);
    let usual = largest.and_then(|mode| mode.scale).unwrap_or(1.0);
    let sds = new.sd * root(new.rho * new.intrinsic(|mode| mode.scale.unwrap_or(usual)));
    new.synthesise(pull(fitted.synthesise(known)) * new.intrinsic(|_| 1.0) + sds * normals(new))
        + new.sd * root(-new.rho + 1.0) * normals(new)
}
