//! One HTML page about a run, a backtest or a comparison of samplers.

use std::path::{Path, PathBuf};

use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_posterior::Forecasts;
use phcdsl_report::{
    BacktestPage, ComparisonPage, Page, Regions, Remarks, RunOptions, RunPage, require_replaceable,
};
use phcdsl_screen::screen;
use phcdsl_store as store;
use strum::VariantArray;

use crate::ranges::{DEFAULT_COVERAGES, check_coverages, check_needs, or_default, rising};
use crate::run::{Posterior, in_storage};
use crate::{Contract, Observer, Run, Sampler, Selection, Target};

/// The options of [`report`] and [`Run::report`].
#[derive(Clone, Debug, Default, PartialEq, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Report {
    /// Guarantees, as shares of the expected yield; by default 0.7 and 0.9, or all of the plan's.
    pub coverage: Vec<f64>,
    /// The year and the sites.
    pub target: Target,
    /// Outlines of the sites, each with its site's key as its id or in a property.
    pub geojson: Option<PathBuf>,
    /// The property of the outlines that holds the keys; by default, the one that fits best.
    pub geojson_key: Option<String>,
    /// The unit of the yields, as in `bu/acre`; by default, the one that the data state.
    pub units: Option<String>,
    /// The plans to rate.
    pub contract: Contract,
    /// The rows of the contract's files to read.
    pub selection: Selection,
}

/// Writes the page of the run, the backtest or the comparison in `folder` to the file `out`. The
/// page needs no network.
///
/// # Errors
/// If `out` is any file but an earlier report, the folder holds none of those, or the rates that
/// were asked for cannot be made.
pub fn report(
    folder: impl AsRef<Path>,
    out: impl AsRef<Path>,
    options: &Report,
    observer: &dyn Observer,
) -> Result<()> {
    let folder = folder.as_ref();
    let samplers = Sampler::VARIANTS.iter().map(|sampler| folder.join(sampler.to_string()));
    let samplers: Vec<PathBuf> = samplers.filter(|folder| folder.is_dir()).collect();
    let is_run = folder.join("run.json").exists();
    options.write(out.as_ref(), observer, |regions, said| {
        if !is_run && BacktestPage::is_in(folder) {
            options.refuse_rates(folder, "a backtest")?;
            Ok(Page::Backtest(Box::new(BacktestPage::new(folder, options.units.clone(), regions)?)))
        } else if !is_run && !samplers.is_empty() {
            options.refuse_rates(folder, "a comparison of samplers")?;
            comparison(&samplers, said, observer).map(Page::Comparison)
        } else {
            options.of_run(&Run::open(folder)?, regions, said, observer)
        }
    })
}

impl Run {
    /// Writes its page of maps, premiums and diagnostics, as [`report`] does.
    pub fn report(
        &self,
        out: impl AsRef<Path>,
        options: &Report,
        observer: &dyn Observer,
    ) -> Result<()> {
        options.write(out.as_ref(), observer, |regions, said| {
            options.of_run(self, regions, said, observer)
        })
    }
}

impl Report {
    /// `make` lists the warnings that it gives on the way, as the page words them.
    fn write(
        &self,
        out: &Path,
        observer: &dyn Observer,
        make: impl FnOnce(Option<&Regions>, &mut Vec<String>) -> Result<Page>,
    ) -> Result<()> {
        check_coverages(&self.coverage)?;
        let has_key = self.geojson_key.is_some();
        check_needs(&[("⟦geojson-key⟧", has_key)], ("⟦geojson⟧", self.geojson.is_some()))?;
        require_replaceable(out).map_err(in_storage)?;
        let regions =
            self.geojson.as_ref().map(|path| Regions::read(path, self.geojson_key.clone()));
        let mut said = Vec::new();
        let page = make(regions.transpose()?.as_ref(), &mut said)?;
        // The other notes were given when the data were read.
        let outlines = self.geojson.as_ref().and_then(|path| path.file_name()?.to_str());
        let Remarks { mut notes, mut warnings } = page.remarks().clone();
        notes.retain(|text| outlines.is_some_and(|file| text.starts_with(file)));
        warnings.retain(|text| !said.contains(text));
        observer.relay(&notes, &warnings);
        let kilobytes = page.save(out)?.div_ceil(1000);
        observer.say(&format!("wrote {} ({kilobytes} kB); open it in a browser", out.display()));
        Ok(())
    }

    fn asks_for_rates(&self) -> bool {
        !self.coverage.is_empty()
            || self.contract != Contract::default()
            || self.target != Target::default()
    }

    fn refuse_rates(&self, folder: &Path, what: &str) -> Result<()> {
        if !self.asks_for_rates() {
            return Ok(());
        }
        Err(Diagnostic::new(format!("{} holds {what}, not one run to rate", folder.display()))
            .with_hint("leave out ⟦coverage⟧, ⟦plan⟧, ⟦year⟧, ⟦sites⟧, ⟦all-sites⟧ and ⟦outcome⟧"))
    }

    fn of_run(
        &self,
        run: &Run,
        regions: Option<&Regions>,
        said: &mut Vec<String>,
        observer: &dyn Observer,
    ) -> Result<Page> {
        let (mut stored, mut posterior) = screened(run, said, observer)?;
        let forecasts = match self.target.forecast(&mut posterior, observer) {
            Err(fault) if self.asks_for_rates() => return Err(fault),
            Err(fault) => {
                observer.say(&format!("the report has no forecast: {}", fault.message()));
                Err(fault)
            }
            forecasts => forecasts,
        };
        // The page maps any new sites too.
        stored.spec.dataset.tables.clone_from(&posterior.tables);
        let coverages = rising(or_default(&self.coverage, &DEFAULT_COVERAGES));
        let request = self.contract.request(&self.coverage, &self.selection)?;
        let options = RunOptions {
            coverages: if request.is_some() { &[] } else { &coverages },
            request: request.as_ref(),
            must_rate: self.asks_for_rates(),
            units: self.units.clone(),
            regions,
        };
        let remark = forecasts.as_ref().ok().and_then(|all| self.target.remark(all));
        said.extend(forecasts.iter().flat_map(Forecasts::warnings));
        let mut page = RunPage::new(&stored, &posterior.fitted(), forecasts, options)?;
        page.remarks.notes.extend(remark);
        Ok(Page::Run(Box::new(page)))
    }
}

/// A run of release 1 was stored without being screened.
fn screened(
    run: &Run,
    said: &mut Vec<String>,
    observer: &dyn Observer,
) -> Result<(store::Run, Posterior)> {
    let posterior = run.posterior(observer)?;
    let mut stored = store::Run::open(run.folder())?;
    said.extend(Remarks::of_data(&stored.spec.dataset).warnings);
    screen(&posterior.program.table_specs(Path::new("")), &mut stored.spec.dataset);
    Ok((stored, posterior))
}

/// A sampler that has no draws yet is left out, unless none has any.
fn comparison(
    folders: &[PathBuf],
    said: &mut Vec<String>,
    observer: &dyn Observer,
) -> Result<ComparisonPage> {
    let (mut page, mut faults) = (ComparisonPage::default(), Vec::new());
    for folder in folders {
        match Run::open(folder).and_then(|run| screened(&run, said, observer)) {
            Ok((stored, posterior)) => page.add(&stored, &posterior.fitted())?,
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
    for fault in faults {
        observer.warn(&format!("left out of the report: {}", fault.message()));
    }
    Ok(page)
}
