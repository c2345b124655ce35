//! `phcdsl compare`

use crate::support::Scratch;

/// A line through ten points. Far from `x = 0` its two coefficients are almost collinear.
fn line(first_x: usize) -> Scratch {
    let scratch = Scratch::new();
    let rows: String = (0..10).map(|at| format!("{},{}\n", first_x + at, at * at % 7)).collect();
    scratch.write("rows.csv", format!("x,y\n{rows}"));
    let model = r#"model line
        data { table rows from "rows.csv" { x: real, y: real } }
        likelihood { y ~ normal(a + b * x, 2) }
        priors { a, b ~ flat() }"#;
    scratch.write("model.phc", model);
    scratch
}

#[test]
fn the_samplers_agree_and_their_runs_are_kept() {
    let scratch = line(0);
    let kept = scratch.csv("compare model.phc --out runs");
    let names: Vec<_> = kept.iter().map(|row| row.text("sampler")).collect();
    assert_eq!(names, ["mh", "hmc", "nuts"]);
    assert_eq!(kept.iter().filter(|row| row.text("sds_apart").is_empty()).count(), 1);
    for (row, in_memory) in kept.iter().zip(scratch.csv("compare model.phc")) {
        assert_eq!(row.text("converged"), "true");
        assert!(row.text("sds_apart").is_empty() || row.number("sds_apart") < 0.15);
        for column in ["evaluations", "least_ess", "worst_rhat", "sds_apart"] {
            assert_eq!(row.text(column), in_memory.text(column));
        }
        let summary = scratch.csv(&format!("summary runs/{}", row.text("sampler")));
        let least = summary.iter().map(|row| row.number("ess_bulk")).fold(f64::INFINITY, f64::min);
        assert_eq!(least, row.number("least_ess"));
    }
    assert!(scratch.refusal("compare model.phc --out runs").contains("--force"));
    assert_eq!(scratch.csv("compare model.phc --out runs --force --samplers nuts,nuts").len(), 1);
}

#[test]
fn a_sampler_that_has_not_converged_does_not_win() {
    let scratch = line(2000);
    let text = scratch.run("compare model.phc --samplers mh,nuts");
    assert!(text.contains("nuts wins") && text.contains("mh did not converge"), "{text}");
    assert!(scratch.run("compare model.phc --draws 10").contains("none wins"));
}
