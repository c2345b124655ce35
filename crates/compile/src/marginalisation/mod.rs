//! Marginalisation: the latent effects that are integrated out of a likelihood, and so are not
//! sampled. Those are the fields of `y ~ gp(...)`, where the nugget is the variance of a Normal
//! likelihood (Rasmussen and Williams 2006, "Gaussian Processes for Machine Learning", section 2.2).
//!
//! The pass decides what is integrated. The density then takes the [`marginal`] terms, and a
//! prediction draws the field from its [`conditional`] distribution.

mod conditional;
mod marginal;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, HashMap};

pub use conditional::conditional_dist;
pub use marginal::marginal_terms;

use crate::frame::Domain;
use crate::lower::fields::Covariance;
use crate::lower::{self, Environment, Value};
use crate::shapes::{Event, Typed};
use crate::tree::{DistributionKind, ExprId, Gp};
use phcdsl_diagnostic::Result;
use phcdsl_dist::Dist;
use phcdsl_graph::{Index, MISSING};

/// For each likelihood statement.
pub struct Marginalisation<'a>(pub Vec<Marginal<'a>>);

pub enum Marginal<'a> {
    /// Nothing is integrated out: given the parameters, the rows are independent.
    Independent(&'a Dist<ExprId>),
    Field(IntegratedField<'a>),
}

pub struct IntegratedField<'a> {
    gp: &'a Gp,
    statement: usize,
    sites: &'a Domain,
    /// Whether its sites or its replicates are times.
    pub varies_in_time: bool,
}

pub fn run<'a>(typed: &'a Typed) -> Marginalisation<'a> {
    let marginal = |statement: usize| {
        let shape = &typed.likelihoods[statement];
        match &typed.model.likelihoods[statement].distribution.kind {
            DistributionKind::Independent(dist) => Marginal::Independent(dist),
            DistributionKind::Gp(gp) => {
                let sites = match &shape.event {
                    Event::Field(sites) => sites,
                    Event::Scalar | Event::Ordered(_) => &shape.domain,
                };
                let varies_in_time =
                    [&shape.batch, sites].iter().any(|one| typed.frame.time_axis(one).is_some());
                Marginal::Field(IntegratedField { gp, statement, sites, varies_in_time })
            }
        }
    };
    Marginalisation((0..typed.likelihoods.len()).map(marginal).collect())
}

impl Marginalisation<'_> {
    pub fn show(&self, typed: &Typed) -> String {
        let line = |(at, marginal): (usize, &Marginal)| {
            let outcome = &typed.model.likelihoods[at].outcome.name;
            match marginal {
                Marginal::Independent(_) => format!("{outcome}: nothing is integrated out\n"),
                Marginal::Field(field) => {
                    let batch = &typed.likelihoods[at].batch;
                    let (sites, replicates) =
                        (typed.frame.size(field.sites), typed.frame.size(batch));
                    format!(
                        "{outcome}: a field over {} ({sites} sites) is integrated out, once for each of {} ({replicates})\n",
                        typed.show_domain(field.sites),
                        typed.show_domain(batch)
                    )
                }
            }
        };
        self.0.iter().enumerate().map(line).collect()
    }
}

/// An integrated field's arguments, on the outcome's domain.
pub struct Integrated<'a> {
    pub field: &'a IntegratedField<'a>,
    pub mean: Value,
    pub covariance: Covariance,
    /// For each element, its site and its independent replicate of the field.
    site_of: Index,
    replicate_of: Index,
}

impl<'a> Integrated<'a> {
    pub fn lower(env: &mut dyn Environment, field: &'a IntegratedField) -> Result<Self> {
        let (cx, mut covariance) = (env.lowering().cx, Covariance::lower(env, field.gp)?);
        let shape = &cx.typed.likelihoods[field.statement];
        let [site_of, replicate_of] =
            [field.sites, &shape.batch].map(|to| cx.index(&shape.domain, to));
        if site_of.contains(&MISSING) {
            return Err(cx.typed.undecided_site(&cx.model.likelihoods[field.statement]));
        }
        covariance.nugget = covariance.nugget.map(|nugget| cx.broadcast(&nugget, &shape.domain));
        let mean = cx.broadcast(&lower::value(env, field.gp.mean)?, &shape.domain);
        Ok(Integrated { field, mean, covariance, site_of, replicate_of })
    }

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
