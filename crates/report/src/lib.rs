//! Self-contained HTML reports. Rust gathers plain data; the scripts in `page/` draw it.

mod atlas;
mod backtest;
mod chains;
mod check;
mod comparison;
mod document;
mod fields;
mod figures;
mod forecasts;
mod geojson;
mod history;
mod inputs;
mod plan;
mod projection;
mod provenance;
mod remarks;
mod residuals;
mod run;
mod sites;

pub use backtest::BacktestPage;
pub use comparison::ComparisonPage;
pub use document::{Page, require_replaceable};
pub use geojson::Regions;
pub use provenance::Provenance;
pub use remarks::Remarks;
pub use run::{RunOptions, RunPage};
