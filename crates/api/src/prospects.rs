//! What a fit will not be able to forecast, said before it is made.

use phcdsl_compile::{Compiled, Sites, rehearse_forecast};

use crate::observer::listed;
use crate::{Gp, Model, Observer};

impl Model {
    /// No error, since a model may be wanted for its parameters alone.
    pub(crate) fn remark_on_forecast(&self, gp: Gp, density: &Compiled, observer: &dyn Observer) {
        let (program, tables) = (&self.parts.program, &self.parts.dataset.tables[..]);
        if program.forecast_statement().is_none() {
            return;
        }
        let plan = match rehearse_forecast((program, tables, gp), density, Sites::InData, None) {
            Ok(plan) => plan,
            Err(fault) => {
                let cure = fault.hint().map(|hint| format!("; {hint}")).unwrap_or_default();
                return observer.warn(&format!(
                    "the model can be fitted, but `⟦phcdsl predict⟧` and `⟦phcdsl premium⟧` will \
                     refuse their default forecast: {}{cure}",
                    fault.message()
                ));
            }
        };
        if let Some((_, reason)) = plan.skipped.first() {
            let sites = listed(plan.skipped.iter().map(|(site, _)| site.clone()).collect());
            observer.say(&format!("the default forecast will skip {sites}; the first: {reason}"));
        }
        if let Err(fault) = program.require_joint_forecast(plan.sites.len()) {
            observer.say(&format!("each site can be rated, but {}", fault.message()));
        }
    }
}
