//! Runs are repeatable, survive interruptions, and are never lost or misread.

use std::fs;
use std::process::{Child, Stdio};
use std::time::Duration;

use crate::support::{Scratch, files, project, read_rows, shared};

const SAMPLE: &str = "sample $PROJECT/tests/fixtures/small/spatial.phc";

/// Long enough to be caught in the middle.
const LONG: &str = "--chains 3 --threads 2 --warmup 2000 --draws 6000";

fn draws(scratch: &Scratch, run: &str) -> Vec<Vec<u8>> {
    (1..)
        .map_while(|chain| fs::read(scratch.path(&format!("{run}/chain-{chain}.draws"))).ok())
        .collect()
}

fn size(scratch: &Scratch, file: &str) -> u64 {
    fs::metadata(scratch.path(file)).map_or(0, |file| file.len())
}

fn start(scratch: &Scratch, arguments: &str) -> Child {
    scratch.command(arguments).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap()
}

/// Returns early if the process ends.
fn wait_for(child: &mut Child, condition: impl Fn() -> bool) {
    while !condition() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(1));
    }
}

#[test]
fn the_seed_alone_decides_the_draws() {
    let scratch = Scratch::new();
    let [one, two, eight, other] =
        ["--threads=1", "--threads=2", "--threads=8", "--seed=2"].map(|flag| {
            scratch.run(&format!("{SAMPLE} --out run --force --draws 50 {flag}"));
            draws(&scratch, "run")
        });
    assert!(one.len() == 4 && one[0] != one[1]);
    assert!(one == two && one == eight && one != other);
}

#[test]
fn portable_instructions_give_the_same_posterior() {
    let scratch = Scratch::new();
    let fast = scratch.csv(&format!("{SAMPLE} --out fast"));
    let mut command = scratch.command(&format!("{SAMPLE} --out portable"));
    assert!(command.env("PHCDSL_SIMD", "portable").output().unwrap().status.success());
    for (fast, portable) in fast.iter().zip(scratch.csv("summary portable")) {
        let error = fast.number("mcse_mean").hypot(portable.number("mcse_mean"));
        assert!((fast.number("mean") - portable.number("mean")).abs() < 4.0 * error);
    }
}

#[cfg(unix)]
#[test]
fn a_run_stopped_at_any_moment_resumes_to_the_same_draws() {
    // A background job ignores INT, and so would its children, unless it has a handler.
    ctrlc::set_handler(|| std::process::exit(130)).unwrap();
    let scratch = Scratch::new();
    scratch.run(&format!("{SAMPLE} {LONG} --out whole"));
    let full = size(&scratch, "whole/chain-1.draws");
    // At once, while the folder is laid out, in warm-up, and among the draws of two chains.
    let moments = [
        ("", 0),
        ("run.json", 1),
        ("chain-1.draws", 1),
        ("chain-1.draws", full / 3),
        ("chain-3.draws", full / 8),
    ];
    for signals in [["KILL"; 5], ["INT"; 5], ["INT", "KILL", "INT", "INT", "KILL"]] {
        let (run, mut interruptions) = (signals.concat(), 0);
        let resume = format!("{SAMPLE} {LONG} --out {run} --resume");
        for ((file, bytes), signal) in moments.into_iter().zip(signals) {
            let mut child = start(&scratch, &resume);
            wait_for(&mut child, || size(&scratch, &format!("{run}/{file}")) >= bytes);
            if child.try_wait().unwrap().is_none() {
                let kill = format!("kill -{signal} {}", child.id());
                std::process::Command::new("sh").args(["-c", &kill]).status().unwrap();
            }
            interruptions += usize::from(!child.wait().unwrap().success());
        }
        assert!(interruptions >= 3, "{run} was interrupted {interruptions} times");
        scratch.run(&resume);
        assert!(draws(&scratch, &run) == draws(&scratch, "whole"), "{run}");
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_leaves_a_run_that_says_it_is_partial() {
    let scratch = Scratch::new();
    let endless = format!("{SAMPLE} --chains 1 --draws 5000000 --out run");
    let mut child = start(&scratch, &endless);
    wait_for(&mut child, || size(&scratch, "run/chain-1.draws") > 10_000);
    let second_writers =
        ["", "--resume", "--force"].map(|flag| scratch.output(&format!("{endless} {flag}")));
    let kill = format!("kill -INT {}", child.id());
    std::process::Command::new("sh").args(["-c", &kill]).status().unwrap();
    let stopped = child.wait_with_output().unwrap();
    for second in second_writers {
        assert_eq!(second.status.code(), Some(1));
        assert!(String::from_utf8_lossy(&second.stderr).contains("another phcdsl process"));
    }
    assert_eq!(stopped.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&stopped.stderr).contains("--resume"));
    let summary = scratch.output("summary run");
    assert!(summary.status.success());
    assert!(String::from_utf8_lossy(&summary.stderr).contains("this run is partial"));
}

#[cfg(unix)]
#[test]
fn a_failed_write_stops_the_run_and_leaves_it_resumable() {
    let scratch = Scratch::new();
    let sample = format!("{SAMPLE} --threads 1 --draws 3000 --out");
    scratch.run(&format!("{sample} whole"));
    // Ignoring the signal makes a write past the cap fail, as on a full disk.
    let failed = scratch.capped("trap '' XFSZ; ulimit -f 100", &format!("{sample} run"));
    let message = String::from_utf8_lossy(&failed.stderr);
    assert_eq!(failed.status.code(), Some(1), "{message}");
    assert!(message.contains("chain-1.draws") && message.contains("--resume"), "{message}");
    assert!(size(&scratch, "run/chain-2.draws") < 100);
    scratch.run(&format!("{sample} run --resume"));
    assert!(draws(&scratch, "run") == draws(&scratch, "whole"));
}

#[test]
fn only_force_replaces_a_run_and_it_spares_other_files() {
    let (scratch, sample) = (Scratch::new(), format!("{SAMPLE} --draws 20 --out run"));
    scratch.run(&sample);
    scratch.write("run/notes.txt", "mine");
    let first = draws(&scratch, "run");
    assert!(scratch.refusal(&sample).contains("--force"));
    assert!(scratch.refusal(&format!("{sample} --resume --seed 2")).contains("seed"));
    assert!(draws(&scratch, "run") == first);
    scratch.run(&format!("{sample} --force --chains 2"));
    assert_eq!(draws(&scratch, "run").len(), 2);
    assert_eq!(fs::read(scratch.path("run/notes.txt")).unwrap(), b"mine");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let scratch = Scratch::new();
    for arguments in
        [&format!("{SAMPLE} --draws 20 --out run"), "summary run", "premium run", "--help"]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = scratch.command(arguments).stdout(writer).output().unwrap();
        let remarks = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{arguments}\n{remarks}");
        assert!(!remarks.contains("error") && !remarks.contains("panic"), "{remarks}");
    }
}

