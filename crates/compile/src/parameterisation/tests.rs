use super::*;
use crate::tests::Example;
use crate::{GpChoice, Pass};
use phcdsl_graph::Builder;

/// Each parameter's name and how it is made, in the order of the coordinates.
fn plan(priors: &str) -> Vec<String> {
    let text = Example::new(&format!("priors {{ {priors} }}")).explain(Pass::Parameterisation);
    text.lines()
        .map(|line| line.split_once(": ").unwrap().1.split(" (").next().unwrap().into())
        .collect()
}

#[test]
fn a_transform_follows_the_support() {
    let found = plan(
        "a ~ cauchy(0, 1); b ~ gamma(1, 1); c ~ flat(upper = b); d ~ beta(1, 1); ordered e[1..2] ~ normal(0, 1)",
    );
    let expected = [
        "a, as it is",
        "b, log of its distance above its lower bound",
        "c, log of its distance below its upper bound",
        "d, logit of its place between its bounds",
        "e[1], as it is",
        "e[2], log of its distance above its lower bound",
    ];
    assert_eq!(found, expected);
}

#[test]
fn a_field_comes_after_its_range_and_sill_and_before_its_mean() {
    let found = plan(
        "other, m ~ normal(0, 9); s, r ~ gamma(2, 1); f[county] ~ gp(m, geo, s^2, r, kernel = matern32)",
    );
    let expected = [
        "r, log of its distance above its lower bound",
        "s, log(s / r^1.5)",
        "f, partly centred field",
        "m, its distance from the level of f",
        "other, as it is",
    ];
    assert_eq!(found, expected);
}

#[test]
fn a_sill_is_not_tied_to_a_range_that_depends_on_it_or_if_it_cannot_reach_zero() {
    for priors in [
        "s ~ gamma(2, 1); r ~ gamma(2, s)",
        "s ~ truncated(gamma(2, 1), lower = 1); r ~ gamma(2, 1)",
    ] {
        let found = plan(&format!("{priors}; f[county] ~ gp(0, geo, s, r)"));
        assert_eq!(found[0], "s, log of its distance above its lower bound");
    }
}

#[test]
fn a_form_follows_the_information_in_the_data_unless_one_is_asked_for() {
    let example = Example::new(
        "priors { u[year] ~ normal(0, 1); v[year] ~ normal(0, 1, form = centred); f[county] ~ gp(0, geo, 1, 1, nugget = 1) }",
    );
    let forms = |pilots: PilotEstimates| {
        let (typed, builder) = (example.typed().unwrap(), Builder::default());
        let mut lowering = Lowering::new(&typed, &builder, GpChoice::Auto, false);
        let plan =
            run(&mut lowering, Goal::Sample(&pilots), &crate::marginalisation::run(&typed, None))
                .unwrap();
        plan.0.iter().filter_map(|one| one.strategy.form()).collect::<Vec<_>>()
    };
    assert_eq!(
        forms(example.pilots(1.0)),
        [Parameterisation::Partial, Parameterisation::Centred, Parameterisation::Centred]
    );
    assert_eq!(
        forms(example.pilots(0.0)),
        [Parameterisation::NonCentred, Parameterisation::Centred, Parameterisation::NonCentred]
    );
    assert_eq!(forms(PilotEstimates::new()), [Parameterisation::Centred; 3]);
}

#[test]
fn release_1_tied_a_field_only_to_parameters_that_were_named_in_the_call() {
    let tied = |field: &str| {
        let mut example = Example::new(&format!(
            "priors {{ m ~ normal(0, 9); s, r ~ gamma(2, 1); f[county] ~ {field} }}"
        ));
        example.program.keep_release_1_coordinates();
        let text = example.explain(Pass::Parameterisation);
        (text.contains("from the level of f"), text.contains("log(s / r"))
    };
    assert_eq!(tied("gp(m, geo, sill = s^2, range = r)"), (true, true));
    assert_eq!(tied("gp(m, geo, s, r)"), (true, false));
    assert_eq!(tied("gp(level, geo, sill = s * s, range = r); level = m"), (false, false));
}
