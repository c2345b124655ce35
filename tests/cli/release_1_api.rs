//! A program written against release 1's library still compiles and runs. It names every public
//! item of that release with its full type, so it must never be edited to get a pass.

use std::fmt::Debug;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::process::ExitCode;

use phcdsl::{Data, Diagnostic, Estimate, Fit, Model, Premium, Sampling};

type Rates = Result<Vec<Premium>, Diagnostic>;

fn is_shareable<T: Debug + Send + Sync + 'static>() {}
fn is_value<T: Clone + Debug + Send + Sync + 'static>() {}
fn is_comparable<T: PartialEq>() {}
fn is_error<T: std::error::Error>() {}

#[test]
fn every_item_keeps_its_type() -> Result<(), Diagnostic> {
    let _: fn() -> ExitCode = phcdsl::run_command_line;
    let _: [fn() -> Data; 2] = [Data::new, Data::default];
    let _: fn(Data, PathBuf) -> Data = Data::file;
    let _: fn(Data, &str, String) -> Data = |data, name, path| data.table(name, path);
    let _: fn(Data, &str) -> Data = Data::state;
    let _: fn(Data, RangeInclusive<i32>) -> Data = Data::years;
    let _: [fn(Data, &str, &str) -> Data; 2] = [Data::filter, Data::column];
    let _: fn(Data, &str, f64) -> Data = Data::set;
    let _: [fn() -> Sampling; 2] = [Sampling::new, Sampling::default];
    let _: [fn(Sampling, usize) -> Sampling; 4] =
        [Sampling::chains, Sampling::warmup, Sampling::draws, Sampling::threads];
    let _: fn(Sampling, u64) -> Sampling = Sampling::seed;
    let _: fn(Sampling, f64) -> Sampling = Sampling::target_accept;
    let _: fn(&str, &Data) -> Result<Model, Diagnostic> = Model::compile_text;
    let _: fn(&Model) -> &str = Model::name;
    let _: [fn(&Model) -> &[String]; 2] = [Model::notes, Model::warnings];
    let _: fn(&Model, &Sampling) -> Result<Fit, Diagnostic> = Model::sample;
    let _: fn(&Fit) -> bool = Fit::converged;
    let _: fn(&Fit) -> String = Fit::verdict;
    let _: fn(&Fit) -> &[Estimate] = Fit::estimates;
    let _: fn(&Fit, &str) -> Option<Vec<Vec<f64>>> = Fit::draws;
    let _: fn(&Fit, f64, Option<i32>) -> Rates = Fit::rate;
    let _: fn(&Fit, &[&str], f64, Option<i32>) -> Rates = Fit::rate_sites;
    let _: fn(&Diagnostic) -> &str = Diagnostic::message;
    let _ = [is_value::<Data>, is_value::<Sampling>, is_value::<Model>, is_value::<Diagnostic>];
    let _ = [is_value::<Estimate>, is_value::<Premium>, is_shareable::<Fit>];
    let _ = [is_comparable::<Estimate>, is_comparable::<Premium>, is_error::<Diagnostic>];

    let path = crate::support::project().join("tests/fixtures/small/spatial.phc");
    let fit = Model::compile(path, &Data::new())?.sample(&Sampling::new().chains(2).draws(100))?;
    let Estimate { name, mean, sd, q05, q50, q95, ess_bulk, rhat, .. } = fit.estimates()[0].clone();
    let figures: [f64; 7] = [mean, sd, q05, q50, q95, ess_bulk, rhat];
    assert!(figures.iter().all(|figure| figure.is_finite()));
    assert_eq!(fit.draws(&name).map(|chains| (chains.len(), chains[0].len())), Some((2, 100)));
    let own = fit.rate_sites(&["Ash"], 0.9, None)?.remove(0);
    let (site, year): (String, Option<i32>) = (own.site, own.year);
    assert!(site == "Ash" && year.is_some() && own.invalid_share == 0.0);
    assert!((own.rate_on_expected * own.expected_yield - own.expected_indemnity).abs() < 1e-9);
    assert!((own.rate * 0.9 - own.rate_on_expected).abs() < 1e-9);
    Ok(())
}
