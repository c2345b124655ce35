//! `examples/slurm_backtest.sh`, with a stand-in for `sbatch` that runs each job at once.
#![cfg(unix)]

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::{Scratch, project, rows};

/// It runs each task of an array twice, as if it had been requeued, and opens logs as Slurm does.
const SBATCH: &str = r#"#!/bin/bash
echo "$*" >>submitted
tasks=0 mode=truncate
while [[ $1 == --* ]]; do
  case $1 in
    --array=*) tasks="$(seq "${1##*-}") $(seq "${1##*-}")" ;;
    --output=*) output=${1#*=} ;;
    --open-mode=*) mode=${1#*=} ;;
  esac
  shift
done
cat "$1" >job
for task in $tasks; do
  log=${output//%a/$task}
  [[ $mode == append ]] || : >"$log"
  SLURM_ARRAY_TASK_ID=$task bash job "${@:2}" >>"$log" 2>&1
done
echo "$(grep -c . submitted);cluster"
"#;

fn submit(scratch: &Scratch, flags: &str) {
    let path = format!("{}:{}", scratch.path("").display(), std::env::var("PATH").unwrap());
    let mut script = Command::new(project().join("examples/slurm_backtest.sh"));
    script.args("2 out --baselines hckg --test-years 2016..2017".split(' ')).args(flags.split(' '));
    script.env("PATH", path).env("PHCDSL", env!("CARGO_BIN_EXE_phcdsl"));
    let output = script.current_dir(scratch.path("")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn flags_are_passed_on_logs_are_kept_and_old_results_are_not_shown_as_new() {
    let scratch = Scratch::with_case("clean");
    scratch.write("sbatch", SBATCH);
    fs::set_permissions(scratch.path("sbatch"), fs::Permissions::from_mode(0o755)).unwrap();
    let read = |name: &str| fs::read_to_string(scratch.path(name)).unwrap();

    submit(&scratch, "--data yields.csv --threads 3 --format=csv");
    assert!(read("submitted").contains("--cpus-per-task=3"));
    let log = read("out/logs/merge.log");
    let comparison: Vec<&str> = log.lines().filter(|line| !line.starts_with("note: ")).collect();
    assert_eq!(rows(&comparison.join("\n"))[0].text("method"), "hckg", "{log}");
    assert_eq!(read("out/logs/shard-2.log").matches("shard 2/2 is done").count(), 2);

    submit(&scratch, "--data misspelt.csv");
    let log = read("out/logs/merge.log");
    assert!(log.contains("shards failed: 1 2") && !log.contains("hckg"), "{log}");
    assert!(read("out/logs/shard-1.log").contains("misspelt.csv"));
}
