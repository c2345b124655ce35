//! The pooled posterior, tempered: with its rows or its priors counted for less.

use std::sync::Arc;

use crate::lbfgs::{Point, singles};
use crate::pooled::{Pooled, Tied};
use phcdsl_compile::Parameter;
use phcdsl_eval::{Native, Plan};
use phcdsl_graph::{Graph, Role};
use phcdsl_sampler::Density;

const ROWS: f64 = 30.0;
/// A fall in the pooled log posterior that shows the two optima to be different places.
const CLEAR_FALL: f64 = 50.0;

/// The posterior with its likelihood and its prior each raised to a power.
pub struct Tempered<'a> {
    posterior: &'a mut Native,
    prior: Native,
    likelihood_power: f64,
    prior_power: f64,
    prior_gradient: Vec<f64>,
}

impl<'a> Tempered<'a> {
    pub fn new(
        posterior: &'a mut Native,
        graph: &Graph,
        likelihood_power: f64,
        prior_power: f64,
    ) -> Self {
        let mut priors = graph.clone();
        priors.terms.retain(|term| term.role != Role::Likelihood);
        let prior = Native::new(Arc::new(Plan::density(&priors)), 1);
        let prior_gradient = vec![0.0; graph.dimension];
        Tempered { posterior, prior, likelihood_power, prior_power, prior_gradient }
    }
}

impl Density for Tempered<'_> {
    fn log_density_gradient(&mut self, position: &[f64], gradient: &mut [f64]) -> f64 {
        let posterior = self.posterior.log_density_gradient(position, gradient);
        let prior = self.prior.log_density_gradient(position, &mut self.prior_gradient);
        let (power, extra) = (self.likelihood_power, self.prior_power - self.likelihood_power);
        gradient.iter_mut().for_each(|slope| *slope *= power);
        phcdsl_math::simd::add_scaled(gradient, extra, &self.prior_gradient);
        power * posterior + extra * prior
    }
}

impl Pooled {
    /// The optimum with the rows counted as only a few.
    ///
    /// The pooled model lacks the effects, so other parameters take on their work: the coefficient of a
    /// lag may rise to 1 to stand in for the counties' levels. Thousands of rows then overrule its prior,
    /// and the full model starts far out along a curved ridge. A few rows still give the units.
    ///
    /// `None` for a model without effects, or if the optimum is much the same as the untempered one.
    pub fn tempered_optimum(&mut self) -> Option<Vec<f64>> {
        let rows = self.rows();
        let Pooled { compiled, native, position, .. } = self;
        let has_effects = compiled.parameters.iter().any(|one| !one.rows.is_empty());
        let power = Some(ROWS / rows as f64).filter(|power| has_effects && *power < 1.0)?;
        let mut tempered = Tempered::new(native, &compiled.graph, power, 1.0);
        let moved: Vec<&Parameter> =
            compiled.parameters.iter().filter(|one| one.form.is_none()).collect();
        let mut tied = Tied::new(&mut tempered, &moved, position.clone());
        let mut point = tied.point();
        point.find_mode(&mut tied, &singles(moved.len()));
        let optimum = tied.untie(&point.position).to_vec();
        let mut height = |position: &[f64]| Point::at(native, position.to_vec()).log_density;
        (height(position) - height(&optimum) > CLEAR_FALL).then_some(optimum)
    }
}
