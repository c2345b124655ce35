//! Averages over many laws at one point. Rating spends its time here, mostly on normals, so
//! those are gathered and done together in vector instructions.

use super::{Family, Law};
use crate::math::simd::{self, Isa};
use crate::math::{normal_density, phi};

const BATCH: usize = 64;

pub fn average_cdf<'a>(laws: impl IntoIterator<Item = &'a Law<f64>>, x: f64) -> f64 {
    average(
        laws,
        x,
        Law::cdf,
        #[inline(always)]
        |z, _| phi(z),
    )
    .clamp(0.0, 1.0)
}

pub fn average_shortfall<'a>(laws: impl IntoIterator<Item = &'a Law<f64>>, guarantee: f64) -> f64 {
    average(
        laws,
        guarantee,
        Law::shortfall,
        #[inline(always)]
        |z, sd| {
            let shortfall = sd * (z * phi(z) + normal_density(z));
            if z < -38.0 { 0.0 } else { shortfall }
        },
    )
}

/// `of_normal` gives the same as `of_any`, from the standardised point and the sd.
fn average<'a>(
    laws: impl IntoIterator<Item = &'a Law<f64>>,
    x: f64,
    of_any: impl Fn(&Law<f64>, f64) -> f64,
    of_normal: impl Fn(f64, f64) -> f64,
) -> f64 {
    let mut normals =
        Normals { count: 0, weights: [0.0; BATCH], means: [0.0; BATCH], sds: [1.0; BATCH] };
    let (mut total, mut count) = (0.0, 0.0);
    let mut add = |weight: f64, law: &Law<f64>| {
        if let Law::Family(Family::Normal, args @ [mean, sd, _]) = law
            && Family::Normal.is_valid(*args)
        {
            let at = normals.count;
            (normals.weights[at], normals.means[at], normals.sds[at]) = (weight, *mean, *sd);
            normals.count += 1;
            if normals.count == BATCH {
                total += normals.drain(x, &of_normal);
            }
        } else {
            total += weight * of_any(law, x);
        }
    };
    for law in laws {
        count += 1.0;
        match law {
            Law::Mixture(parts) if law.is_valid() => {
                let sum: f64 = parts.iter().map(|(weight, _)| weight).sum();
                for (weight, part) in parts.iter().filter(|(weight, _)| *weight > 0.0) {
                    add(weight / sum, part);
                }
            }
            _ => add(1.0, law),
        }
    }
    (total + normals.drain(x, &of_normal)) / count
}

struct Normals {
    count: usize,
    weights: [f64; BATCH],
    means: [f64; BATCH],
    sds: [f64; BATCH],
}

impl Normals {
    /// The weighted sum over those gathered so far, which are then forgotten.
    fn drain(&mut self, x: f64, measure: &impl Fn(f64, f64) -> f64) -> f64 {
        let count = std::mem::take(&mut self.count);
        Isa::best().run(
            #[inline(always)]
            || {
                let mut values = self.means;
                for (value, sd) in values[..count].iter_mut().zip(&self.sds) {
                    *value = measure((x - *value) / sd, *sd);
                }
                simd::dot(&values[..count], &self.weights)
            },
        )
    }
}
