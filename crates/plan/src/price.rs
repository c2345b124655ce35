//! The harvest price, and a revenue plan's mean payment over it at a given yield.
//!
//! The price over the projected one is `h = min(cap, mean * exp(v z - v^2 / 2))`, with `z` standard
//! normal: RMA's method for farm policies (A Comprehensive Review of the RMA APH and COMBO Rating
//! Methodology, pp. 95-97). A Gaussian copula joins `z` to the yield, so at a given yield `h` is
//! still lognormal. The payment is piecewise linear in `h`, and its mean is a sum of the
//! lognormal's partial moments.

use crate::contract::{Contract, require, require_positive};
use crate::definition::Basis;
use phcdsl_diagnostic::Result;
use phcdsl_math::phi;

/// Stands in for 0, so that a certain price needs no formulas of its own.
const MIN_SD: f64 = 1e-12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PriceRisk {
    pub volatility: f64,
    /// Of `z` with the normal score of a county's yield.
    pub correlation: f64,
    /// The mean harvest price before the cap, over the projected price.
    pub mean: f64,
}

impl PriceRisk {
    /// For plans that insure only yield.
    pub const NONE: PriceRisk = PriceRisk { volatility: 0.0, correlation: 0.0, mean: 1.0 };

    pub fn new(volatility: f64, correlation: f64, mean: f64) -> Result<PriceRisk> {
        let hint = "it is RMA's volatility factor, from 0 to 1: write 0.2 for 20%";
        require("the volatility", Some(volatility), |v| (0.0..=1.0).contains(&v), hint)?;
        let hint = "it is from -1 to 1, and mostly negative: short crops raise the price";
        require("the correlation", Some(correlation), |r| (-1.0..=1.0).contains(&r), hint)?;
        require_positive("the mean price", Some(mean))?;
        Ok(PriceRisk { volatility, correlation, mean })
    }

    /// `h` at `z`, before any cap.
    pub fn ratio(&self, z: f64) -> f64 {
        self.mean * (self.volatility * (z - 0.5 * self.volatility)).exp()
    }

    /// The distribution of `h`, before any cap, where the yield has this normal score.
    pub fn given(&self, score: f64) -> Lognormal {
        let sd = self.volatility * (1.0 - self.correlation.powi(2)).sqrt();
        Lognormal { median: self.ratio(self.correlation * score), sd: sd.max(MIN_SD) }
    }

    /// The mean of `Contract::loss_cost` for a revenue plan, at a yield with this normal score.
    pub fn loss_cost(&self, contract: &Contract, yield_ratio: f64, score: f64) -> f64 {
        let (price, cap) = (self.given(score), contract.plan.price_cap());
        // The whole protection is paid at a yield of 0, and no more below it.
        let x = yield_ratio.max(0.0);
        let turn = if contract.plan.basis == Basis::Revenue { 1.0 } else { cap };
        let (at_turn, at_cap) = (price.below(turn), price.below(cap));
        // The mean of max(0, level * uplift - x * h).
        let shortfall = |level: f64| {
            if level == 0.0 {
                return 0.0;
            }
            let (chance, mean) = if level < x * turn { price.below(level / x) } else { at_turn };
            let low = level * chance - x * mean;
            let rising = (level - x).max(0.0) * (at_cap.1 - at_turn.1);
            let capped = match 1.0 - at_cap.0 {
                0.0 => 0.0,
                chance => chance * (level * contract.uplift(cap) - x * cap).max(0.0),
            };
            low + rising + capped
        };
        let band = shortfall(contract.top) - shortfall(contract.bottom);
        (band / (contract.top - contract.bottom)).max(0.0)
    }
}

pub struct Lognormal {
    median: f64,
    /// Of the logarithm.
    sd: f64,
}

impl Lognormal {
    /// `P(h <= limit)` and `E[h; h <= limit]`.
    pub fn below(&self, limit: f64) -> (f64, f64) {
        let d = ((limit / self.median).ln() / self.sd).clamp(-40.0, 40.0);
        (phi(d), self.median * (0.5 * self.sd * self.sd).exp() * phi(d - self.sd))
    }
}
