//! Which of a model's likelihoods its forecasts and scores are about.

use crate::program::Program;
use crate::tree::Likelihood;
use phcdsl_diagnostic::{Diagnostic, Result, closest};

impl Program {
    /// The name in the model's `forecast` statement.
    pub(crate) fn forecast_name(&self) -> Option<&str> {
        self.model.forecast.as_ref().map(|forecast| forecast.name.text.as_str())
    }

    /// The likelihood statement that forecasts are about, or that gives them their sites.
    pub fn forecast_statement(&self) -> Option<usize> {
        let all = &self.model.likelihoods;
        let named = |one: &Likelihood| self.forecast_name() == Some(&one.outcome.name);
        self.chosen_outcome
            .or_else(|| all.iter().position(named))
            .or((!all.is_empty()).then_some(0))
    }

    /// The table and column of the outcome that forecasts are about.
    pub fn forecast_outcome(&self) -> Option<(usize, &str)> {
        let outcome = &self.model.likelihoods[self.forecast_statement()?].outcome;
        Some((outcome.table, &outcome.name))
    }

    /// Overrides the model's `forecast` statement. The name is a column, or `table.column`.
    pub fn choose_outcome(&mut self, name: &str) -> Result<()> {
        let all = 0..self.model.likelihoods.len();
        let is_meant = |&at: &usize| self.outcome_name(at) == name || self.qualified(at) == name;
        if let Some(at) = all.clone().find(is_meant) {
            (self.chosen_outcome, self.model.forecast) = (Some(at), None);
            return Ok(());
        }
        if self.forecast_name() == Some(name) {
            return Ok(());
        }
        let names: Vec<String> = all.map(|at| self.outcome_name(at)).collect();
        let hint = match closest(name, names.iter().map(String::as_str)) {
            Some(near) => format!("did you mean `{near}`?"),
            None if names.is_empty() => "it has no likelihood".into(),
            None => format!("choose from {}", names.join(", ")),
        };
        Err(Diagnostic::new(format!("`{name}` does not name one of the model's outcomes"))
            .with_hint(hint))
    }

    /// Every likelihood's outcome, as `choose_outcome` takes it, with the one in use first.
    pub fn outcome_names(&self) -> Vec<String> {
        let mut all: Vec<usize> = (0..self.model.likelihoods.len()).collect();
        all.sort_by_key(|&at| Some(at) != self.forecast_statement());
        all.into_iter().map(|at| self.outcome_name(at)).collect()
    }

    /// Where there are several outcomes: what is forecast, and the outcomes that are not.
    pub fn outcome_among_several(&self) -> Option<(String, Vec<String>)> {
        let all = &self.model.likelihoods;
        let used = self.forecast_statement().filter(|_| all.len() > 1)?;
        let quantity = self.forecast_name().filter(|name| *name != all[used].outcome.name);
        let others = (0..all.len()).filter(|&at| at != used || quantity.is_some());
        let used = quantity.map_or_else(|| self.outcome_name(used), String::from);
        Some((used, others.map(|at| self.outcome_name(at)).collect()))
    }

    /// Whether a likelihood's distribution for a row may rest much on that row's own outcome.
    pub fn sees_own_outcome(&self, statement: usize) -> bool {
        self.model.sees_own_outcome(statement)
    }

    /// Sites are drawn apart given the parameters and shocks, which loses a correlation `across` them.
    pub fn require_joint_forecast(&self, sites: usize) -> Result<()> {
        let likelihood = self.forecast_statement().map(|at| &self.model.likelihoods[at]);
        let correlated = likelihood.and_then(|one| self.model.correlated_with(one));
        if sites < 2 || correlated.is_none_or(|(all, _)| all.across.is_none()) {
            return Ok(());
        }
        let message = "a portfolio cannot be simulated from a likelihood with `across`";
        Err(Diagnostic::new(message).with_hint(
            "put what the sites share in an effect, as in `shock[year, crop] ~ multi_normal(...)`",
        ))
    }

    pub fn is_censored(&self, statement: usize) -> bool {
        let recording = self.model.likelihoods[statement].recording;
        recording.is_some_and(|one| one.arguments().any(|(name, _)| name != "weight"))
    }

    /// Whether a likelihood is censored by `at_least` or `at_most`.
    pub fn states_intervals(&self, statement: usize) -> bool {
        let recording = self.model.likelihoods[statement].recording;
        recording.is_some_and(|one| one.interval.iter().any(Option::is_some))
    }

    /// Whether a likelihood keeps only some rows, as `if(yield > u, yield, missing)` does.
    pub fn chooses_rows(&self, statement: usize) -> bool {
        self.model.says_missing(self.model.likelihoods[statement].target)
    }

    /// Whether a likelihood is a field that is integrated out.
    pub fn is_integrated(&self, statement: usize) -> bool {
        self.model.likelihoods[statement].distribution.as_gp().is_some()
    }

    /// With its table's name, if another outcome has the same column name.
    fn outcome_name(&self, at: usize) -> String {
        let column = &self.model.likelihoods[at].outcome.name;
        match self.model.likelihoods.iter().filter(|one| one.outcome.name == *column).count() {
            1 => column.clone(),
            _ => self.qualified(at),
        }
    }

    fn qualified(&self, at: usize) -> String {
        let outcome = &self.model.likelihoods[at].outcome;
        format!("{}.{}", self.tables[outcome.table].name.text, outcome.name)
    }
}
