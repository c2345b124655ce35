use super::functions::{Constructor, Function};
use crate::tests::resolved;

fn shown(expression: &str) -> String {
    let program =
        resolved(&format!("priors {{ p ~ normal(0, 1) }}; process {{ a = {expression} }}"))
            .unwrap();
    program.model.show_item(program.model.definitions[1].value)
}

#[test]
fn arguments_are_bound_and_defaults_filled_in() {
    assert_eq!(shown("lag(x = rain)"), "lag(rain, steps = 1)");
    assert_eq!(
        shown("slope(x = year, y = rain, by = [year, county])"),
        "slope(y = rain, x = year, by = [county, year])"
    );
    assert_eq!(shown("max(max(geo), max(rain), p * p)"), "max(max(geo), max(rain), square(p))");
    let model = resolved("priors { p ~ beta(b = 3, a = 2) }").unwrap().model;
    assert_eq!(
        model.show_distribution(&model.parameters[0].prior),
        "beta(a = 2, b = 3, upper = 1)"
    );
}

#[test]
fn operands_come_first_and_dependence_on_parameters_is_known() {
    let model =
        resolved("process { a = b + 1; b = c * p; c = rain / 2 }; priors { p ~ normal(0, 1) }")
            .unwrap()
            .model;
    for (at, expr) in model.exprs.iter().enumerate() {
        assert!(model.operands(&expr.kind).iter().all(|id| id.0 < at));
    }
    let is_data =
        model.definitions[1..].iter().map(|one| model[model.expressions(one.value)[0]].is_data);
    assert_eq!(is_data.collect::<Vec<_>>(), [false, false, true]);
}

#[test]
fn a_wrong_kind_of_value_is_refused_without_the_data() {
    for (prior, message) in [
        ("normal(geo, 1)", "`geo` is a space, not a number"),
        ("gp(0, lon, 1, 1)", "`lon` is not a space"),
        ("normal(fitted_sill(geo), 1)", "`geo` is not a variogram"),
        ("poisson(3)", "a parameter cannot have a discrete prior"),
    ] {
        assert_eq!(
            resolved(&format!("priors {{ p ~ {prior} }}")).err().unwrap().message(),
            message
        );
    }
}

#[test]
fn no_two_built_ins_share_a_name() {
    let functions = Function::NAMED.iter().map(|entry| entry.0);
    let names: Vec<_> = functions.chain(Constructor::all().map(|entry| entry.0)).collect();
    assert_eq!(names.iter().collect::<std::collections::HashSet<_>>().len(), names.len());
}
