//! Likelihood statements: as terms of the density, or as laws to predict from.

use super::frame::Domain;
use super::integrated::Integrated;
use super::inverse::Undoing;
use super::laws::{arguments, has_flat, is_discrete};
use super::lower::Lowerer;
use super::program::Observed;
use super::value::{Gap, Value, either};
use super::{ForecastPlan, Observation, Purpose, Request, Row, Subject};
use crate::diagnostic::{Diagnostic, Result};
use crate::dist::{Family, Law};
use crate::graph::{Index, NodeId, Role, TermDensity};

enum Model<'e> {
    Independent(Law<Value>),
    Integrated(Integrated<'e>),
}

/// A statement with everything on its table's domain.
struct Statement<'e> {
    observed: &'e Observed,
    domain: Domain,
    outcomes: Vec<f64>,
    /// What stands left of the `~`.
    target: Value,
    model: Model<'e>,
    /// In a replay, the way from the target back to the outcome, if there is one.
    undoing: Option<Undoing>,
    /// What a row needs besides its outcome.
    arguments: Vec<Value>,
}

impl Statement<'_> {
    fn gap(&self, element: usize) -> Option<(Gap, &Value)> {
        let gap = self.arguments.iter().map(|argument| argument.gap(element)).fold(None, either)?;
        Some((gap, self.arguments.iter().find(|argument| argument.gap(element) == Some(gap))?))
    }
}

