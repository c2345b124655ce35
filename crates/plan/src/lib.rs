//! Area plans: their terms, fair rates, bills, settlement, portfolios and reinsurance.

mod business;
mod contract;
mod correlation;
mod definition;
mod expected;
mod forecaster;
mod game;
mod holdings;
mod market;
mod payoff;
mod portfolio;
mod price;
mod price_table;
mod quote;
mod records;
mod reinsurance;
mod settlement;
mod terms;
#[cfg(test)]
mod tests;
mod yield_file;

pub use contract::Choices;
pub use correlation::correlations;
pub use definition::{Basis, Plan};
pub use forecaster::{Forecaster, mean_shortfalls};
pub use game::{Game, Split, play};
pub use holdings::HoldingsFile;
pub use market::Market;
pub use portfolio::Placement;
pub use price_table::read_prices;
pub use quote::{Quote, Request};
pub use records::Selection;
pub use reinsurance::Fund;
pub use settlement::{Harvest, Settlement, payment, settle};
pub use yield_file::{Outcome, Role, Yields};

/// What the user should know about how a result came about.
#[derive(Clone, Debug, Default)]
pub struct Remarks {
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Remarks {
    fn note(&mut self, text: String) {
        if !self.notes.contains(&text) {
            self.notes.push(text);
        }
    }

    fn warn(&mut self, text: String) {
        if !self.warnings.contains(&text) {
            self.warnings.push(text);
        }
    }
}

/// The first few, and a count of the rest.
fn listed<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    phcdsl_table::text::listed(items.into_iter().map(|item| item.to_string()), 8)
}

/// NaN if there are no values.
fn quantile(mut values: Vec<f64>, p: f64) -> f64 {
    use statrs::statistics::{Data, OrderStatistics};
    values.retain(|value| !value.is_nan());
    Data::new(values).quantile(p)
}
