//! Bases, correlated values and priors on maps, against the answers of SciPy and NumPyro that
//! `scripts/joint_answers.py` stored.

use std::path::PathBuf;
use std::sync::Arc;

use serde_json::Value;

use crate::support::{Scratch, project};
use phcdsl_compile::{GpChoice, Program, Purpose, Request, Sites, Subject, compile};
use phcdsl_diagnostic::Source;
use phcdsl_eval::{Native, Plan};
use phcdsl_posterior::Predictor;
use phcdsl_table::Table;

const DRAWS: usize = 10_000;

struct Case {
    name: String,
    program: Program,
    tables: Vec<Table>,
    answers: Value,
}

fn folder() -> PathBuf {
    project().join("tests/fixtures/joint")
}

/// Those that have this kind of answer.
fn cases(kind: &str) -> Vec<Case> {
    let read = |file: &str| std::fs::read_to_string(folder().join(file)).unwrap();
    let all: serde_json::Map<String, Value> = serde_json::from_str(&read("answers.json")).unwrap();
    let case = |(name, answers): (String, Value)| {
        let source = Source { name: name.clone(), text: read(&format!("{name}.phc")) };
        let program = Program::new(source, &[]).unwrap();
        let data = phcdsl_table::load(&program.table_specs(&folder()), &Default::default());
        Case { name, program, tables: data.unwrap().tables, answers }
    };
    let cases: Vec<_> = all.into_iter().filter(|one| !one.1[kind].is_null()).map(case).collect();
    assert!(!cases.is_empty());
    cases
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

impl Case {
    /// Runs from the stored point, less the parameters whose names start with any of `drawn`.
    fn draws(
        &self,
        request: &Request,
        drawn: &[&str],
        read: impl Fn(&Predictor) -> Vec<f64>,
    ) -> Vec<Vec<f64>> {
        let point = self.answers["point"].as_object().unwrap().iter();
        let given = point.filter(|(name, _)| !drawn.iter().any(|start| name.starts_with(start)));
        let (names, values): (Vec<_>, Vec<_>) =
            given.map(|(name, x)| (name.clone(), number(x))).unzip();
        let mut predictor = Predictor::new(
            &self.program,
            &self.tables,
            GpChoice::Auto,
            &names,
            request,
            (1, DRAWS),
        )
        .unwrap();
        let one = |draw| {
            predictor.run(draw, &values);
            read(&predictor)
        };
        (0..DRAWS).map(one).collect()
    }

    /// Within five of their own standard errors.
    fn assert_moments(&self, kind: &str, draws: &[Vec<f64>]) {
        let (means, covariances) = (&self.answers[kind]["mean"], &self.answers[kind]["covariance"]);
        let assert_mean = |of: &dyn Fn(&Vec<f64>) -> f64, expected: f64| {
            let mean = draws.iter().map(of).sum::<f64>() / DRAWS as f64;
            let error =
                draws.iter().map(|x| (of(x) - mean).powi(2)).sum::<f64>().sqrt() / DRAWS as f64;
            assert!(
                (mean - expected).abs() <= 5.0 * error + 1e-9,
                "{} {kind}: {mean} {expected}",
                self.name
            );
        };
        assert_eq!(draws[0].len(), means.as_array().unwrap().len());
        for a in 0..draws[0].len() {
            assert_mean(&|x| x[a], number(&means[a]));
            for b in 0..=a {
                let [left, right] = [a, b].map(|at| number(&means[at]));
                assert_mean(&|x| (x[a] - left) * (x[b] - right), number(&covariances[a][b]));
            }
        }
    }
}

#[test]
fn densities_and_gradients_agree_with_scipy() {
    for Case { name, program, tables, answers } in cases("log_density") {
        let compiled = compile(&program, &tables, GpChoice::Auto, Purpose::Constrained).unwrap();
        let mut names = vec![""; compiled.graph.dimension];
        for one in &compiled.parameters {
            (one.offset..).zip(&one.quantity.elements).for_each(|(at, name)| names[at] = name);
        }
        let point: Vec<f64> =
            names.iter().map(|one| answers["point"][one].as_f64().expect(one)).collect();
        let mut gradient = point.clone();
        let found = Native::new(Arc::new(Plan::density(&compiled.graph)), 1)
            .evaluate(&point, &mut gradient);
        assert!((found - number(&answers["log_density"])).abs() < 1e-8, "{name}: {found}");
        for (one, found) in names.iter().zip(gradient) {
            let expected = number(&answers["gradient"][one]);
            assert!(
                (found - expected).abs() < 1e-5 * (1.0 + expected.abs()),
                "{name} {one}: {found}"
            );
        }
    }
}

#[test]
fn draws_from_the_priors_have_the_right_moments() {
    for kind in ["prior", "correlations"] {
        for case in cases(kind) {
            let names = case.answers[kind]["names"].as_array().unwrap();
            let names: Vec<&str> = names.iter().map(|name| name.as_str().unwrap()).collect();
            let drawn: Vec<&str> = names.iter().map(|name| &name[..2]).collect();
            let draws = case.draws(&Request::Simulation, &drawn, |predictor| {
                let all = || predictor.compiled.quantities();
                let pairs =
                    || all().flat_map(|one| one.elements.iter().zip(predictor.values(one.node)));
                names.iter().map(|name| *pairs().find(|pair| pair.0 == name).unwrap().1).collect()
            });
            case.assert_moments(kind, &draws);
        }
    }
}

#[test]
fn correlated_outcomes_are_simulated_together() {
    for case in cases("outcomes") {
        let draws = case.draws(&Request::Simulation, &[], |predictor| {
            let mut first = Vec::new();
            for (at, observation) in predictor.compiled.observations.iter().enumerate() {
                for (place, row) in observation.rows.iter().enumerate() {
                    first.extend((row.turn == first.len()).then(|| predictor.outcome(at, place)));
                }
            }
            first
        });
        case.assert_moments("outcomes", &draws);
    }
}

#[test]
fn a_score_is_given_the_other_outcomes_and_a_forecast_none() {
    for case in cases("outcomes") {
        let point = case.answers["point"].as_object().unwrap().iter();
        let (names, values): (Vec<_>, Vec<_>) =
            point.map(|(name, x)| (name.clone(), number(x))).unzip();
        let run = |program: &Program, request| {
            let mut predictor =
                Predictor::new(program, &case.tables, GpChoice::Auto, &names, &request, (1, 1))
                    .unwrap();
            predictor.run(0, &values);
            predictor
        };
        let observed = run(&case.program, Request::Observed);
        let first = observed
            .dist(0, 0)
            .unwrap()
            .log_density(observed.compiled.observations[0].rows[0].outcome);
        assert!((first - number(&case.answers["left_out"])).abs() < 1e-9, "{}", case.name);

        // A year in the data, whose other outcomes are known.
        let mut program = Program::new(case.program.source.clone(), &[]).unwrap();
        let last = observed.compiled.observations.len() - 1;
        program.choose_outcome(&observed.compiled.observations[last].column).unwrap();
        let request =
            Request::Forecast { sites: Sites::InData, year: Some(2001), fitted_effects: false };
        let forecast = run(&program, request);
        let row = forecast.compiled.observations[last].rows.iter().position(|row| row.turn == 2);
        let (dist, expected) =
            (forecast.dist(last, row.unwrap()).unwrap(), &case.answers["outcomes"]);
        assert!((dist.mean() - number(&expected["mean"][2])).abs() < 1e-9);
        assert!((dist.variance() - number(&expected["covariance"][2][2])).abs() < 1e-9);
    }
}

#[test]
fn new_regions_are_drawn_given_their_neighbours() {
    for case in cases("new_regions") {
        let sites = Sites::Listed(["j", "k", "l"].map(String::from).to_vec());
        let request = Request::Forecast { sites, year: None, fitted_effects: false };
        let draws = case.draws(&request, &[], |predictor| {
            let plan = predictor.compiled.forecast.as_ref().unwrap();
            let Subject::Quantity(node) = plan.subject else { panic!("the map is forecast") };
            plan.sites.iter().map(|(_, at)| predictor.values(node)[*at]).collect()
        });
        case.assert_moments("new_regions", &draws);
    }
}

fn assert_posteriors(flags: &str, is_wanted: fn(&Case) -> bool) {
    for Case { name, answers, .. } in cases("posterior").into_iter().filter(is_wanted) {
        let summary = Scratch::new()
            .csv(&format!("sample $PROJECT/tests/fixtures/joint/{name}.phc --out run {flags}"));
        assert_eq!(summary.len(), answers["posterior"].as_object().unwrap().len());
        for row in summary {
            let parameter = row.text("parameter");
            let [mean, sd] = [0, 1].map(|at| number(&answers["posterior"][parameter][at]));
            assert!(
                (row.number("mean") - mean).abs() < 0.2 * sd,
                "{name}: the mean of {parameter}"
            );
            assert!((row.number("sd") / sd - 1.0).abs() < 0.15, "{name}: the sd of {parameter}");
        }
    }
}

#[test]
fn posteriors_agree_with_numpyro() {
    assert_posteriors("", |_| true);
}

/// Its centred form has spare coordinates, which the test of the density does not see.
#[test]
fn an_intrinsic_map_agrees_with_numpyro_under_metropolis() {
    assert_posteriors("--sampler mh --warmup 1000 --draws 5000", |case| case.name == "icar");
}

#[test]
fn outlines_give_the_same_map_as_their_pairs() {
    let scratch = Scratch::new();
    let sample = |flags: &str| {
        scratch.run(&format!(
            "sample $PROJECT/tests/fixtures/joint/bym2.phc --chains 1 --warmup 20 --draws 20 \
             --out run --force --format csv {flags}"
        ))
    };
    std::fs::copy(folder().join("regions.geojson"), scratch.path("own.json")).unwrap();
    assert_eq!(sample(""), sample("--data borders=own.json --column borders.region=code"));
    std::fs::remove_file(scratch.path("own.json")).unwrap();
    assert_eq!(scratch.csv("predict run --all-sites").len(), 12);
}

/// Story County borders on Boone, Hamilton, Hardin, Jasper, Marshall and Polk, and not on Adair.
#[test]
fn counties_have_their_neighbours() {
    let scratch = Scratch::new();
    scratch.write(
        "m.phc",
        "model m\ndata { table t from \"t.csv\" { county: key, y: real } }\n\
         likelihood { y ~ normal(f[county], 1) }\npriors { f[county] ~ icar(0, neighbours(county), 1) }",
    );
    for other in [19015, 19079, 19083, 19099, 19127, 19153] {
        scratch.write("t.csv", format!("county,y\n19169,1\n{other},2\n19001,3\n"));
        assert!(scratch.remarks("check m.phc").contains("independent effect, for 1 site: 19001"));
    }
}

#[test]
fn the_new_words_are_still_free_as_names() {
    let scratch = Scratch::new();
    scratch.write("t.csv", "county,neighbour,dot\na,b,1\nb,b,2\nc,a,4\n");
    scratch.write(
        "m.phc",
        "model m\ndata { table neighbours from \"t.csv\" { county: key, neighbour: key, dot: real } }\n\
         likelihood { covariates = spline + car[neighbour] + across; dot ~ normal(covariates, 1) }\n\
         priors { spline, car[neighbour], across, lkj, factor, hsgp ~ normal(0, 1) }",
    );
    assert!(scratch.run("check m.phc").contains("7 parameters"));
}
