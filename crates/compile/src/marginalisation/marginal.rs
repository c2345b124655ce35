//! The density of the outcomes with the field integrated out: a multivariate Normal.

use std::collections::{BTreeMap, BTreeSet};

use super::{Integrated, distinct};
use crate::frame::SCALAR;
use crate::lower::fields::{MAX_DENSE_SITES, process};
use crate::lower::{Context, Lowering, Value};
use phcdsl_diagnostic::Result;
use phcdsl_dist::{Family, Real};
use phcdsl_gp::Method;
use phcdsl_graph::{Index, MISSING, NodeId, Op, Reduction, Symbol, TermDensity, Unary};

/// The time that a factorisation and its gradient take, in multiplications for each cube of sites.
const FACTORISING: f64 = 5.0;

/// One replicate's observations, merged to one a site.
pub struct Merged<'s> {
    pub sites: Vec<u32>,
    pub residuals: Symbol<'s>,
    pub nugget: Option<NodeId>,
    /// The log density of the rows about their sites' means, where sites have several.
    within: Vec<Symbol<'s>>,
}

pub fn merge<'a>(
    cx: Context<'a>,
    gp: &Integrated,
    x: &Value,
    elements: &[u32],
) -> Result<Merged<'a>> {
    let (rows, (sites, site_of)): (Index, _) = (elements.into(), gp.sites(elements));
    let symbol = |node| cx.builder.symbol(node);
    let residuals = symbol(cx.builder.gather(x.node, &rows)) - symbol(cx.pick(gp.mean.node, &rows));
    let nugget = gp.covariance.nugget.as_ref().map(|nugget| cx.pick(nugget.node, &rows));
    if sites.len() == rows.len() {
        return Ok(Merged { sites, residuals, nugget, within: Vec::new() });
    }
    let Some(variance) = nugget.map(symbol) else {
        let fault = cx
            .error(gp.field.gp.span, "several rows share a site, so they need noise of their own");
        return Err(fault.with_hint(
            "add `nugget = variance`; for a field drawn anew each year, add `each = year`",
        ));
    };
    let total = |x: Symbol| {
        let x = cx.builder.spread(x.node, rows.len());
        symbol(cx.builder.reduce(Reduction::Sum, x, &site_of, sites.len()))
    };
    let precision = variance.constant(1.0) / variance;
    let site_variance = variance.constant(1.0) / total(precision);
    let means = total(residuals * precision) * site_variance;
    let arguments = [symbol(cx.builder.gather(means.node, &site_of)), variance.map(Unary::Sqrt)];
    let within = vec![
        Family::Normal.log_density(residuals, &arguments),
        (site_variance * std::f64::consts::TAU).ln() * 0.5,
    ];
    Ok(Merged { sites, residuals: means, nugget: Some(site_variance.node), within })
}

/// The terms for the `observed` elements of `x`.
pub fn marginal_terms(
    lowering: &mut Lowering,
    gp: &Integrated,
    x: &Value,
    observed: &[u32],
) -> Result<Vec<TermDensity>> {
    if let Some(term) = on_grid(lowering, gp, x, observed)? {
        return Ok(vec![term]);
    }
    let (cx, covariance, mut terms) = (lowering.cx, &gp.covariance, Vec::new());
    let mut field_term = |sites: &[u32], nugget: Option<NodeId>, residuals: NodeId| {
        process(lowering, (gp.field.gp, &covariance.space), sites, 0, nugget.is_some())
            .map(|process| TermDensity::Field(covariance.field(process, nugget), residuals))
    };
    // Replicates with the same sites and one nugget share a factorisation.
    let mut alike: BTreeMap<Vec<u32>, Vec<u32>> = BTreeMap::new();
    let has_one_nugget = covariance.nugget.as_ref().is_none_or(|nugget| nugget.domain == SCALAR);
    for elements in gp.by_replicate(observed).into_values() {
        let (sites, _) = gp.sites(&elements);
        if has_one_nugget && sites.len() == elements.len() {
            alike.entry(sites).or_default().extend(elements);
            continue;
        }
        let merged = merge(cx, gp, x, &elements)?;
        terms.extend(merged.within.iter().map(|density| TermDensity::Sum(density.node)));
        terms.push(field_term(&merged.sites, merged.nugget, merged.residuals.node)?);
    }
    for (sites, elements) in alike {
        let residuals =
            cx.builder.gather((cx.symbol(x) - cx.symbol(&gp.mean)).node, &elements.into());
        terms.push(field_term(
            &sites,
            covariance.nugget.as_ref().map(|nugget| nugget.node),
            residuals,
        )?);
    }
    Ok(terms)
}

/// All replicates at once, with no factorisation, if there is one nugget and that is less work than
/// factorising the covariance of each set of sites.
fn on_grid(
    lowering: &mut Lowering,
    gp: &Integrated,
    x: &Value,
    observed: &[u32],
) -> Result<Option<TermDensity>> {
    let (cx, covariance) = (lowering.cx, &gp.covariance);
    let nugget = covariance.nugget.as_ref().filter(|nugget| nugget.domain == SCALAR);
    let (sites, places) = gp.sites(observed);
    let Some(nugget) = nugget.filter(|_| sites.len() <= MAX_DENSE_SITES) else { return Ok(None) };
    // A fixed nugget may be 0, which only a factorisation allows.
    if cx.builder.as_number(nugget.node).is_some_and(|variance| variance <= 0.0) {
        return Ok(None);
    }
    let (replicates, columns) = distinct(observed.iter().map(|&at| gp.replicate_of[at as usize]));
    let mut elements = vec![MISSING; sites.len() * replicates.len()];
    for ((&element, &place), &column) in observed.iter().zip(&*places).zip(&*columns) {
        let cell = &mut elements[column as usize * sites.len() + place as usize];
        if std::mem::replace(cell, element) != MISSING {
            return Ok(None);
        }
    }
    let gaps_in = |column: &[u32]| (0..column.len()).filter(|&at| column[at] == MISSING).collect();
    let gaps: Vec<Vec<usize>> = elements.chunks(sites.len()).map(gaps_in).collect();
    let present = |gaps: &Vec<usize>| (sites.len() - gaps.len()) as f64;
    let patterns: BTreeSet<_> = gaps.iter().collect();
    let factorising = patterns.into_iter().map(|gaps| FACTORISING * present(gaps).powi(3));
    let work: f64 = factorising.chain(gaps.iter().map(|gaps| 4.0 * present(gaps).powi(2))).sum();
    let process = process(lowering, (gp.field.gp, &covariance.space), &sites, 0, true)?;
    let separable = process.separable(gaps);
    if process.method() != Method::Tabulated || separable.work() > work {
        return Ok(None);
    }
    let values = cx.builder.gather((cx.symbol(x) - cx.symbol(&gp.mean)).node, &elements.into());
    let inputs = [values, covariance.sill, covariance.range, nugget.node, cx.builder.number(1.0)];
    Ok(Some(TermDensity::Sum(cx.builder.push(Op::Separable(separable.into(), inputs), 1))))
}
