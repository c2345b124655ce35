//! Ten models of other kinds than ours, against posteriordb's reference posteriors.

use crate::support::{Scratch, read_rows, shared};

fn assert_agrees(case: &str) {
    let summary = Scratch::new().csv(&format!(
        "sample $PROJECT/tests/conformance/{case}.phc --out run \
         --data $SHARED/reference/posteriordb/{case}/data.csv"
    ));
    let reference = read_rows(shared().join(format!("reference/posteriordb/{case}/reference.csv")));
    assert_eq!(summary.len(), reference.len());
    for expected in reference {
        let (name, sd) = (expected.text("parameter"), expected.number("sd"));
        let found = summary.iter().find(|row| row.text("parameter") == name).expect(name);
        let distance = (found.number("mean") - expected.number("mean")).abs() / sd;
        assert!(distance <= 0.2, "the mean of {name} is {distance} sds away");
        let ratio = found.number("sd") / sd;
        assert!((ratio - 1.0).abs() <= 0.2, "the sd of {name} is {ratio} times the reference");
    }
}

macro_rules! cases {
    ($($test:ident $case:literal)*) => {$(
        #[test]
        #[ignore = "needs PHCDSL_SHARED"]
        fn $test() {
            assert_agrees($case);
        }
    )*};
}

cases! {
    autoregression "arK"
    hierarchical_means "eight_schools"
    garch "garch11"
    latent_curve "gp_pois_regr"
    integrated_curve "gp_regr"
    interaction "kidiq_interaction"
    collinear_trend "kilpisjarvi"
    ordered_mixture "low_dim_gauss_mix"
    flat_priors "mesquite_logvash"
    correlated_predictors "sblrc"
}
