//! Fair rates, against NumPy's quadrature and against simulation.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::{assert_near, contract, contract_in};
use crate::Choices;
use crate::contract::Contract;
use crate::payoff::Pricer;
use crate::price::PriceRisk;
use phcdsl_dist::{Dist, Family};
use phcdsl_math::random::stream;
use phcdsl_math::{phi, phi_inverse};
use phcdsl_posterior::Predictive;
use phcdsl_rating::{Case, Empirical, Forecast, Record};

fn forecast<const N: usize>(family: Family, arguments: [f64; N]) -> Predictive {
    Predictive { dists: vec![Dist::of(family, arguments)], shift: 0.0, scale: 1.0, dropped: 0.0 }
}

fn rate(forecast: &dyn Forecast, contract: &Contract, expected: f64, risk: &PriceRisk) -> f64 {
    Pricer::new(forecast).rate(contract, expected, risk)
}

/// For Normal(200, 25) and a volatility of 0.2, at these expected yields and correlations.
const SETTINGS: [(f64, f64); 3] = [(200.0, 0.0), (200.0, -0.5), (190.0, -0.5)];
const FAIR_RATES: [(&str, f64, f64, [f64; 3]); 7] = [
    ("ayp", 0.9, 0.18, [0.02087, 0.02087, 0.01112]),
    ("arp-hpe", 0.9, 0.18, [0.06714, 0.04347, 0.02737]),
    ("arp", 0.9, 0.18, [0.07562, 0.06178, 0.03809]),
    ("sco-yp", 0.86, 0.75, [0.06529, 0.06529, 0.03366]),
    ("sco-rp", 0.86, 0.75, [0.24040, 0.20645, 0.12461]),
    ("eco-yp", 0.95, 0.86, [0.22846, 0.22846, 0.13553]),
    ("eco-rp", 0.95, 0.86, [0.46662, 0.50472, 0.35424]),
];

#[test]
fn fair_rates_are_those_of_numpy_for_a_forecast_and_for_its_saved_record() {
    let normal = forecast(Family::Normal, [200.0, 25.0]);
    let case = Case { method: "m".into(), omission: 0.0, county: "c".into(), year: 2024 };
    let record = Record::new(case, &normal, 200.0, &[]);
    for (name, top, bottom, rates) in FAIR_RATES {
        for ((expected, correlation), fair) in SETTINGS.into_iter().zip(rates) {
            let (contract, risk) =
                (contract(name, top, bottom), PriceRisk::new(0.2, correlation, 1.0).unwrap());
            assert_near(rate(&normal, &contract, expected, &risk), fair, 0.001);
            assert_near(Pricer::new(&record).rate(&contract, expected, &risk), fair, 0.005);
        }
    }
}

/// The payment itself, averaged over a grid of the yield's and the price's own normal quantiles.
fn by_brute_force(
    forecast: &dyn Forecast,
    contract: &Contract,
    expected: f64,
    risk: &PriceRisk,
) -> f64 {
    const STEPS: usize = 600;
    let node = |step: usize| {
        let edge = |step: usize| 12.0 * step as f64 / STEPS as f64 - 6.0;
        (edge(step).midpoint(edge(step + 1)), phi(edge(step + 1)) - phi(edge(step)))
    };
    let nodes: Vec<(f64, f64)> = (0..STEPS).map(node).collect();
    let at_yield = |&(score, weight): &(f64, f64)| {
        let ratio = forecast.quantile(phi(score)) / expected;
        let z = |own: f64| risk.correlation * score + (1.0 - risk.correlation.powi(2)).sqrt() * own;
        weight
            * nodes
                .iter()
                .map(|&(own, weight)| weight * contract.loss_cost(ratio, risk.ratio(z(own))))
                .sum::<f64>()
    };
    nodes.iter().map(at_yield).sum()
}

