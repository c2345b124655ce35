//! Rolling one-year-ahead forecasts from models and baselines, saved fit by fit.

mod attempt;
mod fingerprint;
mod folder;
mod format_1;
mod model;
mod plan;
mod results;
mod schedule;
mod size;
mod study;
mod training;
mod yields;

pub use attempt::short_settings;
pub use folder::Folder;
pub use model::Model;
pub use plan::{Insured, Plan, Shard};
pub use results::{Results, Series};
pub use schedule::{pending, run_fits};
pub use study::{Method, Study};
pub use yields::Yields;
