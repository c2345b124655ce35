use crate::Pass;
use crate::tests::Example;

#[test]
fn values_take_the_least_dimensions_that_cover_their_operands() {
    let text = Example::new(
        "process { a = lon * year; b = u[district] + lon; c = mean(rain, by = district); d = sd(a) };
         priors { u[district] ~ normal(0, 1) }",
    )
    .explain(Pass::Typed);
    for line in
        ["a: data [county, year] =", "b: random [county] =", "c: data [district] =", "d: data [] ="]
    {
        assert!(text.contains(line), "{line} in {text}");
    }
}

#[test]
fn a_distribution_splits_its_dimensions_into_batch_and_event() {
    let text = Example::new(
        "likelihood { yield ~ gp(f[county, year], geo, 1, 1, nugget = 1, each = year) };
         priors { f[county, year] ~ gp(u[county], geo, 1, 1); u[county] ~ normal(0, 1); ordered b[1..3] ~ normal(0, 1) }",
    )
    .explain(Pass::Typed);
    for line in [
        "f: parameter, batch [year], event [county] ~",
        "u: parameter, batch [county], event [] ~",
        "b[2]: parameter, batch [], event [3 ordered] ~",
        "yield: observed, batch [year], event [county] ~",
    ] {
        assert!(text.contains(line), "{line} in {text}");
    }
}

#[test]
fn what_cannot_be_broadcast_is_refused_before_any_graph_is_built() {
    for prior in [
        "p[district] ~ normal(lon, 1)",
        "p[year] ~ gp(0, geo, 1, 1)",
        "p[county] ~ gp(year, geo, 1, 1)",
        "p[county] ~ gp(0, geo, 1, 1, nugget = year)",
        "p[county] ~ gp(0, geo, 1, lon)",
        "p ~ normal(fitted_sill(variogram(rain, geo)), 1)",
        "p[year] ~ normal(mean(lon, by = year), 1)",
    ] {
        let fault = Example::new(&format!("priors {{ {prior} }}")).typed().err().unwrap();
        assert!(fault.message().starts_with("mismatched dimensions"), "{prior}");
    }
}
