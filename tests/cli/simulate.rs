//! `simulate`

use crate::models::{SHORT, find, shipped, small_panel};
use crate::support::{Scratch, read_rows, rows};

const LINE: &str = "model line
data { table points from \"points.csv\" { x: real, y: real } }
likelihood { y ~ normal(a + b * x, s) }
priors {
  a ~ flat()
  b, s ~ normal(0, 1)
}
derived { twice = 2 * b }";

fn line() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("line.phc", LINE);
    scratch.write("points.csv", "x,y\n1,5\n2,\n3,7\n");
    scratch
}

#[test]
fn sampling_recovers_planted_values() {
    let scratch = small_panel();
    let planted = [("b0", 40.0), ("b1", 0.5), ("b2", 1.2), ("var_e", 100.0)];
    let flags: String = planted.iter().map(|(name, x)| format!(" --value {name}={x}")).collect();
    let model = "$PROJECT/models/kriging_gp.phc";
    scratch.run(&format!(
        "simulate {model} --data yields.csv {flags} --value rho=30 --out new.csv --parameters used.csv"
    ));
    let summary = scratch.csv(&format!("sample {model} --data new.csv {SHORT} --out run"));
    let used = read_rows(scratch.path("used.csv"));
    for (name, value) in planted {
        assert_eq!(find(&used, "parameter", name).number("value"), value);
    }
    for truth in used.iter().filter(|row| !["rho", "theta"].contains(&row.text("parameter"))) {
        let name = truth.text("parameter");
        let found = find(&summary, "parameter", name);
        assert!(
            (found.number("mean") - truth.number("value")).abs() < 3.5 * found.number("sd"),
            "{name}"
        );
    }
    assert!(find(&summary, "parameter", "b1").number("sd") < 0.1);
}

/// The paper's equation, run by hand on the noiseless output.
#[test]
fn the_ar_model_follows_its_recursion() {
    let scratch = small_panel();
    let values =
        "parameter,value\nomega,0.4\nlong_b0,50\nlong_b1,0.3\nlong_b2,2\nlong_eta,5\nvar_e,1e-18\n";
    scratch.write("values.csv", values);
    let command = "simulate $PROJECT/models/kriging_ar.phc --data full.csv --values values.csv";
    let full = (1..=12)
        .flat_map(|t| (1..=5).map(move |at| format!("{},{t},{}\n", 18999 + 2 * at, 90 + at * at)));
    scratch.write("full.csv", format!("county,year,yield\n{}", full.collect::<String>()));
    let simulated = scratch.csv(&format!("{command} --parameters used.csv"));
    let used = read_rows(scratch.path("used.csv"));
    let [b0, b1, b2] =
        ["b0", "b1", "b2"].map(|name| find(&used, "parameter", name).number("value"));
    let y: Vec<f64> = simulated[..12].iter().map(|row| row.number("yield")).collect();
    assert_eq!(y[0], 91.0);
    assert!((y[1] - (50.0 + 0.3 * 91.0 + 2.0 * 2.0 + 5.0)).abs() < 1e-6);
    assert!((b0 - 30.8).abs() + (b1 - 0.18).abs() + (b2 - 1.2).abs() < 1e-9);
    for at in 5..12 {
        let recent = y[at - 5..at].iter().sum::<f64>() / 5.0;
        let mean = 0.4 * y[at - 1] + b0 + b1 * recent + b2 * (at + 1) as f64 + 0.6 * 5.0;
        assert!((y[at] - mean).abs() < 1e-6, "year {}", at + 1);
    }
}

#[test]
fn every_shipped_model_draws_from_its_priors() {
    let scratch = Scratch::new();
    for name in shipped() {
        let simulated = rows(&scratch.run(&format!("simulate $PROJECT/models/{name}.phc")));
        assert!([5800, 53].contains(&simulated.len()), "{name}");
    }
}

#[test]
fn a_summary_gives_the_values_and_flags_override_it() {
    let scratch = line();
    scratch.write("summary.csv", "parameter,mean,sd\na,10,1\nb,3,1\ns,1,1\ntwice,99,1\n");
    let printed = scratch
        .run("simulate line.phc --values summary.csv --value s=1e-300 --parameters used.csv");
    assert_eq!(printed, "x,y\n1,13\n2,\n3,19\n");
    assert_eq!(
        find(&read_rows(scratch.path("used.csv")), "parameter", "twice").number("value"),
        6.0
    );
}

#[test]
fn the_seed_decides_the_draw_and_invalid_ones_are_redrawn() {
    let scratch = line();
    let draw = |seed: u64| scratch.output(&format!("simulate line.phc --value a=0 --seed {seed}"));
    let draws: Vec<_> = (0..12).map(draw).collect();
    assert!(draws.iter().all(|output| output.status.success()));
    assert_eq!(draws[3].stdout, draw(3).stdout);
    assert_ne!(draws[3].stdout, draws[4].stdout);
    // Half of the prior's draws of `s` are negative.
    let says_so = |output: &&std::process::Output| {
        String::from_utf8_lossy(&output.stderr).contains("invalid")
    };
    assert!((1..12).contains(&draws.iter().filter(says_so).count()));
}

#[test]
fn faults_are_named_and_no_file_is_lost() {
    let scratch = line();
    scratch.write("typo.csv", "parameter,value\na,1\nbb,2\n");
    scratch.write("blank.csv", "parameter,value\nb,1\na,\n");
    for (flags, expected) in [
        ("", "`a` has a flat prior"),
        ("--value ss=1", "did you mean `s`?"),
        ("--value twice=1", "`twice` is derived"),
        ("--values typo.csv", "typo.csv:3"),
        ("--values blank.csv", "`a` has no value"),
        ("--value a=0 --value b=0 --value s=-1", "the values given leave"),
        ("--value a=0 --value s=-1", "all 1000 draws"),
        ("--value a=0 --table other", "no table `other`"),
        ("--value a=0 --out points.csv", "already exists"),
        ("--value a=0 --out same.csv --parameters ./same.csv", "the same file"),
    ] {
        let message = scratch.refusal(&format!("simulate line.phc {flags}"));
        assert!(message.contains(expected), "{flags}\n{message}");
    }
    assert_eq!(read_rows(scratch.path("points.csv"))[0].number("y"), 5.0);
}
