//! What release 1 stored opens whole. It wrote all of `tests/fixtures/release-1`, from the
//! simulated data of `tests/fixtures/small`.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{Scratch, files, project, rows};

const MODEL: &str = "$PROJECT/tests/fixtures/small/spatial.phc";

fn fixture(name: &str) -> PathBuf {
    project().join("tests/fixtures/release-1").join(name)
}

fn copy_of(name: &str) -> Scratch {
    let scratch = Scratch::new();
    for (file, bytes) in files(&fixture(name)) {
        let file = format!("{name}/{file}");
        fs::create_dir_all(scratch.path(&file).parent().unwrap()).unwrap();
        scratch.write(&file, bytes);
    }
    scratch
}

/// Newer columns may follow the old ones, and the last digits of a sum depend on the processor.
#[track_caller]
fn assert_same_figures(found: &str, old: &Path) {
    let old = fs::read_to_string(old).unwrap();
    let header = old.lines().next().unwrap();
    assert!(found.starts_with(header), "{found}");
    assert_eq!(found.lines().count(), old.lines().count(), "{found}");
    for (found, old) in rows(found).iter().zip(rows(&old)) {
        for column in header.split(',') {
            let is_near = (found.number(column) / old.number(column) - 1.0).abs() < 1e-9;
            assert!(is_near || found.text(column) == old.text(column), "{column} of {header}");
        }
    }
}

#[test]
fn a_run_is_judged_and_gives_its_figures_without_being_written_to() {
    let scratch = copy_of("partial-run");
    let summary = scratch.run("summary partial-run --format csv");
    assert_same_figures(&summary, &fixture("partial-run-summary.csv"));
    assert!(scratch.remarks("premium partial-run").contains("Not converged: worst R-hat 1.086"));
    assert!(files(&scratch.path("partial-run")) == files(&fixture("partial-run")));
}

#[test]
fn a_partial_run_resumes_and_keeps_its_draws() {
    let scratch = copy_of("partial-run");
    scratch.run(&format!(
        "sample {MODEL} --chains 2 --warmup 100 --draws 100 --out partial-run --resume"
    ));
    let (old, new) = (files(&fixture("partial-run")), files(&scratch.path("partial-run")));
    for name in ["run.json", "data.json", "chain-1.draws"] {
        assert!(old[name] == new[name], "{name}");
    }
    assert!(new["chain-2.draws"].starts_with(&old["chain-2.draws"]));
    assert_eq!(new["chain-2.draws"].len(), old["chain-1.draws"].len());
    // The saved state still means what it did, so the chain goes on in the same posterior.
    let summary = scratch.csv("summary partial-run");
    assert!(summary.iter().all(|row| row.number("rhat") < 1.1));
}

#[test]
fn a_backtest_merges_to_the_tables_that_it_had() {
    let scratch = copy_of("backtest");
    // Elsewhere, from there again, and in place.
    for (command, out) in [("backtest --out a", "a"), ("a --out b", "b"), ("backtest", "backtest")]
    {
        scratch.run(&format!("merge {command}"));
        for name in files(&fixture("backtest")).keys().filter(|name| name.ends_with(".csv")) {
            let found = fs::read_to_string(scratch.path(out).join(name)).unwrap();
            assert_same_figures(&found, &fixture("backtest").join(name));
        }
    }
    scratch.run("report $PROJECT/tests/fixtures/release-1/backtest");
}

#[test]
fn its_fits_are_never_mixed_with_new_ones() {
    let scratch = copy_of("backtest");
    let command = format!(
        "backtest {MODEL} --baselines hckg --test-years 2008..2009 --coverage 0.9 --warmup 100 --draws 100"
    );
    scratch.run(&format!("{command} --shard 2/2 --out new"));
    assert!(scratch.refusal("merge backtest new").contains("the same version of phcdsl"));
    let remarks = scratch.remarks(&format!("{command} --out backtest"));
    assert!(remarks.contains("2 saved fits are of another"), "{remarks}");
    let (old, new) = (files(&fixture("backtest/fits")), files(&scratch.path("backtest/fits")));
    assert!(old.iter().all(|(name, bytes)| name == "plan" || new[name] == *bytes));
}
