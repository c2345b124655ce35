//! A checksum of all that decides a fit's result, and of nothing else: not file names, nor later
//! years.
//!
//! The data count as they were loaded, which covers every data option at once. Structs are taken
//! apart in full, so that a new field does not compile until it is counted or passed over.

use serde::Serialize;

use crate::plan::Job;
use crate::{Method, Model, Study};
use phcdsl_table::Table;

/// The version, and `build.rs`'s checksum of the source.
const ENGINE: (&str, &str) = (env!("CARGO_PKG_VERSION"), env!("PHCDSL_ENGINE"));

impl Study {
    pub(crate) fn fingerprint(&self, job: &Job) -> u32 {
        let Study {
            methods,
            yields,
            exposures,
            settings,
            retries,
            backend,
            gp,
            // These reach a fit through its job and its priced coverages, if at all.
            test_years: _,
            omissions: _,
            coverages: _,
            programmes: _,
        } = self;
        let (window, method) = (self.window(job), &methods[job.method]);
        let case = (method.name(), job.omission, job.year);
        let shared = (
            ENGINE,
            case,
            self.priced_coverages(),
            yields.outcomes(job.year),
            exposures,
            settings.seed,
        );
        let Method::Model(model) = method else {
            return checksum(&(shared, window.yields(yields)));
        };
        // Its tables and yields count through the window.
        let Model { program, constants, tables: _, yields: _, inexact: _ } = &**model;
        let unplaced = |table| Table { file: String::new(), lines: Vec::new(), ..table };
        let tables: Vec<Table> = window.tables(model).into_iter().map(unplaced).collect();
        let lines: Vec<&str> = program.source.text.lines().collect();
        let fitting =
            (settings, retries, program.samples_every_field(), format!("{backend:?} {gp:?}"));
        checksum(&(shared, tables, lines, constants, program.forecast_outcome(), fitting))
    }
}

fn checksum(value: &impl Serialize) -> u32 {
    crc32fast::hash(&postcard::to_stdvec(value).expect("text and numbers can be encoded"))
}
