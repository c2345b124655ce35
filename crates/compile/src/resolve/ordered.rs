//! What `ordered` may stand before, and the priors that it may have.

use std::ops::Range;

use super::expressions::Resolver;
use super::symbols::{Declared, Entry, Symbols};
use crate::tree::DistributionKind;
use phcdsl_diagnostic::Result;
use phcdsl_syntax::ast::{ColumnKind, Expr, ExprKind};

impl Symbols<'_> {
    pub(super) fn check_ordered(
        &self,
        targets: &[Expr],
        group: &Range<usize>,
        dist: &Expr,
    ) -> Result<()> {
        let dims = |one: &Declared| {
            let mut dims: Vec<String> = one.dims.iter().map(|dim| dim.text.clone()).collect();
            dims.sort_unstable();
            dims
        };
        let (members, span) = (&self.parameters[group.clone()], targets[0].span);
        let is_time = |one: &Declared| {
            matches!(self.entries.get(&one.dims[0].text), Some(Entry::Axis(ColumnKind::Time)))
        };
        match members {
            [one] if one.dims.len() == 1 && is_time(one) => {
                let fault =
                    self.error(span, "values that are `ordered` in time could not be forecast");
                return Err(fault.with_hint("add up positive steps, as in `cumsum(step[year])` with `step[year] ~ exponential(1)`"));
            }
            [one] if one.dims.len() == 1 => {}
            [first, _, ..] if members.iter().all(|one| dims(one) == dims(first)) => {}
            _ => {
                let message = "`ordered` needs two or more parameters with the same dimensions, or one with one key";
                let hint = "for example, `ordered mu[1..2] ~ normal(0, 2)`, `ordered low[county], high[county] ~ ...` or `ordered cut[grade] ~ ...`";
                return Err(self.error(span, message).with_hint(hint));
            }
        }
        match &dist.kind {
            ExprKind::List(priors)
                if priors.len() != members.len() || !members[0].dims.is_empty() =>
            {
                let message = "a list of priors needs one for each of the ordered parameters, which must be scalars";
                Err(self
                    .error(dist.span, message)
                    .with_hint("as in `ordered a, b ~ [normal(0, 1), normal(5, 1)]`"))
            }
            _ => Ok(()),
        }
    }
}

/// For the member at a `place` of an ordered group whose priors are listed.
pub fn own_prior(declared: &Declared, place: usize) -> Option<&Expr> {
    match &declared.dist.kind {
        ExprKind::List(priors) if declared.ordered.is_some() => priors.get(place),
        _ => None,
    }
}

pub fn check_priors(resolver: &Resolver) -> Result<()> {
    let mut ordered = resolver.model.parameters.iter().filter(|one| one.ordered.is_some());
    match ordered.find(|one| one.form.is_some() || !matches!(one.prior.kind, DistributionKind::Independent(_))) {
        Some(one) => Err(resolver
            .error(one.prior.span, "an ordered parameter needs a prior of one value at a time, with no `form`")
            .with_hint("such as `normal(0, 2)`; or add a positive gap to another parameter, as in `high = low[county] + exp(gap[county])`")),
        None => Ok(()),
    }
}
