//! Answers that regulations, agencies and guidelines have published.

use super::{assert_near, contract, contract_in, programme};
use crate::price::PriceRisk;
use crate::reinsurance::QUOTA_SHARE;
use crate::{Choices, Fund, Plan};
use phcdsl_table::counties::state;

/// 7 CFR 407.9, section 30, which rounds on the way.
#[test]
fn the_regulation_s_examples_are_paid() {
    for (name, paid) in [("arp", 27_367.0), ("arp-hpe", 15_741.0), ("ayp", 24_015.0)] {
        let choices = Choices { coverages: vec![0.75], scale: Some(1.1), ..Choices::default() };
        let contract = contract_in(2014, name, choices);
        let an_acre =
            contract.protection(141.4, 4.0) * contract.loss_cost(75.0 / 141.4, 4.57 / 4.0);
        assert_near(100.0 * an_acre, paid, 0.002);
    }
}

/// The review prints 8.5% for the second, where its formula gives 8.4%.
#[test]
fn harvest_prices_have_the_chances_of_rma_s_review() {
    for (projected, volatility, harvest, chance) in
        [(6.01, 0.29, 6.32, 0.625), (4.62, 0.19, 3.49, 0.084)]
    {
        let price = PriceRisk::new(volatility, 0.0, 1.0).unwrap().given(0.0);
        let ours = price.below(harvest / projected).0;
        assert!((ours - chance).abs() < 5e-4, "{ours}");
    }
}

#[test]
fn pmfby_has_the_guidelines_thresholds() {
    let yields = [9000.0, 4500.0, 3750.0, 2000.0, 4250.0, 1800.0, 4300.0, 1750.0, 9000.0];
    let history: Vec<(i32, f64)> = (2009..).zip(yields).collect();
    let rule = Plan::find("pmfby").unwrap().expected_rule().unwrap();
    assert_eq!(rule.expected_yield(&history, 2017), Some(3760.0));
    assert_eq!(rule.expected_yield(&history, 2013), None);
    for (top, threshold) in [(0.9, 3384.0), (0.8, 3008.0), (0.7, 2632.0)] {
        let factor = |value: f64| contract("pmfby", top, 0.0).payment_factor(value / 3760.0, 1.0);
        assert!(factor(threshold) < 1e-12);
        assert_near(factor(threshold / 2.0), 0.5, 1e-12);
    }
}

#[test]
fn reinsurance_leaves_what_rma_reports() {
    for (postal, fund, loss_ratio, gain) in [
        ("IL", Fund::Commercial, 4.540695, -0.894070),
        ("AZ", Fund::Commercial, 0.205726, 0.415964),
        ("CA", Fund::AssignedRisk, 2.595808, -0.092874),
    ] {
        let ours = fund.net_gain(state(postal).unwrap(), loss_ratio);
        assert!((ours - gain).abs() < 1e-6, "{postal}: {ours}");
    }
    let iowa = state("IA").unwrap();
    assert_eq!(Fund::Commercial.net_gain(iowa, 5.0), Fund::Commercial.net_gain(iowa, 50.0));
    // Illinois in 2012, when insurers retained all of the Commercial Fund that they could.
    assert_near(1.0 - QUOTA_SHARE, 686_543_906.0 / 734_271_557.0, 1e-6);
    let assigned = Fund::AssignedRisk.retention(1.0) * (1.0 - QUOTA_SHARE);
    assert_near(assigned, 7_211_968.0 / 38_566_672.0, 1e-4);
}

#[test]
#[ignore = "reads PHCDSL_SHARED"]
fn arc_co_pays_what_fsa_paid() {
    let contracts =
        [2019, 2020, 2021, 2022, 2023].map(|year| contract_in(year, "arc-co", Choices::default()));
    let mut settled = 0;
    for row in programme("fsa_arc_co.csv") {
        let names =
            ["benchmark_yield", "benchmark_price", "actual_yield", "national_price", "payment"];
        let [Ok(expected), Ok(price), Ok(actual), Ok(national), Ok(paid)] =
            names.map(|name| row[name].parse::<f64>())
        else {
            continue;
        };
        let contract = &contracts[row["year"].parse::<usize>().unwrap() - 2019];
        let ours = contract.protection(expected, price)
            * contract.loss_cost(actual / expected, national / price);
        assert!((ours - paid).abs() <= 0.02, "{ours} for {row:?}");
        settled += 1;
    }
    assert_eq!(settled, 54_114);
}

#[test]
#[ignore = "reads PHCDSL_SHARED"]
fn subsidies_are_those_that_rma_publishes() {
    let (plans, mut compared) = (Plan::shipped(), 0);
    for row in programme("rma_subsidy.csv").iter().filter(|row| row["category"] == "A") {
        let name = row["plan"].replace("STAX-RP", "stax");
        let Some(plan) = plans.iter().find(|plan| plan.is_called(&name)) else { continue };
        let ours = plan.terms(row["year"].parse().ok()).subsidy(row["coverage"].parse().unwrap());
        assert_eq!(ours, row["subsidy"].parse().ok(), "{row:?}");
        compared += 1;
    }
    assert!(compared > 600, "{compared}");
}
