//! Each county's expected yield, expected indemnity and premium rate.

use phcdsl_backtest::Yields;
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_plan::{Forecaster, Fund, Outcome, Placement, Request};
use phcdsl_rating::{self as rating, Baseline, Rated, SiteRates};
use phcdsl_report::Provenance;
use rayon::prelude::*;

use crate::backtest::{find_baseline, load_yields};
use crate::observer::listed;
use crate::ranges::{DEFAULT_COVERAGES, check_coverages, check_excludes, check_needs, or_default};
use crate::{
    Cell, Contract, Data, Input, Observer, Run, Selection, Table, Target, portfolio, quotes,
};

/// The options of [`Run::premium`] and [`premium`].
#[derive(Clone, Debug, Default, PartialEq, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Rating {
    /// Guarantees, as shares of the expected yield; by default 0.7 and 0.9, or all of the plan's.
    pub coverage: Vec<f64>,
    /// The year and the sites.
    pub target: Target,
    /// One of [`baselines`](crate::baselines), to rate with instead of the model.
    pub baseline: Option<String>,
    /// A table of county, acres and perhaps price and terms, whose total indemnity is wanted.
    pub portfolio: Option<Input>,
    /// The plans to rate; without any, a plain guarantee of yield.
    pub contract: Contract,
    /// The rows of the contract's tables to read.
    pub selection: Selection,
    /// The reinsurance fund of a portfolio's rows: `commercial`, the default, or `assigned-risk`.
    pub fund: Option<String>,
    /// The share of the Commercial Fund that the insurer retains; 1 by default.
    pub retention: Option<f64>,
}

impl Run {
    /// Rates each site, or a portfolio of them.
    ///
    /// # Errors
    /// If an option is out of range, a table has a fault, or the model has nothing to forecast.
    pub fn premium(&self, options: &Rating, observer: &dyn Observer) -> Result<Table> {
        let (baseline, request) = options.checked()?;
        let Some(baseline) = baseline else { return options.by_model(self, request, observer) };
        let mut program = self.program()?;
        options.target.choose_outcome(&mut program, observer)?;
        let yields = Yields::of_model(&program, &self.stored.spec.dataset.tables)?;
        options.by_baseline(baseline, &yields, request, observer)
    }
}

/// Rates each county of a table of county, year and yield with a baseline, which needs no run.
///
/// # Errors
/// If no baseline is chosen, a table has a fault, or no county has enough years.
pub fn premium(data: &Data, options: &Rating, observer: &dyn Observer) -> Result<Table> {
    data.check()?;
    let (Some(baseline), request) = options.checked()? else {
        return Err(Diagnostic::new("data alone can be rated only with a baseline")
            .with_hint("add ⟦baseline hckg⟧, or `sample` a model and give its run"));
    };
    if options.target.outcome.is_some() {
        return Err(Diagnostic::new("⟦outcome⟧ chooses among the outcomes of a run")
            .with_hint("to rate another column of a file, use ⟦column yield=HEADER⟧"));
    }
    let yields = load_yields(data, &mut Provenance::default(), observer)?;
    options.by_baseline(baseline, &yields, request, observer)
}

impl Rating {
    fn checked(&self) -> Result<(Option<Baseline>, Option<Request>)> {
        check_coverages(&self.coverage)?;
        let baseline = ("⟦baseline⟧", self.baseline.is_some());
        let portfolio = ("⟦portfolio⟧", self.portfolio.is_some());
        check_excludes(baseline, &self.target.of_model())?;
        check_excludes(portfolio, &[baseline, ("⟦all-sites⟧", self.target.all_sites)])?;
        let placement =
            [("⟦fund⟧", self.fund.is_some()), ("⟦retention⟧", self.retention.is_some())];
        check_needs(&placement, portfolio)?;
        check_needs(&placement, ("⟦plan⟧", !self.contract.plans.is_empty()))?;
        let baseline = self.baseline.as_deref().map(find_baseline).transpose()?;
        Ok((baseline, self.contract.request(&self.coverage, &self.selection)?))
    }

    fn coverages(&self) -> Vec<f64> {
        or_default(&self.coverage, &DEFAULT_COVERAGES)
    }

