//! The public Rust interface.

mod verbs;

use phcdsl::{Data, Model, Sampling};

use crate::models::{find, small_panel};
use crate::support::project;

#[test]
fn the_library_and_the_program_give_the_same_figures() {
    let scratch = small_panel();
    let data = Data::new().file(scratch.path("yields.csv")).years(1990..=2015).set("window", 3.0);
    let model = Model::compile(project().join("models/kriging_gp.phc"), &data).unwrap();
    let fit = model.sample(&Sampling::new().chains(2).warmup(150).draws(100).seed(7)).unwrap();
    let summary = scratch.csv(
        "sample $PROJECT/models/kriging_gp.phc --data yields.csv --years 1990..2015 --set window=3 \
         --chains 2 --warmup 150 --draws 100 --seed 7 --out run",
    );
    assert_eq!(fit.estimates().len(), summary.len());
    for estimate in fit.estimates() {
        assert_eq!(estimate.mean, find(&summary, "parameter", &estimate.name).number("mean"));
    }
    assert_eq!(fit.draws("b1").unwrap().concat().len(), 200);
    scratch.write("sites.csv", "county\n19001\n19197\n");
    let printed = scratch.csv("premium run --coverage 0.8 --year 2020 --sites sites.csv");
    let premiums = fit.rate_sites(&["19001", "19197"], 0.8, Some(2020)).unwrap();
    assert_eq!(premiums.len(), 2);
    for premium in premiums {
        assert_eq!(premium.rate, find(&printed, "county", &premium.site).number("rate"));
    }
    assert!(fit.rate(90.0, None).unwrap_err().message().contains("coverage"));
    assert!(model.sample(&Sampling::new().chains(0)).unwrap_err().message().contains("chains"));
}

/// Users may come to rely on this, so losing it must stop the build.
const _: () = {
    const fn crosses_threads<T: Send + Sync + 'static>() {}
    crosses_threads::<(Model, phcdsl::Fit, phcdsl::Diagnostic)>();
};
