//! The Standard Reinsurance Agreement, from 2011: what an insurer keeps of a state's gain or loss.
//!
//! The shares are remembered. They reproduce RMA's published results by state and fund.

use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_table::counties::State;

/// The share of its whole book that an insurer cedes after the state results are settled.
pub const QUOTA_SHARE: f64 = 0.065;
const ASSIGNED_RISK_RETENTION: f64 = 0.2;
const MIN_COMMERCIAL_RETENTION: f64 = 0.35;
const GROUP_1: [&str; 5] = ["IL", "IN", "IA", "MN", "NE"];
/// The loss ratios that bound the layers: three of gain, then three of loss.
const BOUNDS: [f64; 7] = [0.0, 0.5, 0.65, 1.0, 1.6, 2.2, 5.0];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fund {
    #[default]
    Commercial,
    AssignedRisk,
}

impl Fund {
    pub fn named(name: &str) -> Result<Fund> {
        match name.to_lowercase().replace([' ', '_'], "-").as_str() {
            "commercial" => Ok(Fund::Commercial),
            "assigned-risk" => Ok(Fund::AssignedRisk),
            _ => Err(Diagnostic::new(format!("there is no fund `{name}`"))
                .with_hint("write `commercial` or `assigned-risk`")),
        }
    }

    /// The share of the fund's premium that the insurer retains. It may choose only the Commercial
    /// Fund's.
    pub fn retention(self, commercial: f64) -> f64 {
        if self == Fund::Commercial { commercial } else { ASSIGNED_RISK_RETENTION }
    }

    /// The insurer's underwriting gain for each dollar of retained premium; a loss is negative.
    pub fn net_gain(self, state: &State, loss_ratio: f64) -> f64 {
        let shares = match self {
            Fund::Commercial if GROUP_1.contains(&state.postal) => {
                [0.05, 0.4, 0.75, 0.65, 0.45, 0.1]
            }
            Fund::Commercial => [0.05, 0.4, 0.975, 0.425, 0.2, 0.05],
            Fund::AssignedRisk => [0.03, 0.135, 0.225, 0.075, 0.06, 0.03],
        };
        let layer = |(share, bounds): (&f64, &[f64])| {
            let within = |ratio: f64| ratio.clamp(bounds[0], bounds[1]);
            share * (within(1.0) - within(loss_ratio))
        };
        shares.iter().zip(BOUNDS.windows(2)).map(layer).sum()
    }
}

pub fn check_retention(share: f64) -> Result<()> {
    let is_allowed = |share| (MIN_COMMERCIAL_RETENTION..=1.0).contains(&share);
    let hint =
        format!("an insurer retains from {MIN_COMMERCIAL_RETENTION} to 1 of the Commercial Fund");
    super::contract::require("the retention", Some(share), is_allowed, &hint)
}
