//! Ordered groups that one sorted draw does not serve: of arrays, or with a prior for each member.

use super::{flat_prior, stored};
use crate::lower::distributions;
use crate::prediction::Prediction;
use crate::tree::{Model, ParameterId};
use phcdsl_diagnostic::Result;
use phcdsl_dist::Real;
use phcdsl_graph::{Binary, Op, Symbol};

pub fn is_drawn_singly(model: &Model, at: ParameterId) -> bool {
    model.group(at).len() > 1 && !(model.parameters[at].dims.is_empty() && share_a_prior(model, at))
}

fn share_a_prior(model: &Model, at: ParameterId) -> bool {
    model
        .group(at)
        .all(|member| model.parameters[member].prior.span == model.parameters[at].prior.span)
}

pub fn group(prediction: &mut Prediction, at: ParameterId) -> Result<()> {
    let (cx, mut values, mut is_drawn) = (prediction.lowering.cx, Vec::<Symbol>::new(), false);
    for member in cx.model.group(at) {
        let dist = distributions::prior(prediction, member, cx.model.member_prior(member))?;
        prediction.priors.push((member, dist.clone()));
        let (mut node, absent) = stored(prediction, member..member + 1)?;
        if absent > 0 {
            if dist.has_flat() {
                return Err(flat_prior(prediction, member));
            }
            node = prediction.drawn(
                member,
                Op::Draw { known: node, dist, sorted: false },
                cx.builder.len(node),
                absent,
            );
            is_drawn = true;
        }
        values.push(cx.builder.symbol(node));
    }
    for later in (1..values.len()).filter(|_| is_drawn) {
        if !share_a_prior(cx.model, at) {
            // A draw that is out of order is invalid, and a simulation then draws again.
            let gap = values[later] - values[later - 1];
            values[later] = values[later] + gap.constant(0.0).times_ln(gap);
            continue;
        }
        for place in (0..later).rev() {
            let (a, b) = (values[place], values[place + 1]);
            (values[place], values[place + 1]) = (a.with(Binary::Min, b), a.with(Binary::Max, b));
        }
    }
    for (member, value) in cx.model.group(at).zip(values) {
        prediction.parameters.record(cx, member, value.node);
    }
    Ok(())
}
