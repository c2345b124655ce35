//! `y ~ gp(...)`: a field integrated out of a Normal likelihood, whose variance is the nugget.

use std::collections::{BTreeMap, HashMap};

use super::fields::Spec;
use super::frame::{Domain, SCALAR};
use super::lower::Lowerer;
use super::value::Value;
use crate::diagnostic::Result;
use crate::dist::{Family, Law, Real};
use crate::graph::{
    Field, Index, MISSING, NodeId, Op, Reduction, Role, Symbol, TermDensity, Unary,
};

/// A forecast's sites get this share of the sill as a nugget, so that one at an observed site does
/// not make the covariance singular.
const JITTER: f64 = 1e-9;

/// The statement's arguments on the outcome's domain.
pub struct Integrated<'e> {
    spec: Spec<'e>,
    pub mean: Value,
    pub nugget: Option<Value>,
    /// For each element, its site and its independent replicate of the field.
    site_of: Index,
    replicate_of: Index,
    /// Whether its sites or its replicates are times.
    pub varies_in_time: bool,
}

/// One replicate's observations, merged to one a site.
struct Merged<'s> {
    sites: Vec<u32>,
    residuals: Symbol<'s>,
    nugget: Option<NodeId>,
    /// The log density of the rows about their sites' means, where sites have several.
    within: Vec<Symbol<'s>>,
}

/// The distinct values in order of appearance, and the place of each value among them.
fn distinct(values: impl Iterator<Item = u32>) -> (Vec<u32>, Index) {
    let (mut found, mut places) = (Vec::new(), HashMap::new());
    let place = |value| {
        *places.entry(value).or_insert_with(|| {
            found.push(value);
            found.len() as u32 - 1
        })
    };
    let index = values.map(place).collect();
    (found, index)
}

impl Integrated<'_> {
    fn by_replicate(&self, elements: &[u32]) -> BTreeMap<u32, Vec<u32>> {
        let mut groups: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
        elements
            .iter()
            .for_each(|&at| groups.entry(self.replicate_of[at as usize]).or_default().push(at));
        groups
    }

    fn sites(&self, elements: &[u32]) -> (Vec<u32>, Index) {
        distinct(elements.iter().map(|&at| self.site_of[at as usize]))
    }
}

