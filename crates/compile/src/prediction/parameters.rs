//! Parameters in a prediction: read from the draw, or drawn from their priors where it lacks them.

mod ordered;

use std::ops::Range;

use super::Prediction;
use crate::Request;
use crate::lower::distributions;
use crate::lower::fields::{Covariance, Layout, mean, process};
use crate::lower::output::element_names;
use crate::tree::{ExprId, Gp, ParameterId};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_dist::Dist;
use phcdsl_graph::{Index, MISSING, NodeId, Op};

/// Also those that it is ordered with.
pub fn independent(
    prediction: &mut Prediction,
    at: ParameterId,
    dist: &Dist<ExprId>,
) -> Result<()> {
    if ordered::is_drawn_singly(prediction.lowering.cx.model, at) {
        return ordered::group(prediction, at);
    }
    let (cx, dist) = (prediction.lowering.cx, distributions::prior(prediction, at, dist)?);
    let members = cx.model.group(at);
    prediction.priors.extend(members.clone().map(|member| (member, dist.clone())));
    let (mut node, absent) = stored(prediction, members.clone())?;
    if absent > 0 {
        if dist.has_flat() {
            return Err(flat_prior(prediction, members.start));
        }
        if cx.model.ascends(at) && absent < cx.builder.len(node) {
            let name = &cx.model.parameters[at].name;
            let fault = cx.error(
                name.span,
                format!(
                    "`{}` is ordered, so it cannot be forecast for a new level of its key",
                    name.text
                ),
            );
            return Err(fault.with_hint(
                "declare that key `complete` in a table that has every level, and sample again",
            ));
        }
        let op = Op::Draw { known: node, dist, sorted: cx.model.parameters[at].ordered.is_some() };
        node = prediction.drawn(at, op, cx.builder.len(node), absent);
    }
    for (place, member) in (0..).zip(members.clone()) {
        let own = if members.len() > 1 { cx.builder.gather(node, &[place].into()) } else { node };
        prediction.parameters.record(cx, member, own);
    }
    Ok(())
}

fn flat_prior(prediction: &Prediction, at: ParameterId) -> Diagnostic {
    let cx = prediction.lowering.cx;
    let (name, domain) = (&cx.model.parameters[at].name, &cx.typed.parameters[at].domain);
    let message = format!("`{}` has a flat prior, which cannot be drawn from", name.text);
    cx.error(name.span, message).with_hint(
        match cx.frame.targets.is_some() && cx.frame.time_axis(domain).is_some() {
            true => "give it a proper prior; for a year in the data, ⟦fitted⟧ keeps its value",
            false => "give it a proper prior, or for `simulate` a value",
        },
    )
}

/// New sites are kriged from the fitted ones.
pub fn field(prediction: &mut Prediction, at: ParameterId, gp: &Gp) -> Result<()> {
    let (cx, covariance) = (prediction.lowering.cx, Covariance::of_latent(prediction, gp)?);
    let (mut node, absent) = stored(prediction, at..at + 1)?;
    if absent > 0 {
        let (shape, space) = (&cx.typed.parameters[at], &*covariance.space);
        let (layout, mean) = (Layout::new(cx, gp, space, shape), mean(prediction, gp, shape)?);
        let known = cx.builder.gather((cx.builder.symbol(node) - mean).node, &layout.elements);
        let process = process(
            &mut prediction.lowering,
            (gp, space),
            &layout.sites,
            layout.known,
            gp.nugget.is_some(),
        )?;
        let op = Op::Krige(covariance.latent_field(cx, process, &layout), known);
        let drawn = prediction.drawn(at, op, layout.elements.len(), absent);
        node = (mean + cx.builder.symbol(cx.builder.gather(drawn, &layout.positions))).node;
    }
    prediction.parameters.record(cx, at, node);
    Ok(())
}

/// The elements that the draw holds, NaN for the others, and how many those are.
fn stored(prediction: &Prediction, members: Range<ParameterId>) -> Result<(NodeId, usize)> {
    let places = stored_places(prediction, members)?;
    let absent = places.iter().filter(|at| **at == MISSING).count();
    Ok((prediction.lowering.cx.builder.gather(prediction.draw, &places), absent))
}

/// Where the draw holds each element, if it does.
pub fn stored_places(prediction: &Prediction, members: Range<ParameterId>) -> Result<Index> {
    let (cx, first) = (prediction.lowering.cx, members.start);
    let domain = &cx.typed.parameters[first].domain;
    let names: Vec<String> = members.flat_map(|member| element_names(cx, member)).collect();
    let fitted = cx.frame.fitted(domain, &[]);
    let place = |name: &String| prediction.places.get(name.as_str()).copied().unwrap_or(MISSING);
    let mut index: Vec<u32> = names.iter().map(place).collect();
    let lacking = (0..names.len()).find(|&at| index[at] == MISSING && fitted[at % fitted.len()]);
    for at in (0..names.len()).filter(|at| cx.frame.is_drawn_anew(domain, at % fitted.len())) {
        index[at] = MISSING;
    }
    let absent = index.iter().filter(|at| **at == MISSING).count();
    match (lacking, matches!(prediction.request, Request::Simulation)) {
        (Some(at), true) if absent < names.len() => {
            let fault = Diagnostic::new(format!("the values given leave out `{}`", names[at]));
            Err(fault.with_hint(format!(
                "give all of `{}` or none of it",
                cx.model.parameters[first].name.text
            )))
        }
        (Some(at), false) => {
            let fault = Diagnostic::new(format!("the run has no draws of `{}`", names[at]));
            Err(fault.with_hint("its files do not belong together; sample it again"))
        }
        (Some(_), true) | (None, _) => Ok(index.into()),
    }
}
