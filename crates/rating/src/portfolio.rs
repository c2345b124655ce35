//! The total indemnity of many counties' contracts, which a shared bad year makes large.
//!
//! Years are simulated from the joint posterior predictive distribution: all counties share a draw
//! and its shocks, and have errors of their own. The total's sd and quantiles are those of the years.

use std::collections::HashMap;

use rand::RngExt;

use crate::{Empirical, Forecast, Premium};
use phcdsl_compile::{Request, Subject};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_math::random::{Rng, stream};
use phcdsl_posterior::{Fitted, Forecasts, Predictor, SiteForecast, Sweep};

/// Each has its own parameters, kriged values and shocks, which all counties share.
const SIMULATIONS: usize = 25_000;
/// Counties' own errors cost little to draw, so each simulation gives several years.
const YEARS_PER_SIMULATION: usize = 4;
/// Where every yield is kept, many sites get fewer years, so that they take about 256 MB.
const MAX_YIELDS: usize = 1 << 25;
const MIN_SIMULATIONS: usize = 2500;

/// A county's part of the portfolio.
pub struct Holding {
    pub county: String,
    /// What a unit of lost yield costs: acres, times any price.
    pub exposure: f64,
    pub site_forecast: SiteForecast,
    /// One for each coverage.
    pub contracts: Vec<Premium>,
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
    let sites: Vec<_> =
        holdings.iter().map(|one| (one.county.as_str(), &one.site_forecast)).collect();
    let totals = simulate(
        fitted,
        request,
        &sites,
        (SIMULATIONS, coverages.len()),
        |totals, site, value| {
            let holding = &holdings[site];
            for (total, contract) in totals.iter_mut().zip(&holding.contracts) {
                *total += holding.exposure * (contract.guarantee - value).max(0.0);
            }
        },
    )?;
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

/// Simulated years, one after another, each with a yield for every site of `forecasts`. There are no
/// more than `most`.
pub fn joint_yields(fitted: Fitted, forecasts: &Forecasts, most: usize) -> Result<Vec<f64>> {
    let sites: Vec<_> =
        forecasts.sites.iter().map(|(site, site_forecast)| (&**site, site_forecast)).collect();
    let simulations = (MAX_YIELDS / YEARS_PER_SIMULATION / sites.len().max(1))
        .clamp(MIN_SIMULATIONS, SIMULATIONS)
        .min(most / YEARS_PER_SIMULATION);
    simulate(fitted, &forecasts.request, &sites, (simulations, sites.len()), |year, site, value| {
        year[site] = value
    })
}

/// Gives each simulated year `width` numbers, on which `record` enters each site's yield.
fn simulate(
    fitted: Fitted,
    request: &Request,
    sites: &[(&str, &SiteForecast)],
    (simulations, width): (usize, usize),
    record: impl Fn(&mut [f64], usize, f64) + Sync,
) -> Result<Vec<f64>> {
    fitted.program.require_joint_forecast(sites.len())?;
    let mut sweep = Sweep::new(fitted, request, simulations)?;
    let (subject, places) = find_places(&sweep, sites)?;
    let mut years = vec![0.0; simulations * YEARS_PER_SIMULATION * width];
    sweep.fill(&mut years, |predictor, number, years| {
        // Streams count down from the last, clear of those that chains and simulations use.
        let mut rng = stream(fitted.seed, u64::MAX - number as u64);
        for (site, ((_, site_forecast), &place)) in sites.iter().zip(&places).enumerate() {
            // A county's forecast leaves out its invalid draws, so the valid ones stand in.
            let yields = draw_yields(predictor, subject, place, &mut rng)
                .unwrap_or_else(|| std::array::from_fn(|_| draw_alone(site_forecast, &mut rng)));
            years
                .chunks_exact_mut(width)
                .zip(yields)
                .for_each(|(year, value)| record(year, site, value));
        }
    });
    Ok(years)
}

/// A yield from any of a county's valid draws.
fn draw_alone(site_forecast: &SiteForecast, rng: &mut Rng) -> f64 {
    match site_forecast {
        SiteForecast::Mixture(predictive) => {
            predictive.draw_from(rng.random_range(0..predictive.dists.len()), rng)
        }
        SiteForecast::Values(values, _) => values[rng.random_range(0..values.len())],
    }
}

/// What is forecast, and where each site is in it.
fn find_places(sweep: &Sweep, sites: &[(&str, &SiteForecast)]) -> Result<(Subject, Vec<usize>)> {
    let found = sweep.compiled().forecast.as_ref().and_then(|plan| {
        let all: HashMap<&str, usize> =
            plan.sites.iter().map(|(site, at)| (&**site, *at)).collect();
        let places = sites.iter().map(|(site, _)| all.get(site).copied());
        Some((plan.subject, places.collect::<Option<_>>()?))
    });
    found.ok_or_else(|| Diagnostic::new("the model does not forecast the portfolio's counties"))
}

fn draw_yields(
    predictor: &Predictor,
    subject: Subject,
    place: usize,
    rng: &mut Rng,
) -> Option<[f64; YEARS_PER_SIMULATION]> {
    match subject {
        Subject::Observation(at) => {
            let (dist, row) =
                (predictor.dist(at, place)?, &predictor.compiled.observations[at].rows[place]);
            Some(std::array::from_fn(|_| row.shift + row.scale * dist.draw(rng)))
        }
        Subject::Quantity(node) => {
            let value = predictor.values(node)[place];
            value.is_finite().then_some([value; YEARS_PER_SIMULATION])
        }
    }
}
