//! The report of one model fitted by several samplers.

use serde::Serialize;

use crate::chains::Sampling;
use crate::remarks::Remarks;
use crate::run::outlined;
use phcdsl_diagnostic::Result;
use phcdsl_posterior::{Fitted, summarize};
use phcdsl_store::Run;

#[derive(Default, Serialize)]
pub struct ComparisonPage {
    model: String,
    source: String,
    runs: Vec<Sampling>,
    pub remarks: Remarks,
    /// The samplers whose runs could not be read.
    pub absent: Vec<String>,
}

impl ComparisonPage {
    pub fn add(&mut self, run: &Run, fitted: &Fitted) -> Result<()> {
        (self.model, self.source) = (run.spec.model_name.clone(), run.spec.model.text.clone());
        self.remarks.append(Remarks::of_data(&run.spec.dataset));
        let summaries = summarize(fitted.draws);
        self.runs.push(Sampling::new(run, fitted.draws, &summaries, &outlined(fitted)?));
        Ok(())
    }
}
