//! Averages over many distributions at one point. Rating spends its time here, mostly on normals and
//! truncated logistics, so those are gathered and done together in vector instructions.

use crate::cut_logistic::CutLogistic;
use crate::{Dist, Family};
use phcdsl_math::simd::{self, Isa};
use phcdsl_math::{normal_density, phi};

const BATCH: usize = 64;

pub fn average_cdf<'a>(dists: impl IntoIterator<Item = &'a Dist<f64>>, x: f64) -> f64 {
    average(
        dists,
        x,
        Dist::cdf,
        #[inline(always)]
        |z, _| phi(z),
        |(cdf, _)| cdf,
    )
    .clamp(0.0, 1.0)
}

pub fn average_shortfall<'a>(
    dists: impl IntoIterator<Item = &'a Dist<f64>>,
    guarantee: f64,
) -> f64 {
    average(
        dists,
        guarantee,
        Dist::shortfall,
        #[inline(always)]
        |z, sd| sd * standard_shortfall(z),
        |(_, shortfall)| shortfall,
    )
}

/// Pass it inside a closure: as a function item it is called through a shim, which no loop vectorises.
#[inline(always)]
fn standard_shortfall(z: f64) -> f64 {
    let shortfall = z * phi(z) + normal_density(z);
    if z < -38.0 { 0.0 } else { shortfall }
}

/// Adds to each total the weighted sum of the valid `dists`' shortfalls at its guarantee.
pub fn add_shortfalls(dists: &[(f64, Dist<f64>)], guarantees: &[f64], totals: &mut [f64]) {
    let drain = |batch: &mut Batch, totals: &mut [f64]| {
        for (total, &guarantee) in totals.iter_mut().zip(guarantees) {
            *total += batch.sum(
                guarantee,
                #[inline(always)]
                |z, sd| sd * standard_shortfall(z),
                |(_, shortfall)| shortfall,
            );
        }
        batch.clear();
    };
    let mut batch = Batch::EMPTY;
    for (weight, dist) in dists {
        for_each_part(*weight, dist, |weight, part| {
            if !batch.push(weight, part) {
                let pairs = totals.iter_mut().zip(guarantees);
                pairs.for_each(|(total, &guarantee)| *total += weight * part.shortfall(guarantee));
            } else if batch.is_full() {
                drain(&mut batch, totals);
            }
        });
    }
    drain(&mut batch, totals);
}

/// Both averages at each point. The distributions are gathered once, and the two share their work.
pub fn average_cdfs_and_shortfalls(dists: &[Dist<f64>], points: &[f64]) -> Vec<(f64, f64)> {
    fn add(totals: &mut [(f64, f64)], points: &[f64], mut at: impl FnMut(f64) -> (f64, f64)) {
        for (total, &x) in totals.iter_mut().zip(points) {
            let (cdf, shortfall) = at(x);
            *total = (total.0 + cdf, total.1 + shortfall);
        }
    }
    let (mut batch, mut totals) = (Batch::EMPTY, vec![(0.0, 0.0); points.len()]);
    for dist in dists {
        for_each_part(1.0, dist, |weight, part| {
            if !batch.push(weight, part) {
                add(&mut totals, points, |x| (weight * part.cdf(x), weight * part.shortfall(x)));
            } else if batch.is_full() {
                add(&mut totals, points, |x| batch.cdf_and_shortfall(x));
                batch.clear();
            }
        });
    }
    add(&mut totals, points, |x| batch.cdf_and_shortfall(x));
    let count = dists.len() as f64;
    let average = |(cdf, shortfall): (f64, f64)| ((cdf / count).clamp(0.0, 1.0), shortfall / count);
    totals.into_iter().map(average).collect()
}

/// Visits a mixture's parts, which share its weight, or any other distribution whole.
fn for_each_part(weight: f64, dist: &Dist<f64>, mut visit: impl FnMut(f64, &Dist<f64>)) {
    match dist {
        Dist::Mixture(parts) if dist.is_valid() => {
            let sum: f64 = parts.iter().map(|(own, _)| own).sum();
            for (own, part) in parts.iter().filter(|(own, _)| *own > 0.0) {
                visit(weight * own / sum, part);
            }
        }
        _ => visit(weight, dist),
    }
}

/// `of_normal` gives the same as `of_any`, from the standardised point and the sd, and
/// `pick` chooses it from the cdf and the shortfall.
fn average<'a>(
    dists: impl IntoIterator<Item = &'a Dist<f64>>,
    x: f64,
    of_any: impl Fn(&Dist<f64>, f64) -> f64,
    of_normal: impl Fn(f64, f64) -> f64 + Copy,
    pick: Pick,
) -> f64 {
    let (mut batch, mut total, mut count) = (Batch::EMPTY, 0.0, 0.0);
    for dist in dists {
        count += 1.0;
        for_each_part(1.0, dist, |weight, part| {
            if !batch.push(weight, part) {
                total += weight * of_any(part, x);
            } else if batch.is_full() {
                total += batch.sum(x, of_normal, pick);
                batch.clear();
            }
        });
    }
    (total + batch.sum(x, of_normal, pick)) / count
}

