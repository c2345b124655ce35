//! The commands: each parses its flags, calls the library and prints. Nothing else prints.

mod arguments;
mod backtest;
mod check;
mod compare;
mod completions;
mod correlation;
mod export;
mod fmt;
mod forecasting;
mod game;
mod grp;
mod new;
mod output;
mod plan_flags;
mod plans;
mod predict;
mod premium;
mod progress;
mod report;
mod sample;
mod score;
mod settle;
mod simulate;
mod summary;
mod terminal;
mod wording;
mod workbook;

use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

use clap::Parser;
use phcdsl_api::{Result, set_wording};

/// Bayesian spatial models of crop yields, and the insurance premiums that follow.
#[derive(Parser)]
#[command(name = "phcdsl", version, after_help = EXAMPLE)]
enum Command {
    New(new::New),
    Check(check::Check),
    Sample(sample::Sample),
    Summary(summary::Summary),
    Premium(Box<premium::Premium>),
    Predict(predict::Predict),
    Grp(grp::Grp),
    Plans(plans::Plans),
    Correlation(correlation::Correlation),
    Settle(settle::Settle),
    Simulate(simulate::Simulate),
    Export(export::Export),
    Score(score::Score),
    Backtest(backtest::Backtest),
    Merge(backtest::Merge),
    Game(game::Game),
    Fmt(fmt::Fmt),
    Completions(completions::Completions),
    Report(Box<report::Report>),
    Compare(compare::Compare),
}

const EXAMPLE: &str = "Example:
  phcdsl new demo && cd demo
  phcdsl sample model.phc --out run
  phcdsl premium run --coverage 0.7,0.9";

/// The whole of the `phcdsl` program.
pub fn run_command_line() -> ExitCode {
    run_command_line_from(std::env::args_os()).into()
}

/// Runs the `phcdsl` command with these arguments, of which the first is the program's name, and
/// gives its exit status. It prints as the command does, and takes over Ctrl-C once it samples.
pub fn run_command_line_from(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    // If standard error is closed, the exit status is all that can be said.
    let command = match Command::of_arguments(arguments.into_iter().collect()) {
        Ok(command) => command,
        Err(usage) => {
            let _ = usage.print();
            return if usage.use_stderr() { 2 } else { 0 };
        }
    };
    let wording = set_wording(wording::as_flags);
    let outcome = command.run();
    set_wording(wording);
    outcome.inspect_err(|fault| drop(writeln!(std::io::stderr(), "{fault}"))).map_or(1, |()| 0)
}

impl Command {
    fn of_arguments(arguments: Vec<OsString>) -> Result<Command, clap::Error> {
        let typed: Vec<_> = arguments.iter().skip(1).map(|one| one.to_string_lossy()).collect();
        let typed = format!("phcdsl {}", typed.join(" "));
        let mut command = Command::try_parse_from(arguments)?;
        match &mut command {
            Command::Premium(premium) => {
                premium.check_usage()?;
                premium.workbook.command = typed;
            }
            Command::Settle(settle) => settle.workbook.command = typed,
            Command::Game(game) => game.workbook.command = typed,
            _ => {}
        }
        Ok(command)
    }

    fn run(self) -> Result<()> {
        match self {
            Command::New(command) => command.run(),
            Command::Check(command) => command.run(),
            Command::Sample(command) => command.run(),
            Command::Summary(command) => command.run(),
            Command::Premium(command) => command.run(),
            Command::Predict(command) => command.run(),
            Command::Grp(command) => command.run(),
            Command::Plans(command) => command.run(),
            Command::Correlation(command) => command.run(),
            Command::Settle(command) => command.run(),
            Command::Simulate(command) => command.run(),
            Command::Export(command) => command.run(),
            Command::Score(command) => command.run(),
            Command::Backtest(command) => command.run(),
            Command::Merge(command) => command.run(),
            Command::Game(command) => command.run(),
            Command::Fmt(command) => command.run(),
            Command::Completions(command) => command.run(),
            Command::Report(command) => command.run(),
            Command::Compare(command) => command.run(),
        }
    }
}
