//! Each site's premiums under a fitted model, with how sure they are.

use crate::with_forecast;
use rayon::prelude::*;

use crate::{Forecast, Premium};
use phcdsl_compile::SiteRecord;
use phcdsl_diagnostic::Result;
use phcdsl_posterior::{Expectation, Fitted, Forecasts, Payoff, Payoffs, SiteForecast};
use phcdsl_table::text::listed;

/// A larger share of a premium from yields below zero earns a warning.
const MAX_NEGATIVE_SHARE: f64 = 0.02;
/// A rate below this is no price at all, so its make-up is of no concern.
const NEGLIGIBLE_RATE: f64 = 1e-4;

pub struct Rates {
    /// In the order of the forecasts.
    pub sites: Vec<SiteRates>,
    /// Besides those of the forecasts.
    pub warnings: Vec<String>,
}

pub struct SiteRates {
    pub site: String,
    pub record: SiteRecord,
    pub invalid_share: f64,
    /// One for each coverage.
    pub contracts: Vec<Rated>,
}

#[derive(Clone, Copy, Debug)]
pub struct Rated {
    pub premium: Premium,
    pub rate_mcse: f64,
    /// The posterior interval of the rate for this guarantee.
    pub rate_q05: f64,
    pub rate_q95: f64,
}

/// `forecasts` are those of `fitted`, or some of them.
pub fn rates(fitted: &Fitted, forecasts: &Forecasts, coverages: &[f64]) -> Result<Rates> {
    let contracts = forecasts.sites.par_iter().map(|(site, site_forecast)| {
        with_forecast(site_forecast, |forecast| (site.clone(), indemnities(forecast, coverages)))
    });
    let contracts: Vec<(String, Payoffs)> = contracts.collect();
    let expectations = fitted.expectations(&forecasts.request, &contracts)?;
    let of_site =
        |((site, site_forecast), indemnities): (&(String, SiteForecast), Vec<Expectation>)| {
            let expected_yield = with_forecast(site_forecast, |forecast| forecast.mean());
            let contract = |(&coverage, mut indemnity): (&f64, Expectation)| {
                // The same sum in the forecast's own order, so that a backtest has it to the last digit.
                if !forecasts.has_shocks {
                    indemnity.mean = with_forecast(site_forecast, |own| {
                        own.shortfall(coverage * expected_yield)
                    });
                }
                rated(expected_yield, coverage, indemnity)
            };
            let below_zero = indemnities[coverages.len()].mean;
            let contracts: Vec<Rated> = coverages.iter().zip(indemnities).map(contract).collect();
            let negative = (site.clone(), negative_share(&contracts, below_zero));
            let (record, invalid_share) = (forecasts.record(site), site_forecast.dropped());
            (SiteRates { site: site.clone(), record, invalid_share, contracts }, negative)
        };
    let (sites, shares) = forecasts.sites.par_iter().zip(expectations.by_site).map(of_site).unzip();
    // Outcomes such as changes are rightly negative.
    let mut warnings =
        Vec::from_iter(negative_yields(shares).filter(|_| !forecasts.has_negative_data));
    if expectations.is_noisy {
        warnings.push(
            "the rates' intervals are too wide, since the year's random effects are too many to \
             integrate over finely; the rates and their Monte Carlo errors hold"
                .into(),
        );
    }
    Ok(Rates { sites, warnings })
}

/// One for each coverage, and last the part of them all that lies below zero.
fn indemnities(forecast: &dyn Forecast, coverages: &[f64]) -> Payoffs {
    let mean = forecast.mean();
    let knots: Vec<f64> = coverages.iter().map(|coverage| coverage * mean).chain([0.0]).collect();
    let payoff = |(own, &guarantee): (usize, &f64)| Payoff {
        constant: 0.0,
        weights: (0..knots.len()).map(|at| f64::from(at == own)).collect(),
        // A higher mean raises the guarantee, which the rate is also divided by.
        mean_sensitivity: coverages.get(own).map_or(0.0, |coverage| {
            coverage * forecast.cdf(guarantee) - forecast.shortfall(guarantee) / mean
        }),
    };
    Payoffs { payoffs: knots.iter().enumerate().map(payoff).collect(), knots }
}

fn rated(expected_yield: f64, coverage: f64, indemnity: Expectation) -> Rated {
    let rate = |indemnity: f64| Premium::new(expected_yield, coverage, |_| indemnity).rate;
    Rated {
        premium: Premium::new(expected_yield, coverage, |_| indemnity.mean),
        rate_mcse: rate(indemnity.mcse),
        rate_q05: rate(indemnity.q05),
        rate_q95: rate(indemnity.q95),
    }
}

/// The most by which one of a site's premiums would fall if yields stopped at zero.
fn negative_share(contracts: &[Rated], below_zero: f64) -> f64 {
    let share = |Rated { premium, .. }: &Rated| match premium.rate {
        _ if premium.expected_yield <= 0.0 => 1.0,
        ..NEGLIGIBLE_RATE => 0.0,
        _ => below_zero / premium.expected_indemnity,
    };
    contracts.iter().map(share).fold(0.0, f64::max)
}

fn negative_yields(mut shares: Vec<(String, f64)>) -> Option<String> {
    shares.retain(|(_, share)| *share > MAX_NEGATIVE_SHARE);
    shares.sort_by(|a, b| b.1.total_cmp(&a.1));
    let named = shares.iter().map(|(site, share)| format!("{site} ({:.0}%)", 100.0 * share));
    (!shares.is_empty()).then(|| {
        format!(
            "negative yields, which cannot happen, make up part of the premium for {}; a \
             likelihood that stops at 0, such as `beta`, `gamma` or `truncated(..., lower = 0)`, \
             has none",
            listed(named, 8)
        )
    })
}
