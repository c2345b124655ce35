//! The choice of year and sites that `premium` and its kin share.

use std::path::PathBuf;

use phcdsl_api::Target;

use super::arguments::options;

#[derive(clap::Args)]
pub struct TargetFlags {
    /// The year to forecast [default: the one after the data]
    #[arg(long, value_name = "Y")]
    year: Option<i32>,
    /// Forecast the sites in this file, kriging those without yields; it may give their coordinates
    #[arg(long, value_name = "FILE")]
    sites: Option<PathBuf>,
    /// Also forecast the sites without yields in the states that were fitted
    #[arg(long, conflicts_with = "sites")]
    all_sites: bool,
    /// The outcome to forecast, where the model has several likelihoods
    #[arg(long, value_name = "COLUMN")]
    outcome: Option<String>,
    /// For a year in the data, keep the effects fitted to that year instead of drawing them anew
    #[arg(long, alias = "fitted-effects", requires = "year")]
    fitted: bool,
}

impl TargetFlags {
    pub fn target(self) -> Target {
        options!(Target {
            year: self.year,
            sites: self.sites.map(Into::into),
            all_sites: self.all_sites,
            outcome: self.outcome,
            fitted: self.fitted,
        })
    }
}
