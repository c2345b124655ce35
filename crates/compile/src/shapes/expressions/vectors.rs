//! The dimensions of bases, of correlated values and of priors on maps.

use crate::frame::{Domain, SCALAR};
use crate::resolve::{MAX_COLUMNS, too_many};
use crate::shapes::{Evaluate, Event, Shape, Typed};
use crate::tree::{
    Basis, BasisId, BasisKind, Correlated, Eigenvectors, ExprId, ExprKind, Factor, FactorSource,
    Joint, Parameter, Vector,
};
use phcdsl_diagnostic::{Result, Span};
use phcdsl_table::text::listed;

impl Typed<'_> {
    /// Gives the frame its derived levels. A factor's are its values, and an eigenbasis counts its own
    /// from the data, so those expressions are checked and computed ahead of the rest.
    pub(in crate::shapes) fn add_levels(&mut self, evaluate: Evaluate) -> Result<()> {
        let model = self.model;
        let code_of = |factor: &Factor| {
            if let FactorSource::Codes(id) = factor.source { Some(id) } else { None }
        };
        let mut is_needed = vec![false; model.exprs.len()];
        model.factors.iter().filter_map(code_of).for_each(|id| is_needed[id.0] = true);
        let eigenbases = model.bases.iter().filter(|one| matches!(one.kind, BasisKind::Eigen(_)));
        eigenbases.flat_map(Basis::expressions).for_each(|id| is_needed[id.0] = true);
        for (at, expr) in model.exprs.iter().enumerate().rev() {
            if is_needed[at] && matches!(expr.kind, ExprKind::Vector(_)) {
                let fault = self
                    .program
                    .error(expr.span, "a factor or an `eigenbasis` cannot be made from a basis");
                return Err(fault.with_hint("make it from columns"));
            } else if is_needed[at] {
                model.operands(&expr.kind).into_iter().for_each(|id| is_needed[id.0] = true);
            }
        }
        for (expr, is_needed) in model.exprs.iter().zip(is_needed) {
            let domain = if is_needed { super::infer(self, expr)? } else { SCALAR };
            self.domains.push(domain);
        }
        let codes = model
            .factors
            .iter()
            .map(|factor| code_of(factor).map_or(Ok(Vec::new()), |id| evaluate(self, id)));
        let codes = codes.collect::<Result<Vec<_>>>()?;
        let sizes = model.bases.iter().map(|basis| match &basis.kind {
            BasisKind::Eigen(own) => self.eigenvectors(own, evaluate),
            BasisKind::Covariates(_) | BasisKind::Spline { .. } | BasisKind::Hilbert { .. } => {
                Ok(0)
            }
        });
        let sizes = sizes.collect::<Result<Vec<_>>>()?;
        self.domains.clear();
        self.frame.add_levels(self.program, codes, &sizes)
    }

    /// How many there are: as many as are asked for, but no more than the fitted sites.
    fn eigenvectors(&self, own: &Eigenvectors, evaluate: Evaluate) -> Result<usize> {
        let positive = |id: ExprId, name: &str| match evaluate(self, id)?[..] {
            [x] if x > 0.0 && *self.domain(id) == SCALAR => Ok(x),
            _ => Err(self
                .program
                .error(self.model[id].span, format!("`{name}` must be one positive number"))
                .with_hint(
                    "write the number, or a statistic of the data, as in `sqrt(count(lon))`",
                )),
        };
        positive(own.range, "range")?;
        let fitted = self.frame.fitted(&self.sites(own.space)?, &[]);
        let sites = fitted.into_iter().filter(|is_fitted| *is_fitted).count();
        match (positive(own.size, "size")?.ceil() as usize).min(sites) {
            size if size > MAX_COLUMNS => {
                Err(too_many(&self.program.source, self.model[own.size].span))
            }
            size => Ok(size),
        }
    }

    /// Where a basis has a row for each element.
    pub fn basis_rows(&self, id: BasisId) -> Result<Domain> {
        let basis = &self.model[id];
        let numbers = basis.expressions();
        let mut domain = if numbers.is_empty() { SCALAR } else { self.join(&numbers)? };
        if let BasisKind::Covariates(all) = &basis.kind {
            for factor in all.iter().flat_map(|one| &one.factors).map(|&at| &self.model.factors[at])
            {
                domain = self.joined(&domain, &self.factor_rows(factor).0, factor.name.span)?;
            }
        }
        Ok(domain)
    }

    /// With the table that it is looked up in, if it is a key that no outcome decides, such as a
    /// year's phase of El Niño.
    pub fn factor_rows(&self, factor: &Factor) -> (Domain, Option<usize>) {
        let (frame, placed) = (&self.frame, &self.frame.placed);
        let dim = match &factor.source {
            FactorSource::Codes(id) => return (self.domain(*id).clone(), None),
            FactorSource::Dimension(dim) => *dim,
        };
        let own = Domain::Axes(vec![dim]);
        let has_it = |at: &usize| frame.own_axes(*at).contains(&dim);
        let is_decided =
            placed.iter().any(|one| one.observed.is_some() && frame.covers(&one.domain, &own));
        match (0..placed.len())
            .find(has_it)
            .filter(|at| !is_decided && frame.own_axes(*at).len() > 1)
        {
            Some(table) => (frame.without(&placed[table].domain, dim), Some(table)),
            None => (own, None),
        }
    }

    fn joined(&self, a: &Domain, b: &Domain, span: Span) -> Result<Domain> {
        self.frame.join(a, b).ok_or_else(|| {
            let [a, b] = [a, b].map(|one| self.frame.describe(one));
            let message =
                format!("mismatched dimensions: one part of this has {a}, but another has {b}");
            self.program
                .error(span, message)
                .with_hint("no table has both; use columns on the outcome's keys")
        })
    }

    /// Where a multivariate distribution's members are, once that and its arguments are checked.
    pub fn members(&self, of: &Correlated) -> Result<Domain> {
        let place = |at: usize| match of.members[at].table {
            Some(table) => &self.frame.placed[table].domain,
            None => self.domain(of.members[at].value),
        };
        let (domain, first) = (place(0), format!("`{}`", of.members[0].name));
        for (at, member) in of.members.iter().enumerate() {
            if place(at) != domain {
                let message = format!("the rows of {first} and `{}` cannot be paired", member.name);
                let hint =
                    "put both columns in one table, or give both tables the same keys and time";
                return Err(self.program.error(of.span, message).with_hint(hint));
            }
            let name = format!("`{}`", member.name);
            [member.value, member.mean, member.sd]
                .iter()
                .try_for_each(|id| self.require_within(*id, domain, &name))?;
        }
        let batch = match (of.across, domain) {
            (None, _) => domain.clone(),
            (Some(dim), Domain::Axes(axes))
                if axes.contains(&dim) && self.frame.axes[dim].first_time.is_none() =>
            {
                self.frame.without(domain, dim)
            }
            (Some(dim), _) => {
                let (has, across) = (self.frame.describe(domain), &self.frame.axes[dim].name);
                let message =
                    format!("{first} has {has}, so it cannot be correlated across `{across}`");
                let hint = "`across` names one of its keys or bases, not a time, and no row may be repeated";
                return Err(self.program.error(of.span, message).with_hint(hint));
            }
        };
        let shared = of.df.into_iter().chain(of.pairs.is_none().then_some(of.correlation));
        shared
            .into_iter()
            .try_for_each(|id| self.require_within(id, &batch, "a set of correlated values"))?;
        Ok(domain.clone())
    }

    /// The place of an element's label on its dimension.
    pub fn labelled(&self, dim: usize, labels: &[String], span: Span) -> Result<usize> {
        let known = &self.frame.axes[dim].labels;
        known.iter().position(|label| labels.contains(label)).ok_or_else(|| {
            let message =
                format!("`{}` is neither a dimension nor a label of this parameter", labels[0]);
            let hint = format!(
                "its labels are {}",
                listed(known.iter().map(|one| format!("`{one}`")), 12)
            );
            self.program.error(span, message).with_hint(hint)
        })
    }

    /// For a value with the coefficients of a basis that the domain lacks.
    pub(in crate::shapes) fn dot_hint(&self, id: ExprId, domain: &Domain) -> Option<String> {
        let (own, wanted) = (self.frame.axes_of(self.domain(id)), self.frame.axes_of(domain));
        let spare = own
            .into_iter()
            .find(|dim| self.model.basis_of(*dim).is_some() && !wanted.contains(dim))?;
        let name = &self.frame.axes[spare].name;
        Some(format!("sum over the columns of `{name}`, as in `dot({name}, b[{name}])`"))
    }
}

