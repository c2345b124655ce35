//! The total indemnity of many counties' contracts, which a shared bad year makes large.

use std::collections::HashMap;

use rand::RngExt;

use super::{Empirical, Forecast, Premium};
use crate::compile::{Request, Subject};
use crate::diagnostic::{Diagnostic, Result};
use crate::posterior::{Fitted, Outlook, Replay, Sweep};
use crate::random::{Rng, stream};

/// Each has its own parameters, kriged values and shocks, which all counties share.
const REPLAYS: usize = 25_000;
/// Counties' own errors cost little to draw, so each replay gives several years.
const YEARS_A_REPLAY: usize = 4;

/// A county's part of the portfolio.
pub struct Holding {
    pub county: String,
    /// What a unit of lost yield costs: acres, times any price.
    pub exposure: f64,
    pub outlook: Outlook,
    /// One for each coverage.
    pub contracts: Vec<Premium>,
}

impl Holding {
    /// A yield from any of the county's valid draws.
    fn draw_alone(&self, rng: &mut Rng) -> f64 {
        match &self.outlook {
            Outlook::Laws(predictive) => {
                predictive.draw_from(rng.random_range(0..predictive.laws.len()), rng)
            }
            Outlook::Values(values, _) => values[rng.random_range(0..values.len())],
        }
    }
}

/// The total of a year's indemnities, at one coverage.
pub struct TotalLoss {
    pub liability: f64,
    /// Exact: the sum of the premiums.
    pub mean: f64,
    pub sd: f64,
    pub one_in_20: f64,
    pub one_in_100: f64,
}

/// One for each coverage. `holdings` have the forecasts that `fitted` gives for `request`.
pub fn total_losses(
    fitted: Fitted,
    request: &Request,
    holdings: &[Holding],
    coverages: &[f64],
) -> Result<Vec<TotalLoss>> {
    let mut sweep = Sweep::new(fitted, request, REPLAYS)?;
    let (subject, places) = find_places(&sweep, holdings)?;
    let mut totals = vec![0.0; REPLAYS * YEARS_A_REPLAY * coverages.len()];
    sweep.fill(&mut totals, |replay, number, totals| {
        // Streams count down from the last, clear of those that chains and replays use.
        let mut rng = stream(fitted.seed, u64::MAX - number as u64);
        for (holding, &place) in holdings.iter().zip(&places) {
            // A county's forecast leaves out its invalid draws, so the valid ones stand in.
            let yields = draw_yields(replay, subject, place, &mut rng)
                .unwrap_or_else(|| std::array::from_fn(|_| holding.draw_alone(&mut rng)));
            for (totals, value) in totals.chunks_exact_mut(coverages.len()).zip(yields) {
                for (total, contract) in totals.iter_mut().zip(&holding.contracts) {
                    *total += holding.exposure * (contract.guarantee - value).max(0.0);
                }
            }
        }
    });
    let at_coverage = |at: usize| {
        let sum = |part: fn(&Premium) -> f64| -> f64 {
            holdings.iter().map(|one| one.exposure * part(&one.contracts[at])).sum()
        };
        let years = Empirical::new(totals[at..].iter().step_by(coverages.len()).copied().collect());
        TotalLoss {
            liability: sum(|contract| contract.guarantee),
            mean: sum(|contract| contract.expected_indemnity),
            sd: years.variance().sqrt(),
            one_in_20: years.quantile(0.95),
            one_in_100: years.quantile(0.99),
        }
    };
    Ok((0..coverages.len()).map(at_coverage).collect())
}

/// What is forecast, and where each holding is in it.
fn find_places(sweep: &Sweep, holdings: &[Holding]) -> Result<(Subject, Vec<usize>)> {
    let found = sweep.compiled().forecast.as_ref().and_then(|plan| {
        let all: HashMap<&str, usize> =
            plan.sites.iter().map(|(site, at)| (&**site, *at)).collect();
        let places = holdings.iter().map(|holding| all.get(&*holding.county).copied());
        Some((plan.subject, places.collect::<Option<_>>()?))
    });
    found.ok_or_else(|| Diagnostic::new("the model does not forecast the portfolio's counties"))
}

fn draw_yields(
    replay: &Replay,
    subject: Subject,
    place: usize,
    rng: &mut Rng,
) -> Option<[f64; YEARS_A_REPLAY]> {
    match subject {
        Subject::Observation(at) => {
            let (law, row) =
                (replay.law(at, place)?, &replay.compiled.observations[at].rows[place]);
            Some(std::array::from_fn(|_| row.shift + row.scale * law.draw(rng)))
        }
        Subject::Quantity(node) => {
            let value = replay.values(node)[place];
            value.is_finite().then_some([value; YEARS_A_REPLAY])
        }
    }
}
