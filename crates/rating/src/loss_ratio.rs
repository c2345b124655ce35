//! Indemnities paid over premiums charged.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::record::{Record, paired};

/// Totals over some contracts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Account {
    pub contracts: usize,
    pub indemnities: f64,
    /// The sum of expected indemnities.
    pub premiums: f64,
}

impl Account {
    /// Infinite if something was paid and nothing charged; NaN if neither.
    pub fn loss_ratio(&self) -> f64 {
        self.indemnities / self.premiums
    }

    pub(crate) fn add(&mut self, record: &Record, coverage: f64) {
        self.contracts += 1;
        self.indemnities += record.indemnity(coverage);
        self.premiums += record.premium(coverage).expected_indemnity;
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct LossRatios {
    /// Those that have a loss ratio.
    pub counties: usize,
    /// Of the county loss ratios: least, lower quartile, median, upper quartile, greatest.
    pub quantiles: [f64; 5],
    pub pooled: f64,
}

/// For the records of one method at one omission.
pub fn county_accounts(records: &[Record], coverage: f64) -> BTreeMap<&str, Account> {
    let mut accounts: BTreeMap<&str, Account> = BTreeMap::new();
    for record in records {
        accounts.entry(&record.case.county).or_default().add(record, coverage);
    }
    accounts
}

/// For the records of one method at one omission.
pub fn loss_ratios(records: &[Record], coverage: f64) -> LossRatios {
    let accounts = county_accounts(records, coverage);
    let mut ratios: Vec<f64> =
        accounts.values().map(Account::loss_ratio).filter(|ratio| !ratio.is_nan()).collect();
    ratios.sort_by(f64::total_cmp);
    let total = |part: fn(&Account) -> f64| accounts.values().map(part).sum::<f64>();
    LossRatios {
        counties: ratios.len(),
        quantiles: [0.0, 0.25, 0.5, 0.75, 1.0].map(|p| interpolated_quantile(&ratios, p)),
        pooled: total(|account| account.indemnities) / total(|account| account.premiums),
    }
}

/// Each county's loss ratio under two methods, over the years that both forecast.
pub(crate) fn paired_loss_ratios(a: &[Record], b: &[Record], coverage: f64) -> Vec<[f64; 2]> {
    let mut accounts: BTreeMap<&str, [Account; 2]> = BTreeMap::new();
    for (a, b) in paired(a, b) {
        let [of_a, of_b] = accounts.entry(&a.case.county).or_default();
        of_a.add(a, coverage);
        of_b.add(b, coverage);
    }
    accounts.into_values().map(|pair| pair.map(|account| account.loss_ratio())).collect()
}

/// The default of R and NumPy, with infinite values allowed.
fn interpolated_quantile(sorted: &[f64], p: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
    let position = p * last as f64;
    let (low, high) = (sorted[position as usize], sorted[position.ceil() as usize]);
    if low == high { low } else { low + position.fract() * (high - low) }
}
