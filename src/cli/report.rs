//! `phcdsl report`

use std::path::{Path, PathBuf};

use strum::VariantArray;

use super::arguments::coverage;
use super::forecasting::TargetFlags;
use super::output::{note, warn};
use super::plan_flags::{ContractFlags, RatingFlags, SelectionFlags};
use super::runs::LoadedRun;
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_posterior::Forecasts;
use phcdsl_report::{
    BacktestPage, ComparisonPage, Page, Regions, Remarks, RunOptions, RunPage, require_replaceable,
};
use phcdsl_sampler::Algorithm;
use phcdsl_screen::screen;

const DEFAULT_COVERAGES: [f64; 2] = [0.7, 0.9];

/// Write one HTML page of maps, premiums and diagnostics, which needs no network
#[derive(clap::Args)]
#[command(mut_args(|arg| match arg.get_long() {
    Some("crop" | "practice" | "where") => arg.requires("plans"),
    _ => arg,
}))]
#[command(after_help = "Examples:
  phcdsl report runs/iowa --plan eco-rp --price 4.62 --volatility 0.15 --correlation -0.4
  phcdsl report runs/iowa --out iowa.html --coverage 0.7,0.9 --units bu/acre")]
pub struct Report {
    /// A folder written by `sample`, `backtest` or `compare`
    run: PathBuf,
    /// The page; an earlier report is replaced, and no other file
    #[arg(long, value_name = "FILE", default_value = "report.html")]
    out: PathBuf,
    /// Guarantees, as shares of the expected yield [default: 0.7,0.9, or all that the plan offers]
    #[arg(long, value_name = "LEVELS", value_delimiter = ',', value_parser = coverage)]
    coverage: Vec<f64>,
    #[command(flatten)]
    target: TargetFlags,
    /// Outlines of the sites, each with its site's key as its id or in a property
    #[arg(long, value_name = "FILE")]
    geojson: Option<PathBuf>,
    /// The property of the outlines that holds the keys [default: the one that fits best]
    #[arg(long, value_name = "PROPERTY", requires = "geojson")]
    geojson_key: Option<String>,
    /// The unit of the yields, for labels, as in bu/acre [default: the one that the data state]
    #[arg(long, value_name = "TEXT")]
    units: Option<String>,
    #[command(flatten)]
    contract: ContractFlags,
    #[command(flatten)]
    rating: RatingFlags,
    #[command(flatten)]
    selection: SelectionFlags,
}

impl Report {
    pub fn run(self) -> Result<()> {
        require_replaceable(&self.out)?;
        let regions =
            self.geojson.as_ref().map(|path| Regions::read(path, self.geojson_key.clone()));
        let regions = regions.transpose()?;
        let by_sampler = |algorithm: &Algorithm| self.run.join(algorithm.to_string());
        let samplers = Algorithm::VARIANTS.iter().map(by_sampler);
        let samplers: Vec<PathBuf> = samplers.filter(|folder| folder.is_dir()).collect();
        let is_run = self.run.join("run.json").exists();
        // The warnings that are printed on the way, as the page words them.
        let mut said = Vec::new();
        let page = if !is_run && BacktestPage::is_in(&self.run) {
            self.refuse_rating_flags("a backtest")?;
            let page = BacktestPage::new(&self.run, self.units.clone(), regions.as_ref())?;
            Page::Backtest(Box::new(page))
        } else if !is_run && !samplers.is_empty() {
            self.refuse_rating_flags("a comparison of samplers")?;
            Page::Comparison(comparison(&samplers, &mut said)?)
        } else {
            Page::Run(Box::new(self.of_run(regions.as_ref(), &mut said)?))
        };
        // The other notes were printed when the data were read.
        let outlines = self.geojson.as_ref().and_then(|path| path.file_name()?.to_str());
        let is_new = |text: &&String| outlines.is_some_and(|file| text.starts_with(file));
        page.remarks().notes.iter().filter(is_new).for_each(|text| note(text));
        page.remarks()
            .warnings
            .iter()
            .filter(|text| !said.contains(text))
            .for_each(|text| warn(text));
        let kilobytes = page.save(&self.out)?.div_ceil(1000);
        note(&format!("wrote {} ({kilobytes} kB); open it in a browser", self.out.display()));
        Ok(())
    }

    fn asks_for_rates(&self) -> bool {
        !self.coverage.is_empty()
            || !self.contract.plans.is_empty()
            || self.target != TargetFlags::default()
    }

    fn refuse_rating_flags(&self, what: &str) -> Result<()> {
        if !self.asks_for_rates() {
            return Ok(());
        }
        Err(Diagnostic::new(format!("{} holds {what}, not one run to rate", self.run.display()))
            .with_hint("leave out --coverage, --plan, --year, --sites, --all-sites and --outcome"))
    }

    fn of_run(&self, regions: Option<&Regions>, said: &mut Vec<String>) -> Result<RunPage> {
        let mut loaded = open_screened(&self.run, said)?;
        let forecasts = match self.target.forecast(&mut loaded) {
            Err(fault) if self.asks_for_rates() => return Err(fault),
            Err(fault) => {
                note(&format!("the report has no forecast: {}", fault.message()));
                Err(fault)
            }
            forecasts => forecasts,
        };
        let mut coverages =
            if self.coverage.is_empty() { DEFAULT_COVERAGES.into() } else { self.coverage.clone() };
        coverages.sort_by(f64::total_cmp);
        coverages.dedup();
        let request =
            self.contract.request(&self.coverage, &self.rating, self.selection.selection())?;
        let request = Some(&request).filter(|request| !request.plans.is_empty());
        let options = RunOptions {
            coverages: if request.is_some() { &[] } else { &coverages },
            request,
            must_rate: self.asks_for_rates(),
            units: self.units.clone(),
            regions,
        };
        let remark = forecasts.as_ref().ok().and_then(|all| self.target.remark(all));
        said.extend(forecasts.iter().flat_map(Forecasts::warnings));
        let mut page = RunPage::new(&loaded.run, &loaded.fitted(), forecasts, options)?;
        page.remarks.notes.extend(remark);
        Ok(page)
    }
}

/// A run of release 1 was stored without being screened.
fn open_screened(folder: &Path, said: &mut Vec<String>) -> Result<LoadedRun> {
    let mut loaded = LoadedRun::open(folder)?;
    said.extend(Remarks::of_data(&loaded.run.spec.dataset).warnings);
    screen(&loaded.program.table_specs(Path::new("")), &mut loaded.run.spec.dataset);
    Ok(loaded)
}

/// A sampler that has no draws yet is left out, unless none has any.
fn comparison(folders: &[PathBuf], said: &mut Vec<String>) -> Result<ComparisonPage> {
    let (mut page, mut faults) = (ComparisonPage::default(), Vec::new());
    for folder in folders {
        match open_screened(folder, said) {
            Ok(loaded) => page.add(&loaded.run, &loaded.fitted())?,
            Err(fault) => {
                let name = folder.file_name().unwrap_or_default().to_string_lossy();
                page.absent.push(name.into());
                faults.push(fault);
            }
        }
    }
    if faults.len() == folders.len() {
        return Err(faults.swap_remove(0));
    }
    faults.iter().for_each(|fault| warn(&format!("left out of the report: {}", fault.message())));
    Ok(page)
}
