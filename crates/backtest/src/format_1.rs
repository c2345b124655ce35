//! A fit as format 1 saved it, before the tail ESS was judged.

use serde::Deserialize;

use crate::attempt;
use phcdsl_rating::Record;

#[derive(Deserialize)]
pub struct Fit {
    records: Vec<Record>,
    left_out: Vec<(String, String)>,
    sampling: Option<Sampling>,
    failure: Option<String>,
}

#[derive(Deserialize)]
struct Sampling {
    converged: bool,
    retried: bool,
    draws: usize,
    worst_rhat: f64,
    worst_rhat_parameter: String,
    least_ess: f64,
    divergent_share: f64,
    invalid_share: f64,
}

impl From<Fit> for attempt::Fit {
    fn from(Fit { records, left_out, sampling, failure }: Fit) -> attempt::Fit {
        let sampling = sampling.map(|old| attempt::Sampling {
            converged: old.converged,
            retried: old.retried,
            draws: old.draws,
            worst_rhat: old.worst_rhat,
            worst_rhat_parameter: old.worst_rhat_parameter,
            least_ess: old.least_ess,
            divergent_share: old.divergent_share,
            invalid_share: old.invalid_share,
            least_tail_ess: None,
            is_approximate: false,
        });
        attempt::Fit { records, left_out, sampling, failure, joint: Default::default() }
    }
}
