//! Posteriors with several modes, and priors that the data contradict.

use crate::models::find;
use crate::support::{Scratch, read_rows, shared};

/// `y` is near 4, so `x` is near 2 or -2, and its prior alone says which.
fn two_roots(prior_mean: f64) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("y.csv", "y\n4.1\n3.9\n4.0\n");
    let model = format!(
        "model roots
         data {{ table d from \"y.csv\" {{ y: real }} }}
         likelihood {{ y ~ normal(x^2, 0.1) }}
         priors {{ x ~ normal({prior_mean}, 1) }}"
    );
    scratch.write("m.phc", model);
    scratch
}

#[test]
fn modes_that_share_the_mass_are_named_and_fail_the_verdict() {
    let scratch = two_roots(0.25);
    let output = scratch.output("sample m.phc --draws 300 --out run");
    assert!(String::from_utf8_lossy(&output.stdout).contains("Not converged"));
    // The priors' ratio at the two roots is exp(4 * 0.25), so they hold 73% and 27%.
    let named = "`x` near 2.00 (about 73% of the mass) and near -2.00 (about 27% of the mass)";
    assert!(String::from_utf8_lossy(&output.stderr).contains(named));
    assert!(scratch.remarks("predict run").contains(named));
}

#[test]
fn a_small_mode_is_named_without_a_chain_and_a_negligible_one_is_not() {
    // exp(-4) is 2%, and exp(-12) is nothing.
    for (prior_mean, is_named) in [(-1.0, true), (-3.0, false)] {
        let scratch = two_roots(prior_mean);
        let remarks = scratch.remarks("sample m.phc --out run");
        assert_eq!(remarks.contains("only one of them"), is_named, "{remarks}");
        assert!((scratch.csv("summary run")[0].number("mean") + 2.0).abs() < 0.01);
        assert!(scratch.run("summary run").contains("Converged"));
    }
}

/// The posterior mean of a knot, by least squares at each point of a grid. The other priors are
/// taken as flat, which they nearly are.
fn knot_by_quadrature(rows: &[(f64, f64)], (first, last): (f64, f64)) -> f64 {
    let log_evidence = |knot: f64| {
        let column =
            |row: usize, at: usize| [1.0, rows[row].0 - 1985.0, (rows[row].0 - knot).max(0.0)][at];
        let x = nalgebra::DMatrix::from_fn(rows.len(), 3, column);
        let y = nalgebra::DVector::from_iterator(rows.len(), rows.iter().map(|row| row.1));
        // A knot before the first year makes the bend a second slope, which only its prior tells apart.
        let mut products = x.transpose() * &x;
        products[(2, 2)] += 1.0;
        let factor = products.cholesky().unwrap();
        let squares = (&y - &x * factor.solve(&(x.transpose() * &y))).norm_squared();
        -0.5 * ((rows.len() - 3) as f64 * squares.ln() + factor.determinant().ln())
    };
    // A knot against its bound can have an sd of 0.02 years.
    let grid = (0..8000).map(|at| first + (last - first) * (f64::from(at) + 0.5) / 8000.0);
    let grid: Vec<(f64, f64)> = grid.map(|knot| (knot, log_evidence(knot))).collect();
    let top = grid.iter().map(|point| point.1).fold(f64::MIN, f64::max);
    let total = |of: fn(f64) -> f64| {
        grid.iter().map(|(knot, log)| of(*knot) * (log - top).exp()).sum::<f64>()
    };
    total(|knot| knot) / total(|_| 1.0)
}

#[test]
fn a_late_knot_is_found_with_and_without_county_effects() {
    // A mild bend in 1975 makes a wide local optimum, and a sharp one in 2008 holds the mass.
    let value = |county: i32, year: i32| {
        let bends = -0.5 * f64::from((year - 1975).max(0)) + 5.0 * f64::from((year - 2008).max(0));
        let noise = 6.0 * f64::from(county * 131 + year * year).sin();
        100.0 + 2.0 * f64::from(year - 1985) + bends + noise
    };
    let cells: Vec<(i32, i32)> =
        (0..8).flat_map(|county| (1955..2018).map(move |year| (county, year))).collect();
    let lines =
        cells.iter().map(|&(county, year)| format!("c{county},{year},{}\n", value(county, year)));
    let rows: Vec<_> =
        cells.iter().map(|&(county, year)| (f64::from(year), value(county, year))).collect();
    let scratch = Scratch::with_case("bent_trend");
    scratch.write("y.csv", format!("county,year,yield\n{}", lines.collect::<String>()));
    let pooled = std::fs::read_to_string(scratch.path("model.phc")).unwrap();
    let effects = "priors {\n  u[county] ~ normal(0, tau)\n  tau ~ lognormal(0, 0.5)";
    scratch.write(
        "effects.phc",
        pooled.replace("normal(a +", "normal(u[county] + a +").replace("priors {", effects),
    );
    let expected = knot_by_quadrature(&rows, (1960.0, 2012.0));
    for model in ["model", "effects"] {
        let summary = scratch.csv(&format!("sample {model}.phc --data y.csv --out {model}"));
        let knot = find(&summary, "parameter", "knot");
        assert!(
            (knot.number("mean") - expected).abs() < 0.2 * knot.number("sd"),
            "{model} {expected}"
        );
    }
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn real_knots_are_where_quadrature_puts_them() {
    let (scratch, corn) =
        (Scratch::with_case("bent_trend"), read_rows(shared().join("data/corn.csv")));
    for state in ["19", "17", "31", "48"] {
        let own = corn.iter().filter(|row| row.text("county").starts_with(state));
        let rows = own.map(|row| (row.number("year"), row.number("yield")));
        let rows: Vec<_> = rows.filter(|row| (1955.0..=2017.0).contains(&row.0)).collect();
        let data = format!("--data $SHARED/data/corn.csv --state {state} --years 1955..2017");
        let summary = scratch.csv(&format!("sample model.phc {data} --out {state}"));
        let (knot, expected) =
            (find(&summary, "parameter", "knot"), knot_by_quadrature(&rows, (1960.0, 2012.0)));
        assert!(
            (knot.number("mean") - expected).abs() < 0.2 * knot.number("sd"),
            "{state} {expected}"
        );
    }
    // By quadrature in NumPy, with the priors, on knots 0.002 years apart.
    assert!((scratch.csv("predict 19")[0].number("mean") - 207.62).abs() < 0.2);
}

#[test]
fn priors_in_bushels_conflict_with_kilograms_and_only_then() {
    let (kilograms, bushels) = (Scratch::with_case("kilograms"), Scratch::with_case("clean"));
    let check = |model: &str| format!("check $PROJECT/models/{model}.phc --data yields.csv");
    assert!(
        kilograms
            .remarks(&check("phc_normal"))
            .contains("prior and data conflict: the data put `delta1`")
    );
    for (scratch, model) in
        [(&bushels, "phc_normal"), (&bushels, "recommended"), (&kilograms, "recommended")]
    {
        assert!(!scratch.remarks(&check(model)).contains("warning"), "{model}");
    }
}

#[test]
fn a_conflict_is_found_wherever_the_prior_stands() {
    let scratch = Scratch::with_case("kilograms");
    for (mean, priors, named) in [
        // A vague sd would take up the whole difference, and leave no parameter in a tail.
        ("a", "a ~ normal(150, 50); s ~ inv_gamma(0.1, 0.1)", "`a` near"),
        ("a[county]", "a[county] ~ normal(150, 50); s ~ inv_gamma(0.1, 0.1)", "`a` near"),
        ("a", "a ~ flat(); s ~ uniform(0, 100)", "`s` presses against"),
        ("exp(a)", "a ~ normal(5, 0.02); s ~ uniform(600, 700)", "`a` near"),
    ] {
        let model = format!(
            "model m
             data {{ table yields from \"yields.csv\" {{ county: key, year: time, yield: real }} }}
             likelihood {{ yield ~ normal({mean}, s) }}
             priors {{ {priors} }}"
        );
        scratch.write("m.phc", model);
        assert!(
            scratch.remarks("sample m.phc --draws 200 --out run --force").contains(named),
            "{priors}"
        );
        assert!(scratch.remarks("premium run").contains(named), "{priors}");
    }
}
