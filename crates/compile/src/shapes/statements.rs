//! Checks each distribution's arguments against what stands left of its `~`.

use super::{Event, Shape, Typed};
use crate::frame::{Domain, SCALAR};
use crate::resolve::not_forecastable;
use crate::tree::{DistributionKind, ExprId, Forecast, Gp, Likelihood, Parameter};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_dist::Dist;

pub fn parameter(typed: &Typed, parameter: &Parameter) -> Result<Shape> {
    let (frame, domain) = (&typed.frame, Domain::Axes(parameter.dims.clone()));
    let name = format!("`{}`", parameter.name.text);
    let gp = match &parameter.prior.kind {
        DistributionKind::Independent(dist) => {
            if parameter.ordered.as_ref().is_some_and(|all| all.len() == 1) {
                let event = Event::Ordered(frame.size(&domain));
                let shape = independent(
                    typed,
                    dist,
                    SCALAR,
                    event,
                    &format!("the prior of the ordered {name}"),
                )?;
                return Ok(Shape { domain, ..shape });
            }
            let event =
                parameter.ordered.as_ref().map_or(Event::Scalar, |all| Event::Ordered(all.len()));
            return independent(typed, dist, domain, event, &name);
        }
        DistributionKind::Gp(gp) => gp,
        DistributionKind::Joint(joint) => {
            return super::expressions::vectors::joint(typed, parameter, joint);
        }
    };
    let sites = field_sites(typed, gp)?;
    let own = frame.axes_of(&sites);
    if !frame.covers(&domain, &sites) || !own.iter().all(|axis| parameter.dims.contains(axis)) {
        let (has, sites) =
            (frame.describe(&domain), frame.describe(&sites).replace("one value", "one site"));
        let message = format!("mismatched dimensions: {name} has {has}, but its space has {sites}");
        let hint = "index the field by the key of its coordinates, as in `level[county]`";
        return Err(typed.program.error(parameter.name.span, message).with_hint(hint));
    }
    gp.nugget.iter().try_for_each(|id| typed.require_within(*id, &sites, "the space"))?;
    typed.require_within(gp.mean, &domain, &name)?;
    let batch = parameter.dims.iter().copied().filter(|dim| !own.contains(dim)).collect();
    Ok(Shape { domain, batch: Domain::Axes(batch), event: Event::Field(sites) })
}

pub fn likelihood(typed: &Typed, likelihood: &Likelihood) -> Result<Shape> {
    let domain = typed.frame.placed[likelihood.outcome.table].domain.clone();
    let name = format!("`{}`", likelihood.outcome.name);
    typed.require_within(likelihood.target, &domain, &name)?;
    for (_, id) in likelihood.recording.iter().flat_map(|one| one.arguments()) {
        typed.require_within(id, &domain, &name)?;
    }
    let gp = match &likelihood.distribution.kind {
        DistributionKind::Independent(dist) => {
            return independent(typed, dist, domain, Event::Scalar, &name);
        }
        DistributionKind::Gp(gp) => gp,
        DistributionKind::Joint(_) => unreachable!("it is only ever a prior"),
    };
    let (sites, batch) = (field_sites(typed, gp)?, typed.grid(&gp.each, gp.span)?);
    if !typed.frame.covers(&domain, &sites) || !typed.frame.covers(&domain, &batch) {
        return Err(typed.undecided_site(likelihood));
    }
    gp.nugget
        .iter()
        .chain([&gp.mean])
        .try_for_each(|id| typed.require_within(*id, &domain, &name))?;
    Ok(Shape { domain, batch, event: Event::Field(sites) })
}

fn independent(
    typed: &Typed,
    dist: &Dist<ExprId>,
    domain: Domain,
    event: Event,
    name: &str,
) -> Result<Shape> {
    dist.arguments().into_iter().try_for_each(|id| typed.require_within(*id, &domain, name))?;
    Ok(Shape { batch: domain.clone(), domain, event })
}

fn field_sites(typed: &Typed, gp: &Gp) -> Result<Domain> {
    typed.require_within(gp.sill, &SCALAR, "a field's sill")?;
    typed.require_within(gp.range, &SCALAR, "a field's range")?;
    typed.sites(gp.space)
}

pub fn check_forecast(typed: &Typed) -> Result<()> {
    let Some(Forecast { name, quantity: Some(quantity) }) = &typed.model.forecast else {
        return Ok(());
    };
    let outcome = typed.program.forecast_outcome();
    let own = outcome.map(|(table, _)| typed.frame.own_axes(table)).unwrap_or_default();
    match typed.domain(*quantity) {
        Domain::Axes(axes) if axes.iter().all(|axis| own.contains(axis)) => Ok(()),
        Domain::Axes(_) | Domain::Rows(_) => Err(not_forecastable(&typed.program.source, name)),
    }
}

impl Typed<'_> {
    /// For a field in a likelihood, when some row has no site or no replicate.
    pub fn undecided_site(&self, likelihood: &Likelihood) -> Diagnostic {
        let has = self.frame.describe(&self.frame.placed[likelihood.outcome.table].domain);
        let message = format!(
            "mismatched dimensions: `{}` has {has}, which does not decide its site or its `each`",
            likelihood.outcome.name
        );
        let fault = self.program.error(likelihood.distribution.span, message);
        fault.with_hint("use coordinates and an `each` from the outcome's own keys")
    }
}
