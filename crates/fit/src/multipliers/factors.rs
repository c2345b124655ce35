//! Finds the scalars that multiply a field in the likelihood, and how strongly.

use std::collections::{BTreeSet, HashMap};

use super::pilot_chain::Moments;
use crate::lbfgs::Point;
use crate::pooled::Pooled;
use phcdsl_compile::{Compiled, Factor, Parameter};
use phcdsl_graph::{Binary, Op};

/// A scalar is left out unless one of its sds changes the multiplier by this share.
const MIN_EFFECT: f64 = 0.01;

/// A scalar of the full model, and the partly centred field that it multiplies.
type Product<'a> = (&'a Parameter, &'a Parameter);

impl Pooled {
    pub fn products<'a>(&self, full: &'a Compiled) -> Vec<Product<'a>> {
        let named = |name: &str| full.parameters.iter().find(|one| one.quantity.name == name);
        let pairs = self.multiplied().into_iter();
        let pairs = pairs.filter_map(|(scalar, effect)| named(&scalar).zip(named(&effect)));
        pairs
            .filter(|(scalar, field)| scalar.form.is_none() && field.conditionable.is_some())
            .collect()
    }

    /// For each field, the factors that matter over a posterior with these moments.
    pub fn factors(
        &mut self,
        full: &Compiled,
        posterior: &Moments,
    ) -> HashMap<String, Vec<Factor>> {
        let mut factors: HashMap<String, Vec<Factor>> = HashMap::new();
        let Some(position) = self.position_near(full, &posterior.means) else { return factors };
        for (scalar, field) in self.products(full) {
            let (name, sd) = (scalar.quantity.name.clone(), posterior.sds[scalar.offset]);
            let change = self.change(&position, field, (&name, sd)).unwrap_or(0.0);
            if change.abs() >= MIN_EFFECT {
                let factor =
                    Factor { name, slope: change / sd, at: posterior.means[scalar.offset] };
                factors.entry(field.quantity.name.clone()).or_default().push(factor);
            }
        }
        factors
    }

    /// Each scalar and effect that a likelihood multiplies, where no effect is on the scalar's side.
    fn multiplied(&self) -> BTreeSet<(String, String)> {
        let Compiled { graph, parameters, .. } = &self.compiled;
        let mut sources: Vec<BTreeSet<usize>> = Vec::new();
        let mut products = BTreeSet::new();
        for (node, &is_used) in graph.nodes.iter().zip(&self.used) {
            let mut own: BTreeSet<usize> =
                node.op.inputs().iter().flat_map(|&input| &sources[input]).copied().collect();
            match node.op {
                Op::Free { offset } => own
                    .extend(parameters.iter().position(|one| one.coordinates().contains(&offset))),
                Op::Binary(Binary::Multiply, a, b) if is_used => {
                    let is_scalar = |&at: &usize| {
                        parameters[at].form.is_none() && parameters[at].dimension == 1
                    };
                    let name = |&at: &usize| parameters[at].quantity.name.clone();
                    for (one, other) in [(&sources[a], &sources[b]), (&sources[b], &sources[a])] {
                        for scalar in one.iter().filter(|_| one.iter().all(is_scalar)) {
                            products.extend(other.iter().map(|at| (name(scalar), name(at))));
                        }
                    }
                }
                _ => {}
            }
            sources.push(own);
        }
        products
    }

    /// Half the change in the log of the effect's curvature, for one `step` of a scalar's coordinate.
    fn change(
        &mut self,
        position: &[f64],
        effect: &Parameter,
        (scalar, step): (&str, f64),
    ) -> Option<f64> {
        let block = self.parameter(&effect.quantity.name)?.coordinates();
        let scalar = self.parameter(scalar)?.offset;
        let [below, above] = [-0.5 * step, 0.5 * step].map(|shift| {
            let mut moved = position.to_vec();
            moved[scalar] += shift;
            let point = Point::at(&mut self.native, moved);
            point.curvatures(&mut self.native, block.clone()).iter().sum::<f64>().ln()
        });
        Some(0.5 * (above - below)).filter(|change| change.is_finite())
    }
}
