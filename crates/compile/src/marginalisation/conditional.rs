//! An integrated field given the outcomes, drawn by kriging.

use super::Integrated;
use super::marginal::merge;
use crate::lower::fields::process;
use crate::lower::{Lowering, Value};
use phcdsl_diagnostic::Result;
use phcdsl_dist::{Dist, Family};
use phcdsl_graph::{Index, MISSING, NodeId, Op, Reduction, Unary};

/// A forecast's sites get this share of the sill as a nugget, so that one at an observed site does
/// not make the covariance singular.
const JITTER: f64 = 1e-9;

/// The Normal distribution of the `wanted` elements, about a draw of the field given the `observed`.
/// `on_draw` is told of each node that draws, and how many values it draws.
pub fn conditional_dist(
    lowering: &mut Lowering,
    gp: &Integrated,
    x: &Value,
    (observed, wanted): (&[u32], &[u32]),
    mut on_draw: impl FnMut(NodeId, usize),
) -> Result<Dist<NodeId>> {
    let (cx, covariance) = (lowering.cx, &gp.covariance);
    let (builder, symbol) = (cx.builder, |node| cx.builder.symbol(node));
    let jitter = symbol(covariance.sill) * JITTER;
    let (observed, rows): (_, Index) = (gp.by_replicate(observed), wanted.into());
    let mut mean = symbol(builder.spread(cx.pick(gp.mean.node, &rows), rows.len()));
    for (replicate, elements) in gp.by_replicate(wanted) {
        let merged =
            observed.get(&replicate).map(|elements| merge(cx, gp, x, elements)).transpose()?;
        let known_sites = merged.as_ref().map_or(&[][..], |merged| &merged.sites);
        let (new_sites, new_places) = gp.sites(&elements);
        let (known, count) = (known_sites.len(), known_sites.len() + new_sites.len());
        let leading: Index =
            (0..count).map(|at| if at < known { at as u32 } else { MISSING }).collect();
        let padded = |node| builder.gather(builder.spread(node, known.max(1)), &leading);
        let mut nugget = jitter.node;
        if let Some(own) = merged.as_ref().and_then(|merged| merged.nugget) {
            let is_known = builder.constant((0..count).map(|at| f64::from(at < known)).collect());
            nugget = builder.select(is_known, padded(own), nugget);
        }
        let sites = [known_sites, &new_sites].concat();
        let process = process(lowering, (gp.field.gp, &covariance.space), &sites, known, true)?;
        let values = padded(merged.as_ref().map_or(jitter.node, |merged| merged.residuals.node));
        let drawn = builder.push(Op::Krige(covariance.field(process, Some(nugget)), values), count);
        on_draw(drawn, count - known);
        let at_rows =
            builder.gather(drawn, &new_places.iter().map(|place| place + known as u32).collect());
        let is_here = |(_, at): &(u32, &u32)| gp.replicate_of[**at as usize] == replicate;
        let places: Index = (0..).zip(wanted).filter(is_here).map(|pair| pair.0).collect();
        mean = mean + symbol(builder.reduce(Reduction::Sum, at_rows, &places, rows.len()));
    }
    let variance =
        covariance.nugget.as_ref().map_or(jitter, |nugget| symbol(cx.pick(nugget.node, &rows)));
    Ok(Dist::of(Family::Normal, [mean.node, variance.map(Unary::Sqrt).node]))
}
