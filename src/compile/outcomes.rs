//! Which of a model's likelihoods its forecasts and scores are about.

use std::collections::HashSet;

use super::builtins::{self, Call, Function};
use super::names::{children, name_of};
use super::program::{Entry, Observed, Program};
use crate::diagnostic::{Diagnostic, Result, closest};
use crate::syntax::ast::ExprKind;

impl Program {
    /// The likelihood statement that forecasts are about, or that gives them their sites.
    pub fn forecast_statement(&self) -> Option<usize> {
        let named =
            |one: &Observed| self.forecast.as_ref().is_some_and(|name| name.text == one.column);
        let first = (!self.observed.is_empty()).then_some(0);
        self.chosen_outcome.or_else(|| self.observed.iter().position(named)).or(first)
    }

    /// The table and column of the outcome that forecasts are about.
    pub fn forecast_outcome(&self) -> Option<(usize, &str)> {
        self.forecast_statement()
            .map(|at| (self.observed[at].table, self.observed[at].column.as_str()))
    }

    /// Overrides the model's `forecast` statement. The name is a column, or `table.column`.
    pub fn choose_outcome(&mut self, name: &str) -> Result<()> {
        let all = 0..self.observed.len();
        let is_meant = |&at: &usize| self.outcome_name(at) == name || self.qualified(at) == name;
        if let Some(at) = all.clone().find(is_meant) {
            (self.chosen_outcome, self.forecast) = (Some(at), None);
            return Ok(());
        }
        if self.forecast.as_ref().is_some_and(|own| own.text == name) {
            return Ok(());
        }
        let names: Vec<String> = all.map(|at| self.outcome_name(at)).collect();
        let hint = match closest(name, names.iter().map(String::as_str)) {
            Some(near) => format!("did you mean `{near}`?"),
            None if names.is_empty() => "it has no likelihood".into(),
            None => format!("choose from {}", names.join(", ")),
        };
        Err(Diagnostic::new(format!("`{name}` does not name one of the model's outcomes"))
            .hint(hint))
    }

    /// Where there are several outcomes: what is forecast, and the outcomes that are not.
    pub fn outcome_among_several(&self) -> Option<(String, Vec<String>)> {
        let used = self.forecast_statement().filter(|_| self.observed.len() > 1)?;
        let quantity =
            self.forecast.as_ref().filter(|name| name.text != self.observed[used].column);
        let others = (0..self.observed.len()).filter(|&at| at != used || quantity.is_some());
        let used = quantity.map_or_else(|| self.outcome_name(used), |name| name.text.clone());
        Some((used, others.map(|at| self.outcome_name(at)).collect()))
    }

    /// Whether a likelihood's distribution for a row may rest much on that row's own outcome: by a
    /// statistic of its group, or directly. One statistic of all rows moves too little to matter.
    pub fn sees_own_outcome(&self, statement: usize) -> bool {
        let Observed { target, law, column, .. } = &self.observed[statement];
        // With each expression, whether the outcome counts there.
        let (mut open, mut seen) = (vec![(target, false), (law, true)], HashSet::new());
        while let Some((expr, mut counts)) = open.pop() {
            let name = match &expr.kind {
                ExprKind::Column { column, .. } => column.text.clone(),
                _ => name_of(expr).unwrap_or_default().0,
            };
            if counts && name == *column {
                return true;
            }
            if let Some(&Entry::Definition(at)) = self.entries.get(&name) {
                open.extend(
                    seen.insert((at, counts)).then_some((&self.definitions[at].value, counts)),
                );
            }
            if let Some(call) = Call::of(expr) {
                use Function::*;
                counts = match builtins::function(&call.function.text) {
                    _ if call.named("by").is_some() => true,
                    Some(Lag | MovingAverage | Slope | Intercept | Variogram) => false,
                    Some(Reduce(_)) => counts && builtins::is_elementwise(call),
                    _ => counts,
                };
            }
            open.extend(children(expr).into_iter().map(|child| (child, counts)));
        }
        false
    }

    /// Whether a likelihood is a field that is integrated out.
    pub fn is_integrated(&self, statement: usize) -> bool {
        Call::of(&self.observed[statement].law).is_some_and(|call| call.function.text == "gp")
    }

    /// With its table's name, if another outcome has the same column name.
    fn outcome_name(&self, at: usize) -> String {
        let column = &self.observed[at].column;
        match self.observed.iter().filter(|one| one.column == *column).count() {
            1 => column.clone(),
            _ => self.qualified(at),
        }
    }

    fn qualified(&self, at: usize) -> String {
        let Observed { table, column, .. } = &self.observed[at];
        format!("{}.{column}", self.tables[*table].name.text)
    }
}
