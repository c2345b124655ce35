//! The expected yield that a contract is written on, and how far a forecast lies from it.

use std::collections::BTreeSet;

use crate::definition::Plan;
use crate::yield_file::{Histories, YieldFile};
use crate::{Remarks, listed, quantile};

/// A median gap beyond this is more likely a slip than a difference of opinion.
const MAX_GAP: f64 = 0.25;
/// So is this factor at a single site.
const MAX_FACTOR: f64 = 2.0;
const EFFECT: &str = "a lower forecast raises the rate";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Source {
    File,
    Rule,
    Forecast,
}

/// A file's figure goes before the plan's rule, and that before the rater's own mean.
pub struct Expectations {
    pub file: Option<YieldFile>,
    pub histories: Histories,
    pub year: Option<i32>,
}

impl Expectations {
    fn source(&self, plan: &Plan) -> Source {
        match (&self.file, plan.expected_rule()) {
            (Some(_), _) => Source::File,
            (None, Some(_)) => Source::Rule,
            (None, None) => Source::Forecast,
        }
    }

    /// `None` if there is none above 0.
    pub fn of(&self, plan: &Plan, site: &str, forecast_mean: Option<f64>) -> Option<f64> {
        let found = match (&self.file, plan.expected_rule()) {
            (Some(file), _) => file.yields.get(site).copied(),
            (None, Some(rule)) => rule.expected_yield(self.histories.get(site)?, self.year?),
            (None, None) => forecast_mean,
        };
        found.filter(|expected| expected.is_finite() && *expected > 0.0)
    }

    /// Warns of the `sites` for which `of` gave nothing, unless reading the file did so.
    pub fn remark_on_absent<'s>(
        &self,
        plan: &Plan,
        sites: impl Iterator<Item = &'s str>,
        remarks: &mut Remarks,
    ) {
        let is_untold =
            |site: &&str| self.file.as_ref().is_none_or(|file| file.yields.contains_key(*site));
        let sites = listed(sites.filter(is_untold));
        match plan.expected_rule().filter(|_| self.file.is_none()) {
            _ if sites.is_empty() => {}
            Some(rule) => remarks.warn(format!(
                "`{}` needs {} yields in the {} years before, so it leaves out {sites}",
                plan.name, rule.best, rule.of
            )),
            None => remarks.warn(format!("left out, with no expected yield above 0: {sites}")),
        }
    }

    pub fn remark_on_source(&self, plan: &Plan, remarks: &mut Remarks) {
        if self.source(plan) == Source::Forecast {
            let text = "the expected yields are the forecasts' own means; a real contract's are published, and ⟦expected⟧ reads them";
            remarks.note(text.into());
        }
    }

    /// `gaps` are the sites' forecast means over their expected yields, less 1.
    pub fn remark_on_gaps(&self, plan: &Plan, gaps: &[(&str, f64)], remarks: &mut Remarks) {
        match self.source(plan) {
            _ if gaps.is_empty() => {}
            Source::File => remark_on_given("the file's expected yields", gaps, remarks),
            Source::Rule => {
                let source = format!("the expected yields of `{}`", plan.name);
                remarks.note(format!("{}; {EFFECT}", describe(&source, gaps).1));
            }
            Source::Forecast => self.remark_on_source(plan, remarks),
        }
    }
}

/// On the gaps from expected yields that the user gave, which may hold a slip.
pub fn remark_on_given(source: &str, gaps: &[(&str, f64)], remarks: &mut Remarks) {
    if gaps.is_empty() {
        return;
    }
    let (median, text) = describe(source, gaps);
    if median.abs() > MAX_GAP {
        return remarks.warn(format!("{text}; check the file's crop, practice, year and unit"));
    }
    remarks.note(format!("{text}; {EFFECT}"));
    let far = gaps.iter().filter(|(_, gap)| (1.0 + gap).ln().abs() > MAX_FACTOR.ln());
    let far = listed(BTreeSet::from_iter(far.map(|(site, _)| site)));
    if !far.is_empty() {
        remarks.warn(format!(
            "{source} differ from the forecasts by a factor of over {MAX_FACTOR} at {far}; look for a slip, or for another practice"
        ));
    }
}

/// The median gap, and a sentence about them all.
fn describe(source: &str, gaps: &[(&str, f64)]) -> (f64, String) {
    let percent = |p| 100.0 * quantile(gaps.iter().map(|(_, gap)| *gap).collect(), p);
    let [least, median, greatest] = [0.0, 0.5, 1.0].map(percent);
    let text = format!(
        "the forecasts lie {median:+.1}% from {source} in the median site, and from {least:+.1}% to {greatest:+.1}% in all"
    );
    (median / 100.0, text)
}