type Pick = fn((f64, f64)) -> f64;

struct Batch {
    normals: Normals,
    logistics: Logistics,
}

impl Batch {
    const EMPTY: Batch = Batch { normals: Normals::EMPTY, logistics: Logistics::EMPTY };

    /// Takes a distribution if it is valid, and of a kind that is gathered.
    fn push(&mut self, weight: f64, dist: &Dist<f64>) -> bool {
        self.normals.push(weight, dist) || self.logistics.push(weight, dist)
    }

    fn is_full(&self) -> bool {
        self.normals.count.max(self.logistics.count) == BATCH
    }

    fn clear(&mut self) {
        (self.normals.count, self.logistics.count, self.logistics.prepared) = (0, 0, 0);
    }

    fn cdf_and_shortfall(&mut self, x: f64) -> (f64, f64) {
        let (a, b) = (self.normals.cdf_and_shortfall(x), self.logistics.cdf_and_shortfall(x));
        (a.0 + b.0, a.1 + b.1)
    }

    fn sum(&mut self, x: f64, of_normal: impl Fn(f64, f64) -> f64, pick: Pick) -> f64 {
        self.normals.sum(x, of_normal) + pick(self.logistics.cdf_and_shortfall(x))
    }
}

struct Logistics {
    count: usize,
    weights: [f64; BATCH],
    locations: [f64; BATCH],
    scales: [f64; BATCH],
    cuts: [f64; BATCH],
    /// [`CutLogistic::lost`] serves every point, and is known for this many.
    prepared: usize,
    lost: [[f64; BATCH]; 2],
}

impl Logistics {
    const EMPTY: Logistics = Logistics {
        count: 0,
        weights: [0.0; BATCH],
        locations: [0.0; BATCH],
        scales: [0.0; BATCH],
        cuts: [0.0; BATCH],
        prepared: 0,
        lost: [[0.0; BATCH]; 2],
    };

    fn push(&mut self, weight: f64, dist: &Dist<f64>) -> bool {
        let (Some(own), at) = (CutLogistic::of(dist), self.count) else { return false };
        (self.weights[at], self.locations[at]) = (weight, own.location);
        (self.scales[at], self.cuts[at]) = (own.scale, own.cut);
        self.count += 1;
        true
    }

    #[inline(always)]
    fn at(&self, at: usize) -> CutLogistic {
        CutLogistic { location: self.locations[at], scale: self.scales[at], cut: self.cuts[at] }
    }

    /// Their weighted sums over those gathered so far.
    fn cdf_and_shortfall(&mut self, x: f64) -> (f64, f64) {
        let count = self.count.min(BATCH);
        if count == 0 {
            return (0.0, 0.0);
        }
        Isa::best().run(
            #[inline(always)]
            || {
                for at in std::mem::replace(&mut self.prepared, count)..count {
                    (self.lost[0][at], self.lost[1][at]) = self.at(at).lost();
                }
                let [mut cdfs, mut shortfalls] = self.lost;
                for (at, (cdf, shortfall)) in
                    cdfs[..count].iter_mut().zip(&mut shortfalls).enumerate()
                {
                    (*cdf, *shortfall) = self.at(at).cdf_and_shortfall((*cdf, *shortfall), x);
                }
                (
                    simd::dot(&cdfs[..count], &self.weights),
                    simd::dot(&shortfalls[..count], &self.weights),
                )
            },
        )
    }
}

struct Normals {
    count: usize,
    weights: [f64; BATCH],
    means: [f64; BATCH],
    sds: [f64; BATCH],
}

impl Normals {
    const EMPTY: Normals =
        Normals { count: 0, weights: [0.0; BATCH], means: [0.0; BATCH], sds: [1.0; BATCH] };

    /// Takes a distribution if it is a valid normal.
    fn push(&mut self, weight: f64, dist: &Dist<f64>) -> bool {
        let Dist::Family(Family::Normal, args) = dist else { return false };
        let [mean, sd] = super::family::exact(*args);
        let (at, is_valid) = (self.count, Family::Normal.is_valid(*args));
        (self.weights[at], self.means[at], self.sds[at]) = (weight, mean, sd);
        self.count += usize::from(is_valid);
        is_valid
    }

    /// Their weighted sums over those gathered so far.
    fn cdf_and_shortfall(&self, x: f64) -> (f64, f64) {
        let count = self.count;
        Isa::best().run(
            #[inline(always)]
            || {
                let (mut cdfs, mut shortfalls) = (self.means, self.sds);
                for (cdf, shortfall) in cdfs[..count].iter_mut().zip(&mut shortfalls) {
                    let z = (x - *cdf) / *shortfall;
                    (*cdf, *shortfall) = (phi(z), *shortfall * standard_shortfall(z));
                }
                (
                    simd::dot(&cdfs[..count], &self.weights),
                    simd::dot(&shortfalls[..count], &self.weights),
                )
            },
        )
    }

    /// The weighted sum over those gathered so far.
    fn sum(&self, x: f64, measure: impl Fn(f64, f64) -> f64) -> f64 {
        let count = self.count;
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
