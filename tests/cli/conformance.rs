//! Models of other kinds than ours, against posteriordb's reference posteriors.

use crate::support::{Scratch, read_rows, shared};

/// `folder` has the table and the answers. Returns how many of the quantities they leave out.
fn assert_agrees(model: &str, folder: &str) -> usize {
    let summary = Scratch::new()
        .csv(&format!("sample {model} --out run --data $SHARED/reference/{folder}/data.csv"));
    let reference = read_rows(shared().join(format!("reference/{folder}/reference.csv")));
    assert!(!reference.is_empty());
    for expected in &reference {
        let (name, sd) = (expected.text("parameter"), expected.number("sd"));
        let found = summary.iter().find(|row| row.text("parameter") == name).expect(name);
        let distance = (found.number("mean") - expected.number("mean")).abs() / sd;
        assert!(distance <= 0.2, "the mean of {name} is {distance} sds away");
        let ratio = found.number("sd") / sd;
        assert!((ratio - 1.0).abs() <= 0.2, "the sd of {name} is {ratio} times the reference");
    }
    summary.len() - reference.len()
}

macro_rules! cases {
    ($($test:ident $case:literal)*) => {$(
        #[test]
        #[ignore = "needs PHCDSL_SHARED"]
        fn $test() {
            let model = concat!("$PROJECT/tests/conformance/", $case, ".phc");
            assert_eq!(assert_agrees(model, concat!("posteriordb/", $case)), 0);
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

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn approximate_gaussian_processes() {
    assert_agrees(
        "$PROJECT/tests/conformance/mcycle_gp.phc",
        "posteriordb-more/mcycle_gp-accel_gp",
    );
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn a_vector_of_coefficients() {
    assert_agrees("$PROJECT/tests/conformance/diamonds.phc", "posteriordb-more/diamonds-diamonds");
}

#[test]
#[ignore = "needs PHCDSL_SHARED"]
fn hidden_states() {
    assert_agrees("$PROJECT/tests/conformance/hmm_example.phc", "posteriordb-more/hmm_example");
}

/// These come with models that were written for release 1, and must run as they are.
macro_rules! release_1_cases {
    ($($test:ident $case:literal)*) => {$(
        #[test]
        #[ignore = "needs PHCDSL_SHARED"]
        fn $test() {
            let model = concat!("$SHARED/reference/posteriordb-more/", $case, "/model.phc");
            assert_agrees(model, concat!("posteriordb-more/", $case));
        }
    )*};
}

release_1_cases! {
    arma11 "arma-arma11"
    diamonds "diamonds-diamonds"
    earn_height "earnings-earn_height"
    log10earn_height "earnings-log10earn_height"
    logearn_height "earnings-logearn_height"
    logearn_height_male "earnings-logearn_height_male"
    logearn_interaction "earnings-logearn_interaction"
    logearn_interaction_z "earnings-logearn_interaction_z"
    logearn_logheight_male "earnings-logearn_logheight_male"
    kidscore_momhs "kidiq-kidscore_momhs"
    kidscore_momhsiq "kidiq-kidscore_momhsiq"
    kidscore_momiq "kidiq-kidscore_momiq"
    kidscore_interaction_c "kidiq_with_mom_work-kidscore_interaction_c"
    kidscore_interaction_c2 "kidiq_with_mom_work-kidscore_interaction_c2"
    kidscore_interaction_z "kidiq_with_mom_work-kidscore_interaction_z"
    kidscore_mom_work "kidiq_with_mom_work-kidscore_mom_work"
    logmesquite "mesquite-logmesquite"
    logmesquite_logva "mesquite-logmesquite_logva"
    logmesquite_logvas "mesquite-logmesquite_logvas"
    logmesquite_logvolume "mesquite-logmesquite_logvolume"
    mesquite "mesquite-mesquite"
    nes1972 "nes1972-nes"
    nes1976 "nes1976-nes"
    nes1980 "nes1980-nes"
    nes1984 "nes1984-nes"
    nes1988 "nes1988-nes"
    nes1992 "nes1992-nes"
    nes1996 "nes1996-nes"
    nes2000 "nes2000-nes"
    sblri "sblri-blr"
}
