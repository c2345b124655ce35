//! Shape checking: the dimensions of every value, and the batch and event shapes of every `~`.
//!
//! It needs the data, since only they say that a county decides its district, or that a table has
//! several rows for a county and year. Later passes broadcast without checking again.

mod display;
mod expressions;
mod statements;
#[cfg(test)]
mod tests;

pub use expressions::hidden_states;

use crate::Request;
use crate::frame::{Domain, Frame, MAX_ELEMENTS, SCALAR};
use crate::program::Program;
use crate::tree::{Dims, ExprId, Model, SpaceId};
use phcdsl_diagnostic::{Result, Span};
use phcdsl_table::Table;

/// Gives the fitted values of an expression of the data, which are a factor's levels.
pub type Evaluate = fn(&Typed, ExprId) -> Result<Vec<f64>>;

/// The tree, placed on the data.
pub struct Typed<'a> {
    pub program: &'a Program,
    pub model: &'a Model,
    pub frame: Frame<'a>,
    domains: Vec<Domain>,
    pub parameters: Vec<Shape>,
    /// Those of the outcomes.
    pub likelihoods: Vec<Shape>,
}

/// The shape of what stands left of a `~`.
#[derive(Clone, Debug, PartialEq)]
pub struct Shape {
    /// Where its values are.
    pub domain: Domain,
    /// Along which its events are independent.
    pub batch: Domain,
    pub event: Event,
}

/// What one draw from a distribution holds.
#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    Scalar,
    /// This many scalars, in ascending order.
    Ordered(usize),
    /// A value at each site, or at each level of what is correlated.
    Field(Domain),
}

impl<'a> Typed<'a> {
    pub fn check(
        program: &'a Program,
        tables: &'a [Table],
        request: Option<&Request>,
        evaluate: Evaluate,
    ) -> Result<Self> {
        let (model, frame) = (&program.model, Frame::new(program, tables, request)?);
        let (domains, parameters, likelihoods) = Default::default();
        let mut typed = Typed { program, model, frame, domains, parameters, likelihoods };
        typed.add_levels(evaluate)?;
        for parameter in &model.parameters {
            typed.grid(&parameter.dims, parameter.name.span)?;
        }
        for expr in &model.exprs {
            typed.domains.push(expressions::infer(&typed, expr)?);
        }
        expressions::check_spaces(&typed)?;
        for parameter in &model.parameters {
            typed.parameters.push(statements::parameter(&typed, parameter)?);
        }
        statements::check_forecast(&typed)?;
        for likelihood in &model.likelihoods {
            typed.likelihoods.push(statements::likelihood(&typed, likelihood)?);
        }
        Ok(typed)
    }

    pub fn domain(&self, id: ExprId) -> &Domain {
        &self.domains[id.0]
    }

    /// Where a space has a site for each element.
    pub fn sites(&self, space: SpaceId) -> Result<Domain> {
        self.join(&self.model[space].coordinates)
    }

    /// The least domain that covers all of these.
    pub fn join(&self, operands: &[ExprId]) -> Result<Domain> {
        let (mut domain, mut widest) = (Domain::Axes(Vec::new()), operands[0]);
        for &id in operands {
            let Some(joined) = self.frame.join(&domain, self.domain(id)) else {
                let message = format!(
                    "mismatched dimensions: {}, but {}",
                    self.describe(id),
                    self.describe(widest)
                );
                let hint = "no table has both; reduce one to a key they share, as in `mean(x, by = county)`";
                let hint = [id, widest]
                    .iter()
                    .find_map(|id| self.dot_hint(*id, &SCALAR))
                    .unwrap_or(hint.into());
                return Err(self.program.error(self.model[id].span, message).with_hint(hint));
            };
            if joined != domain {
                (domain, widest) = (joined, id);
            }
        }
        Ok(domain)
    }

    fn grid(&self, dims: &Dims, span: Span) -> Result<Domain> {
        let domain = Domain::Axes(dims.clone());
        if self.frame.size(&domain) > MAX_ELEMENTS {
            let message = format!("these dimensions make over {MAX_ELEMENTS} values");
            return Err(self
                .program
                .error(span, message)
                .with_hint("use fewer dimensions, or fewer levels"));
        }
        Ok(domain)
    }

    /// Refuses a value that cannot be broadcast to the domain.
    fn require_within(&self, id: ExprId, domain: &Domain, wanted_by: &str) -> Result<()> {
        if self.frame.covers(domain, self.domain(id)) {
            return Ok(());
        }
        let (has, wanted) = (self.describe(id), self.frame.describe(domain));
        let message = format!("mismatched dimensions: {has}, but {wanted_by} has {wanted}");
        let by = match self.frame.axes_of(domain).first() {
            Some(&axis) => format!(", by = {}", self.frame.axes[axis].name),
            None => String::new(),
        };
        let hint = self.dot_hint(id, domain).unwrap_or_else(|| {
            format!("give both the same dimensions, or reduce this one, as in `mean(x{by})`")
        });
        Err(self.program.error(self.model[id].span, message).with_hint(hint))
    }

    /// Such as "`t` has one value per year".
    fn describe(&self, id: ExprId) -> String {
        let text = self.program.text(self.model[id].span);
        format!("`{text}` has {}", self.frame.describe(self.domain(id)))
    }
}