#[test]
fn other_shapes_and_extreme_prices_agree_with_brute_force() {
    let mut rng = stream(1, 0);
    let few = (0..25).map(|_| 200.0 - 25.0 * rng.sample::<f64, _>(StandardNormal).abs().powf(1.5));
    let forecasts: [Box<dyn Forecast>; 4] = [
        Box::new(forecast(Family::SkewNormal, [220.0, 40.0, -4.0])),
        // One yield in seven is negative.
        Box::new(forecast(Family::Normal, [160.0, 150.0])),
        Box::new(Empirical::new(few.collect())),
        Box::new(Empirical::new(vec![170.0])),
    ];
    let cases = [
        (contract("arp", 0.7, 0.18), PriceRisk::new(0.15, -0.4, 1.0)),
        (contract("eco-rp", 0.95, 0.86), PriceRisk::new(0.6, -0.9, 1.0)),
        (contract("sco-hpe", 0.86, 0.7), PriceRisk::new(0.6, 0.5, 1.0)),
        (contract("arc-co", 0.86, 0.76), PriceRisk::new(0.2, -0.3, 0.9)),
    ];
    for forecast in &forecasts {
        for (contract, risk) in &cases {
            let risk = risk.as_ref().unwrap();
            let brute = by_brute_force(&**forecast, contract, 190.0, risk);
            assert_near(rate(&**forecast, contract, 190.0, risk), brute, 0.01);
        }
    }
}

#[test]
fn a_certain_price_makes_a_revenue_plan_a_yield_plan() {
    let normal = forecast(Family::Normal, [200.0, 25.0]);
    for name in ["eco-rp", "eco-hpe"] {
        assert_near(
            rate(&normal, &contract(name, 0.95, 0.86), 200.0, &PriceRisk::NONE),
            0.22846,
            0.001,
        );
    }
}

#[test]
fn the_sensitivity_to_the_expected_yield_is_the_rate_s_slope() {
    let normal: &dyn Forecast = &forecast(Family::Normal, [200.0, 25.0]);
    let (contract, risk) = (contract("arp", 0.9, 0.18), PriceRisk::new(0.2, 0.0, 1.0).unwrap());
    let mut pricer = Pricer::new(normal);
    let curve = pricer.curve(&contract, 200.0, &risk);
    let slope = rate(normal, &contract, 200.5, &risk) - rate(normal, &contract, 199.5, &risk);
    assert_near(pricer.payoffs(&[(curve, 200.0)]).payoffs[0].mean_sensitivity, slope, 0.02);
}

#[test]
fn the_harvest_price_counts_up_to_twice_the_projected_one() {
    assert_near(contract("arp", 0.9, 0.18).loss_cost(0.54, 3.0), 2.0 * 0.5, 1e-12);
    assert_near(contract("arp-hpe", 0.9, 0.18).loss_cost(0.27, 3.0), 0.5, 1e-12);
    assert_eq!(contract("arc-co", 0.86, 0.76).loss_cost(0.3, 3.0), 0.0);
    assert_near(
        PriceRisk::new(0.29, 0.0, 1.0).unwrap().ratio(phi_inverse(0.625)),
        6.32 / 6.01,
        1e-3,
    );
}

#[test]
fn the_bill_adds_the_load_and_takes_off_the_subsidy() {
    let choices =
        Choices { coverages: vec![0.95], approved_yield: Some(220.0), ..Choices::default() };
    let eco = contract_in(2026, "eco-rp", choices);
    let protection = eco.protection(200.0, 5.0);
    assert_near(protection, 99.0, 1e-12);
    let bill = eco.bill(0.44, protection);
    assert_near(bill.loaded_rate, 0.5, 1e-12);
    assert_near(bill.total_premium, 49.5, 1e-12);
    assert_near(bill.farmer_premium.unwrap(), 9.9, 1e-12);
    assert_eq!(contract("arc-co", 0.86, 0.76).bill(0.3, 80.0).farmer_premium, Some(0.0));
    assert_eq!(contract("ayp", 0.72, 0.18).bill(0.01, 800.0).farmer_premium, None);
}
