//! `phcdsl premium`

use std::path::PathBuf;

use rayon::prelude::*;

use super::arguments::{DataFlags, coverage};
use super::backtest::{baseline, load_yields};
use super::forecasting::{TargetFlags, listed};
use super::output::{Cell, Format, Sheet, WorkbookFlag, warn};
use super::plan_flags::{ContractFlags, RatingFlags, SeriesFlags};
use super::runs::LoadedRun;
use super::{portfolio, quotes};
use phcdsl_backtest::Yields;
use phcdsl_compile::Program;
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_plan::{Forecaster, Fund, Outcome, Placement, Request};
use phcdsl_rating::{self as rating, Baseline, Rated, SiteRates};
use phcdsl_store::Run;
use phcdsl_table::DataOptions;

const DEFAULT_COVERAGES: [f64; 2] = [0.7, 0.9];

/// Rate each county: expected yield, expected indemnity and premium rate
#[derive(clap::Args)]
#[command(mut_group("SeriesFlags", |group| group.requires("plans")))]
#[command(after_help = "Examples:
  phcdsl premium runs/iowa --coverage 0.7,0.9 --year 2018
  phcdsl premium runs/iowa --plan eco-rp --price 4.62 --volatility 0.15 --correlation -0.4
  phcdsl premium runs/iowa --portfolio acres.csv
  phcdsl premium runs/iowa --baseline hckg
  phcdsl premium --baseline hckg --data corn.csv --state IA")]
pub struct Premium {
    /// A folder written by `sample`
    #[arg(required_unless_present_any = ["baseline", "DataFlags"])]
    run: Option<PathBuf>,
    /// Guarantees, as shares of the expected yield [default: 0.7,0.9, or all that the plan offers]
    #[arg(long, value_name = "LEVELS", value_delimiter = ',', value_parser = coverage)]
    coverage: Vec<f64>,
    #[command(flatten)]
    target: TargetFlags,
    /// Rate with this method instead of the model, on the run's yields or those of --data
    #[arg(long, value_name = "NAME", value_parser = baseline(), conflicts_with_all = ["sites", "all_sites", "fitted"])]
    baseline: Option<Baseline>,
    /// Give the total indemnity of this table of county, acres and perhaps price; with --plan, of terms too
    #[arg(long, value_name = "FILE", conflicts_with_all = ["baseline", "all_sites"])]
    portfolio: Option<PathBuf>,
    /// How results are printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    workbook: WorkbookFlag,
    #[command(flatten)]
    contract: ContractFlags,
    #[command(flatten)]
    rating: RatingFlags,
    /// The reinsurance fund of a portfolio's rows: commercial or assigned-risk [default: commercial]
    #[arg(long, value_name = "NAME", requires_all = ["plans", "portfolio"])]
    fund: Option<String>,
    /// The share of the Commercial Fund that the insurer retains [default: 1]
    #[arg(long, value_name = "SHARE", requires_all = ["plans", "portfolio"])]
    retention: Option<f64>,
    #[command(flatten)]
    series: SeriesFlags,
    #[command(flatten)]
    data: DataFlags,
}

impl Premium {
    pub fn run(mut self) -> Result<()> {
        self.refuse_data_flags_with_run();
        self.workbook.check()?;
        let request = self.request()?;
        if self.coverage.is_empty() {
            self.coverage = DEFAULT_COVERAGES.into();
        }
        let sheet = match (self.baseline, &self.run) {
            (Some(baseline), _) => self.by_baseline(baseline, request)?,
            (None, Some(folder)) => self.by_model(LoadedRun::open(folder)?, request)?,
            (None, None) => {
                return Err(Diagnostic::new("data alone can be rated only with a baseline")
                    .with_hint("add --baseline hckg, or `sample` a model and give its run"));
            }
        };
        self.workbook.publish(&sheet, self.format)
    }

    /// A run has its data already. With a plan, `--where` selects rows of the plan's files.
    fn refuse_data_flags_with_run(&self) {
        let mut options = self.data.options();
        if self.contract.reads_files() {
            options.conditions.clear();
        }
        if self.run.is_some()
            && (options != DataOptions::default() || !self.data.constants.is_empty())
        {
            let message = "a run cannot be used with --data and the other flags of data, since it holds its own\n";
            clap::Error::raw(clap::error::ErrorKind::ArgumentConflict, message).exit();
        }
    }

