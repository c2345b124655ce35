//! Parameters: the transform that each prior calls for, its Jacobian, and the prior's term.

use super::builtins::Call;
use super::densities::Bounds;
use super::frame::{Domain, SCALAR};
use super::laws::{arguments, is_discrete};
use super::lower::Lowerer;
use super::program::{Declared, Entry};
use super::value::Value;
use super::{Form, Parameter, Purpose, Quantity, names};
use crate::diagnostic::Result;
use crate::dist::{Family, Law, Real};
use crate::graph::{NodeId, Role, Symbol, TermDensity, Unary};
use crate::syntax::ast::{Expr, ExprKind, Operator};

/// A parameter's values, and how they were made.
pub struct Made {
    pub node: NodeId,
    pub offset: usize,
    pub form: Option<Form>,
}

impl Lowerer<'_> {
    pub fn parameter(&self, at: usize) -> Result<Value> {
        if let Some((value, _)) = self.parameters.borrow().get(&at) {
            return Ok(value.clone());
        }
        let declared = &self.program.parameters[at];
        let (domain, call) = (self.domain(&declared.dims)?, self.law_call(&declared.law)?);
        if call.function.text == "gp" {
            let made = self.field(declared, &domain, call)?;
            return Ok(self.record(at, domain, made));
        }
        let law = self.law(&declared.law, if domain == SCALAR { &[] } else { &["form"] })?;
        let law = self.law_onto(&law, &domain, &format!("`{}`", declared.name.text))?;
        arguments(&law).iter().try_for_each(|argument| self.require_whole(argument))?;
        let law = law.map(&mut |argument| argument.node);
        if is_discrete(&law) {
            let fault = self.error(call.span, "a parameter cannot have a discrete prior");
            return Err(fault.hint(
                "the samplers move continuous values; a choice among a few cases is a `mixture`",
            ));
        }
        self.check_law(&law, call.span, &|element| self.frame.describe_element(&domain, element))?;
        let members = declared.ordered.clone().unwrap_or(at..at + 1);
        self.outline_priors(&self.program.parameters[members.clone()], &domain, &law);
        if self.draw.is_some() {
            let drawn = self.replayed(&self.program.parameters[members.clone()], &domain, law)?;
            for (place, member) in (0..).zip(members.clone()) {
                let node = if members.len() > 1 {
                    self.builder.gather(drawn, &[place].into())
                } else {
                    drawn
                };
                self.record(member, domain.clone(), Made { node, offset: 0, form: None });
            }
        } else if let (Law::Family(family, arguments), true) =
            (&law, domain != SCALAR && is_location_scale(&law))
        {
            let made = self.effect(declared, &domain, *family, *arguments)?;
            self.record(at, domain, made);
            self.record_prior(at, &law, (None, None));
        } else if let Some(form) = call.named("form") {
            let fault = self.error(form.span, "this distribution has only the centred form");
            return Err(fault.hint(
                "remove `form`; it is for `gp` and for families with a location and a scale",
            ));
        } else {
            let mut bounds = self.bounds(&law);
            for member in members {
                let made = self.transformed(member, &domain, &law, bounds)?;
                let node = self.record(member, domain.clone(), made).node;
                self.record_prior(member, &law, bounds);
                bounds.0 = Some(node);
            }
        }
        Ok(self.parameters.borrow()[&at].0.clone())
    }

    /// One that nothing uses is most often a slip, and with an unbounded flat prior it would drift for ever.
    pub fn check_idle_parameters(&self) -> Result<()> {
        if self.program.observed.is_empty() {
            self.note("the model has no likelihood, so the draws are from its priors".into());
            return Ok(());
        }
        let idle = self.program.idle_parameters();
        let is_improper = |one: &&&Declared| {
            Call::of(&one.law)
                .is_some_and(|call| call.function.text == "flat" && call.arguments.len() < 2)
        };
        if let Some(Declared { name, .. }) = idle.iter().find(is_improper) {
            let message = format!("`{}` has a flat prior, and no likelihood uses it", name.text);
            return Err(self.error(name.span, message).hint("use it, or remove it"));
        }
        if let Some(first) = idle.first() {
            let more = if idle.len() > 1 {
                format!(" (or {} more)", idle.len() - 1)
            } else {
                String::new()
            };
            self.note(format!("no likelihood uses the parameter `{}`{more}", first.name.text));
        }
        Ok(())
    }

    pub fn element_names(&self, declared: &Declared, domain: &Domain) -> Vec<String> {
        (0..self.frame.size(domain))
            .map(|at| self.frame.element_name(&declared.name.text, domain, at))
            .collect()
    }

    pub fn record(&self, at: usize, domain: Domain, made: Made) -> Value {
        let declared = &self.program.parameters[at];
        let quantity = Quantity {
            name: declared.name.text.clone(),
            dims: self.frame.dims(&domain),
            elements: self.element_names(declared, &domain),
            node: made.node,
        };
        let prior =
            Call::of(&declared.law).map(|call| call.function.text.clone()).unwrap_or_default();
        let rows = if made.form.is_some() { self.rows_borne_on(at, &domain) } else { Vec::new() };
        let value = Value::whole(made.node, domain, declared.name.span);
        let Made { offset, form, .. } = made;
        let parameter =
            Parameter { quantity, offset, prior, law: None, bounds: (None, None), form, rows };
        self.parameters.borrow_mut().insert(at, (value.clone(), parameter));
        value
    }

    fn record_prior(&self, at: usize, law: &Law<NodeId>, bounds: Bounds) {
        if let Some((_, parameter)) = self.parameters.borrow_mut().get_mut(&at) {
            (parameter.law, parameter.bounds) = (Some(law.clone()), bounds);
        }
    }

    pub fn add_prior(&self, declared: &Declared, role: Role, density: Symbol, len: usize) {
        let density = TermDensity::Sum(self.builder.spread(density.node, len));
        self.add_term(density, role, &declared.name.text, declared.law.span);
    }

    fn transformed(
        &self,
        at: usize,
        domain: &Domain,
        law: &Law<NodeId>,
        (lower, upper): Bounds,
    ) -> Result<Made> {
        let (declared, len) = (&self.program.parameters[at], self.frame.size(domain));
        let (lower, upper) = if matches!(self.purpose, Purpose::Constrained) {
            (None, None)
        } else {
            (lower, upper)
        };
        let is_scale = len == 1
            && upper.is_none()
            && lower.and_then(|at| self.builder.as_number(at)) == Some(0.0);
        let shift = if is_scale { self.roughness_shift(at)? } else { None };
        let (free, offset) = self.builder.free(len);
        let u = shift.map_or(self.builder.symbol(free), |shift| self.builder.symbol(free) + shift);
        let [lower, upper] =
            [lower, upper].map(|bound| bound.map(|node| self.builder.symbol(node)));
        let (x, jacobian) = match (lower, upper) {
            (None, None) => (u, None),
            (Some(lower), None) => (lower + u.exp(), Some(u)),
            (None, Some(upper)) => (upper - u.exp(), Some(u)),
            (Some(lower), Some(upper)) => {
                let width = upper - lower;
                (lower + width * u.map(Unary::Logistic), Some(u - u.softplus() * 2.0 + width.ln()))
            }
        };
        if let Some(jacobian) = jacobian {
            self.add_prior(declared, Role::Jacobian, jacobian, len);
        }
        let density = match (law, lower.zip(upper)) {
            // The share is exact near its ends, where `x / upper` has rounded.
            (&Law::Family(Family::Beta, [a, b, _]), Some((_, upper)))
                if declared.ordered.is_none() =>
            {
                let standard = Law::Family(Family::Beta, [a, b, self.builder.number(1.0)]);
                self.log_density(u.map(Unary::Logistic), &standard) - upper.ln()
            }
            _ => self.log_density(x, law),
        };
        self.add_prior(declared, Role::Prior, density, len);
        Ok(Made { node: x.node, offset, form: None })
    }

    /// For a field's sill, `p ln(range)`. With that added to its log, the sampler's coordinate is
    /// the log roughness, which the data pin down, and the ridge between sill and range is gone.
    fn roughness_shift(&self, at: usize) -> Result<Option<Symbol<'_>>> {
        let parameter = |expr: &Expr| match self.program.entries.get(&names::name_of(expr)?.0) {
            Some(&Entry::Parameter(at)) if self.program.parameters[at].dims.is_empty() => Some(at),
            _ => None,
        };
        let fields = || {
            self.program
                .parameters
                .iter()
                .filter_map(|one| Call::of(&one.law))
                .filter(|call| call.function.text == "gp")
        };
        if fields().any(|call| call.named("range").and_then(parameter) == Some(at)) {
            return Ok(None);
        }
        for call in fields() {
            let (Some(sill), Some(range)) =
                (call.named("sill"), call.named("range").and_then(parameter))
            else {
                continue;
            };
            let (sill, share) = match &sill.kind {
                ExprKind::Binary(Operator::Power, base, power)
                    if power.kind == ExprKind::Number(2.0) =>
                {
                    (&**base, 0.5)
                }
                _ => (sill, 1.0),
            };
            let range_prior = &self.program.parameters[range];
            let stands_alone = range_prior.ordered.is_none()
                && self.program.parameters_in(&range_prior.law).is_empty();
            if let (true, Some(power)) = (
                parameter(sill) == Some(at) && stands_alone,
                self.kernel(call.named("kernel"))?.roughness_power(),
            ) {
                return Ok(Some(self.symbol(&self.parameter(range)?).ln() * (power * share)));
            }
        }
        Ok(None)
    }
}

fn is_location_scale(law: &Law<NodeId>) -> bool {
    matches!(law, Law::Family(family, _) if family.location_scale().is_some())
}
