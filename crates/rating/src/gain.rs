//! What better rates are worth in money (Park, Harri and Coble 2022, note 12 and supplement C).
//!
//! A county's loss ratio above 1 costs indemnities, and one below 1 costs subsidy. The gain is the
//! difference between two methods' mean costs, times the acres insured.

use serde::{Deserialize, Serialize};

use crate::loss_ratio::paired_loss_ratios;
use crate::record::Record;

/// An insurance programme, as the user describes it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Programme {
    /// Money an acre, for each unit that a loss ratio is above 1.
    pub unit_indemnity_loss: f64,
    /// Money an acre, for each unit that a loss ratio is below 1.
    pub unit_subsidy_loss: f64,
    pub acres_a_year: f64,
}

/// Positive where the first method loses less than the second.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Gain {
    /// Those with a finite loss ratio under both methods. They count equally.
    pub counties: usize,
    pub counties_left_out: usize,
    pub indemnity_saving_an_acre: f64,
    pub subsidy_saving_an_acre: f64,
    pub total_a_year: f64,
}

pub fn economic_gain(a: &[Record], b: &[Record], coverage: f64, programme: Programme) -> Gain {
    let (ratios, left_out): (Vec<_>, Vec<_>) = paired_loss_ratios(a, b, coverage)
        .into_iter()
        .partition(|pair| pair.iter().all(|ratio| ratio.is_finite()));
    let saving = |unit_loss: f64, miss: fn(f64) -> f64| {
        let total: f64 = ratios.iter().map(|[a, b]| miss(*b).max(0.0) - miss(*a).max(0.0)).sum();
        unit_loss * total / ratios.len() as f64
    };
    let indemnity_saving_an_acre = saving(programme.unit_indemnity_loss, |ratio| ratio - 1.0);
    let subsidy_saving_an_acre = saving(programme.unit_subsidy_loss, |ratio| 1.0 - ratio);
    Gain {
        counties: ratios.len(),
        counties_left_out: left_out.len(),
        indemnity_saving_an_acre,
        subsidy_saving_an_acre,
        total_a_year: (indemnity_saving_an_acre + subsidy_saving_an_acre) * programme.acres_a_year,
    }
}