    fn by_model(
        &self,
        run: &Run,
        request: Option<Request>,
        observer: &dyn Observer,
    ) -> Result<Table> {
        let (mut posterior, target, coverages) =
            (run.posterior(observer)?, &self.target, self.coverages());
        if let Some(Input(holdings)) = &self.portfolio {
            let Some(request) = request else {
                return portfolio::rate(posterior, holdings, target, &coverages, observer);
            };
            let fund = self.fund.as_deref().map_or(Ok(Fund::default()), Fund::named)?;
            let placement = Placement { fund, retention: self.retention.unwrap_or(1.0) };
            return quotes::portfolio(&request, posterior, holdings, target, placement, observer);
        }
        let (forecasts, fitted) = (target.forecast(&mut posterior, observer)?, posterior.fitted());
        if let Some(request) = request {
            let forecaster = Forecaster::Model(&fitted, &forecasts);
            return quotes::rates(&request, &Outcome::of(&fitted)?, forecaster, observer);
        }
        let rates = rating::rates(&fitted, &forecasts, &coverages)?;
        observer.relay(&[], &rates.warnings);
        Ok(table(forecasts.year, &coverages, &rates.sites, true))
    }

    fn by_baseline(
        &self,
        baseline: Baseline,
        yields: &Yields,
        request: Option<Request>,
        observer: &dyn Observer,
    ) -> Result<Table> {
        let year = self.target.year.unwrap_or(yields.span()?.1.saturating_add(1));
        let (panel, coverages) = (yields.panel(), self.coverages());
        let forecasts = baseline.forecast(&panel, year);
        let need =
            format!("{} needs {} yields before {year}", baseline.name(), baseline.least_years());
        if forecasts.by_county.is_empty() {
            return Err(Diagnostic::new(format!("no county can be rated: {need}"))
                .with_hint("give more years of data, or a later ⟦year⟧"));
        }
        if !forecasts.too_few_years.is_empty() {
            observer.warn(&format!("no forecast for {}: {need}", listed(forecasts.too_few_years)));
        }
        if let Some(request) = request {
            let forecasts = Vec::from_iter(forecasts.by_county);
            let forecaster = Forecaster::Baseline { year, panel: &panel, forecasts: &forecasts };
            return quotes::rates(&request, &Outcome::of_panel(&panel), forecaster, observer);
        }
        let rated = forecasts.by_county.into_par_iter().map(|(site, forecast)| {
            let contract = |&coverage: &f64| Rated {
                premium: rating::premium(&*forecast, coverage),
                rate_mcse: f64::NAN,
                rate_q05: f64::NAN,
                rate_q95: f64::NAN,
            };
            let contracts = coverages.iter().map(contract).collect();
            SiteRates { record: panel.record(&site, year), site, invalid_share: 0.0, contracts }
        });
        Ok(table(Some(year), &coverages, &rated.collect::<Vec<_>>(), false))
    }
}

fn table(year: Option<i32>, coverages: &[f64], sites: &[SiteRates], has_posterior: bool) -> Table {
    let mut table = Table::new(&[
        "county",
        "year",
        "coverage",
        "expected_yield",
        "expected_indemnity",
        "rate",
        "rate_on_expected",
        "invalid_share",
        "rate_mcse",
        "rate_q05",
        "rate_q95",
        "yield_count",
        "last_yield_year",
    ]);
    for SiteRates { site, record, invalid_share, contracts } in sites {
        for (&coverage, rated) in coverages.iter().zip(contracts) {
            let Rated { premium, rate_mcse, rate_q05, rate_q95 } = *rated;
            let figures = [
                coverage,
                premium.expected_yield,
                premium.expected_indemnity,
                premium.rate,
                premium.rate_on_expected,
                *invalid_share,
            ];
            let mut row = vec![Cell::from(site), year.into()];
            row.extend(figures.map(Cell::from));
            row.extend([rate_mcse, rate_q05, rate_q95].map(|x| has_posterior.then_some(x).into()));
            row.extend([record.count.into(), record.last_year.into()]);
            table.push(row);
        }
    }
    table
}
