//! Good models with a few words changed are run or refused, and never cause a panic.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::{MODELS, load, read};
use crate::{Backend, Problem, sample_in_memory};
use phcdsl_compile::{GpChoice, Request, Sites};
use phcdsl_diagnostic::Result;
use phcdsl_math::random::{Rng, stream};
use phcdsl_posterior::Fitted;
use phcdsl_sampler::{Algorithm, Settings};

const ODD_NUMBERS: [&str; 6] = ["0", "-1", "1e308", "1e-320", "4294967296", "(0 / 0)"];

const WRAPPERS: [&str; 12] = [
    "lag(_)",
    "cumsum(_)",
    "log(_)",
    "mean(_)",
    "sum(_, by = county)",
    "max(_, by = year)",
    "var(_, by = [county, year])",
    "moving_average(_, 2)",
    "recurrence(_, 0.5)",
    "standardize(_)",
    "coalesce(_, 1)",
    "(_ * year)",
];

/// Words and numbers, and the single characters between them. An index stays with its name.
fn pieces(text: &str) -> Vec<String> {
    let joins = |c: char| c.is_alphanumeric() || "_.".contains(c);
    let mut pieces: Vec<String> = Vec::new();
    for c in
        text.lines().filter(|line| !line.starts_with('#')).collect::<Vec<_>>().join("\n").chars()
    {
        match pieces.last_mut() {
            Some(last)
                if last.starts_with(joins)
                    && (joins(c) || c == '[' || (last.contains('[') && !last.ends_with(']'))) =>
            {
                last.push(c)
            }
            _ => pieces.push(c.into()),
        }
    }
    pieces
}

fn mutant(text: &str, rng: &mut Rng) -> String {
    let mut pieces = pieces(text);
    let is_call = |at: usize| pieces.get(at + 1).is_some_and(|next| next == "(");
    let words = (0..pieces.len()).filter(|&at| pieces[at].starts_with(char::is_alphanumeric));
    let (calls, values): (Vec<usize>, Vec<usize>) = words.partition(|&at| is_call(at));
    for _ in 0..rng.random_range(1..=2) {
        let mut pick = |among: &[usize]| *among.choose(rng).unwrap();
        let [at, other, call, other_call] = [&values, &values, &calls, &calls].map(|all| pick(all));
        match rng.random_range(0..8) {
            0..3 => pieces[at] = pieces[other].clone(),
            3..5 => {
                pieces[at] =
                    WRAPPERS.choose(rng).unwrap().replacen("(_", &format!("({}", pieces[at]), 1)
            }
            5 => pieces[at] = ODD_NUMBERS.choose(rng).unwrap().to_string(),
            6 => pieces[call] = pieces[other_call].clone(),
            _ => pieces[at + 1].clear(),
        }
    }
    pieces.concat()
}

/// From the text to a few draws, and from them to every kind of simulation.
fn run(text: &str) -> Result<()> {
    let ((program, tables), gp) = (load(text)?, GpChoice::Auto);
    let problem = Problem::new(&program, &tables, gp, Algorithm::Nuts)?;
    let defaults = Settings::defaults(Algorithm::Nuts);
    let settings = Settings { chains: 1, warmup: 0, draws: 2, max_depth: 2, ..defaults };
    let draws = sample_in_memory(&problem, &settings, Backend::Native, 1, &|| ())?.draws;
    let fitted = Fitted {
        program: &program,
        tables: &tables,
        gp,
        draws: &draws,
        seed: 1,
        fitted_effects: false,
    };
    let simulations = [Request::Observed, Request::Simulation]
        .map(|request| fitted.predictor(&request, 2, |_| ()).map(drop));
    let forecasts = [(Sites::InData, None), (Sites::All, Some(2011))]
        .map(|(sites, year)| fitted.forecast(sites, year, 2).map(drop));
    simulations.into_iter().chain(forecasts).collect()
}

#[test]
fn no_mutant_causes_a_panic() {
    for model in MODELS {
        let (text, mut rng, mut accepted) = (read(model), stream(1, 0), 0);
        for _ in 0..300 {
            let mutant = mutant(&text, &mut rng);
            match std::panic::catch_unwind(|| run(&mutant)) {
                Ok(Ok(())) => accepted += 1,
                Ok(Err(fault)) => assert!(fault.to_string().contains("hint: "), "{fault}"),
                Err(_) => panic!("this model caused a panic:\n{mutant}"),
            }
        }
        assert!(accepted >= 10, "only {accepted} mutants of {model} reach the later stages");
    }
}
