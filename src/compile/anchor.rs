//! A field's mean, sampled as its distance from the field's own level.
//!
//! The two differ by about the square root of the sill. Sampled apart, they make a funnel that
//! narrows as the sill falls.

use super::fields::Spec;
use super::frame::SCALAR;
use super::laws::arguments;
use super::lower::Lowerer;
use super::parameters::Made;
use super::program::Entry;
use super::{Form, Guide, names};
use crate::diagnostic::Result;
use crate::dist::{Law, Real};
use crate::graph::{Field, NodeId, Reduction, Role, Symbol, Unary};

/// The Normal that a prior is like near a point, as a mean and a precision. Far out in a heavy
/// tail the prior does not confine, and the precision is 0.
fn locally_normal(prior: &Law<f64>, at: f64) -> Option<(f64, f64)> {
    if super::laws::has_flat(prior) {
        return Some((at, 0.0));
    }
    let step = 1e-3 * at.abs().max(1e-3);
    let [below, here, above] = [at - step, at, at + step].map(|x| prior.log_density(x));
    let precision = (2.0 * here - below - above) / (step * step);
    let mean = at + (above - below) / (2.0 * step * precision);
    precision.is_finite().then_some(if precision > 0.0 { (mean, precision) } else { (at, 0.0) })
}

/// A mean that can be sampled this way.
pub struct Anchor {
    parameter: usize,
    law: Law<NodeId>,
    lower: Option<NodeId>,
    /// Of the Normal that its prior is like.
    centre: f64,
    precision: f64,
}

impl Lowerer<'_> {
    /// The field's mean, if it is a parameter of its own with a fixed prior.
    pub fn anchor(&self, spec: &Spec, guide: &Guide) -> Result<Option<Anchor>> {
        let entry = names::name_of(spec.mean).and_then(|name| self.program.entries.get(&name.0));
        let Some(&Entry::Parameter(at)) = entry else { return Ok(None) };
        let declared = &self.program.parameters[at];
        let stands_alone = declared.dims.is_empty()
            && declared.ordered.is_none()
            && self.program.parameters_in(&declared.law).is_empty();
        if !stands_alone || self.parameters.borrow().contains_key(&at) {
            return Ok(None);
        }
        let law = self.law(&declared.law, &[])?.map(&mut |argument| argument.node);
        let numbers = law.map(&mut |&node| self.builder.as_number(node).unwrap_or(f64::NAN));
        let is_fixed = !arguments(&numbers).iter().any(|number| number.is_nan());
        let near = is_fixed.then(|| locally_normal(&numbers, guide.centre[0])).flatten();
        Ok(match (self.bounds(&law), near) {
            // Near its bound, a mean is better off on the log scale.
            ((lower, None), Some((centre, precision))) if lower.is_none() || precision == 0.0 => {
                Some(Anchor { parameter: at, law, lower, centre, precision })
            }
            _ => None,
        })
    }

    /// Lowers the mean from the field's `values`.
    pub fn lower_anchor(&self, anchor: Anchor, field: &Field, values: Symbol) {
        let Anchor { parameter: at, law, lower, centre, precision } = anchor;
        let declared = &self.program.parameters[at];
        let (len, points) = (self.builder.len(values.node), field.process.points());
        let total = self.builder.reduce(Reduction::Sum, values.node, &vec![0; len].into(), 1);
        let level = self.builder.symbol(total) / len as f64;
        let spacing = (0..points.len()).map(|site| points.distance(site / 2, site)).sum::<f64>();
        let [sill, range] = [field.sill, field.range].map(|node| self.builder.symbol(node));
        let correlation = range / (range + spacing / points.len() as f64);
        let variance = sill * (correlation * (points.len() as f64 / len as f64) + 1.0 / len as f64);
        let shrinkage = level.constant(1.0) / (variance * precision + 1.0);
        let sd = (variance * shrinkage).map(Unary::Sqrt);

        let (free, offset) = self.builder.free(1);
        let u = self.builder.symbol(free);
        let (mean, jacobian) = match lower.map(|node| self.builder.symbol(node)) {
            None => (shrinkage * (level - centre) + centre + sd * u, sd.ln()),
            Some(lower) => {
                let height = ((level - lower) / sd).softplus() + u;
                (lower + sd * height.softplus(), sd.ln() - (-height).softplus())
            }
        };
        self.add_prior(declared, Role::Jacobian, jacobian, 1);
        self.add_prior(declared, Role::Prior, self.log_density(mean, &law), 1);
        self.record(at, SCALAR, Made { node: mean.node, offset, form: Some(Form::Partial) });
    }
}
