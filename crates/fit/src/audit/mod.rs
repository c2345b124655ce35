//! Checks the evaluators of one model against each other, and against finite differences.

mod probe;

use std::sync::Arc;
use std::time::{Duration, Instant};

use self::probe::{Probe, Worst};
use crate::problem::{Backend, Problem, burn};
use phcdsl_diagnostic::Result;
use phcdsl_eval::{Native, Plan};
use phcdsl_gp::{Method, Process};
use phcdsl_graph::{Field, Graph, Op, TermDensity};
use phcdsl_sampler::{Algorithm, Density, Settings};

/// The points are the starts of this many chains.
const POINTS: usize = 3;

const DIFFERENCES_LIMIT: f64 = 1e-5;
const EVALUATORS_LIMIT: f64 = 1e-8;
const TABLE_LIMIT: f64 = 1e-3;

/// Tables are checked at draws of a short chain, since a start is rougher than a likely field.
const TABLE_WARMUP: usize = 100;
const TABLE_DRAWS: usize = 10;

const TIMED: Duration = Duration::from_millis(30);
const MIN_TIMED_CALLS: usize = 9;

pub struct Finding {
    pub measure: String,
    pub value: f64,
    /// A time has none.
    pub limit: Option<f64>,
    /// Where the difference is largest.
    pub parameter: Option<String>,
}

impl Finding {
    pub fn fails(&self) -> bool {
        self.limit.is_some_and(|limit| self.value > limit || self.value.is_nan())
    }
}

struct Audit<'a> {
    problem: &'a Problem,
    points: Vec<Vec<f64>>,
    findings: Vec<Finding>,
}

pub fn audit(problem: &Problem) -> Result<Vec<Finding>> {
    let points = (0..POINTS).map(|chain| problem.start(1, chain)).collect();
    let mut audit = Audit { problem, points, findings: Vec::new() };
    let (graph, mut native) = (&problem.compiled.graph, problem.native(1));
    let mut burn_density = burn(graph, &audit.points[0]).ok();
    let probes = audit.probes(&mut native);
    audit.add("native_vs_differences", &probes, DIFFERENCES_LIMIT, |probe| {
        probe.against_differences(&mut native)
    });
    if let Some(burn) = &mut burn_density {
        audit.add("burn_vs_differences", &probes, DIFFERENCES_LIMIT, |probe| {
            probe.against_differences(burn.as_mut())
        });
        audit
            .add("burn_vs_native", &probes, EVALUATORS_LIMIT, |probe| probe.against(burn.as_mut()));
    }
    let mut local = problem.local();
    audit.add("local_vs_native", &probes, EVALUATORS_LIMIT, |probe| {
        probe.against_moves(&mut local, &mut native)
    });
    if let Some(exact_graph) = without_tables(graph) {
        let mut exact = Native::new(Arc::new(Plan::density(&exact_graph)), 1);
        if let Ok(mut burn) = burn(&exact_graph, &audit.points[0]) {
            let probes = audit.probes(&mut exact);
            audit.add("burn_vs_native_exact", &probes, EVALUATORS_LIMIT, |probe| {
                probe.against(burn.as_mut())
            });
        }
        audit.add_table_error(&mut native, &mut exact)?;
    }
    audit.findings.push(time_gradient(problem));
    if let Some(burn) = &mut burn_density {
        audit.findings.push(timed("burn_microseconds", burn.as_mut(), &audit.points[0]));
    }
    Ok(audit.findings)
}

impl<'a> Audit<'a> {
    fn probes(&self, density: &mut dyn Density) -> Vec<Probe<'a>> {
        let probe = |(number, point): (u64, &Vec<f64>)| {
            Probe::new(self.problem, density, point.clone(), number)
        };
        (0..).zip(&self.points).map(probe).collect()
    }

    /// `limit` is raised to what rounding alone can do, where that is more.
    fn add(
        &mut self,
        measure: &str,
        probes: &[Probe],
        limit: f64,
        compare: impl FnMut(&Probe) -> Worst,
    ) {
        let worst = probes.iter().map(compare).fold(Worst::default(), Worst::or);
        let parameter = worst.coordinate.and_then(|coordinate| {
            let mut all = self.problem.compiled.parameters.iter();
            let own = all.find(|one| one.coordinates().contains(&coordinate))?;
            let element = own.quantity.elements.get(coordinate - own.offset);
            Some(element.filter(|_| !own.is_integrated()).unwrap_or(&own.quantity.name).clone())
        });
        let limit = Some(limit.max(worst.rounding));
        self.findings.push(Finding {
            measure: measure.into(),
            value: worst.error,
            limit,
            parameter,
        });
    }

    fn add_table_error(&mut self, tabulated: &mut Native, exact: &mut Native) -> Result<()> {
        let settings = Settings {
            warmup: TABLE_WARMUP,
            draws: TABLE_DRAWS,
            max_depth: 6,
            ..Settings::defaults(Algorithm::Nuts)
        };
        let mut runner = self.problem.runner(&settings, Backend::Native, 0, 1, None)?;
        let (mut worst, mut gradient) = (Worst::default(), self.points[0].clone());
        for step in 0..TABLE_WARMUP + TABLE_DRAWS {
            runner.step();
            if step >= TABLE_WARMUP {
                let position = runner.position();
                let difference = tabulated.log_density_gradient(position, &mut gradient)
                    - exact.log_density_gradient(position, &mut gradient);
                worst.note(difference.abs(), None);
            }
        }
        let (measure, limit) = ("tabulated_vs_exact".into(), Some(TABLE_LIMIT));
        self.findings.push(Finding { measure, value: worst.error, limit, parameter: None });
        Ok(())
    }
}

/// Only the native evaluator's time, which is quick to find however large the model.
pub fn time_gradient(problem: &Problem) -> Finding {
    timed("native_microseconds", &mut problem.native(1), &problem.start(1, 0))
}

/// The median time of one gradient.
fn timed(measure: &str, density: &mut dyn Density, point: &[f64]) -> Finding {
    let (mut gradient, mut times, started) = (point.to_vec(), Vec::new(), Instant::now());
    while times.len() < MIN_TIMED_CALLS || started.elapsed() < TIMED {
        let call = Instant::now();
        std::hint::black_box(density.log_density_gradient(point, &mut gradient));
        times.push(call.elapsed());
    }
    times.sort();
    let value = 1e6 * times[times.len() / 2].as_secs_f64();
    Finding { measure: measure.into(), value, limit: None, parameter: None }
}

/// The same graph with each tabulated field factorised instead, if it has any.
fn without_tables(graph: &Graph) -> Option<Graph> {
    let (mut graph, mut has_tables) = (graph.clone(), false);
    let coloured = graph.nodes.iter_mut().filter_map(|node| match &mut node.op {
        Op::Colour(field, _) => Some(field),
        _ => None,
    });
    let terms = graph.terms.iter_mut().filter_map(|term| match &mut term.density {
        TermDensity::Field(field, _) => Some(field),
        TermDensity::Sum(_) => None,
    });
    for Field { process, nugget, .. } in coloured.chain(terms) {
        if process.method() == Method::Tabulated && nugget.is_none() {
            let points = process.points().clone();
            *process = Arc::new(Process::new(points, process.kernel(), Method::Exact, 0));
            has_tables = true;
        }
    }
    has_tables.then_some(graph)
}