impl Lowerer<'_> {
    pub fn integrated<'e>(
        &self,
        spec: Spec<'e>,
        domain: &Domain,
        outcome: &str,
    ) -> Result<Integrated<'e>> {
        let each = spec.option.map_or(Ok(SCALAR), |each| self.grouping(each))?;
        let indexes =
            self.frame.index(domain, &spec.space.domain).zip(self.frame.index(domain, &each));
        let Some((site_of, replicate_of)) = indexes.filter(|(sites, _)| !sites.contains(&MISSING))
        else {
            let message = format!(
                "mismatched dimensions: {outcome} has {}, which does not decide its site or its `each`",
                self.frame.describe(domain)
            );
            return Err(self
                .error(spec.span, message)
                .hint("use coordinates and an `each` from the outcome's own keys"));
        };
        let nugget =
            spec.nugget.as_ref().map(|nugget| self.onto(nugget, domain, outcome)).transpose()?;
        Ok(Integrated {
            varies_in_time: [&each, &spec.space.domain]
                .iter()
                .any(|one| self.frame.time_axis(one).is_some()),
            mean: self.onto(&self.value(spec.mean)?, domain, outcome)?,
            nugget,
            site_of,
            replicate_of,
            spec,
        })
    }

    fn merge(&self, gp: &Integrated, x: &Value, elements: &[u32]) -> Result<Merged<'_>> {
        let (rows, (sites, site_of)): (Index, _) = (elements.into(), gp.sites(elements));
        let symbol = |node| self.builder.symbol(node);
        let residuals =
            symbol(self.builder.gather(x.node, &rows)) - symbol(self.pick(gp.mean.node, &rows));
        let nugget = gp.nugget.as_ref().map(|nugget| self.pick(nugget.node, &rows));
        if sites.len() == rows.len() {
            return Ok(Merged { sites, residuals, nugget, within: Vec::new() });
        }
        let Some(variance) = nugget.map(symbol) else {
            let fault = self
                .error(gp.spec.span, "several rows share a site, so they need noise of their own");
            return Err(fault.hint(
                "add `nugget = variance`; for a field drawn anew each year, add `each = year`",
            ));
        };
        let total = |x: Symbol| {
            symbol(self.builder.reduce(
                Reduction::Sum,
                self.builder.spread(x.node, rows.len()),
                &site_of,
                sites.len(),
            ))
        };
        let precision = variance.constant(1.0) / variance;
        let site_variance = variance.constant(1.0) / total(precision);
        let means = total(residuals * precision) * site_variance;
        let arguments = [
            symbol(self.builder.gather(means.node, &site_of)),
            variance.map(Unary::Sqrt),
            variance,
        ];
        let within = vec![
            Family::Normal.log_density(residuals, arguments),
            (site_variance * std::f64::consts::TAU).ln() * 0.5,
        ];
        Ok(Merged { sites, residuals: means, nugget: Some(site_variance.node), within })
    }

    pub fn add_integrated_terms(
        &self,
        gp: &Integrated,
        x: &Value,
        observed: &[u32],
        column: &str,
    ) -> Result<()> {
        let add = |density| self.add_term(density, Role::Likelihood, column, gp.spec.span);
        let add_field = |sites: &[u32], nugget: Option<NodeId>, residuals: NodeId| {
            let process = self.process(&gp.spec, sites, 0, nugget.is_some())?;
            add(TermDensity::Field(
                Field { process, sill: gp.spec.sill, range: gp.spec.range, nugget },
                residuals,
            ));
            Ok(())
        };
        // Replicates with the same sites and one nugget share a factorisation.
        let mut alike: BTreeMap<Vec<u32>, Vec<u32>> = BTreeMap::new();
        let has_one_nugget = gp.nugget.as_ref().is_none_or(|nugget| nugget.domain == SCALAR);
        for elements in gp.by_replicate(observed).into_values() {
            let (sites, _) = gp.sites(&elements);
            if has_one_nugget && sites.len() == elements.len() {
                alike.entry(sites).or_default().extend(elements);
                continue;
            }
            let merged = self.merge(gp, x, &elements)?;
            merged.within.iter().for_each(|density| add(TermDensity::Sum(density.node)));
            add_field(&merged.sites, merged.nugget, merged.residuals.node)?;
        }
        alike.into_iter().try_for_each(|(sites, elements)| {
            let residuals = self
                .builder
                .gather((self.symbol(x) - self.symbol(&gp.mean)).node, &elements.into());
            add_field(&sites, gp.nugget.as_ref().map(|nugget| nugget.node), residuals)
        })
    }

    /// The Normal law of the `wanted` elements, about a draw of the field given the `observed`.
    pub fn integrated_law(
        &self,
        gp: &Integrated,
        x: &Value,
        observed: &[u32],
        wanted: &[u32],
    ) -> Result<Law<NodeId>> {
        let symbol = |node| self.builder.symbol(node);
        let jitter = symbol(gp.spec.sill) * JITTER;
        let (observed, rows): (_, Index) = (gp.by_replicate(observed), wanted.into());
        let mut mean = symbol(self.builder.spread(self.pick(gp.mean.node, &rows), rows.len()));
        for (replicate, elements) in gp.by_replicate(wanted) {
            let merged =
                observed.get(&replicate).map(|elements| self.merge(gp, x, elements)).transpose()?;
            let known_sites = merged.as_ref().map_or(&[][..], |merged| &merged.sites);
            let (new_sites, new_places) = gp.sites(&elements);
            let (known, count) = (known_sites.len(), known_sites.len() + new_sites.len());
            let leading: Index =
                (0..count).map(|at| if at < known { at as u32 } else { MISSING }).collect();
            let padded =
                |node| self.builder.gather(self.builder.spread(node, known.max(1)), &leading);
            let mut nugget = jitter.node;
            if let Some(own) = merged.as_ref().and_then(|merged| merged.nugget) {
                let is_known =
                    self.builder.constant((0..count).map(|at| f64::from(at < known)).collect());
                nugget = self.builder.select(is_known, padded(own), nugget);
            }
            let process =
                self.process(&gp.spec, &[known_sites, &new_sites].concat(), known, true)?;
            let field =
                Field { process, sill: gp.spec.sill, range: gp.spec.range, nugget: Some(nugget) };
            let values =
                padded(merged.as_ref().map_or(jitter.node, |merged| merged.residuals.node));
            let drawn =
                self.drawn(Op::Krige(field, values), count, count - known, gp.varies_in_time);
            let at_rows = self
                .builder
                .gather(drawn, &new_places.iter().map(|place| place + known as u32).collect());
            let places: Index = (0..)
                .zip(wanted)
                .filter(|(_, at)| gp.replicate_of[**at as usize] == replicate)
                .map(|pair| pair.0)
                .collect();
            mean = mean + symbol(self.builder.reduce(Reduction::Sum, at_rows, &places, rows.len()));
        }
        let variance =
            gp.nugget.as_ref().map_or(jitter, |nugget| symbol(self.pick(nugget.node, &rows)));
        Ok(Law::Family(
            Family::Normal,
            [mean.node, variance.map(Unary::Sqrt).node, self.builder.number(1.0)],
        ))
    }
}