#[test]
fn bad_usage_and_bad_input_have_their_own_exit_status() {
    let scratch = Scratch::new();
    let usage = [
        "",
        "fit",
        "sample",
        "sample m.phc --chains 0",
        "sample m.phc --resume --force",
        "premium run --coverage 90",
    ];
    for arguments in usage {
        assert_eq!(scratch.output(arguments).status.code(), Some(2), "{arguments}");
    }
    for arguments in ["check absent.phc", "summary absent", "premium ."] {
        assert!(scratch.refusal(arguments).starts_with("error"), "{arguments}");
    }
}

#[test]
fn text_from_a_file_stays_text() {
    let scratch = Scratch::new();
    for file in ["yields.csv", "sites.csv"] {
        let text = fs::read_to_string(project().join("tests/fixtures/small").join(file)).unwrap();
        let text = text
            .replace("Ash", "=1+1")
            .replace("Birch", "@SUM(A1)")
            .replace("Oak", "Oak\x1b[2J\u{9b}");
        scratch.write(file, text);
    }
    let data = "--data yields.csv --data sites=sites.csv";
    let commands = [
        format!("{SAMPLE} {data} --draws 20 --out run --force"),
        format!("{} {data}", SAMPLE.replace("sample", "check")),
        "summary run".into(),
        "premium run".into(),
        "predict run".into(),
    ];
    let mut texts = Vec::new();
    for (command, format) in
        commands.iter().flat_map(|one| ["table", "csv", "json"].map(|format| (one, format)))
    {
        let output = scratch.output(&format!("{command} --format {format}"));
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        texts.extend([(format, output.stdout), ("table", output.stderr)]);
    }
    scratch.run("export run --to csv --out draws.csv");
    texts.push(("csv", fs::read(scratch.path("draws.csv")).unwrap()));
    for (format, text) in texts {
        let text = String::from_utf8(text).unwrap();
        assert!(text.chars().all(|c| c == '\n' || !c.is_control()), "{text:?}");
        let mut cells = text.split([',', '\n']).map(|cell| cell.trim_start_matches('"'));
        assert!(format != "csv" || !cells.any(|cell| cell.starts_with(['=', '@'])), "{text}");
    }
    assert!(scratch.csv("premium run").iter().any(|row| row.text("county") == "'=1+1"));
}

