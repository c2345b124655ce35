//! Real yields, against answers that were computed without this project.

use crate::support::{Row, Scratch, read_rows, shared};

pub const IOWA: &str = "--data $SHARED/data/corn.csv --state IA --years 1955..2017";
pub const MARYLAND: &str = "--data $SHARED/data/corn.csv --state MD --years 1955..2017";

pub const PANELS: [&str; 6] = [
    IOWA,
    MARYLAND,
    "--data $SHARED/data/corn.csv --state CO --years 1963..2017",
    "--data $SHARED/data/winter_wheat.csv --state KS --years 1955..2017",
    "--data $SHARED/data/winter_wheat.csv --state IN --years 1955..2017",
    "--data $SHARED/data/winter_wheat.csv --state CO --years 1963..2017",
];

/// How near a fit must be: means in reference sds, and rates at 90% and 70% as shares.
pub struct Agreement {
    pub mean: f64,
    pub rate_90: f64,
    pub rate_70: f64,
}

pub const NORMAL: Agreement = Agreement { mean: 0.25, rate_90: 0.03, rate_70: 0.06 };

/// Compares the run in the folder `run` with one of the reference folders.
pub fn assert_agrees(scratch: &Scratch, reference: &str, agreement: Agreement) {
    let folder = shared().join("reference").join(reference);
    let summary = scratch.csv("summary run");
    for expected in read_rows(folder.join("posterior.csv")) {
        let name = expected.text("parameter");
        let found = summary.iter().find(|row| row.text("parameter") == name).expect(name);
        let distance =
            (found.number("mean") - expected.number("mean")).abs() / expected.number("sd");
        assert!(distance <= agreement.mean, "{name} is {distance} sds away");
    }
    let premiums = scratch.csv("premium run --coverage 0.7,0.9");
    let expected_premiums = read_rows(folder.join("premium.csv"));
    assert_eq!(premiums.len(), expected_premiums.len());
    for expected in expected_premiums {
        let is_same = |row: &&Row| {
            ["county", "year", "coverage"].iter().all(|key| row.text(key) == expected.text(key))
        };
        let found = premiums.iter().find(is_same).unwrap();
        let error = |column| (found.number(column) / expected.number(column) - 1.0).abs();
        let allowed =
            if expected.text("coverage") == "0.9" { agreement.rate_90 } else { agreement.rate_70 };
        assert!(error("expected_yield") <= 0.005, "{}", expected.text("county"));
        assert!(error("rate") <= allowed, "{}: {}", expected.text("county"), error("rate"));
    }
}

pub fn assert_converged(summary: &[Row], most_rhat: f64, least_ess: f64) {
    for row in summary {
        let (name, rhat, ess) = (row.text("parameter"), row.number("rhat"), row.number("ess_bulk"));
        assert!(rhat <= most_rhat && ess >= least_ess, "{name}: R-hat {rhat}, ESS {ess}");
    }
}

fn sample(scratch: &Scratch, flags: &str) -> Vec<Row> {
    scratch.csv(&format!("sample $PROJECT/models/phc_normal.phc --out run --force {flags}"))
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn iowa_converges_and_agrees() {
    let scratch = Scratch::new();
    let summary = sample(&scratch, &format!("{IOWA} --data sites=$SHARED/data/sites.csv"));
    assert_eq!(summary.len(), 408);
    assert_converged(&summary, 1.01, 400.0);
    assert_agrees(&scratch, "iowa_corn_normal", NORMAL);
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn maryland_agrees_on_every_gp_path() {
    for gp in ["auto", "exact"] {
        let scratch = Scratch::new();
        sample(&scratch, &format!("{MARYLAND} --gp {gp}"));
        assert_agrees(&scratch, "maryland_corn_normal", NORMAL);
    }
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn every_panel_converges_with_defaults() {
    for panel in &PANELS[1..] {
        assert_converged(&sample(&Scratch::new(), panel), 1.01, 400.0);
    }
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn vecchia_rates_are_within_two_percent_of_the_full_process() {
    let scratch = Scratch::new();
    let [full, vecchia] = ["auto", "vecchia"].map(|gp| {
        sample(&scratch, &format!("{IOWA} --gp {gp}"));
        scratch.csv("premium run --coverage 0.9")
    });
    assert_eq!(vecchia.len(), 99);
    for (full, vecchia) in full.iter().zip(&vecchia) {
        assert!(
            (vecchia.number("rate") / full.number("rate") - 1.0).abs() < 0.02,
            "{}",
            full.text("county")
        );
    }
}
