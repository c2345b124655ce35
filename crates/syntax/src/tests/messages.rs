use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{SHIPPED, in_block, parse};
use crate::{MAX_ERRORS, decode, format};

fn errors(models: impl IntoIterator<Item = String>) -> String {
    let each = models.into_iter().map(|text| parse(&text).expect_err(&text).to_string());
    each.collect::<Vec<_>>().join("\n\n----\n")
}

#[test]
fn slips_in_a_statement() {
    let slips = [
        "x <- 1",
        "x = t ** 2",
        "x = t²",
        "x = 2 t",
        "x = 2(a + b)",
        "y ~ normal(0 1)",
        "y ~ normal(0, 1\n  z = 2",
        "x = a[county)",
        "x = a)",
        "x = a − b",
        "// note",
        "x = a < b < c",
        "x = 1e999",
        "x = 0,5",
        "x = a +",
        "x = a +\n  y = 2",
        "x = b[1:4]",
        "x = b[1.5]",
        "x = f(kernel = \"matern\")",
        "y / 100 ~ beta(a, b)",
        "a, b = 1",
        "log(y) = 1",
        "real x",
        "for (i in 1:3) { x = 1 }",
    ];
    insta::assert_snapshot!(errors(slips.map(in_block)));
}

#[test]
fn slips_in_a_table() {
    let slips = [
        "table y from “y.csv” { a: key }",
        "table y from \"y.csv {\n    a: key\n  }",
        "table y from y.csv { a: key }",
        "tabel y from z { a: key }",
        "table y from z { a: rael, b: text }",
        "table y from z { a: real complete }",
        "table y from z { a: key b: int }",
        "table y from z { not: key }",
        "table y from z {\n    a: key\n  t = 1",
    ];
    insta::assert_snapshot!(errors(slips.map(in_block)));
}

#[test]
fn slips_in_the_outline() {
    let slips = [
        "",
        "data { x = 1 }",
        "model my-model",
        "model m\nprior { x ~ f() }",
        "model m\nx = 1",
        "model m\ndata {\n  x = 1\npriors { y ~ }",
        "model m\ndata { }\n}",
    ];
    insta::assert_snapshot!(errors(slips.map(String::from)));
}

#[test]
fn errors_are_capped() {
    let shown = errors([in_block(&"x <- 1\n".repeat(50))]);
    assert_eq!(shown.matches("error:").count(), MAX_ERRORS);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000,
        rng_seed: RngSeed::Fixed(1),
        ..Default::default()
    })]

    #[test]
    fn a_damaged_model_is_read_or_refused_with_a_hint(
        edits in prop::collection::vec((0..SHIPPED.len(), 0..30usize, "[ -~\n\r\t\0é玉“]{0,4}"), 1..6),
        stray in prop::option::of(any::<(prop::sample::Index, u8)>()),
    ) {
        let mut bytes = SHIPPED.as_bytes().to_vec();
        for (at, length, text) in edits {
            bytes.splice(at.min(bytes.len())..(at + length).min(bytes.len()), text.bytes());
        }
        if let Some((at, byte)) = stray {
            bytes.insert(at.index(bytes.len()), byte);
        }
        if let Err(fault) = decode("m", &bytes).and_then(|source| format(&source)) {
            prop_assert!(fault.to_string().contains("\nhint: "));
        }
    }
}
