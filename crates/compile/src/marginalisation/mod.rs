//! Marginalisation: the Gaussian fields that are integrated out of a Normal likelihood, whose
//! variance becomes their nugget (Rasmussen and Williams 2006, "Gaussian Processes for Machine
//! Learning", section 2.2).
//!
//! The pass decides what is integrated, and the density then takes the [`marginal`] terms. The field
//! of `y ~ gp(...)` has no name, and a prediction draws it from its [`conditional`] distribution. A
//! [`latent`] field is a parameter, so it is drawn with each draw of the rest.

mod conditional;
pub mod latent;
mod linear;
mod marginal;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, HashMap};

pub use conditional::conditional_dist;
use latent::LatentField;
pub use marginal::marginal_terms;

use crate::GpChoice;
use crate::frame::Domain;
use crate::lower::fields::Covariance;
use crate::lower::{self, Context, Environment, Value};
use crate::shapes::{Event, Typed};
use crate::tree::{DistributionKind, ExprId, Gp, ParameterId};
use phcdsl_diagnostic::Result;
use phcdsl_dist::Dist;
use phcdsl_graph::{Index, MISSING};

/// For each likelihood statement.
pub struct Marginalisation<'a>(pub Vec<Marginal<'a>>);

pub enum Marginal<'a> {
    /// Nothing is integrated out: given the parameters, the rows are independent.
    Independent(&'a Dist<ExprId>),
    Field(IntegratedField<'a>),
    Latent(LatentField<'a>),
}

pub struct IntegratedField<'a> {
    gp: &'a Gp,
    statement: usize,
    sites: &'a Domain,
    /// Along which it is drawn anew.
    batch: &'a Domain,
    /// Whether its sites or its replicates are times.
    pub varies_in_time: bool,
}

/// With `of_latent`, a field that is a parameter may be integrated out, if that choice computes it whole.
pub fn run<'a>(typed: &'a Typed, of_latent: Option<GpChoice>) -> Marginalisation<'a> {
    let marginal = |statement: usize| {
        let shape = &typed.likelihoods[statement];
        match &typed.model.likelihoods[statement].distribution.kind {
            DistributionKind::Independent(dist) => {
                let gp = of_latent.filter(|_| !typed.model.samples_every_field);
                let latent = gp.and_then(|gp| latent::find(typed, statement, gp));
                latent.map_or(Marginal::Independent(dist), Marginal::Latent)
            }
            DistributionKind::Joint(_) => unreachable!("it is only ever a prior"),
            DistributionKind::Gp(gp) => {
                let sites = match &shape.event {
                    Event::Field(sites) => sites,
                    Event::Scalar | Event::Ordered(_) => &shape.domain,
                };
                let varies_in_time =
                    [&shape.batch, sites].iter().any(|one| typed.frame.time_axis(one).is_some());
                let batch = &shape.batch;
                Marginal::Field(IntegratedField { gp, statement, sites, batch, varies_in_time })
            }
        }
    };
    Marginalisation((0..typed.likelihoods.len()).map(marginal).collect())
}

impl Marginalisation<'_> {
    pub fn integrates(&self, at: ParameterId) -> bool {
        self.0.iter().any(|one| matches!(one, Marginal::Latent(latent) if latent.parameter == at))
    }

    pub fn show(&self, typed: &Typed) -> String {
        let line = |(at, marginal): (usize, &Marginal)| {
            let outcome = &typed.model.likelihoods[at].outcome.name;
            match marginal {
                Marginal::Independent(_) => format!("{outcome}: nothing is integrated out\n"),
                Marginal::Latent(latent) => {
                    let name = &typed.model.parameters[latent.parameter].name.text;
                    format!("{outcome}: the field {name} is integrated out, and drawn afterwards\n")
                }
                Marginal::Field(field) => {
                    let batch = field.batch;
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
        let domain = &cx.typed.likelihoods[field.statement].domain;
        covariance.nugget = covariance.nugget.map(|nugget| cx.broadcast(&nugget, domain));
        let mean = cx.broadcast(&lower::value(env, field.gp.mean)?, domain);
        Integrated::new(cx, field, mean, covariance)
    }

    fn new(
        cx: Context,
        field: &'a IntegratedField,
        mean: Value,
        covariance: Covariance,
    ) -> Result<Self> {
        let domain = &cx.typed.likelihoods[field.statement].domain;
        let [site_of, replicate_of] = [field.sites, field.batch].map(|to| cx.index(domain, to));
        if site_of.contains(&MISSING) {
            return Err(cx.typed.undecided_site(&cx.model.likelihoods[field.statement]));
        }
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
