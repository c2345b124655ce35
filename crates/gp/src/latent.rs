//! Vecchia's approximation under a nugget, applied to the latent field and not to the noisy values.
//!
//! Noisy neighbours say little of a site, so fifteen of them do not screen off the rest. Here the
//! latent field has the precision `W'W`, and the values add noise of variance `D`. Given the values,
//! the field has the precision `A = W'W + 1/D`. Its incomplete Cholesky factor `V`, on the pattern of
//! `W`, gives the determinant and preconditions conjugate gradients, after Schäfer, Katzfuss and
//! Owhadi (2021). Vectors here are in the order of the pattern's rows.

use rand::RngExt;

use crate::pattern::Pattern;
use crate::{Covariance, Partials};
use phcdsl_math::LN_SQRT_2PI;
use phcdsl_math::random::Rng;
use phcdsl_math::simd::{LANES, add_scaled, dot};

/// Of the sill, on the latent field and on the noise, so that sites may share a point and a nugget
/// may be 0.
pub(crate) const JITTER: f64 = 1e-8;

/// On the squared error of a solve in the norm of `A`, which is twice its error in log density.
const TOLERANCE: f64 = 1e-16;
const MAX_ITERATIONS: usize = 500;

/// The pattern, by rows.
pub(crate) struct Structure {
    stride: usize,
    order: Vec<u32>,
    /// Each row's earlier rows.
    neighbours: Vec<Vec<u32>>,
    /// For each row, the pairs of places in it whose product has an entry of its own, and where.
    pairs: Vec<Vec<(u8, u8, u32)>>,
}

impl Structure {
    pub fn new(pattern: &Pattern) -> Structure {
        let (stride, mut row_of) = (pattern.width * LANES, vec![0; pattern.len()]);
        pattern.order.iter().zip(0..).for_each(|(&site, row)| row_of[site as usize] = row);
        let earlier = |row: usize| {
            let members = pattern.members(row);
            members[..members.len() - 1].iter().map(|&site| row_of[site as usize]).collect()
        };
        let neighbours: Vec<Vec<u32>> = (0..pattern.len()).map(earlier).collect();
        let pairs_of = |own: &Vec<u32>| {
            let mut pairs = Vec::new();
            for (a, &later) in (0..).zip(own) {
                let entries = neighbours[later as usize].iter().chain([&later]);
                for (place, other) in (later * stride as u32..).zip(entries) {
                    pairs.extend(
                        own.iter().position(|one| one == other).map(|b| (a, b as u8, place)),
                    );
                }
            }
            pairs
        };
        let pairs = neighbours.iter().map(pairs_of).collect();
        Structure { stride, order: pattern.order.clone(), neighbours, pairs }
    }

    /// A row's neighbours, its entries at them, and its diagonal.
    fn row<'a>(&'a self, matrix: &'a [f64], row: usize) -> (&'a [u32], &'a [f64], f64) {
        let (own, entries) = (&self.neighbours[row], &matrix[row * self.stride..]);
        (own, &entries[..own.len()], entries[own.len()])
    }

    /// One element of `matrix * x`.
    fn product(&self, matrix: &[f64], row: usize, x: &[f64]) -> f64 {
        let (own, entries, diagonal) = self.row(matrix, row);
        own.iter()
            .zip(entries)
            .fold(diagonal * x[row], |sum, (&at, entry)| sum + entry * x[at as usize])
    }

    /// Adds `amount` times a row of the matrix.
    fn scatter(&self, matrix: &[f64], row: usize, amount: f64, out: &mut [f64]) {
        let (own, entries, diagonal) = self.row(matrix, row);
        own.iter().zip(entries).for_each(|(&at, entry)| out[at as usize] += amount * entry);
        out[row] += amount * diagonal;
    }

    /// Solves `matrix * x = x` for the rows from `first`, given the earlier ones.
    fn solve(&self, matrix: &[f64], first: usize, x: &mut [f64]) {
        for row in first..x.len() {
            let right = std::mem::take(&mut x[row]);
            x[row] = (right - self.product(matrix, row, x)) / self.row(matrix, row).2;
        }
    }

    fn solve_transposed(&self, matrix: &[f64], x: &mut [f64]) {
        for row in (0..x.len()).rev() {
            let solved = x[row] / self.row(matrix, row).2;
            self.scatter(matrix, row, -solved, x);
            x[row] = solved;
        }
    }
}

