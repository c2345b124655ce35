use crate::tests::Example;
use crate::{Compiled, Purpose, Request, Sites};
use phcdsl_graph::Op;

fn predicted(blocks: &str, request: &Request) -> Compiled {
    let example = Example::new(blocks);
    example.compile(Purpose::Predict { names: &example.names(), request })
}

fn in_year(year: Option<i32>, fitted_effects: bool) -> Request {
    Request::Forecast { sites: Sites::InData, year, fitted_effects }
}

#[test]
fn only_what_the_draw_lacks_is_drawn() {
    let model = "likelihood { yield ~ normal(u[year] + v[county], 9) }; priors { u[year], v[county] ~ normal(0, 1) }";
    let drawn = |request: Request| {
        let compiled = predicted(model, &request);
        assert!(compiled.graph.terms.is_empty());
        let draws = compiled.graph.nodes.iter().filter(|node| matches!(node.op, Op::Draw { .. }));
        (draws.count(), compiled.shocks.iter().map(|shock| shock.1).sum::<usize>())
    };
    assert_eq!(drawn(Request::Observed), (0, 0));
    assert_eq!(drawn(in_year(None, false)), (1, 1));
    assert_eq!(drawn(in_year(Some(2003), false)), (1, 1));
    assert_eq!(drawn(in_year(Some(2003), true)), (0, 0));
}

#[test]
fn a_transform_of_the_outcome_is_undone_where_it_can_be() {
    let undone = |target: &str| {
        let model = format!(
            "likelihood {{ z = {target}; z ~ normal(m, 1) }}; priors {{ m ~ normal(0, 1) }}"
        );
        let outcome = predicted(&model, &Request::Observed).observations.remove(0);
        let Some(phcdsl_dist::Dist::Family(family, _)) = outcome.dist else { panic!("{target}") };
        outcome.invertible.then(|| (family.name(), outcome.rows[0].shift, outcome.rows[0].scale))
    };
    assert_eq!(undone("(yield - 10) / 4"), Some(("normal", 10.0, 4.0)));
    assert_eq!(undone("log1p(yield)"), Some(("lognormal", -1.0, 1.0)));
    assert_eq!(undone("sqrt(yield)"), None);
    assert_eq!(undone("1 / yield"), None);
}
