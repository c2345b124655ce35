//! Fair rates from a model's posterior, with how sure they are, or from a baseline's forecasts.

use rayon::prelude::*;

use crate::Remarks;
use crate::contract::Contract;
use crate::payoff::Pricer;
use crate::price::PriceRisk;
use phcdsl_compile::SiteRecord;
use phcdsl_diagnostic::Result;
use phcdsl_posterior::{Expectation, Fitted, Forecasts, Payoff, Payoffs};
use phcdsl_rating::{Forecast, Panel};

#[derive(Clone, Copy)]
pub enum Forecaster<'a> {
    Model(&'a Fitted<'a>, &'a Forecasts),
    Baseline { year: i32, panel: &'a Panel, forecasts: &'a [(String, Box<dyn Forecast>)] },
}

/// A contract as written for one site.
pub struct Cover<'a> {
    /// Its place among the forecaster's sites.
    pub site: usize,
    pub contract: &'a Contract,
    pub expected_yield: f64,
    pub risk: PriceRisk,
}

impl<'a> Forecaster<'a> {
    pub fn year(self) -> Option<i32> {
        match self {
            Forecaster::Model(_, forecasts) => forecasts.year,
            Forecaster::Baseline { year, .. } => Some(year),
        }
    }

    pub fn sites(self) -> Vec<&'a str> {
        match self {
            Forecaster::Model(_, all) => all.sites.iter().map(|(site, _)| &**site).collect(),
            Forecaster::Baseline { forecasts: all, .. } => {
                all.iter().map(|(site, _)| &**site).collect()
            }
        }
    }

    /// The share of a site's draws that were invalid, and the yields that it has.
    pub fn support(self, site: &str) -> (f64, SiteRecord) {
        match self {
            Forecaster::Model(_, all) => {
                let own = all.sites.iter().find(|(own, _)| own == site);
                (own.map_or(1.0, |(_, site_forecast)| site_forecast.dropped()), all.record(site))
            }
            Forecaster::Baseline { year, panel, .. } => (0.0, panel.record(site, year)),
        }
    }

    pub fn means(self) -> Vec<f64> {
        let mean = |site| self.with_forecast(site, |forecast| forecast.mean());
        (0..self.sites().len()).into_par_iter().map(mean).collect()
    }

    /// One for each cover. A baseline has no posterior, so all but its means are NaN.
    pub fn rates(self, covers: &[Cover], remarks: &mut Remarks) -> Result<Vec<Expectation>> {
        let by_site: Vec<&[Cover]> = covers.chunk_by(|a, b| a.site == b.site).collect();
        let Forecaster::Model(fitted, forecasts) = self else {
            let rates = self.for_each_site(&by_site, |pricer, covers| {
                let rate =
                    |cover: &Cover| pricer.rate(cover.contract, cover.expected_yield, &cover.risk);
                covers.iter().map(rate).collect::<Vec<f64>>()
            });
            let alone = |mean| Expectation { mean, mcse: f64::NAN, q05: f64::NAN, q95: f64::NAN };
            return Ok(rates.into_iter().flatten().map(alone).collect());
        };
        let payoffs: Vec<(String, Payoffs)> = self.for_each_site(&by_site, |pricer, covers| {
            let curve = |cover: &Cover| {
                (
                    pricer.curve(cover.contract, cover.expected_yield, &cover.risk),
                    cover.expected_yield,
                )
            };
            let curves: Vec<_> = covers.iter().map(curve).collect();
            (forecasts.sites[covers[0].site].0.clone(), pricer.payoffs(&curves))
        });
        let expectations = fitted.expectations(&forecasts.request, &payoffs)?;
        if expectations.is_noisy {
            remarks.warn("the intervals are too wide, as the year's random effects are too many to integrate over finely; the rates and their Monte Carlo errors hold".into());
        }
        // Weights of both signs can leave a rate of 0 a rounding error below it.
        let floored = |Expectation { mean, mcse, q05, q95 }| {
            let [mean, q05, q95] = [mean, q05, q95].map(|rate| if rate < 0.0 { 0.0 } else { rate });
            Expectation { mean, mcse, q05, q95 }
        };
        Ok(expectations.by_site.into_iter().flatten().map(floored).collect())
    }

    fn for_each_site<T: Send>(
        self,
        by_site: &[&[Cover]],
        work: impl for<'f> Fn(&mut Pricer<'f, dyn Forecast + 'f>, &[Cover]) -> T + Sync,
    ) -> Vec<T> {
        let of_site = |covers: &&[Cover]| {
            self.with_forecast(covers[0].site, |forecast| {
                let mut pricer = Pricer::new(forecast);
                pricer
                    .evaluate(covers.iter().flat_map(|one| one.contract.kinks(one.expected_yield)));
                work(&mut pricer, covers)
            })
        };
        by_site.par_iter().map(of_site).collect()
    }

    fn with_forecast<T>(self, site: usize, ask: impl FnOnce(&dyn Forecast) -> T) -> T {
        match self {
            Forecaster::Model(_, all) => phcdsl_rating::with_forecast(&all.sites[site].1, ask),
            Forecaster::Baseline { forecasts: all, .. } => ask(&*all[site].1),
        }
    }
}

/// For each site and its expected yield, the mean shortfall below each coverage of that yield.
pub fn mean_shortfalls(
    fitted: &Fitted,
    forecasts: &Forecasts,
    expected: &[(&str, f64)],
    coverages: &[f64],
) -> Result<Vec<Vec<f64>>> {
    let alone = |own| Payoff {
        weights: (0..coverages.len()).map(|at| f64::from(at == own)).collect(),
        ..Payoff::default()
    };
    let of_site = |&(site, expected): &(&str, f64)| {
        let knots = coverages.iter().map(|coverage| coverage * expected).collect();
        (site.to_string(), Payoffs { knots, payoffs: (0..coverages.len()).map(alone).collect() })
    };
    let all =
        fitted.expectations(&forecasts.request, &Vec::from_iter(expected.iter().map(of_site)))?;
    Ok(all.by_site.iter().map(|own| own.iter().map(|one| one.mean).collect()).collect())
}
