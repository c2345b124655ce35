//! A model's log density, for other samplers and optimisers.

use std::fmt;
use std::sync::Arc;

use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_eval::Native;
use phcdsl_fit::Problem;
use phcdsl_sampler::Density as _;

use crate::{Gp, Model, Sampler};

/// The log posterior density, up to a constant, over the unconstrained coordinates that NUTS moves
/// in. It includes the Jacobian of their transforms.
///
/// It holds its own working memory, so each thread needs one.
pub struct Density {
    problem: Arc<Problem>,
    names: Vec<String>,
    gradient: Native,
}

impl Model {
    /// Its density as a function. A second one costs little, since they share the compiled model.
    ///
    /// # Errors
    /// If the model has a fault.
    pub fn density(&self, gp: Gp) -> Result<Density> {
        let problem = self.problem(gp, Sampler::Nuts)?;
        Ok(Density { names: problem.names(), gradient: problem.native(1), problem })
    }
}

impl Density {
    /// The number of coordinates.
    pub fn dimension(&self) -> usize {
        self.problem.compiled.graph.dimension
    }

    /// The names of the values that [`Density::constrain`] gives: the parameters, and then the
    /// derived quantities.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Where a chain with this seed and number, counted from 0, would start.
    pub fn start(&self, seed: u64, chain: usize) -> Vec<f64> {
        self.problem.start(seed, chain)
    }

    /// Gives the log density, and fills `gradient`. Where the density is zero it gives minus
    /// infinity, and the gradient means nothing.
    ///
    /// # Errors
    /// Unless both slices have [`Density::dimension`] values.
    pub fn log_density_gradient(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64> {
        self.check_length("position", position)?;
        self.check_length("gradient", gradient)?;
        if !position.iter().all(|coordinate| coordinate.is_finite()) {
            return Ok(f64::NEG_INFINITY);
        }
        let log_density = self.gradient.log_density_gradient(position, gradient);
        Ok(if log_density.is_finite() { log_density } else { f64::NEG_INFINITY })
    }

    /// The values that a draw at this position holds, on their own scales. A field that is
    /// integrated out has no coordinates, and is drawn at random given the rest.
    ///
    /// # Errors
    /// Unless the position has [`Density::dimension`] values.
    pub fn constrain(&mut self, position: &[f64]) -> Result<Vec<f64>> {
        self.check_length("position", position)?;
        Ok(self.problem.draw_at(position))
    }

    fn check_length(&self, what: &str, values: &[f64]) -> Result<()> {
        match (values.len(), self.dimension()) {
            (given, needed) if given == needed => Ok(()),
            (given, needed) => Err(Diagnostic::new(format!("the {what} has {given} values"))
                .with_hint(format!("this density has {needed} coordinates"))),
        }
    }
}

impl fmt::Debug for Density {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Density").field("dimension", &self.dimension()).finish_non_exhaustive()
    }
}
