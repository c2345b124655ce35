//! Simulation-based calibration (Talts and others, 2018): if data are drawn from the model, a true
//! value's rank among its posterior draws is uniform.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use rand::RngExt;

use super::load;
use crate::Problem;
use phcdsl_compile::{GpChoice, Parameter, Program};
use phcdsl_eval::{Native, Plan};
use phcdsl_graph::{Role, Term};
use phcdsl_math::random::{Rng, stream};
use phcdsl_sampler::{Algorithm, Chain, Settings, Target};
use phcdsl_table::{Table, Values};

const MODEL: &str = r#"model calibration
data {
  table farms from "farms.csv" repeated { county: key, hectares: real, fields: real }
  table sites from "sites.csv" { county: key, lon: real, lat: real }
}
likelihood { hectares ~ normal(level[county] + slope[county] * fields, sigma) }
process {
  level[county] ~ gp(centre, euclidean(lon, lat), sill = sill, range = range)
  slope[county] ~ gp(0, euclidean(lon, lat), sill = 0.05 * sill, range = range)
}
priors {
  centre ~ normal(0, 1)
  sigma ~ lognormal(-0.5, 0.5)
  sill ~ lognormal(0, 1)
  range ~ uniform(0.3, 3)
}"#;

/// How many of a site's three rows have an outcome decides what the compiler does with the fields.
#[derive(Clone, Copy, PartialEq)]
enum Design {
    Conditioned = 3,
    Integrated = 2,
}

const SITES: usize = 5;
const DATA_SETS: u64 = 200;
const DRAWS: usize = 19;
const THINNING: usize = 5;
const BINS: usize = 5;

/// Chi-squared on 4 degrees of freedom passes this once in 2,000, so any of the 14 parameters does
/// under once in 140.
const CRITICAL: f64 = 20.0;

/// Draws the parameters, in the order of a fit's, and puts outcomes that follow in `tables`.
fn simulate(design: Design, tables: &mut [Table], rng: &mut Rng) -> Vec<f64> {
    let range = rng.random_range(0.3..3.0);
    let mut normal = || rng.sample::<f64, _>(rand_distr::StandardNormal);
    let (centre, sigma, sill) = (normal(), (0.5 * normal() - 0.5).exp(), normal().exp());
    let column = |(table, name): (usize, &str)| match tables[table].column(name) {
        Some(Values::Numbers(values)) => values.clone(),
        _ => panic!("no {name}"),
    };
    let [fields, lon, lat] = [(0, "fields"), (1, "lon"), (1, "lat")].map(column);
    let covariance = DMatrix::from_fn(SITES, SITES, |a, b| {
        sill * (-(lon[a] - lon[b]).hypot(lat[a] - lat[b]) / range).exp()
    });
    let root = covariance.cholesky().unwrap().unpack();
    let mut field = || &root * DVector::from_fn(SITES, |_, _| normal());
    let (levels, slopes) = (field().add_scalar(centre), field() * 0.05f64.sqrt());
    let outcomes = fields.iter().enumerate().map(|(row, x)| match row % 3 < design as usize {
        true => levels[row / 3] + slopes[row / 3] * x + sigma * normal(),
        false => f64::NAN,
    });
    tables[0].columns[1].values = Values::Numbers(outcomes.collect());
    [centre, sigma, sill, range].into_iter().chain(levels.iter().chain(&slopes).copied()).collect()
}

fn ranks(
    program: &Program,
    tables: &mut [Table],
    (design, seed): (Design, u64),
    keeps: fn(&Term) -> bool,
) -> Vec<usize> {
    let truth = simulate(design, tables, &mut stream(seed, 1));
    let problem = Problem::new(program, tables, GpChoice::Auto, Algorithm::Nuts).unwrap();
    assert!(match design {
        Design::Conditioned => problem.pilots.values().any(|one| one.conditioning.later.len() == 1),
        Design::Integrated => problem.compiled.parameters.iter().any(Parameter::is_integrated),
    });
    let mut graph = problem.compiled.graph.clone();
    graph.terms.retain(keeps);
    let mut density = Native::new(Arc::new(Plan::density(&graph)), 1);
    let settings =
        Settings { warmup: 100, seed, max_depth: 6, ..Settings::defaults(Algorithm::Nuts) };
    let mut chain = Chain::new(&settings, 0, problem.start(seed, 0), vec![0.5; graph.dimension]);
    let mut ranks = vec![0; truth.len()];
    for draw in 1..=DRAWS {
        while chain.iteration() < settings.warmup + draw * THINNING {
            chain.step(Target::Gradient(&mut density));
        }
        let values = problem.draw_at(chain.position());
        for ((rank, value), truth) in ranks.iter_mut().zip(&values).zip(&truth) {
            *rank += usize::from(value < truth);
        }
    }
    ranks
}

/// The largest chi-squared statistic of any parameter's ranks, with these terms in the density.
fn unevenness(design: Design, keeps: fn(&Term) -> bool) -> f64 {
    let (program, mut tables) = load(MODEL).unwrap();
    let mut counts = [[0.0; BINS]; 4 + 2 * SITES];
    for seed in 0..DATA_SETS {
        for (counts, rank) in
            counts.iter_mut().zip(ranks(&program, &mut tables, (design, seed), keeps))
        {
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
    assert!(unevenness(Design::Conditioned, |_| true) < CRITICAL);
}

#[test]
fn ranks_are_uniform_when_a_field_is_integrated_out() {
    assert!(unevenness(Design::Integrated, |_| true) < CRITICAL);
}

#[test]
fn ranks_are_not_uniform_without_the_jacobians() {
    assert!(unevenness(Design::Conditioned, |term| term.role != Role::Jacobian) > CRITICAL);
}

#[test]
fn ranks_are_not_uniform_without_the_jacobian_of_the_partial_form() {
    let keeps = |term: &Term| term.role != Role::Jacobian || term.subject != "level";
    assert!(unevenness(Design::Conditioned, keeps) > CRITICAL);
}
