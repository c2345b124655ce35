//! A small language for Bayesian spatial models, a fast sampler, and crop-insurance rating.
//!
//! The library does the main job of the `phcdsl` program in three steps: [`Model::compile`] reads a
//! `.phc` file and its [`Data`], [`Model::sample`] draws from the posterior, and [`Fit::rate`] prices
//! each county. It prints nothing and writes no files. Every error is a [`Diagnostic`], whose
//! `Display` shows the place, the cause and the cure.
//!
//! ```
//! use phcdsl::{Data, Model, Sampling};
//!
//! let model = Model::compile("models/kriging_gp.phc", &Data::new().years(1990..=2017))?;
//! let fit = model.sample(&Sampling::new().chains(2).draws(200))?;
//! println!("{}", fit.verdict());
//!
//! let premiums = fit.rate(0.9, None)?;
//! assert_eq!((premiums[0].site.as_str(), premiums[0].year), ("19001", Some(2018)));
//! assert!(premiums.iter().all(|premium| 0.0 < premium.rate && premium.rate < 0.1));
//! # Ok::<(), phcdsl::Diagnostic>(())
//! ```

#![warn(missing_docs)]

mod cli;

#[doc(hidden)]
pub use cli::run_command_line;
pub use cli::run_command_line_from;
pub use phcdsl_api::*;
