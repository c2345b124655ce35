//! The verdict counts tail ESS, and whatever reads an unconverged run repeats it.

use std::fs;

use crate::support::Scratch;

#[test]
fn every_reader_of_an_unconverged_run_repeats_the_verdict() {
    let scratch = Scratch::with_case("clean");
    scratch.write("portfolio.csv", "county,acres\n19001,100\n");
    let shown = scratch.run(
        "sample $PROJECT/models/recommended.phc --data yields.csv --chains 2 --warmup 10 --draws 20 --out run",
    );
    let verdict = &shown[shown.find("Not converged").unwrap()..];
    let warning = format!("warning: run: {verdict}");
    for command in [
        "summary run",
        "summary run --format csv",
        "premium run --format csv",
        "premium run --portfolio portfolio.csv",
        "predict run",
        "grp run --year 2010",
        "report run",
        "export run --to csv --out draws.csv",
        "score run",
    ] {
        let output = scratch.output(command);
        let remarks = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{command}\n{remarks}");
        assert_eq!(remarks.matches(&warning).count(), 1, "{command}\n{remarks}");
        let printed = String::from_utf8(output.stdout).unwrap();
        assert_eq!(printed.contains("Not converged"), command == "summary run", "{command}");
    }
    // As release 1 would have left it.
    let stored = scratch.path("run/phcdsl-verdict.json");
    fs::remove_file(&stored).unwrap();
    assert!(scratch.remarks("premium run").contains(&warning));
    assert!(!stored.exists());
}

#[test]
fn a_low_tail_ess_is_not_called_converged() {
    let scratch = Scratch::with_case("tail_ess");
    let is_short_in_the_tail_alone = |seed: &u64| {
        let summary = scratch.csv(&format!("sample m.phc --seed {seed} --draws 1000 --out {seed}"));
        let all = |column, is_good: fn(f64) -> bool| {
            summary.iter().all(|row| is_good(row.number(column)))
        };
        let is_centre_good = all("ess_bulk", |ess| ess >= 400.0) && all("rhat", |r| r <= 1.01);
        is_centre_good && !all("ess_tail", |ess| ess >= 400.0)
    };
    let seed = (2..30).find(is_short_in_the_tail_alone).unwrap();
    let remarks = scratch.remarks(&format!("export {seed} --to csv --out draws.csv"));
    assert!(!remarks.contains("Converged") && remarks.contains("least tail ESS"), "{remarks}");
    let remarks = scratch.remarks(&format!("sample m.phc --seed {seed} --out run"));
    assert!(remarks.contains("they go on"), "{remarks}");
}
