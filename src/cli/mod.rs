//! The commands. Nothing else prints.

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
mod loading;
mod new;
mod output;
mod plan_flags;
mod plans;
mod portfolio;
mod predict;
mod premium;
mod progress;
mod quotes;
mod report;
mod runs;
mod sample;
mod score;
mod settle;
mod simulate;
mod sites;
mod summary;
mod wording;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;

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
    phcdsl_diagnostic::set_wording(wording::as_flags);
    let outcome = match Command::parse() {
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
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(fault) => {
            // If standard error is closed, the exit status is all that can be said.
            let _ = writeln!(std::io::stderr(), "{fault}");
            ExitCode::FAILURE
        }
    }
}