#[test]
fn a_key_holds_no_formula_under_any_separator() {
    let (scratch, short) =
        (Scratch::with_case("semicolon_key"), "--chains 1 --warmup 10 --draws 10");
    scratch.run(&format!("sample m.phc {short} --out run"));
    let printed = ["premium run", "predict run", "summary run", "simulate m.phc"];
    let mut texts = printed.map(|command| scratch.run(&format!("{command} --format csv"))).to_vec();
    assert!(texts[0].contains("\n\"north;=1+1;\","), "{}", texts[0]);
    scratch.run("export run --to csv --out draws.csv");
    scratch.run("export run --to posterior --out posterior.csv");
    scratch.run(&format!("backtest m.phc {short} --test-years 2002 --out out"));
    let saved = ["draws.csv", "posterior.csv", "out/forecasts.csv", "out/county_loss_ratios.csv"];
    texts.extend(saved.map(|file| fs::read_to_string(scratch.path(file)).unwrap()));
    for (text, separator) in texts.iter().flat_map(|text| b",;\t|".map(|one| (text, one))) {
        let mut reader = csv::ReaderBuilder::new();
        let reader = reader.has_headers(false).flexible(true).delimiter(separator);
        let rows = reader.from_reader(text.as_bytes()).into_deserialize::<Vec<String>>();
        let mut cells = rows.flat_map(Result::unwrap);
        assert!(text.contains("north;"), "{text}");
        assert!(!cells.any(|cell| cell.starts_with(['=', '+', '@'])), "{text}");
    }
}

#[test]
fn a_stored_run_of_format_1_gives_the_same_results_as_when_it_was_made() {
    let (scratch, run) = (Scratch::new(), "$PROJECT/tests/fixtures/spatial-run");
    for command in ["summary", "premium"] {
        let found = scratch.csv(&format!("{command} {run}"));
        let pinned = read_rows(project().join(format!("tests/fixtures/spatial-run-{command}.csv")));
        let (label, columns) = match command {
            "summary" => ("parameter", &["mean", "sd", "q05", "ess_bulk", "rhat"][..]),
            _ => ("county", &["year", "coverage", "expected_yield", "rate"][..]),
        };
        assert_eq!(found.len(), pinned.len());
        for (found, pinned) in found.iter().zip(&pinned) {
            assert_eq!(found.text(label), pinned.text(label));
            for column in columns {
                assert!(
                    (found.number(column) / pinned.number(column) - 1.0).abs() < 1e-6,
                    "{column}"
                );
            }
        }
    }
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn a_quick_stats_export_gives_the_premiums_of_a_clean_file() {
    let (scratch, export) = (Scratch::new(), "data/exports/quickstats_iowa_corn_1980_2023.csv");
    let mut rows = read_rows(shared().join(export));
    rows.retain(|row| !row.text("County ANSI").is_empty());
    assert_eq!(rows.len(), 4298);
    let lines = rows.iter().map(|row| {
        let [state, county, year, value] =
            ["State ANSI", "County ANSI", "Year", "Value"].map(|column| row.text(column));
        format!("{state}{county},{year},{value}\n")
    });
    scratch.write("clean.csv", format!("county,year,yield\n{}", lines.collect::<String>()));
    let [raw, clean] = [&format!("$SHARED/{export}"), "clean.csv"].map(|file| {
        let flags = "--chains 1 --warmup 100 --draws 100 --out run --force";
        scratch.run(&format!("sample $PROJECT/models/phc_normal.phc --data {file} {flags}"));
        scratch.run("premium run --format csv")
    });
    assert_eq!(raw.lines().count(), 1 + 2 * 99);
    assert_eq!(raw, clean);
}

#[test]
fn a_default_run_that_has_not_mixed_is_followed_by_a_longer_one() {
    let scratch = Scratch::new();
    // Chains cross between the two modes only now and then.
    let model = "model modes\npriors { x ~ mixture(1, normal(-2.4, 1), 1, normal(2.4, 1)) }";
    scratch.write("model.phc", model);
    let fixed = &scratch.csv("sample model.phc --draws 1000 --out fixed")[0];
    assert!(fixed.number("ess_bulk") < 400.0);
    let longer = &scratch.csv("sample model.phc --out run")[0];
    assert!(longer.number("ess_bulk") >= 400.0 && longer.number("rhat") <= 1.01);
    let whole = draws(&scratch, "run");
    let [short, long] = ["fixed", "run"].map(|run| files(&scratch.path(run)));
    assert!(long["chain-1.draws"].starts_with(&short["chain-1.draws"]), "it goes on");
    // `fixed` is what an interruption just before the longer run would leave.
    for run in ["run", "fixed"] {
        scratch.run(&format!("sample model.phc --out {run} --resume"));
        assert!(draws(&scratch, run) == whole, "{run}");
    }
}

#[test]
fn a_finished_run_goes_on_to_more_draws_and_never_to_fewer() {
    let scratch = Scratch::new();
    let sample = "sample $PROJECT/tests/fixtures/small/spatial.phc --chains 2 --warmup 60";
    scratch.run(&format!("{sample} --draws 90 --out whole"));
    for count in [20, 50, 90] {
        scratch.run(&format!("{sample} --draws {count} --out run --resume"));
    }
    assert!(draws(&scratch, "run") == draws(&scratch, "whole"));
    let refusal = scratch.refusal(&format!("{sample} --draws 50 --out run --resume"));
    assert!(refusal.contains("--draws was 90 and is now 50"), "{refusal}");
}
