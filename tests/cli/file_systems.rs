//! File systems that lack locks, a full sync or room, and fits too large for memory.
#![cfg(all(target_os = "linux", target_env = "gnu"))]

use std::process::Command;

use crate::support::Scratch;

const MODEL: &str = "$PROJECT/tests/fixtures/small/spatial.phc";

/// Loaded ahead of the C library, it answers as Lustre does to a lock and a share to a sync.
const REFUSALS: &str = "#include <errno.h>
int flock(int file, int how) { errno = ENOSYS; return -1; }
int fdatasync(int file) { errno = ENOTSUP; return -1; }";

#[test]
fn work_goes_on_without_locks_or_a_full_sync() {
    let scratch = Scratch::with_case("clean");
    scratch.write("refusals.c", REFUSALS);
    let mut compiler = Command::new("cc");
    compiler.args(["-shared", "-fPIC", "-o", "refusals.so", "refusals.c"]);
    assert!(compiler.current_dir(scratch.path("")).status().unwrap().success());
    for arguments in [
        &format!("sample {MODEL} --chains 1 --warmup 10 --draws 10 --out run --resume"),
        "backtest --data yields.csv --baselines hckg --test-years 2017 --out backtest",
        "merge backtest",
    ] {
        let output = scratch
            .command(arguments)
            .env("LD_PRELOAD", scratch.path("refusals.so"))
            .output()
            .unwrap();
        let remarks = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{arguments}\n{remarks}");
        assert_eq!(remarks.matches("has no locks").count(), 1, "{arguments}\n{remarks}");
    }
}

#[test]
fn what_cannot_fit_is_refused_before_it_starts() {
    let scratch = Scratch::new();
    // 1024 * 1e8 draws of 11 values and 48 bytes of statistics.
    for (command, cause) in [
        ("sample MODEL --out out", "this run needs about 14 TB of disk space at out"),
        ("compare MODEL", "needs about 14 TB of memory"),
        ("backtest MODEL --test-years 2008 --out out", "`spatial` needs about 14 TB of memory"),
    ] {
        let command = command.replace("MODEL", MODEL) + " --chains 1024 --draws 100000000";
        // Should the check ever fail, the caps keep the disk from filling.
        let output = scratch.capped("ulimit -f 10000; ulimit -t 20", &command);
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(1) && message.contains(cause), "{message}");
        assert!(!scratch.path("out").exists());
    }
    let output = scratch
        .capped("ulimit -v 1500000; ulimit -t 20", &format!("compare {MODEL} --draws 4000000"));
    assert!(String::from_utf8(output.stderr).unwrap().contains("2.2 GB of memory"));
}
