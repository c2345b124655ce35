//! Each site's premiums under a fitted model, with how sure they are.

use rayon::prelude::*;

use super::{Forecast, Premium};
use crate::compile::SiteRecord;
use crate::diagnostic::Result;
use crate::posterior::{Expectation, Fitted, Forecasts, Outlook, Payoff, Payoffs};
use crate::table::text::listed;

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
    let contracts = forecasts.sites.par_iter().map(|(site, outlook)| {
        outlook.with_forecast(|forecast| (site.clone(), indemnities(forecast, coverages)))
    });
    let contracts: Vec<(String, Payoffs)> = contracts.collect();
    let expectations = fitted.expectations(&forecasts.request, &contracts)?;
    let of_site = |((site, outlook), indemnities): (&(String, Outlook), Vec<Expectation>)| {
        let expected_yield = outlook.with_forecast(|forecast| forecast.mean());
        let contract = |(&coverage, indemnity)| rated(expected_yield, coverage, indemnity);
        SiteRates {
            site: site.clone(),
            record: forecasts.record(site),
            invalid_share: outlook.dropped(),
            contracts: coverages.iter().zip(indemnities).map(contract).collect(),
        }
    };
    let sites: Vec<_> = forecasts.sites.par_iter().zip(expectations.by_site).map(of_site).collect();
    let mut warnings: Vec<String> = negative_yields(forecasts, &sites).into_iter().collect();
    if expectations.is_noisy {
        warnings.push(
            "the rates' intervals are too wide, since the year's random effects are too many to \
             integrate over finely; the rates and their Monte Carlo errors hold"
                .into(),
        );
    }
    Ok(Rates { sites, warnings })
}

fn indemnities(forecast: &dyn Forecast, coverages: &[f64]) -> Payoffs {
    let mean = forecast.mean();
    let knots: Vec<f64> = coverages.iter().map(|coverage| coverage * mean).collect();
    let payoff = |(own, &guarantee): (usize, &f64)| Payoff {
        constant: 0.0,
        weights: (0..knots.len()).map(|at| f64::from(at == own)).collect(),
        // A higher mean raises the guarantee, which the rate is also divided by.
        mean_sensitivity: coverages[own] * forecast.cdf(guarantee)
            - forecast.shortfall(guarantee) / mean,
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

/// Unless the data have negative outcomes too, as changes or logs may.
fn negative_yields(forecasts: &Forecasts, sites: &[SiteRates]) -> Option<String> {
    if forecasts.has_negative_data {
        return None;
    }
    let share = |((site, outlook), rates): (&(String, Outlook), &SiteRates)| {
        outlook.with_forecast(|forecast| {
            let (depth, chance) = (forecast.shortfall(0.0), forecast.cdf(0f64.next_down()));
            let premiums = rates.contracts.iter().map(|contract| contract.premium);
            let shares =
                premiums.filter(|premium| premium.rate >= NEGLIGIBLE_RATE).map(|premium| {
                    (depth + premium.guarantee * chance) / forecast.shortfall(premium.guarantee)
                });
            let share = if forecast.mean() <= 0.0 { 1.0 } else { shares.fold(0.0, f64::max) };
            (share > MAX_NEGATIVE_SHARE).then(|| (site.clone(), share))
        })
    };
    let mut shares: Vec<_> = forecasts.sites.par_iter().zip(sites).filter_map(share).collect();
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
