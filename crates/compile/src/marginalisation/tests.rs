use super::*;
use crate::Purpose;
use crate::tests::Example;
use phcdsl_graph::{Role, TermDensity};

fn example(options: &str) -> Example {
    Example::new(&format!(
        "likelihood {{ yield ~ gp(m, geo, 9, 1, nugget = 4{options}); rain ~ normal(m, 1) }}; priors {{ m ~ normal(0, 99) }}"
    ))
}

#[test]
fn only_a_field_in_a_likelihood_is_integrated_and_it_may_vary_in_time() {
    for (options, varies) in [("", false), (", each = year", true)] {
        let example = example(options);
        let typed = example.typed().unwrap();
        let [Marginal::Field(field), Marginal::Independent(_)] = &run(&typed, None).0[..] else {
            panic!()
        };
        assert_eq!(field.varies_in_time, varies);
    }
}

#[test]
fn the_field_has_no_coordinates_and_rows_at_one_site_are_merged() {
    let residuals = |options| {
        let compiled = example(options).compile(Purpose::Constrained);
        assert_eq!(compiled.graph.dimension, 1);
        let terms = compiled.graph.terms.iter().filter(|term| term.role == Role::Likelihood);
        let len = |density: &TermDensity| match density {
            TermDensity::Field(_, residuals) => compiled.graph.nodes[*residuals].len,
            TermDensity::Sum(_) => 0,
        };
        let count: usize = terms.map(|term| len(&term.density)).sum();
        (count, compiled.axes[0].labels.len(), compiled.observations[0].rows.len())
    };
    let (merged, sites, _) = residuals("");
    let (yearly, _, rows) = residuals(", each = year");
    assert_eq!((merged, yearly), (sites, rows));
}
