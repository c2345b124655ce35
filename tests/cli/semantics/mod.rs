//! What models mean, against answers worked out here.

mod eigenbasis;
mod fields;
mod forecasts;
mod posteriors;
mod values;

use std::f64::consts::TAU;

use crate::support::{Row, Scratch};

/// A model that has been sampled.
struct Fit {
    scratch: Scratch,
    summary: Vec<Row>,
}

/// For a model whose parameters are all but fixed, such as `one`.
const BRIEFLY: &str = "--chains 1 --warmup 20 --draws 10";

/// A parameter for models whose answers are known exactly.
const ONE: &str = "priors { one ~ uniform(1, 1 + 1e-12) }";

impl Fit {
    /// `blocks` is the model without its first line.
    fn new(blocks: &str, files: &[(&str, &str)], flags: &str) -> Fit {
        let scratch = Scratch::new();
        scratch.write("model.phc", format!("model test\n{blocks}"));
        files.iter().for_each(|(name, text)| scratch.write(name, text));
        let summary = scratch.csv(&format!("sample model.phc --out run {flags}"));
        Fit { scratch, summary }
    }

    fn find(&self, name: &str) -> Option<&Row> {
        self.summary.iter().find(|row| row.text("parameter") == name)
    }

    /// The mean within 4 of its standard errors, and the sd within 8%.
    #[track_caller]
    fn assert_posterior(&self, name: &str, (mean, sd): (f64, f64)) {
        let row = self.find(name).expect(name);
        assert!(row.number("ess_bulk") > 500.0, "{name}: ESS {}", row.number("ess_bulk"));
        assert_near(row.number("mean"), mean, 4.0 * row.number("mcse_mean"), name);
        assert_near(row.number("sd"), sd, 0.08 * sd, name);
    }

    fn premiums(&self, flags: &str) -> Vec<Row> {
        self.scratch.csv(&format!("premium run --coverage 1 {flags}"))
    }

    fn sites(&self, flags: &str) -> Vec<String> {
        self.premiums(flags).iter().map(|row| row.text("county").to_string()).collect()
    }

    /// A forecast's mean and, if it is Normal, its sd: full coverage pays sd / sqrt(2 pi).
    #[track_caller]
    fn forecast(&self, site: &str, flags: &str) -> (f64, f64) {
        let rows = self.premiums(flags);
        let row = rows.iter().find(|row| row.text("county") == site).expect(site);
        (row.number("expected_yield"), row.number("expected_indemnity") * TAU.sqrt())
    }

    /// Both within `share` of the sd.
    #[track_caller]
    fn assert_forecast(&self, site: &str, flags: &str, (mean, sd): (f64, f64), share: f64) {
        let found = self.forecast(site, flags);
        assert_near(found.0, mean, share * sd, &format!("the mean at {site} {flags}"));
        assert_near(found.1, sd, share * sd, &format!("the sd at {site} {flags}"));
    }
}

#[track_caller]
fn assert_near(found: f64, expected: f64, allowed: f64, what: &str) {
    assert!((found - expected).abs() <= allowed, "{what}: {found}, not {expected} ± {allowed}");
}
