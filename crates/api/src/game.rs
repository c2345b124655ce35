//! A backtest's forecasts against RMA's rates: retain or cede, judged by what was paid.

use std::path::Path;

use phcdsl_backtest::{Folder, Results};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_plan::{self as plan, Market, Plan, Request, Split};
use phcdsl_rating::{Baseline, Record};

use crate::input::inner;
use crate::ranges::{check_excludes, required};
use crate::run::in_storage;
use crate::{Cell, Input, Observer, Selection, Table};

/// The options of [`game`].
#[derive(Clone, Debug, Default, PartialEq, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Game {
    /// RMA's business: county, year, plan, coverage, liability, premium and indemnity. It is required.
    pub business: Option<Input>,
    /// The plans to play, by name or file; all by default.
    pub plans: Vec<String>,
    /// RMA's expected yields, by county and year.
    pub expected: Option<Input>,
    /// The method whose means stand in for them, or `own`; by default `hckg`, if it was tested.
    pub stand_in: Option<String>,
    /// A table of each year's volatility, without which revenue plans are not played.
    pub prices: Option<Input>,
    /// Of a county's yield with the price; 0 by default.
    pub correlation: Option<f64>,
    /// Whether to give each year's accounts instead of the totals and tests.
    pub by_year: bool,
    /// The rows of those tables to read.
    pub selection: Selection,
}

const ACCOUNTS: [&str; 7] = [
    "rows",
    "premium",
    "retained_share",
    "loss_ratio",
    "retained_loss_ratio",
    "ceded_loss_ratio",
    "own_loss_ratio",
];

/// Plays the forecasts in the folder of a [`backtest`](crate::backtest()) against RMA's rates.
///
/// # Errors
/// If the folder or a table has a fault, or they have no county and year in common.
pub fn game(backtest: impl AsRef<Path>, options: &Game, observer: &dyn Observer) -> Result<Table> {
    let business =
        required(inner(&options.business), "⟦business⟧", "RMA's premiums and indemnities")?;
    let has_stand_in = options.stand_in.is_some();
    check_excludes(("⟦stand-in⟧", has_stand_in), &[("⟦expected⟧", options.expected.is_some())])?;
    let every_plan = ["all".to_string()];
    let request = Request {
        plans: Plan::find_all(if options.plans.is_empty() { &every_plan } else { &options.plans })?,
        market: Market {
            correlation: options.correlation,
            table: inner(&options.prices).cloned(),
            ..Market::default()
        },
        expected: inner(&options.expected).cloned(),
        selection: options.selection.of_plan(),
        ..Request::default()
    };
    let results = Results::merge(&[Folder::at(backtest.as_ref())]).map_err(in_storage)?;
    let mut all = results.series();
    let fullest = all.iter().map(|series| series.omission).fold(f64::INFINITY, f64::min);
    all.retain(|series| series.omission == fullest && !series.shared.is_empty());
    if all.is_empty() {
        return Err(Diagnostic::new("the backtest has no forecast that all its methods made")
            .with_hint("fits.csv and left_out.csv give the reasons"));
    }
    for series in &all {
        if let count @ 1.. = series.fits.iter().filter(|(_, fit)| fit.is_flagged()).count() {
            let method = series.method;
            observer.warn(&format!("{count} fits of `{method}` did not converge; see fits.csv"));
        }
    }
    let methods: Vec<(&str, &[Record])> =
        all.iter().map(|series| (series.method, &series.shared[..])).collect();
    let trend =
        Some(Baseline::Hckg.name()).filter(|name| methods.iter().any(|(own, _)| own == name));
    let stand_in = options.stand_in.as_deref().or(trend).filter(|name| *name != "own");
    let games =
        observer.relaying(|remarks| plan::play(&request, business, &methods, stand_in, remarks))?;
    Ok(if options.by_year { by_year(&games) } else { totals(&games) })
}

fn row(game: &plan::Game, years: Cell, split: &Split) -> Vec<Cell> {
    let whole = split.whole();
    let own = (split.fair_premium > 0.0).then(|| whole.indemnity / split.fair_premium);
    let mut row = vec![
        (&game.method).into(),
        game.plan.as_deref().unwrap_or("all").into(),
        years,
        whole.rows.into(),
    ];
    row.extend([whole.premium, split.retained.premium / whole.premium].map(Cell::from));
    row.extend(
        [whole.loss_ratio(), split.retained.loss_ratio(), split.ceded.loss_ratio(), own]
            .map(Cell::from),
    );
    row
}

fn by_year(games: &[plan::Game]) -> Table {
    let mut table = Table::new(&[&["method", "plan", "year"][..], &ACCOUNTS].concat());
    for game in games {
        game.years.iter().for_each(|(&year, split)| table.push(row(game, year.into(), split)));
    }
    table
}

fn totals(games: &[plan::Game]) -> Table {
    let tests = ["wins", "losses", "p_value", "gain", "gain_q05", "gain_q95"];
    let mut table = Table::new(&[&["method", "plan", "years"][..], &ACCOUNTS, &tests].concat());
    for game in games {
        let (test, (low, high)) = (game.sign_test(), game.gain_interval().unzip());
        let mut row = row(game, game.years.len().into(), &game.total());
        row.extend([test.wins, test.losses].map(Cell::from));
        let p_value = (test.wins + test.losses > 0).then(|| test.p_value());
        row.extend([p_value, Some(game.gain()), low, high].map(Cell::from));
        table.push(row);
    }
    table
}