pub fn infer(typed: &Typed, vector: &Vector, span: Span) -> Result<Domain> {
    match *vector {
        Vector::Dot { basis, coefficients } => {
            let (dim, own) = (typed.model[basis].dim, typed.domain(coefficients));
            if !matches!(own, Domain::Axes(axes) if axes.contains(&dim)) {
                let name = &typed.frame.axes[dim].name;
                let message = format!(
                    "mismatched dimensions: {}, and none per column of `{name}`",
                    typed.describe(coefficients)
                );
                let hint =
                    format!("index the coefficients by it, as in `b[{name}] ~ normal(0, 1)`");
                return Err(typed
                    .program
                    .error(typed.model[coefficients].span, message)
                    .with_hint(hint));
            }
            typed.joined(&typed.basis_rows(basis)?, &typed.frame.without(own, dim), span)
        }
        Vector::SpectralSd { basis, sill, ref ranges, .. } => {
            let own = Domain::Axes(vec![typed.model[basis].dim]);
            typed.joined(&own, &typed.join(&[&[sill], &ranges[..]].concat())?, span)
        }
        Vector::Eigenvalue { basis } => Ok(Domain::Axes(vec![typed.model[basis].dim])),
        Vector::Element { x, dim, ref labels } => {
            typed.labelled(dim, labels, span).map(|_| typed.frame.without(typed.domain(x), dim))
        }
        Vector::Conditional { of, .. } => typed.members(&typed.model[of]),
    }
}

