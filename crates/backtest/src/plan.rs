//! The list of a backtest's fits, with all else that its tables need.

use std::collections::BTreeSet;
use std::fmt;

use serde::{Deserialize, Serialize};

use phcdsl_rating::Programme;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    pub methods: Vec<String>,
    pub coverages: Vec<f64>,
    pub programmes: Vec<Insured>,
    pub game_counties: BTreeSet<String>,
    /// By method, then omission, then year.
    pub jobs: Vec<Job>,
}

/// A programme whose economic gain is wanted.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Insured {
    pub name: Option<String>,
    pub coverage: f64,
    pub programme: Programme,
}

/// One fit to make.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Job {
    /// Its place among the methods.
    pub method: usize,
    pub omission: f64,
    pub year: i32,
    pub fingerprint: u32,
}

/// Part `number` of `count`, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shard {
    pub number: usize,
    pub count: usize,
}

impl Shard {
    pub const WHOLE: Shard = Shard { number: 1, count: 1 };

    /// Jobs are dealt out in turn, so each shard gets its share of the slow methods.
    pub(crate) fn of_job(job: usize, count: usize) -> Shard {
        Shard { number: job % count + 1, count }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.count)
    }
}

impl Plan {
    pub fn jobs_of(&self, shard: Shard) -> impl Iterator<Item = &Job> {
        self.jobs.iter().skip(shard.number - 1).step_by(shard.count)
    }
}
