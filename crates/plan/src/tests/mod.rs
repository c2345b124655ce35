mod answers;
mod files;
mod game;
mod pricing;

use crate::contract::Contract;
use crate::{Choices, Plan, Remarks};

fn contract_in(year: i32, name: &str, choices: Choices) -> Contract {
    let plans = [Plan::find(name).unwrap()];
    let all = choices.contracts(&plans, Some(year), &mut Remarks::default()).unwrap();
    let [contract] = &all[..] else { panic!("{name} has {} contracts", all.len()) };
    contract.clone()
}

fn contract(name: &str, top: f64, bottom: f64) -> Contract {
    contract_in(
        2024,
        name,
        Choices { coverages: vec![top], floors: vec![bottom], ..Choices::default() },
    )
}

#[track_caller]
fn assert_near(ours: f64, expected: f64, share: f64) {
    assert!((ours / expected - 1.0).abs() < share, "{ours}, not {expected}");
}

/// The rows of a CSV file in the shared folder's `data/programme`.
fn programme(name: &str) -> Vec<std::collections::HashMap<String, String>> {
    let shared = std::env::var_os("PHCDSL_SHARED").expect("set PHCDSL_SHARED to the shared folder");
    let path = std::path::Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../..")
        .join(shared)
        .join("data/programme")
        .join(name);
    csv::Reader::from_path(path).unwrap().deserialize().map(Result::unwrap).collect()
}
