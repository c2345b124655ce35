//! Fits a shipped model to simulated yields, and prints the ten counties with the highest rates.
//!
//!     cargo run --example rate

use std::process::ExitCode;

use phcdsl::{Data, Diagnostic, Model, Sampling};

fn rate() -> Result<(), Diagnostic> {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/models/phc_normal.phc");
    let model = Model::compile(file, &Data::new())?;
    model.warnings().iter().chain(model.notes()).for_each(|remark| eprintln!("{remark}"));

    let fit = model.sample(&Sampling::new())?;
    eprintln!("{}", fit.verdict());

    let mut premiums = fit.rate(0.9, Some(2018))?;
    premiums.sort_by(|a, b| b.rate.total_cmp(&a.rate));
    println!("county  expected yield  rate at 90% coverage");
    for premium in premiums.iter().take(10) {
        let percent = 100.0 * premium.rate;
        println!("{:<6}  {:>14.1}  {percent:>19.2}%", premium.site, premium.expected_yield);
    }
    Ok(())
}

fn main() -> ExitCode {
    rate()
        .inspect_err(|fault| eprintln!("{fault}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
