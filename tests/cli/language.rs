//! The language reference is complete, and its examples run.

use crate::support::{Scratch, project};

/// The main page, and the page of each topic.
fn reference() -> String {
    let topics = crate::support::files(&project().join("docs/language")).into_values();
    let topics: String = topics.map(|page| String::from_utf8(page).unwrap()).collect();
    [include_str!("../../docs/language.md"), &topics].concat()
}

#[test]
fn every_example_is_sampled_and_rated() {
    let reference = reference();
    let examples: Vec<_> = reference.split("```phc").skip(1).collect();
    let scratch = Scratch::new();
    for example in examples {
        let model = example.split("```").next().unwrap();
        scratch.write(
            "model.phc",
            model.replace("from \"", &format!("from \"{}/", project().display())),
        );
        let years = if model.contains(": time") { "--years 2010..2017" } else { "" };
        scratch.run(&format!(
            "sample model.phc {years} --chains 1 --warmup 30 --draws 20 --out run --force"
        ));
        let premiums = scratch.csv("premium run");
        assert!(premiums.len() > 20, "{model}");
        for row in premiums {
            assert!((50.0..300.0).contains(&row.number("expected_yield")), "{model}");
            assert!((0.0..0.5).contains(&row.number("rate")), "{model}");
        }
    }
}

/// The program lists its own vocabulary when it meets a word that is like none of it.
#[test]
fn every_function_distribution_and_kernel_is_described() {
    let scratch = Scratch::new();
    let table = "data { table sites from us_counties { county: key, lon: real } }";
    let lists = [
        ("a ~ normal(qqqqqqqq(1), 1)", "the functions are ", "(", 40),
        ("a ~ qqqqqqqq(1)", "the distributions are ", "(", 19),
        ("a[county] ~ gp(0, euclidean(lon), 1, 1, kernel = q)", "choose from ", "`", 4),
    ];
    for (statement, opening, closing, least) in lists {
        scratch.write("model.phc", format!("model m\n{table}\npriors {{ {statement} }}"));
        let message = scratch.refusal("check model.phc");
        let names: Vec<_> = message.split_once(opening).expect(&message).1.split(',').collect();
        assert!(names.len() >= least, "{message}");
        for name in names {
            assert!(reference().contains(&format!("`{}{closing}", name.trim())), "{name}");
        }
    }
}

#[test]
fn check_prints_each_pass() {
    let scratch = Scratch::new();
    let check = |flags: &str| {
        scratch.run(&format!("check $PROJECT/tests/fixtures/small/spatial.phc {flags}"))
    };
    for (pass, line) in [
        ("typed", "level: parameter, batch [], event [county] ~ gp(mean = centre, space = geo,"),
        ("marginalisation", "yield: nothing is integrated out"),
        ("parameterisation", "sill, log(sill / range^1)"),
        ("prediction", "rows of yield ~ normal(mean = %"),
    ] {
        assert!(check(&format!("--pass {pass}")).contains(line), "{pass}");
    }
    assert_eq!(check("--pass density"), check("--graph"));
}
