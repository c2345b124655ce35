//! The methods that a model is compared with.

mod bma;
mod hckg;
mod line;
mod mixture;
mod spline;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use crate::{Forecast, Panel};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Baseline {
    Hckg,
    BmaNormal,
    BmaMixture,
    HckgNearEnds,
    BmaSharedTrend,
}

pub struct BaselineForecasts {
    pub by_county: BTreeMap<String, Box<dyn Forecast>>,
    /// The panel's other counties, in order.
    pub too_few_years: Vec<String>,
}

/// One county's yields, in order of time. Time is 0 in the forecast year, so an intercept is a
/// forecast.
struct History {
    times: Vec<f64>,
    yields: Vec<f64>,
}

impl Baseline {
    pub const ALL: [Baseline; 5] = [
        Baseline::Hckg,
        Baseline::BmaNormal,
        Baseline::BmaMixture,
        Baseline::HckgNearEnds,
        Baseline::BmaSharedTrend,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Baseline::Hckg => "hckg",
            Baseline::BmaNormal => "bma-normal",
            Baseline::BmaMixture => "bma-mixture",
            Baseline::HckgNearEnds => "hckg-near-ends",
            Baseline::BmaSharedTrend => "bma-shared-trend",
        }
    }

    /// The years of yields that a county needs.
    pub fn least_years(self) -> usize {
        match self {
            Baseline::Hckg | Baseline::HckgNearEnds | Baseline::BmaNormal => 5,
            Baseline::BmaMixture | Baseline::BmaSharedTrend => 10,
        }
    }

    /// Fitted to the yields before `year`; any later ones are ignored.
    pub fn forecast(self, panel: &Panel, year: i32) -> BaselineForecasts {
        let (mut counties, mut histories, mut too_few_years) = (Vec::new(), Vec::new(), Vec::new());
        for (county, rows) in panel.histories() {
            let rows = &rows[..rows.partition_point(|row| row.0 < year)];
            if rows.chunk_by(|a, b| a.0 == b.0).count() < self.least_years() {
                too_few_years.push(county.to_owned());
                continue;
            }
            let (times, yields) =
                rows.iter().map(|row| (f64::from(row.0) - f64::from(year), row.1)).unzip();
            counties.push(county.to_owned());
            histories.push(History { times, yields });
        }
        let hckg = |margin| boxed(histories.iter().map(|history| hckg::forecast(history, margin)));
        let forecasts = match self {
            Baseline::Hckg => hckg(spline::MIN_GAP),
            Baseline::HckgNearEnds => hckg(spline::NEAR_ENDS),
            Baseline::BmaNormal => boxed(bma::forecasts(&histories, mixture::fit_one)),
            Baseline::BmaMixture => boxed(bma::forecasts(&histories, mixture::fit_two)),
            Baseline::BmaSharedTrend => boxed(bma::forecasts(&histories, mixture::fit_parallel)),
        };
        BaselineForecasts {
            by_county: counties.into_iter().zip(forecasts).collect(),
            too_few_years,
        }
    }
}

fn boxed(forecasts: impl IntoIterator<Item = impl Forecast + 'static>) -> Vec<Box<dyn Forecast>> {
    forecasts.into_iter().map(|forecast| Box::new(forecast) as Box<dyn Forecast>).collect()
}
