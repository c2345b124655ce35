//! The Weibull distribution.

use crate::Real;
use crate::exponential::Exponential;
use crate::family::{Bound, Formulas, POSITIVE, open_unit};
use crate::incomplete::gamma_tail;
use crate::tail::Tail;
use phcdsl_math as math;
use phcdsl_math::random::Rng;

pub struct Weibull;

impl Formulas<2> for Weibull {
    const NAME: &str = "weibull";
    const ARGUMENTS: [&str; 2] = ["shape", "scale"];
    const SUPPORT: (Bound, Bound) = POSITIVE;

    fn log_density<R: Real>(x: R, [shape, scale]: [R; 2]) -> R {
        let log = x.ln();
        let log_hazard = shape * (log - scale.ln());
        (shape.ln() - log) + log_hazard - log_hazard.exp()
    }

    fn is_valid([shape, scale]: [f64; 2]) -> bool {
        shape > 0.0 && scale > 0.0
    }

    fn tail(x: f64, [shape, scale]: [f64; 2]) -> Tail {
        let log_hazard = shape * math::ln(x / scale);
        if log_hazard < -40.0 {
            return Tail { is_upper: false, factor: 1.0, exponent: log_hazard };
        }
        Exponential::tail(math::exp(log_hazard), [1.0])
    }

    fn mean([shape, scale]: [f64; 2]) -> f64 {
        scale * math::exp((1.0 + 1.0 / shape).lgamma())
    }

    fn variance(args @ [shape, _]: [f64; 2]) -> f64 {
        let excess = (1.0 + 2.0 / shape).lgamma() - 2.0 * (1.0 + 1.0 / shape).lgamma();
        Self::mean(args).square() * excess.exp_m1()
    }

    fn shortfall(guarantee: f64, args @ [shape, scale]: [f64; 2]) -> Option<f64> {
        let hazard = math::exp(shape * math::ln(guarantee / scale));
        let below = Self::mean(args) * gamma_tail(1.0 + 1.0 / shape, hazard).cdf();
        Some(-guarantee * (-hazard).exp_m1() - below)
    }

    fn quantile(p: f64, [shape, scale]: [f64; 2]) -> Option<f64> {
        Some(scale * math::exp(math::ln(-math::ln_1p(-p)) / shape))
    }

    fn draw(args: [f64; 2], rng: &mut Rng) -> f64 {
        Self::quantile(open_unit(rng), args).unwrap_or(f64::NAN)
    }
}
