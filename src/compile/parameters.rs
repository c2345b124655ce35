//! Parameters: the transform that each prior calls for, its Jacobian, and the prior's term.

use super::builtins::Call;
use super::frame::{Domain, SCALAR};
use super::laws::{Bounds, arguments, has_flat, is_discrete};
use super::lower::Lowerer;
use super::program::{Declared, Entry};
use super::value::Value;
use super::{Form, Guide, Parameter, Purpose, Quantity, Request, names};
use crate::diagnostic::{Diagnostic, Result};
use crate::dist::{Family, Law, Real};
use crate::graph::{Index, MISSING, NodeId, Op, Role, Symbol, TermDensity, Unary};
use crate::syntax::ast::{Expr, ExprKind, Operator};

const FORMS: [(&str, Option<Form>); 6] = [
    ("auto", None),
    ("centred", Some(Form::Centred)),
    ("centered", Some(Form::Centred)),
    ("noncentred", Some(Form::NonCentred)),
    ("noncentered", Some(Form::NonCentred)),
    ("partial", Some(Form::Partial)),
];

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
        } else if let Some(form) = call.named("form") {
            let fault = self.error(form.span, "this distribution has only the centred form");
            return Err(fault.hint(
                "remove `form`; it is for `gp` and for families with a location and a scale",
            ));
        } else {
            let mut bounds = self.bounds(&law);
            for member in members {
                let made = self.transformed(member, &domain, &law, bounds)?;
                bounds.0 = Some(made.node);
                self.record(member, domain.clone(), made);
            }
        }
        Ok(self.parameters.borrow()[&at].0.clone())
    }

    fn element_names(&self, declared: &Declared, domain: &Domain) -> Vec<String> {
        (0..self.frame.size(domain))
            .map(|at| self.frame.element_name(&declared.name.text, domain, at))
            .collect()
    }

    fn record(&self, at: usize, domain: Domain, made: Made) -> Value {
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
        let parameter = Parameter { quantity, offset: made.offset, prior, form: made.form, rows };
        self.parameters.borrow_mut().insert(at, (value.clone(), parameter));
        value
    }

    fn rows_borne_on(&self, at: usize, domain: &Domain) -> Vec<f64> {
        let mut rows = vec![0.0; self.frame.size(domain)];
        for observed in self
            .program
            .observed
            .iter()
            .filter(|one| self.program.parameters_in(&one.law).contains(&at))
        {
            let outcomes = self.frame.column(observed.table, &observed.column);
            let Some(index) = self.frame.index(&self.frame.placed[observed.table].domain, domain)
            else {
                continue;
            };
            for (&element, _) in index
                .iter()
                .zip(outcomes)
                .filter(|(at, outcome)| **at != MISSING && !outcome.is_nan())
            {
                rows[element as usize] += 1.0;
            }
        }
        rows
    }

    /// The elements that the draw holds, NaN for the others, and how many those are.
    pub fn stored(&self, members: &[Declared], domain: &Domain) -> Result<(NodeId, usize)> {
        let Some((draw, places)) = &self.draw else {
            return Ok((self.builder.number(f64::NAN), 1));
        };
        let names: Vec<String> =
            members.iter().flat_map(|declared| self.element_names(declared, domain)).collect();
        let index: Index = names
            .iter()
            .map(|name| places.get(name.as_str()).copied().unwrap_or(MISSING))
            .collect();
        let absent = index.iter().filter(|at| **at == MISSING).count();
        let fitted = self.frame.fitted(domain, &[]);
        let lacking =
            (0..names.len()).find(|&at| index[at] == MISSING && fitted[at % fitted.len()]);
        match (lacking, self.purpose.request()) {
            (Some(_), Some(Request::Simulation)) if absent == names.len() => {}
            (Some(at), Some(Request::Simulation)) => {
                let fault = Diagnostic::new(format!("the values given leave out `{}`", names[at]));
                return Err(
                    fault.hint(format!("give all of `{}` or none of it", members[0].name.text))
                );
            }
            (Some(at), _) => {
                let fault = Diagnostic::new(format!("the run has no draws of `{}`", names[at]));
                return Err(fault.hint("its files do not belong together; sample it again"));
            }
            (None, _) => {}
        }
        Ok((self.builder.gather(*draw, &index), absent))
    }

    fn replayed(&self, members: &[Declared], domain: &Domain, law: Law<NodeId>) -> Result<NodeId> {
        let (known, absent) = self.stored(members, domain)?;
        if absent == 0 {
            return Ok(known);
        }
        if has_flat(&law) {
            let name = &members[0].name;
            let fault = self.error(
                name.span,
                format!("`{}` has a flat prior, which cannot be drawn from", name.text),
            );
            return Err(fault.hint("give it a proper prior, or for `simulate` a value"));
        }
        Ok(self
            .builder
            .push(Op::Draw { known, law, sorted: members.len() > 1 }, self.builder.len(known)))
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
        self.add_prior(declared, Role::Prior, self.log_density(x, law), len);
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

    /// The form that the model asks for, if it does, and the pooled fit's guide.
    pub fn wishes(&self, declared: &Declared) -> Result<(Option<Form>, Option<&Guide>)> {
        let asked = Call::of(&declared.law).and_then(|call| call.named("form"));
        let asked = asked.map(|form| self.word(form, "form", &FORMS)).transpose()?.flatten();
        match self.purpose {
            Purpose::Fit(guides) => Ok((asked, guides.get(&declared.name.text))),
            _ => Ok((asked, None)),
        }
    }

    /// Independent group effects from a family with a location and a scale.
    fn effect(
        &self,
        declared: &Declared,
        domain: &Domain,
        family: Family,
        arguments: [NodeId; 3],
    ) -> Result<Made> {
        let (location_at, scale_at) = family.location_scale().unwrap_or_default();
        let mut arguments = arguments.map(|node| self.builder.symbol(node));
        let (location, scale, len) =
            (arguments[location_at], arguments[scale_at], self.frame.size(domain));
        let (free, offset) = self.builder.free(len);
        let u = self.builder.symbol(free);
        let (asked, guide) = self.wishes(declared)?;
        let form = match guide {
            Some(guide) if guide.is_uninformed() => asked.unwrap_or(Form::NonCentred),
            Some(_) => asked.unwrap_or(Form::Partial),
            None => Form::Centred,
        };
        let x = match (self.purpose, form, guide) {
            (Purpose::Pool, ..) => {
                return Ok(Made { node: (location + u).node, offset, form: Some(form) });
            }
            (_, Form::NonCentred, _) => {
                (arguments[location_at], arguments[scale_at]) = (u.constant(0.0), u.constant(1.0));
                self.add_prior(declared, Role::Prior, family.log_density(u, arguments), len);
                return Ok(Made {
                    node: (location + scale.positive() * u).node,
                    offset,
                    form: Some(form),
                });
            }
            // The mean and sd that the effect would have if prior and likelihood were Normal.
            (_, Form::Partial, Some(guide)) => {
                let constant =
                    |values: &[f64]| self.builder.symbol(self.builder.constant(values.to_vec()));
                let (centre, precision) = (constant(&guide.centre), constant(&guide.precision));
                let shrinkage = u.constant(1.0) / (precision * scale.square() + 1.0);
                let sd = scale * shrinkage.map(Unary::Sqrt);
                self.add_prior(declared, Role::Jacobian, sd.ln(), len);
                centre + shrinkage * (location - centre) + sd * u
            }
            _ => u,
        };
        self.add_prior(declared, Role::Prior, family.log_density(x, arguments), len);
        Ok(Made { node: x.node, offset, form: Some(form) })
    }
}

fn is_location_scale(law: &Law<NodeId>) -> bool {
    matches!(law, Law::Family(family, _) if family.location_scale().is_some())
}

impl Guide {
    pub(super) fn is_uninformed(&self) -> bool {
        self.precision.iter().all(|precision| *precision == 0.0)
    }
}