    fn request(&self) -> Result<Option<Request>> {
        let conditions =
            if self.run.is_some() { self.data.options().conditions } else { Vec::new() };
        let request = || {
            self.contract.request(&self.coverage, &self.rating, self.series.selection(conditions))
        };
        (!self.contract.plans.is_empty()).then(request).transpose()
    }

    fn by_model(&self, mut loaded: LoadedRun, request: Option<Request>) -> Result<Sheet> {
        if let Some(file) = &self.portfolio {
            let Some(request) = request else {
                return portfolio::rate(loaded, file, &self.target, &self.coverage);
            };
            let fund = self.fund.as_deref().map_or(Ok(Fund::default()), Fund::named)?;
            let placement = Placement { fund, retention: self.retention.unwrap_or(1.0) };
            return quotes::portfolio(&request, loaded, file, &self.target, placement);
        }
        let forecasts = self.target.forecast(&mut loaded)?;
        if let Some(request) = request {
            let fitted = loaded.fitted();
            return quotes::rates(
                &request,
                &Outcome::of(&fitted)?,
                Forecaster::Model(&fitted, &forecasts),
            );
        }
        let rates = rating::rates(&loaded.fitted(), &forecasts, &self.coverage)?;
        rates.warnings.iter().for_each(|text| warn(text));
        Ok(self.sheet(forecasts.year, &rates.sites, true))
    }

    fn by_baseline(&self, baseline: Baseline, request: Option<Request>) -> Result<Sheet> {
        let yields = match &self.run {
            Some(folder) => {
                let spec = Run::open(folder)?.spec;
                let mut program = Program::new(spec.model, &spec.constants)?;
                self.target.choose_outcome(&mut program)?;
                Yields::of_model(&program, &spec.dataset.tables)?
            }
            None if self.target.outcome.is_some() => {
                return Err(Diagnostic::new("--outcome chooses among the outcomes of a run")
                    .with_hint("to rate another column of a file, use --column yield=HEADER"));
            }
            None => load_yields(&self.data)?,
        };
        let year = self.target.year.unwrap_or(yields.span()?.1.saturating_add(1));
        let panel = yields.panel();
        let forecasts = baseline.forecast(&panel, year);
        let need =
            format!("{} needs {} yields before {year}", baseline.name(), baseline.least_years());
        if forecasts.by_county.is_empty() {
            return Err(Diagnostic::new(format!("no county can be rated: {need}"))
                .with_hint("give more years of data, or a later --year"));
        }
        if !forecasts.too_few_years.is_empty() {
            warn(&format!("no forecast for {}: {need}", listed(forecasts.too_few_years)));
        }
        if let Some(request) = request {
            let forecasts = Vec::from_iter(forecasts.by_county);
            let forecaster = Forecaster::Baseline { year, panel: &panel, forecasts: &forecasts };
            return quotes::rates(&request, &Outcome::of_panel(&panel), forecaster);
        }
        let rated = forecasts.by_county.into_par_iter().map(|(site, forecast)| {
            let contract = |&coverage: &f64| Rated {
                premium: rating::premium(&*forecast, coverage),
                rate_mcse: f64::NAN,
                rate_q05: f64::NAN,
                rate_q95: f64::NAN,
            };
            let contracts = self.coverage.iter().map(contract).collect();
            SiteRates { record: panel.record(&site, year), site, invalid_share: 0.0, contracts }
        });
        Ok(self.sheet(Some(year), &rated.collect::<Vec<_>>(), false))
    }

    fn sheet(&self, year: Option<i32>, sites: &[SiteRates], has_posterior: bool) -> Sheet {
        let mut sheet = Sheet::new(&[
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
            for (&coverage, rated) in self.coverage.iter().zip(contracts) {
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
                row.extend(
                    [rate_mcse, rate_q05, rate_q95].map(|x| has_posterior.then_some(x).into()),
                );
                row.extend([record.count.into(), record.last_year.into()]);
                sheet.push(row);
            }
        }
        sheet
    }
}
