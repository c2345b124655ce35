//! All that phcdsl does, for any front end. The crate `phcdsl` re-exports it.

#![warn(missing_docs)]

mod backtest;
mod check;
mod compare;
mod contract;
mod correlation;
mod data;
mod density;
mod draws;
mod export;
mod fit;
mod format;
mod game;
mod grp;
mod input;
mod model;
mod observer;
mod plans;
mod policy;
mod portfolio;
mod predict;
mod premium;
mod prospects;
mod quotes;
mod ranges;
mod report;
mod run;
mod sample;
mod sampling;
mod score;
mod settle;
mod shipped;
mod simulate;
mod sites;
mod summary;
mod table;
mod target;

pub use phcdsl_compile::GpChoice as Gp;
#[doc(hidden)]
pub use phcdsl_diagnostic::printable;
pub use phcdsl_diagnostic::{Diagnostic, Kind, Mention, Place, Result, Wording, set_wording};
pub use phcdsl_fit::Backend;
pub use phcdsl_sampler::Algorithm as Sampler;

pub use self::backtest::{Backtest, Backtested, backtest, baselines, merge};
pub use self::check::{Audit, Checked, Pass};
pub use self::compare::Comparison;
pub use self::contract::{Contract, Selection};
pub use self::correlation::Correlation;
pub use self::data::Data;
pub use self::density::Density;
pub use self::draws::{Chain, Draws, LogLikelihood, Variable};
pub use self::export::Layout;
pub use self::fit::{Estimate, Fit, Premium};
pub use self::format::{format_file, format_text};
pub use self::game::{Game, game};
pub use self::grp::GroupRisk;
pub use self::input::Input;
pub use self::model::Model;
pub use self::observer::{Observer, Progress, Remarks};
pub use self::plans::{plan_text, plans};
pub use self::policy::{PlanPremium, Policy};
pub use self::premium::{Rating, premium};
pub use self::report::{Report, report};
pub use self::run::Run;
pub use self::sampling::Sampling;
pub use self::score::score;
pub use self::settle::{Settlement, settle};
pub use self::shipped::{new_project, shipped_models};
pub use self::simulate::{Simulated, Simulation};
pub use self::summary::Summary;
pub use self::table::{Cell, Table};
pub use self::target::Target;