impl Lowerer<'_> {
    /// The elements of a table that a replay simulates one time after another.
    pub fn simulated_elements(&self, table: usize) -> Option<&[usize]> {
        match (self.purpose.request()?, &self.frame.targets) {
            (Request::Simulation, _) => Some(&[]),
            (_, Some(targets)) if targets.wanted.table == table && !targets.steps.is_empty() => {
                Some(&targets.steps)
            }
            _ => None,
        }
    }

    pub fn observations(&self) -> Result<(Vec<Observation>, Option<ForecastPlan>)> {
        let mut observations = Vec::new();
        let mut forecast = self.quantity_forecast()?;
        let skips_all = forecast.is_some()
            && self.frame.targets.as_ref().is_some_and(|targets| targets.steps.is_empty());
        for (at, observed) in self.program.observed.iter().enumerate() {
            let mut observation = Observation {
                column: observed.column.clone(),
                table: observed.table,
                rows: Vec::new(),
                law: None,
                invertible: true,
                place: self.program.source.place(observed.target.span),
            };
            if let Some(Request::HeldOut { observation: own, elements }) = self.purpose.request() {
                if *own == at {
                    let statement = self.statement(observed)?;
                    let mut wanted = elements.clone();
                    wanted.retain(|&element| statement.gap(element as usize).is_none());
                    self.fill(&mut observation, &statement, &[], &wanted)?;
                }
            } else if !skips_all
                && self
                    .frame
                    .targets
                    .as_ref()
                    .is_none_or(|targets| targets.wanted.table == observed.table)
            {
                let statement = self.statement(observed)?;
                let fitted = self.fitted_elements(&statement)?;
                let mut wanted = fitted.clone();
                if let Some(targets) = &self.frame.targets {
                    wanted = targets
                        .steps
                        .iter()
                        .filter(|&&at| statement.gap(at).is_none())
                        .map(|&at| at as u32)
                        .collect();
                    if forecast.is_none() && self.program.forecast_statement() == Some(at) {
                        let fault = |at| {
                            statement.gap(at).map(|(gap, value)| {
                                self.gap_error(gap, &statement.domain, at, value.span)
                            })
                        };
                        let mut plan = self.plan(
                            Subject::Observation(at),
                            &statement.domain,
                            &targets.elements,
                            fault,
                        )?;
                        for (_, row) in &mut plan.sites {
                            wanted.push(std::mem::replace(row, wanted.len()) as u32);
                        }
                        forecast = Some(plan);
                    }
                }
                self.fill(&mut observation, &statement, &fitted, &wanted)?;
            }
            observations.push(observation);
        }
        Ok((observations, forecast))
    }

    fn statement<'e>(&self, observed: &'e Observed) -> Result<Statement<'e>> {
        let domain = self.frame.placed[observed.table].domain.clone();
        let name = format!("`{}`", observed.column);
        if !self.program.parameters_in(&observed.target).is_empty() {
            let fault = self.error(
                observed.target.span,
                "what stands left of `~` in a likelihood must come from the data",
            );
            return Err(fault.hint("move the parameters into the distribution's arguments"));
        }
        let target = self.spread(&self.value(&observed.target)?, &domain, &name)?;
        let call = self.law_call(&observed.law)?;
        let (model, mut arguments): (_, Vec<_>) = if call.function.text == "gp" {
            let gp = self.integrated(self.gp_spec(call, "each")?, &domain, &name)?;
            let arguments = gp.nugget.iter().chain([&gp.mean]).cloned().collect();
            (Model::Integrated(gp), arguments)
        } else {
            let law = self.law_onto(&self.law(&observed.law, &[])?, &domain, &name)?;
            if has_flat(&law) {
                return Err(self
                    .error(call.span, "`flat` cannot be a likelihood")
                    .hint("use a proper distribution"));
            }
            let arguments = arguments(&law);
            (Model::Independent(law), arguments)
        };
        let outcomes = self.frame.column(observed.table, &observed.column);
        let undoing = if self.draw.is_some() { self.undoing(observed, &domain)? } else { None };
        arguments.extend(undoing.iter().flat_map(Undoing::values).cloned());
        Ok(Statement { observed, domain, outcomes, target, model, undoing, arguments })
    }

    /// The elements in the likelihood: observed, and with the history that lags need.
    fn fitted_elements(&self, statement: &Statement) -> Result<Vec<u32>> {
        let (mut fitted, mut without_history) = (Vec::new(), 0);
        let is_fitted = self.frame.fitted(&statement.domain, &[]);
        for at in
            (0..is_fitted.len()).filter(|&at| is_fitted[at] && !statement.outcomes[at].is_nan())
        {
            match statement
                .target
                .gap(at)
                .map(|gap| (gap, &statement.target))
                .or_else(|| statement.gap(at))
            {
                None => fitted.push(at as u32),
                Some((Gap::NoHistory, _)) => without_history += 1,
                Some((gap, value)) => {
                    return Err(self.gap_error(gap, &statement.domain, at, value.span));
                }
            }
        }
        let column = &statement.observed.column;
        if fitted.is_empty() {
            let fault = self.error(
                statement.observed.law.span,
                format!("no row of `{column}` has the earlier values that this needs"),
            );
            return Err(fault.hint("use more years, or a shorter lag"));
        }
        if without_history > 0 {
            self.note(format!("{without_history} rows of `{column}` lack the earlier values that the model needs, and are left out of the likelihood"));
        }
        Ok(fitted)
    }

    fn fill(
        &self,
        observation: &mut Observation,
        statement: &Statement,
        fitted: &[u32],
        wanted: &[u32],
    ) -> Result<()> {
        let (observed, rows): (_, Index) = (statement.observed, wanted.into());
        let on_rows = |law: &Law<Value>| law.map(&mut |argument| self.pick(argument.node, &rows));
        observation.rows = wanted.iter().map(|&at| self.row(statement, at as usize)).collect();
        let law = match (&statement.model, self.purpose) {
            _ if wanted.is_empty() => return Ok(()),
            (Model::Independent(law), Purpose::Replay { .. }) => on_rows(law),
            (Model::Integrated(gp), Purpose::Replay { request, .. }) => {
                let is_known = |at: &u32| {
                    let is_anew = || self.frame.is_drawn_anew(&statement.domain, *at as usize);
                    !(matches!(request, Request::Simulation) || gp.varies_in_time && is_anew())
                };
                let known: Vec<u32> = fitted.iter().copied().filter(is_known).collect();
                self.integrated_law(gp, &statement.target, &known, wanted)?
            }
            (Model::Independent(law), _) => {
                return self.add_likelihood(statement, &on_rows(law), &rows);
            }
            (Model::Integrated(gp), _) => {
                return self.add_integrated_terms(gp, &statement.target, fitted, &observed.column);
            }
        };
        let inverse = statement
            .undoing
            .as_ref()
            .and_then(|undoing| self.inverse(undoing, law.clone(), &rows));
        observation.invertible = inverse.is_some();
        observation.law = Some(inverse.as_ref().map_or(law, |inverse| inverse.law.clone()));
        for (row, (shift, scale)) in
            observation.rows.iter_mut().zip(inverse.map(|inverse| inverse.rows).unwrap_or_default())
        {
            (row.shift, row.scale) = (shift, scale);
        }
        Ok(())
    }

    fn row(&self, statement: &Statement, element: usize) -> Row {
        let source = self.frame.source_row(statement.observed.table, element);
        let time = self.frame.time(&statement.domain, element);
        Row { element, source, time, outcome: statement.outcomes[element], shift: 0.0, scale: 1.0 }
    }

    fn add_likelihood(&self, statement: &Statement, law: &Law<NodeId>, rows: &Index) -> Result<()> {
        let (observed, domain) = (statement.observed, &statement.domain);
        let describe = |row: usize| self.frame.describe_element(domain, rows[row] as usize);
        self.check_law(law, observed.law.span, &describe)?;
        let x = self.builder.symbol(self.builder.gather(statement.target.node, rows));
        let values =
            self.data(&Value { node: x.node, ..statement.target.clone() }, "an outcome")?;
        let inside = self.builder.as_constant(self.inside(x, law).node);
        let is_outside = |&row: &usize| {
            let is_beyond =
                inside.as_ref().is_some_and(|inside| inside[row.min(inside.len() - 1)] == 0.0);
            is_beyond || (is_discrete(law) && values[row].fract() != 0.0)
        };
        if let Some(row) = (0..rows.len()).find(is_outside) {
            let (text, count) = (
                self.program.text(observed.target.span),
                (0..rows.len()).filter(is_outside).count(),
            );
            let more = if count > 1 { format!(" ({count} rows are)") } else { String::new() };
            let message = format!(
                "`{text}` is {} for {}, outside the support of its likelihood{more}",
                values[row],
                describe(row)
            );
            let place = self.frame.line(observed.table, domain, rows[row] as usize);
            let fault = Diagnostic::new(message)
                .at(place.unwrap_or_else(|| self.program.source.place(observed.law.span)));
            return Err(fault.hint(format!(
                "{}; mend or drop the row, or change the likelihood",
                self.describe_support(law, row)
            )));
        }
        let density = self.builder.spread(self.guarded_log_density(x, law).node, rows.len());
        self.add_term(
            TermDensity::Sum(density),
            Role::Likelihood,
            &observed.column,
            observed.law.span,
        );
        Ok(())
    }

    fn describe_support(&self, law: &Law<NodeId>, row: usize) -> String {
        let number = |bound: Option<NodeId>| {
            self.builder.as_constant(bound?).map(|all| all[row.min(all.len() - 1)])
        };
        let (lower, upper) = self.bounds(law);
        let kind = if is_discrete(law) { "whole numbers" } else { "values" };
        let is_open = matches!(law, Law::Family(family, _) if !family.is_discrete() && !matches!(family, Family::Uniform | Family::Exponential));
        let (above, below) =
            if is_open { ("above", "below") } else { ("of at least", "of at most") };
        let parts = [(above, number(lower)), (below, number(upper))];
        let parts: Vec<_> = parts
            .into_iter()
            .filter_map(|(word, bound)| Some(format!("{word} {}", bound?)))
            .collect();
        format!("it takes {kind} {}", parts.join(" and ")).trim_end().to_string()
    }
}
