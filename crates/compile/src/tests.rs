//! Tests of the whole compiler, and the small model that each pass's tests build on.

use std::collections::HashMap;
use std::path::Path;

use super::*;
use phcdsl_diagnostic::Source;
use phcdsl_graph::{Graph, NodeId, Op};
use phcdsl_table::{self as table, DataOptions};

const DATA: &str = "model m
data {
  table yields from \"yields.csv\" { county: key, year: time, yield: real, rain: real }
  table sites from \"sites.csv\" { county: key, district: key, lon: real, lat: real }
  geo = euclidean(lon, lat)
}
";

/// The data block and these blocks, in which `;` ends a line.
pub fn resolved(blocks: &str) -> Result<Program> {
    let text = format!("{DATA}{}\n", blocks.replace(';', "\n"));
    Program::new(Source { name: "m.phc".into(), text }, &[])
}

pub struct Example {
    pub program: Program,
    pub tables: Vec<Table>,
}

impl Example {
    pub fn new(blocks: &str) -> Example {
        let program = resolved(blocks).unwrap();
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fixtures/small");
        let dataset = table::load(&program.table_specs(&folder), &DataOptions::default()).unwrap();
        Example { program, tables: dataset.tables }
    }

    pub fn typed(&self) -> Result<Typed<'_>> {
        Typed::check(&self.program, &self.tables, None, lower::bases::fitted_codes)
    }

    pub fn compile(&self, purpose: Purpose) -> Compiled {
        compile(&self.program, &self.tables, GpChoice::Auto, purpose).unwrap()
    }

    /// With this curvature in every element of every field and group effect.
    pub fn pilots(&self, precision: f64) -> PilotEstimates {
        let pilot = |one: &Parameter| {
            let len = one.quantity.elements.len();
            let pilot = PilotEstimate {
                centre: vec![1.0; len],
                precision: vec![precision; len],
                rows: 8.0,
                ..PilotEstimate::default()
            };
            (one.quantity.name.clone(), pilot)
        };
        self.compile(Purpose::Pool)
            .parameters
            .iter()
            .filter(|one| one.form.is_some())
            .map(pilot)
            .collect()
    }

    pub fn names(&self) -> Vec<String> {
        self.compile(Purpose::Pool).quantities().flat_map(|one| one.elements.clone()).collect()
    }

    pub fn explain(&self, pass: Pass) -> String {
        explain(&self.program, &self.tables, GpChoice::Auto, &self.pilots(1.0), pass).unwrap()
    }
}

/// Each term as a formula, with coordinates named for their parameters. Two graphs give the same
/// only if they differ in nothing but the numbering of nodes and coordinates.
fn formulas(blocks: &str) -> Vec<String> {
    fn formula(graph: &Graph, names: &HashMap<usize, &str>, node: NodeId) -> String {
        let op = &graph.nodes[node].op;
        let name = match op {
            Op::Free { offset } => names[offset].into(),
            Op::Constant(values) => format!("{values:?}"),
            Op::Gather(_, index) => format!("{index:?}"),
            Op::Unary(op, _) => format!("{op:?}"),
            Op::Binary(op, ..) => format!("{op:?}"),
            other => format!("{:?}", std::mem::discriminant(other)),
        };
        let inputs: Vec<_> = op.inputs().into_iter().map(|at| formula(graph, names, at)).collect();
        format!("{name}({})", inputs.join(","))
    }
    let example = Example::new(blocks);
    let Compiled { graph, parameters, .. } = example.compile(Purpose::Fit(&example.pilots(1.0)));
    let names = parameters.iter().map(|one| (one.offset, &*one.quantity.name)).collect();
    let mut terms: Vec<_> = (graph.terms.iter())
        .map(|term| {
            let inputs = term.density.inputs().into_iter().map(|at| formula(&graph, &names, at));
            format!("{:?} {} {:?}", term.role, term.subject, inputs.collect::<Vec<_>>())
        })
        .collect();
    terms.sort();
    terms
}

#[test]
fn two_spellings_of_one_model_give_one_graph() {
    let likelihood = "likelihood { yield ~ normal(f[county] + u[year], noise) }";
    let priors = "m ~ normal(80, 20); s, r, noise ~ lognormal(0, 1); u[year] ~ normal(0, noise)";
    let with = |field: &str| {
        formulas(&format!("{likelihood}; process {{ {field} }}; priors {{ {priors} }}"))
    };
    let plain = with("f[county] ~ gp(m, geo, sill = s^2, range = r)");
    for other in [
        "f[county] ~ gp(m, geo, s^2, r)",
        "f[county] ~ gp(range = r, sill = s^2, kernel = exponential, space = geo, mean = m)",
        "f[county] ~ gp(m, geo, s * s, r, form = auto)",
        "f[county] ~ gp(level, map, v, reach); level = m; map = geo; v = sd * s; sd = s; reach = r",
        "two = 2; f[county] ~ gp(m, euclidean(sites.lon, lat), s^two, r)",
    ] {
        assert!(with(other) == plain, "{other}");
    }
    let reordered = "priors { u[year] ~ normal(sd = noise, mean = 0); noise, r, s ~ lognormal(0, 1); m ~ normal(80, 20) };
        likelihood { yield ~ normal(mu, noise); mu = f[county] + u[year] };
        process { f[county] ~ gp(m, geo, sill = s^2, range = r) }";
    assert!(formulas(reordered) == plain);
    assert!(with("f[county] ~ gp(m, geo, sill = r^2, range = s)") != plain);
}

#[test]
fn a_schema_comes_from_the_model_and_not_from_the_names() {
    let example = Example::new(
        "likelihood { yield ~ normal(b[1] + b[2] * rain + e[county, year], s) };
         priors { b[1..2] ~ normal(0, 1); s ~ exponential(1); e[year, county] ~ normal(0, 1) };
         derived { before = lag(year) }",
    );
    let mut names = example.names();
    names.push("stray[1,2]".into());
    let schema = Schema::new(&example.program, &example.tables, &names).unwrap();
    let shapes: Vec<_> =
        schema.variables.iter().map(|one| format!("{} {}", one.name, one.dims.join(" "))).collect();
    assert_eq!(shapes, ["b element", "s ", "e county year", "before year", "stray[1,2] "]);
    for variable in schema.variables.iter().filter(|one| !one.dims.is_empty()) {
        for (column, labels) in &variable.elements {
            assert_eq!(names[*column], format!("{}[{}]", variable.name, labels.join(",")));
        }
    }
    assert_eq!(schema.variable_names().len(), names.len());
    assert_eq!(schema.variables[3].elements[0].1, ["2002"]);
}
