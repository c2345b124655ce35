//! A small language for Bayesian spatial models, a fast sampler, and crop-insurance rating.
//!
//! The library does all that the `phcdsl` command does. [`Model::load`] reads a `.phc` file and its
//! [`Data`], from files or from memory. [`Model::run`] draws from the posterior, and the verbs of
//! the [`Run`] give each result as a [`Table`] with the command's columns. It prints nothing: an
//! [`Observer`] hears of notes, warnings and progress, and can cancel. Every error is a
//! [`Diagnostic`], with the place, the cause and the cure. `docs/library.md` is the guide.
//!
//! [`Model::sample`] and [`Fit`] do the main job with no file and no observer, and give structs:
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

/// The guide's examples are tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Guide;