/// The matrices at one covariance, and scratch memory.
#[derive(Default)]
pub(crate) struct Latent {
    /// `W`, and its derivative by the log of the range.
    pub whitener: Vec<f64>,
    pub range_partials: Vec<f64>,
    noise: Vec<f64>,
    factor: Vec<f64>,
    /// What later rows add to each entry of `A` as they are eliminated.
    fill: Vec<f64>,
    /// How many rows `factor` is for; 0 if it is stale.
    factored: usize,
    solution: Vec<f64>,
    vectors: [Vec<f64>; 4],
    adjoints: [Vec<f64>; 3],
}

fn zeroed(vector: &mut Vec<f64>, len: usize) {
    vector.clear();
    vector.resize(len, 0.0);
}

impl Latent {
    /// Follows a change of the matrices, which come at unit sill.
    pub fn rescale(&mut self, structure: &Structure, covariance: Covariance) {
        let scale = covariance.sill.sqrt().recip();
        self.whitener.iter_mut().chain(&mut self.range_partials).for_each(|entry| *entry *= scale);
        let noise = |&site: &u32| covariance.nugget_at(site as usize) + JITTER * covariance.sill;
        self.noise.clear();
        self.noise.extend(structure.order.iter().map(noise));
        self.factored = 0;
    }

    /// For the first `count` rows, from the last back.
    fn factorise(&mut self, structure: &Structure, count: usize) {
        if std::mem::replace(&mut self.factored, count) == count {
            return;
        }
        let Latent { whitener, noise, factor, fill, .. } = self;
        zeroed(factor, whitener.len());
        zeroed(fill, whitener.len());
        for row in (0..count).rev() {
            let (start, own) = (row * structure.stride, structure.neighbours[row].len());
            let (w, v) = (&whitener[start..], &mut factor[start..]);
            // The exact fill is never negative on the diagonal, so the floor only rules out failure.
            v[own] = (w[own] * w[own] + fill[start + own].max(0.0) + noise[row].recip()).sqrt();
            for at in 0..own {
                v[at] = (w[own] * w[at] + fill[start + at]) / v[own];
            }
            for &(a, b, place) in &structure.pairs[row] {
                let (a, b) = (usize::from(a), usize::from(b));
                fill[place as usize] += w[a] * w[b] - v[a] * v[b];
            }
        }
    }

    /// Solves `A solution = vectors[0]` by preconditioned conjugate gradients.
    fn solve(&mut self, structure: &Structure) {
        let Latent { whitener, noise, factor, solution, vectors, .. } = self;
        let [residual, preconditioned, direction, image] = vectors;
        let (count, mut last_size) = (residual.len(), f64::INFINITY);
        zeroed(solution, count);
        zeroed(direction, count);
        for _ in 0..MAX_ITERATIONS {
            preconditioned.clone_from(residual);
            structure.solve_transposed(factor, preconditioned);
            let size = dot(preconditioned, preconditioned);
            if size < TOLERANCE {
                return;
            } else if !size.is_finite() {
                break;
            }
            structure.solve(factor, 0, preconditioned);
            let kept = size / std::mem::replace(&mut last_size, size);
            direction.iter_mut().zip(&*preconditioned).for_each(|(d, z)| *d = z + kept * *d);
            image.clear();
            image.extend(direction.iter().zip(&*noise).map(|(d, noise)| d / noise));
            for row in 0..count {
                structure.scatter(
                    whitener,
                    row,
                    structure.product(whitener, row, direction),
                    image,
                );
            }
            let step = size / dot(direction, image);
            add_scaled(solution, step, direction);
            add_scaled(residual, -step, image);
        }
        solution.fill(f64::NAN);
    }

    /// Puts `values / D` in the first vector.
    fn weigh(&mut self, order: &[u32], values: &[f64]) {
        let weighed =
            order.iter().zip(&self.noise).map(|(&site, noise)| values[site as usize] / noise);
        self.vectors[0].clear();
        self.vectors[0].extend(weighed);
    }

