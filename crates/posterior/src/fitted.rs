//! A finished fit.

use crate::{Draws, Predictor};
use phcdsl_compile::{GpChoice, Program, Request};
use phcdsl_diagnostic::Result;
use phcdsl_table::Table;

/// Everything that prediction needs.
#[derive(Clone, Copy)]
pub struct Fitted<'a> {
    pub program: &'a Program,
    pub tables: &'a [Table],
    pub gp: GpChoice,
    pub draws: &'a Draws,
    pub seed: u64,
    /// Whether a forecast for a year in the data keeps the effects that were fitted to that year.
    pub fitted_effects: bool,
}

impl Fitted<'_> {
    /// Calls `visit` after running each of up to `most` evenly spaced draws.
    pub fn predictor(
        &self,
        request: &Request,
        most: usize,
        mut visit: impl FnMut(&Predictor),
    ) -> Result<(Predictor, usize)> {
        let stride = self.draws.count().div_ceil(most.max(1)).max(1);
        let count = self.draws.count().div_ceil(stride);
        let mut predictor = Predictor::new(
            self.program,
            self.tables,
            self.gp,
            &self.draws.names,
            request,
            (self.seed, count),
        )?;
        for (number, values) in self.draws.rows().step_by(stride).enumerate() {
            predictor.run(number, values);
            visit(&predictor);
        }
        Ok((predictor, count))
    }
}
