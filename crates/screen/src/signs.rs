//! Negative values and zeros, in an outcome that is positive by nature.

use std::collections::BTreeMap;

use crate::outliers::Residuals;
use crate::panel::{Outcome, Panel};
use crate::robust::quantile;
use crate::wording::Findings;

/// With a wider spread than this, an outcome that is not named as a yield may well pass below 0.
const MAX_SPREAD_FOR_NEGATIVES: f64 = 0.35;
/// A total loss is not credible where the spread is under this, in a year when the anomaly of
/// nine sites in ten is above the second.
const MAX_STEADY_SPREAD: f64 = 0.15;
const MIN_FAIR_YEAR: f64 = -0.3;

/// Rows.
#[derive(Default)]
pub struct Signs {
    negatives: Vec<usize>,
    zeros: Vec<usize>,
    doubtful_zeros: usize,
}

impl Signs {
    pub fn add(&mut self, outcome: &Outcome, panel: &Panel, residuals: &Residuals) {
        let mut fair_years = BTreeMap::new();
        for cell in &panel.nonpositive {
            if outcome.values[cell.row] < 0.0 {
                if outcome.is_named_as_yield || residuals.spread < MAX_SPREAD_FOR_NEGATIVES {
                    self.negatives.push(cell.row);
                }
                continue;
            }
            let is_fair_year = *fair_years.entry(cell.time).or_insert_with(|| {
                let members = panel.periods.get(&cell.time).into_iter().flatten();
                quantile(members.map(|&at| residuals.anomalies[at]), 0.1) > MIN_FAIR_YEAR
            });
            let is_steady = residuals.spreads[cell.site].max(residuals.spread) < MAX_STEADY_SPREAD;
            // USDA writes 0 where nothing was planted or harvested.
            let is_usda = outcome.is_named_as_yield && outcome.is_us_county(cell.row);
            self.doubtful_zeros += usize::from(is_usda || (is_steady && is_fair_year));
            self.zeros.push(cell.row);
        }
    }

    pub fn report(self, outcome: &Outcome, findings: &mut Findings) {
        let name = outcome.name;
        if let Some(&first) = self.negatives.first() {
            let value = outcome.values[first];
            let is_one_mark = self.negatives.iter().all(|&row| outcome.values[row] == value);
            let rows = findings.rows(&self.negatives);
            findings.warn(&match is_one_mark {
                true => format!(
                    "`{name}` is negative, {value}, in {rows}; mend it, or if it means missing, \
                     add ⟦missing {value}⟧"
                ),
                false => format!("`{name}` is negative in {rows}; mend or empty those cells"),
            });
        }
        if self.zeros.is_empty() {
            return;
        }
        let zeros = format!("`{name}` is exactly 0 in {}", findings.rows(&self.zeros));
        if 2 * self.doubtful_zeros > self.zeros.len() {
            findings.warn(&format!(
                "{zeros}, which is fitted as a total loss; if 0 means not planted or not \
                 reported, as it often does, add ⟦missing 0⟧"
            ));
        } else if outcome.is_named_as_yield {
            findings.note(&format!(
                "{zeros}, which is fitted as a total loss; ⟦missing 0⟧ would leave those out"
            ));
        }
    }
}
