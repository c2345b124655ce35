//! Simulation-based calibration (Talts and others, 2018): if data are drawn from the model, a true
//! value's rank among its posterior draws is uniform.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use rand::RngExt;

use super::load;
use crate::Problem;
use phcdsl_compile::{GpChoice, Parameterisation, Program};
use phcdsl_eval::{Forward, Native, Plan};
use phcdsl_graph::{Role, Term};
use phcdsl_math::random::{Rng, stream};
use phcdsl_sampler::{Algorithm, Chain, Settings, Target};
use phcdsl_table::{Table, Values};

const MODEL: &str = r#"model calibration
data {
  table farms from "farms.csv" repeated { county: key, hectares: real }
  table sites from "sites.csv" { county: key, lon: real, lat: real }
}
likelihood { hectares ~ normal(level[county], sigma) }
process { level[county] ~ gp(centre, euclidean(lon, lat), sill = sill, range = range) }
priors {
  centre ~ normal(0, 1)
  sigma ~ lognormal(-0.5, 0.5)
  sill ~ lognormal(0, 1)
  range ~ uniform(0.3, 3)
}"#;

const SITES: usize = 5;
const DATA_SETS: u64 = 200;
const DRAWS: usize = 19;
const THINNING: usize = 5;
const BINS: usize = 5;

/// Chi-squared on 4 degrees of freedom passes this once in 2,000, so any of the 9 parameters does
/// under once in 200.
const CRITICAL: f64 = 20.0;

/// Draws the parameters, in the order of a fit's, and puts outcomes that follow in `tables`.
fn simulate(tables: &mut [Table], rng: &mut Rng) -> Vec<f64> {
    let range = rng.random_range(0.3..3.0);
    let mut normal = || rng.sample::<f64, _>(rand_distr::StandardNormal);
    let (centre, sigma, sill) = (normal(), (0.5 * normal() - 0.5).exp(), normal().exp());
    let [lon, lat] = ["lon", "lat"].map(|name| match tables[1].column(name) {
        Some(Values::Numbers(values)) => values.clone(),
        _ => panic!("no {name}"),
    });
    let covariance = DMatrix::from_fn(SITES, SITES, |a, b| {
        sill * (-(lon[a] - lon[b]).hypot(lat[a] - lat[b]) / range).exp()
    });
    let levels = covariance.cholesky().unwrap().l() * DVector::from_fn(SITES, |_, _| normal());
    let (levels, rows) = (levels.add_scalar(centre), tables[0].len());
    let outcomes = (0..rows).map(|row| levels[row * SITES / rows] + sigma * normal());
    tables[0].columns[1].values = Values::Numbers(outcomes.collect());
    [centre, sigma, sill, range].into_iter().chain(levels.iter().copied()).collect()
}

fn ranks(
    program: &Program,
    tables: &mut [Table],
    seed: u64,
    keeps: fn(&Term) -> bool,
) -> Vec<usize> {
    let truth = simulate(tables, &mut stream(seed, 1));
    let problem = Problem::new(program, tables, GpChoice::Auto, Algorithm::Nuts).unwrap();
    assert_eq!(problem.compiled.parameters[4].form, Some(Parameterisation::Partial));
    let mut graph = problem.compiled.graph.clone();
    graph.terms.retain(keeps);
    let mut density = Native::new(Arc::new(Plan::density(&graph)), 1);
    let nodes: Vec<_> = problem.compiled.quantities().map(|quantity| quantity.node).collect();
    let mut outputs = Forward::new(Arc::new(Plan::values(&graph, &nodes)));
    let settings =
        Settings { warmup: 100, seed, max_depth: 6, ..Settings::defaults(Algorithm::Nuts) };
    let mut chain = Chain::new(&settings, 0, problem.start(seed, 0), vec![0.5; truth.len()]);
    let mut ranks = vec![0; truth.len()];
    for draw in 1..=DRAWS {
        while chain.iteration() < settings.warmup + draw * THINNING {
            chain.step(Target::Gradient(&mut density));
        }
        outputs.evaluate(chain.position());
        let values = nodes.iter().flat_map(|&node| outputs.values(node));
        for ((rank, value), truth) in ranks.iter_mut().zip(values).zip(&truth) {
            *rank += usize::from(value < truth);
        }
    }
    ranks
}

/// The largest chi-squared statistic of any parameter's ranks, with these terms in the density.
fn unevenness(keeps: fn(&Term) -> bool) -> f64 {
    let (program, mut tables) = load(MODEL).unwrap();
    let mut counts = [[0.0; BINS]; 4 + SITES];
    for seed in 0..DATA_SETS {
        for (counts, rank) in counts.iter_mut().zip(ranks(&program, &mut tables, seed, keeps)) {
            counts[rank * BINS / (DRAWS + 1)] += 1.0;
        }
    }
    let expected = DATA_SETS as f64 / BINS as f64;
    let statistic = |counts: &[f64; BINS]| {
        counts.iter().map(|count| (count - expected).powi(2) / expected).sum()
    };
    counts.iter().map(statistic).fold(0.0, f64::max)
}

#[test]
fn ranks_are_uniform() {
    assert!(unevenness(|_| true) < CRITICAL);
}

#[test]
fn ranks_are_not_uniform_without_the_jacobians() {
    assert!(unevenness(|term| term.role != Role::Jacobian) > CRITICAL);
}

#[test]
fn ranks_are_not_uniform_without_the_jacobian_of_the_partial_form() {
    assert!(unevenness(|term| term.role != Role::Jacobian || term.subject != "level") > CRITICAL);
}
