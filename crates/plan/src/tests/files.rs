//! Plan files, and the terms that follow from them.

use super::contract_in;
use crate::{Choices, Plan, Remarks};
use phcdsl_diagnostic::Source;

#[test]
fn terms_follow_the_year() {
    let band = |year, name, floors: &[f64], coverages: &[f64]| {
        let choices =
            Choices { floors: floors.into(), coverages: coverages.into(), ..Choices::default() };
        let contract = contract_in(year, name, choices);
        (contract.top, contract.bottom)
    };
    assert_eq!(band(2026, "sco-rp", &[0.75], &[]), (0.86, 0.75));
    assert_eq!(band(2027, "sco-rp", &[0.75], &[]), (0.9, 0.75));
    assert_eq!(band(2001, "eco-yp", &[], &[0.9]), (0.9, 0.86));
    assert_eq!(band(2027, "eco-yp", &[], &[]), (0.95, 0.9));
    assert_eq!(band(2024, "arc-co", &[], &[]), (0.86, 0.76));
    assert_eq!(band(2025, "arc-co", &[], &[]), (0.9, 0.78));
}

#[test]
fn terms_out_of_range_are_refused() {
    let refusal = |name: &str, year, choices: Choices| {
        let plans = Plan::find_all(&[name.into()]).unwrap();
        choices.contracts(&plans, Some(year), &mut Remarks::default()).unwrap_err().to_string()
    };
    let levels = |coverages: &[f64], floors: &[f64]| Choices {
        coverages: coverages.into(),
        floors: floors.into(),
        ..Choices::default()
    };
    for (message, part) in [
        (refusal("ayp", 2024, levels(&[0.9, 0.95], &[])), "its coverage is 0.7 to 0.9"),
        (refusal("eco-rp", 2027, levels(&[0.9], &[])), "has no coverage of 0.9 in 2027"),
        (refusal("eco-rp", 2024, levels(&[0.92], &[])), "0.9 or 0.95"),
        (refusal("sco-yp", 2024, levels(&[0.75], &[])), "0.75 can be its floor"),
        (refusal("stax", 2024, levels(&[], &[0.65])), "its floor is 0.7 to 0.85"),
        (refusal("stax", 2024, levels(&[0.75], &[0.8])), "the floor must be below the coverage"),
        (refusal("arp", 2024, Choices { scale: Some(1.3), ..Choices::default() }), "0.8 to 1.2"),
        (
            refusal("arp", 2024, Choices { load: Some(f64::NAN), ..Choices::default() }),
            "the load cannot be NaN",
        ),
        (refusal("all", 2024, levels(&[], &[0.3])), "no plan has a floor of 0.3"),
    ] {
        assert!(message.contains(part), "{message}");
    }
}

#[test]
fn a_faulty_file_is_refused_at_its_line() {
    const GOOD: &str = "format = 1\nname = 'x'\nbasis = 'yield'\nprotection = 'band'\n\n[[terms]]\nfrom = 2000\ncoverage = 0.9\n";
    let parse = |text: String| Plan::parse(&Source { name: "x.toml".into(), text });
    assert_eq!(parse(GOOD.into()).unwrap().terms(None).floor.defaults(), [0.0]);
    for (from, to, line, part) in [
        ("format = 1", "format = 2\nnovel = 1", 1, "format 1 only"),
        ("'yield'", "'margin'", 3, "expected one of `yield`"),
        ("coverage", "covrage", 8, "unknown field `covrage`"),
        ("0.9", "'high'", 8, "expected a number, a list"),
        ("0.9", "90", 6, "`coverage` cannot be 90"),
        ("0.9", "nan", 6, "`coverage` cannot be NaN"),
        ("0.9", "[]", 6, "needs a level"),
        ("0.9", "{ min = 0.5, max = 0.8, default = 0.9 }", 6, "must lie from min to max"),
        ("0.9", "0.9\nfloor = 0.9", 6, "not above the floor"),
        ("0.9", "0.9\nsubsidy = [[0.9, 55]]", 6, "`subsidy` cannot hold 55"),
        ("0.9", "0.9\n[[terms]]\nfrom = 1999", 9, "later than"),
        ("'band'", "'band'\nprice_cap = 0.5", 5, "1 or more"),
        ("'band'", "'band'\nexpected = { best = 8, of = 7 }", 5, "at most `of`"),
    ] {
        let message = parse(GOOD.replace(from, to)).unwrap_err().to_string();
        assert!(message.contains(part) && message.contains(&format!("x.toml:{line}")), "{message}");
    }
}
