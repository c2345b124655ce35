//! Input past a limit is refused within 1.5 GB of address space and 20 s of processor time.
#![cfg(target_os = "linux")]

use std::io::Write;

use crate::support::Scratch;

#[track_caller]
fn assert_refused(blocks: &str, data: impl AsRef<[u8]>, flags: &str, cause: &str) {
    let scratch = Scratch::new();
    scratch.write("model.phc", format!("model large\n{blocks}"));
    scratch.write("data.csv", data);
    let output =
        scratch.capped("ulimit -v 1500000; ulimit -t 20", &format!("check model.phc {flags}"));
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(1) && message.contains(cause),
        "{}: {message:.2000}",
        output.status
    );
    assert!(message.len() < 3000, "{message:.2000}");
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|at| line(at) + "\n").collect()
}

#[test]
fn models() {
    let refused = |statements: String, cause| {
        assert_refused(&format!("priors {{\nx0 ~ normal(0, 1)\n{statements}\n}}"), "", "", cause)
    };
    refused("# comment\n".repeat(200_000), "1 MB");
    refused(format!("y = {}1{}", "(".repeat(100_000), ")".repeat(100_000)), "64");
    refused(format!("y = 1{}", " + x0".repeat(100_000)), "1000");
    refused(lines(20_000, |at| format!("x{} = x{at} + 1", at + 1)), "more than 200 names");
    let long_sum = " + 1".repeat(900);
    refused(lines(9, |at| format!("x{} = x{}{long_sum}", 9 - at, 8 - at)), "more than 4000 deep");
    refused("b[1..4000000000] ~ flat()".into(), "at most 1000 elements");
    refused(
        lines(20_000, |at| format!("b{at}[1..1000] ~ normal(0, 1)")),
        "more than 5000 parameters",
    );
    let many_terms = |at| format!("y{at} = {at}{}", "+x0".repeat(900));
    refused(lines(300, many_terms), "too large");
}

#[test]
fn dimensions() {
    let keys = format!("a,b,y\n{}", lines(6000, |at| format!("a{at},b{at},{at}")));
    let table = r#"data { table rows from "data.csv" { a: key, b: key, y: real } }"#;
    let refused = |statement: &str, flags, cause| {
        assert_refused(&format!("{table}\nprocess {{ {statement} }}"), &keys, flags, cause)
    };
    refused("u[a, b] ~ normal(0, 1)", "", "over 20000000 values");
    refused("u[a] ~ gp(0, euclidean(y), sill = 1, range = 1)", "--gp exact", "the limit is 5000");
    let series = r#"data { table rows from "data.csv" { day: time, y: real } }
        likelihood { y ~ normal(moving_average(y, 50000), s) }
        priors { s ~ exponential(1) }"#;
    assert_refused(series, "day,y\n1,1\n2000000000,2\n", "", "over 1000000 steps");
    assert_refused(
        series,
        format!("day,y\n{}", lines(60_000, |at| format!("{at},1"))),
        "",
        "too large",
    );
}

#[test]
fn files() {
    let model = r#"data { table rows from "data.csv" { y: real } }
        likelihood { y ~ normal(m, 1) }
        priors { m ~ flat() }"#;
    assert_refused(model, format!("y\n{}", "1\n".repeat(5_000_001)), "", "rows");
    assert_refused(model, format!("y\n1\n{}", "1".repeat(2 << 20)), "", "1 MB");
    assert_refused(model, "", "--data /dev/zero", "/dev/zero");
    // A gzip file may be several, one after another.
    let gzip = |text: &str| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
        encoder.write_all(text.as_bytes()).unwrap();
        encoder.finish().unwrap()
    };
    let padding = gzip(&format!("1,{}\n", " ".repeat(500_000)));
    assert_refused(model, [gzip("y,note\n1,a\n"), padding.repeat(10_000)].concat(), "", "unpack");
}
