//! R-hat and the effective sample size (Vehtari, Gelman, Simpson, Carpenter and Bürkner 2021).

use super::spectrum::lagged_products;
use phcdsl_math::simd::{Isa, dot, sum};

/// Up to this lag, dot products are cheaper than a Fourier transform that gives every lag.
const DIRECT_LAGS: usize = 128;

/// Two or more sequences of one length, each less its own mean.
pub struct Sequences<'a> {
    isa: Isa,
    centred: &'a [f64],
    length: usize,
    /// The mean of their variances.
    within: f64,
    /// The variance of all values, allowing for sequences that disagree.
    pooled: f64,
}

impl<'a> Sequences<'a> {
    /// Centres `values`, which hold one sequence after another.
    pub fn new(isa: Isa, values: &'a mut [f64], length: usize) -> Self {
        let (total, count) = (values.len() as f64, (values.len() / length) as f64);
        let mut means = Vec::with_capacity(values.len() / length);
        let squares = isa.run(
            #[inline(always)]
            || {
                for sequence in values.chunks_exact_mut(length) {
                    let mean = sum(sequence) / length as f64;
                    for value in sequence {
                        *value -= mean;
                    }
                    means.push(mean);
                }
                dot(values, values)
            },
        );
        let grand = sum(&means) / count;
        let between = means.iter().map(|mean| (mean - grand).powi(2)).sum::<f64>() / (count - 1.0);
        let (within, pooled) = (squares / (total - count), squares / total + between);
        Sequences { isa, centred: values, length, within, pooled }
    }

    pub fn rhat(&self) -> f64 {
        (self.pooled / self.within).sqrt()
    }

    /// By Geyer's initial monotone sequence. A constant counts every draw.
    pub fn ess(&self) -> f64 {
        let total = self.centred.len() as f64;
        if self.pooled == 0.0 {
            return total;
        }
        if !self.pooled.is_finite() {
            return f64::NAN;
        }
        let mut every_lag = None;
        let mut correlation = |lag: usize| {
            let product = if lag < DIRECT_LAGS {
                self.lagged_product(lag)
            } else {
                every_lag.get_or_insert_with(|| lagged_products(self.centred, self.length))[lag]
            };
            1.0 - (self.within - product / total) / self.pooled
        };
        let (mut even, mut odd, mut lag) = (1.0, correlation(1), 2);
        let (mut pairs, mut least_pair) = (0.0, f64::INFINITY);
        while lag + 2 < self.length && even + odd > 0.0 {
            least_pair = least_pair.min(even + odd);
            pairs += least_pair;
            (even, odd) = (correlation(lag), correlation(lag + 1));
            lag += 2;
        }
        // The last even lag steadies the estimate for antithetic chains.
        let last = if even > 0.0 || even + odd >= 0.0 { even } else { 0.0 };
        total / (2.0 * pairs - 1.0 + last).max(1.0 / total.log10())
    }

    fn lagged_product(&self, lag: usize) -> f64 {
        self.isa.run(
            #[inline(always)]
            || {
                let mut total = 0.0;
                for sequence in self.centred.chunks_exact(self.length) {
                    total += dot(&sequence[lag..], sequence);
                }
                total
            },
        )
    }
}
