use crate::tests::Example;
use crate::{PilotEstimates, Purpose};
use phcdsl_graph::{Graph, Op, Role, TermDensity};

/// The sum of the terms with a role, for a graph of scalar arithmetic.
fn total(graph: &Graph, role: Role, at: &[f64]) -> f64 {
    let mut values: Vec<f64> = Vec::new();
    for node in &graph.nodes {
        values.push(match node.op {
            Op::Constant(ref all) => all[0],
            Op::Free { offset } => at[offset],
            Op::Unary(op, x) => op.apply(values[x]).0,
            Op::Binary(op, a, b) => op.apply(values[a], values[b]).0,
            ref other => panic!("{other:?}"),
        });
    }
    let value = |density: &TermDensity| values[density.inputs()[0]];
    graph.terms.iter().filter(|term| term.role == role).map(|term| value(&term.density)).sum()
}

#[test]
fn a_bounded_parameter_has_its_prior_and_its_jacobian() {
    let example = Example::new("priors { a ~ exponential(2); b ~ uniform(1, 1 + a) }");
    let graph = example.compile(Purpose::Fit(&PilotEstimates::new())).graph;
    // There a is 3, and b half way between its bounds.
    let at = [3f64.ln(), 0.0];
    assert!((total(&graph, Role::Prior, &at) - (2f64.ln() - 6.0 - 3f64.ln())).abs() < 1e-12);
    assert!((total(&graph, Role::Jacobian, &at) - (3.0 * 3.0 / 4f64).ln()).abs() < 1e-12);

    let graph = example.compile(Purpose::Constrained).graph;
    assert!(graph.terms.iter().all(|term| term.role == Role::Prior));
    assert!(
        (total(&graph, Role::Prior, &[3.0, 2.5]) - (2f64.ln() - 6.0 - 3f64.ln())).abs() < 1e-12
    );
}

#[test]
fn the_pooled_model_gives_fields_and_effects_no_prior() {
    let compiled = Example::new(
        "likelihood { yield ~ normal(f[county] + u[year], 9) };
         priors { m ~ normal(0, 99); f[county] ~ gp(m, geo, 1, 1); u[year] ~ normal(0, 1) }",
    )
    .compile(Purpose::Pool);
    let subjects: Vec<_> = compiled.graph.terms.iter().map(|term| &*term.subject).collect();
    assert_eq!(subjects, ["m", "yield"]);
    for effect in &compiled.parameters[1..] {
        assert_eq!(effect.rows.iter().sum::<f64>(), compiled.observations[0].rows.len() as f64);
    }
}
