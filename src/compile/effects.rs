//! Group effects, and the choice of form that they share with fields.

use super::builtins::Call;
use super::frame::Domain;
use super::lower::Lowerer;
use super::parameters::Made;
use super::program::Declared;
use super::{Form, Guide, Purpose};
use crate::diagnostic::Result;
use crate::dist::{Family, Real};
use crate::graph::{MISSING, NodeId, Role, Unary};

const FORMS: [(&str, Option<Form>); 6] = [
    ("auto", None),
    ("centred", Some(Form::Centred)),
    ("centered", Some(Form::Centred)),
    ("noncentred", Some(Form::NonCentred)),
    ("noncentered", Some(Form::NonCentred)),
    ("partial", Some(Form::Partial)),
];

impl Lowerer<'_> {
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
    pub fn effect(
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

    pub fn rows_borne_on(&self, at: usize, domain: &Domain) -> Vec<f64> {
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
}

impl Guide {
    pub(super) fn is_uninformed(&self) -> bool {
        self.precision.iter().all(|precision| *precision == 0.0)
    }
}