    /// As [`super::Process::log_density`].
    pub fn log_density(
        &mut self,
        structure: &Structure,
        field: &[f64],
        covariance: Covariance,
        mut derivatives: Option<(&mut [f64], &mut Partials)>,
    ) -> f64 {
        let (count, mut squares) = (structure.order.len(), 0.0);
        self.factorise(structure, count);
        zeroed(&mut self.adjoints[0], self.whitener.len());
        zeroed(&mut self.adjoints[1], count);
        for (replicate, values) in field.chunks(count).enumerate() {
            self.weigh(&structure.order, values);
            self.solve(structure);
            let (x, [by_whitener, by_noise, _]) = (&self.solution, &mut self.adjoints);
            for (row, &site) in structure.order.iter().enumerate() {
                let (white, error) =
                    (structure.product(&self.whitener, row, x), values[site as usize] - x[row]);
                let weighed = error / self.noise[row];
                squares += white * white + error * weighed;
                if let Some((gradient, _)) = &mut derivatives {
                    gradient[replicate * count + site as usize] = -weighed;
                    by_noise[row] += 0.5 * weighed * weighed;
                    let members = structure.neighbours[row].iter().copied().chain([row as u32]);
                    for (entry, at) in by_whitener[row * structure.stride..].iter_mut().zip(members)
                    {
                        *entry -= white * x[at as usize];
                    }
                }
            }
        }
        let replicates = (field.len() / count) as f64;
        let ratio = |row: usize| {
            let [w, v] = [&self.whitener, &self.factor].map(|matrix| structure.row(matrix, row).2);
            phcdsl_math::ln(w / (v * self.noise[row].sqrt()))
        };
        let log_determinant: f64 = (0..count).map(ratio).sum();
        if let Some((_, partials)) = derivatives {
            self.pull_back_determinant(structure, replicates);
            let [by_whitener, by_noise, _] = &self.adjoints;
            partials.sill = JITTER * by_noise.iter().sum::<f64>()
                - 0.5 * dot(by_whitener, &self.whitener) / covariance.sill;
            partials.range = dot(by_whitener, &self.range_partials) / covariance.range;
            let sites = structure.order.iter().zip(by_noise);
            sites
                .for_each(|(&site, &derivative)| partials.add_to_nugget(site as usize, derivative));
        }
        replicates * log_determinant - 0.5 * squares - field.len() as f64 * LN_SQRT_2PI
    }

    /// Reverses [`Latent::factorise`], and adds to the adjoints of `W` and `D`.
    fn pull_back_determinant(&mut self, structure: &Structure, weight: f64) {
        let [by_whitener, by_noise, by_fill] = &mut self.adjoints;
        zeroed(by_fill, self.whitener.len());
        let by_v = &mut self.vectors[0];
        for (row, noise) in self.noise.iter().enumerate() {
            let (start, own) = (row * structure.stride, structure.neighbours[row].len());
            let (w, v) = (&self.whitener[start..], &self.factor[start..]);
            let by_w = &mut by_whitener[start..];
            zeroed(by_v, own);
            for &(a, b, place) in &structure.pairs[row] {
                let (a, b, adjoint) = (usize::from(a), usize::from(b), by_fill[place as usize]);
                by_w[a] += adjoint * w[b];
                by_w[b] += adjoint * w[a];
                by_v[a] -= adjoint * v[b];
                by_v[b] -= adjoint * v[a];
            }
            let by_pivot = -0.5 * (weight + dot(by_v, v)) / (v[own] * v[own]);
            for at in 0..own {
                let adjoint = by_v[at] / v[own];
                by_fill[start + at] = adjoint;
                by_w[at] += adjoint * w[own];
                by_w[own] += adjoint * w[at];
            }
            by_w[own] += weight / w[own] + 2.0 * by_pivot * w[own];
            by_fill[start + own] = if self.fill[start + own] > 0.0 { by_pivot } else { 0.0 };
            by_noise[row] -= (0.5 * weight + by_pivot / noise) / noise;
        }
    }

    /// As [`super::Process::krige`], for one replicate. The field behind the known values is drawn
    /// by solving for perturbed data.
    pub fn krige(
        &mut self,
        structure: &Structure,
        values: &mut [f64],
        known: usize,
        rng: &mut Rng,
    ) {
        let mut normal = || rng.sample::<f64, _>(rand_distr::StandardNormal);
        self.factorise(structure, known);
        self.weigh(&structure.order[..known], values);
        for row in 0..known {
            self.vectors[0][row] += normal() / self.noise[row].sqrt();
            structure.scatter(&self.whitener, row, normal(), &mut self.vectors[0]);
        }
        self.solve(structure);
        let field = &mut self.solution;
        field.extend(structure.order[known..].iter().map(|&site| values[site as usize]));
        structure.solve(&self.whitener, known, field);
        for (row, &site) in structure.order.iter().enumerate().skip(known) {
            values[site as usize] = field[row] + self.noise[row].sqrt() * normal();
        }
    }
}
