//! The price of an area-yield contract, and what it pays.
//!
//! The fair premium is `E[max(0, coverage * E[y] - y)]`. It is given over the guarantee, as in Park,
//! Brorsen and Harri (2020), and over the expected yield, as in Park, Harri and Coble (2022). The
//! Group Risk Plan's payment is equation 2.11 of Awondo and others (2012), with its sign corrected.

use crate::Forecast;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Premium {
    pub expected_yield: f64,
    pub guarantee: f64,
    pub expected_indemnity: f64,
    /// Per unit of liability. Both rates are NaN unless the expected yield is positive.
    pub rate: f64,
    /// Per unit of expected yield.
    pub rate_on_expected: f64,
}

impl Premium {
    pub(crate) fn new(expected_yield: f64, coverage: f64, price: impl Fn(f64) -> f64) -> Premium {
        let guarantee = coverage * expected_yield;
        let expected_indemnity = price(guarantee);
        let per = |unit: f64| if unit > 0.0 { expected_indemnity / unit } else { f64::NAN };
        let (rate, rate_on_expected) = (per(guarantee), per(expected_yield));
        Premium { expected_yield, guarantee, expected_indemnity, rate, rate_on_expected }
    }
}

pub fn premium(forecast: &dyn Forecast, coverage: f64) -> Premium {
    Premium::new(forecast.mean(), coverage, |guarantee| forecast.shortfall(guarantee))
}

/// The Group Risk Plan's payment, in units of yield: the share by which the observed yield falls
/// short of its trigger, times the protection bought.
pub fn group_risk_payment(expected: f64, observed: f64, coverage: f64, scale: f64) -> f64 {
    let trigger = coverage * expected;
    if observed >= trigger { 0.0 } else { (trigger - observed) / trigger * expected * scale }
}
