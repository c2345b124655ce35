//! The disk space and memory that a backtest's fits will need.

use std::path::Path;

use crate::plan::Job;
use crate::study::{Method, Study};
use phcdsl_compile::{Purpose, compile};
use phcdsl_diagnostic::Result;
use phcdsl_store::Size;

/// A saved forecast, which is mostly its price curve.
const FORECAST_BYTES: usize = 1000;
/// A line of `forecasts.csv`.
const LINE_BYTES: usize = 150;

impl Study {
    /// Refuses jobs that cannot fit, and returns notes on what is very large.
    pub fn check_space(&self, jobs: &[Job], folder: &Path, threads: usize) -> Result<Vec<String>> {
        let mut notes = Vec::new();
        for (at, method) in self.methods.iter().enumerate() {
            let own = jobs.iter().filter(|job| job.method == at);
            let latest = own.clone().max_by_key(|job| job.year);
            let (Method::Model(model), Some(job)) = (method, latest) else { continue };
            // A fault of the model is for the fit to report.
            let tables = self.window(job).tables(model);
            let Ok(compiled) = compile(&model.program, &tables, self.gp, Purpose::Pool) else {
                continue;
            };
            let columns = compiled.quantities().map(|quantity| quantity.elements.len()).sum();
            let bytes =
                Size::of_fit(&self.settings, columns).bytes * own.take(threads).count() as f64;
            let subject = &format!("fitting `{}`", method.name());
            let cure = "ask for fewer ⟦draws⟧, ⟦chains⟧ or ⟦threads⟧";
            notes.extend(Size { subject, bytes, cure }.check_memory()?);
        }
        let forecasts: usize = jobs.iter().map(|job| self.yields.outcomes(job.year).len()).sum();
        let bytes = forecasts as f64 * (FORECAST_BYTES + LINE_BYTES * self.coverages.len()) as f64;
        let cure = "ask for fewer methods, ⟦test-years⟧ or ⟦omit⟧ levels";
        notes.extend(Size { subject: "this backtest", bytes, cure }.check_disk(folder, 0)?);
        Ok(notes)
    }
}