pub fn joint(typed: &Typed, parameter: &Parameter, joint: &Joint) -> Result<Shape> {
    let (domain, name) =
        (Domain::Axes(parameter.dims.clone()), format!("`{}`", parameter.name.text));
    let dim = match joint {
        Joint::Lkj { eta } => {
            typed.require_within(*eta, &SCALAR, "`eta`").map(|()| parameter.dims[0])?
        }
        Joint::Correlated(id, _) => {
            typed.members(&typed.model[*id])?;
            typed.model[*id].across.expect("listed members have conditional priors")
        }
        Joint::Areal(areal) => {
            let dim = typed.model[areal.neighbours].dim;
            if !parameter.dims.contains(&dim) {
                let (has, key) = (typed.frame.describe(&domain), &typed.frame.axes[dim].name);
                let message = format!(
                    "mismatched dimensions: {name} has {has}, but the neighbours are of `{key}`"
                );
                let hint = format!("index it by that key, as in `f[{key}]`");
                return Err(typed.program.error(parameter.name.span, message).with_hint(hint));
            }
            let batch = typed.frame.without(&domain, dim);
            [areal.sd, areal.rho]
                .iter()
                .try_for_each(|id| typed.require_within(*id, &batch, "a whole map"))?;
            typed.require_within(areal.mean, &domain, &name).map(|()| dim)?
        }
    };
    let batch = typed.frame.without(&domain, dim);
    Ok(Shape { domain, batch, event: Event::Field(Domain::Axes(vec![dim])) })
}
