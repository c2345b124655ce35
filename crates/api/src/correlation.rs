//! How each site's yield moves with the price.

use phcdsl_diagnostic::Result;
use phcdsl_plan::{Outcome, correlations, read_prices};

use crate::input::inner;
use crate::ranges::{check_years, required};
use crate::{Input, Observer, Run, Selection, Table, Target};

/// The options of [`Run::correlation`].
#[derive(Clone, Debug, Default, PartialEq, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Correlation {
    /// A table of year, projected price and harvest price. It is required.
    pub prices: Option<Input>,
    /// The first and the last year to use; by default, all that have a yield and both prices.
    pub years: Option<(i32, i32)>,
    /// The column to use, where the model has several likelihoods.
    pub outcome: Option<String>,
    /// The rows of `prices` to read.
    pub selection: Selection,
}

impl Run {
    /// Estimates the correlation of each site's yield with the price, from the run's data. A note
    /// gives the one figure to rate with.
    ///
    /// # Errors
    /// If the prices have a fault, or no site has enough years.
    pub fn correlation(&self, options: &Correlation, observer: &dyn Observer) -> Result<Table> {
        let what = "a table of year, projected price and harvest price";
        let input = required(inner(&options.prices), "⟦prices⟧", what)?;
        check_years("⟦years⟧", options.years)?;
        let mut posterior = self.posterior(observer)?;
        let target = Target { outcome: options.outcome.clone(), ..Target::default() };
        target.choose_outcome(&mut posterior.program, observer)?;
        let histories = Outcome::of(&posterior.fitted())?.histories();
        let sites: Vec<&str> = histories.keys().map(String::as_str).collect();
        let selection = options.selection.of_plan();
        let prices =
            observer.relaying(|remarks| read_prices(input, &sites, &selection, remarks))?;
        let found =
            correlations(&histories, &prices, options.years.unwrap_or((i32::MIN, i32::MAX)))?;
        let mut table = Table::new(&["county", "years", "correlation", "pearson"]);
        for one in &found.sites {
            table.push(vec![
                (&one.site).into(),
                one.years.into(),
                one.correlation.into(),
                one.pearson.into(),
            ]);
        }
        if let left_out @ 1.. = sites.len() - found.sites.len() {
            let all = sites.len();
            observer
                .say(&format!("{left_out} of the {all} sites have too few years for an estimate"));
        }
        observer.say(&format!("{found}; rate with ⟦correlation {:.2}⟧", found.median));
        Ok(table)
    }
}
