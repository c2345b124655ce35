//! The inverse metric `D S D`: the posterior's covariance, as far as the chain knows it.
//! `D` is the diagonal of scales and `S` the shape.

use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::{Mat, Par, Side};
use rand::RngExt;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use crate::columns::Columns;
use crate::stretch::Stretch;
use crate::tuning::{MAX_STRETCH, MAX_STRETCHES, MIN_STRETCH};
use phcdsl_math::random::Rng;
use phcdsl_math::simd::{Isa, LANES, Lanes, dot};

#[derive(Clone, Serialize, Deserialize)]
pub struct Metric {
    pub scales: Vec<f64>,
    pub shape: Shape,
    pub stretches: Vec<Stretch>,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Shape {
    Identity,
    /// `I + U diag(excess) U'`. For white noise `z`, `z + U mixing U' z` has its inverse as
    /// covariance; `mixing` is stored by rows.
    LowRank {
        directions: Columns,
        excess: Vec<f64>,
        mixing: Vec<f64>,
    },
    /// `L L'`
    Dense {
        factor: Columns,
    },
}

impl Shape {
    /// `None` unless the matrix is positive definite.
    pub fn dense(covariance: &Mat<f64>) -> Option<Shape> {
        let factor = cholesky(covariance)?;
        let factor = Columns::lower_triangle(factor.nrows(), &|row, column| factor[(row, column)]);
        Some(Shape::Dense { factor })
    }

    /// The identity, but for these variances along these orthonormal directions.
    pub fn low_rank(directions: &Mat<f64>, variances: &[f64]) -> Option<Shape> {
        let (rows, rank) = directions.shape();
        let directions = Columns::full(rows, rank, &|row, column| directions[(row, column)]);
        let mut excess: Vec<f64> = variances.iter().map(|variance| variance - 1.0).collect();

        // Rounding leaves U not quite orthonormal. With U'U = L L' and I + L' diag(excess) L = R R',
        // the exact mixing is L'^-1 (R'^-1 - I) L^-1.
        let rounded = Mat::from_fn(rows, rank, |row, column| directions.entry(row, column));
        let gram = cholesky(&(rounded.transpose() * &rounded))?;
        let weighted = Mat::from_fn(rank, rank, |row, column| excess[row] * gram[(row, column)]);
        let identity = Mat::<f64>::identity(rank, rank);
        let root = cholesky(&(gram.transpose() * weighted + &identity))?;
        let inverse = solve_transposed(&gram, identity.clone());
        let middle = solve_transposed(&root, identity.clone()) - identity;
        let exact = &inverse * middle * inverse.transpose();

        let width = directions.width();
        excess.resize(width, 0.0);
        let mut mixing = vec![0.0; width * width];
        for (row, entries) in mixing.chunks_mut(width).take(rank).enumerate() {
            for (column, entry) in entries[..rank].iter_mut().enumerate() {
                *entry = exact[(row, column)];
            }
        }
        Some(Shape::LowRank { directions, excess, mixing })
    }
}

pub fn cholesky(matrix: &Mat<f64>) -> Option<Mat<f64>> {
    Some(matrix.llt(Side::Lower).ok()?.L().to_owned())
}

/// `lower'^-1 right`
pub fn solve_transposed(lower: &Mat<f64>, mut right: Mat<f64>) -> Mat<f64> {
    solve_upper_triangular_in_place(lower.transpose(), right.as_mut(), Par::Seq);
    right
}

/// Buffers for a metric's products. They carry nothing from one call to the next.
#[derive(Clone, Default)]
pub struct Scratch {
    input: Vec<f64>,
    output: Vec<f64>,
    projected: Vec<f64>,
    mixed: Vec<f64>,
    stretched: Vec<f64>,
}

/// Whole lanes for `length` values, on cache lines. Those past `length` stay zero.
fn lanes(buffer: &mut Vec<f64>, length: usize) -> &mut [Lanes] {
    let padded = length.next_multiple_of(LANES);
    buffer.resize(padded + LANES, 0.0);
    let start = buffer.as_ptr().align_offset(size_of::<Lanes>()).min(LANES);
    let values = &mut buffer[start..start + padded];
    values[length..].fill(0.0);
    values.as_chunks_mut().0
}

impl Metric {
    pub fn diagonal(scales: Vec<f64>) -> Metric {
        Metric { scales, shape: Shape::Identity, stretches: Vec::new() }
    }

    /// Stretches the coordinates whose `variances`, as drawn, most exceed the metric's.
    pub fn stretch_to(&mut self, variances: &[f64]) {
        self.stretches.clear();
        let ratios: Vec<f64> =
            variances.iter().zip(self.inverse_diagonal()).map(|(drawn, own)| drawn / own).collect();

        let mut underrated: Vec<usize> =
            (0..ratios.len()).filter(|&at| ratios[at] > MIN_STRETCH).collect();
        underrated.sort_by(|&a, &b| ratios[b].total_cmp(&ratios[a]));
        for coordinate in underrated.into_iter().take(MAX_STRETCHES) {
            let (mut unit, mut companions) = (vec![0.0; ratios.len()], vec![0.0; ratios.len()]);
            unit[coordinate] = 1.0;
            self.apply(&unit, &mut companions, &mut Scratch::default());
            // An earlier stretch may have carried this coordinate with it.
            let (own, ratio) =
                (companions[coordinate], variances[coordinate] / companions[coordinate]);
            if ratio > MIN_STRETCH {
                companions.iter_mut().for_each(|covariance| *covariance /= own);
                let factor = ratio.min(MAX_STRETCH).sqrt();

                self.stretches.push(Stretch { coordinate, companions, factor });
            }
        }
    }

    /// `out` is the inverse metric times `vector`.
    pub fn apply(&self, vector: &[f64], out: &mut [f64], scratch: &mut Scratch) {
        if self.stretches.is_empty() {
            return self.apply_unstretched(vector, out, scratch);
        }
        let mut stretched = std::mem::take(&mut scratch.stretched);
        vector.clone_into(&mut stretched);
        Isa::best().run(
            #[inline(always)]
            || {
                for stretch in self.stretches.iter().rev() {
                    stretch.apply_transposed(&mut stretched);
                }
                self.apply_unstretched(&stretched, out, scratch);
                for stretch in &self.stretches {
                    stretch.apply(out);
                }
            },
        );
        scratch.stretched = stretched;
    }

    /// `out = D S D vector`
    fn apply_unstretched(&self, vector: &[f64], out: &mut [f64], scratch: &mut Scratch) {
        let scales = &self.scales[..];
        let input = lanes(&mut scratch.input, scales.len());
        let output = lanes(&mut scratch.output, scales.len());
        Isa::best().run(
            #[inline(always)]
            || {
                match &self.shape {
                    Shape::Identity => {
                        for ((out, value), scale) in out.iter_mut().zip(vector).zip(scales) {
                            *out = value * scale * scale;
                        }
                        return;
                    }
                    Shape::LowRank { directions, excess, .. } => {
                        multiply(vector, scales, input.as_flattened_mut());
                        output.copy_from_slice(input);
                        directions.add_gram(|column| excess[column], input, output);
                    }
                    Shape::Dense { factor } => {
                        multiply(vector, scales, input.as_flattened_mut());
                        output.fill([0.0; LANES]);
                        factor.add_gram(|_| 1.0, input, output);
                    }
                }
                multiply(output.as_flattened(), scales, out);
            },
        );
    }

    /// A Normal draw whose covariance is the metric.
    pub fn draw_momentum(&self, rng: &mut Rng, momentum: &mut [f64], scratch: &mut Scratch) {
        momentum.fill_with(|| rng.sample(StandardNormal));
        self.colour(momentum, scratch);
    }

    /// Turns white noise into a momentum.
    pub fn colour(&self, noise: &mut [f64], scratch: &mut Scratch) {
        let Scratch { output, projected, mixed, .. } = scratch;
        let output = lanes(output, noise.len());
        output.as_flattened_mut()[..noise.len()].copy_from_slice(noise);
        Isa::best().run(
            #[inline(always)]
            || {
                match &self.shape {
                    Shape::Identity => {}
                    Shape::LowRank { directions, mixing, .. } => {
                        projected.resize(directions.width(), 0.0);
                        mixed.resize(directions.width(), 0.0);
                        directions.project(output, projected);
                        for (mixed, row) in mixed.iter_mut().zip(mixing.chunks(projected.len())) {
                            *mixed = dot(row, projected);
                        }
                        directions.add_product(mixed, output);
                    }
                    Shape::Dense { factor } => factor.solve_transposed(noise, output),
                }
                let shaped = output.as_flattened();
                for ((out, value), scale) in noise.iter_mut().zip(shaped).zip(&self.scales) {
                    *out = value / scale;
                }
            },
        );
        for stretch in &self.stretches {
            stretch.undo_transposed(noise);
        }
    }

    /// Leaving aside the stretches.
    pub fn inverse_diagonal(&self) -> Vec<f64> {
        let shape = |row: usize| -> f64 {
            match &self.shape {
                Shape::Identity => 1.0,
                Shape::LowRank { directions, excess, .. } => {
                    let term = |column| excess[column] * directions.entry(row, column).powi(2);
                    1.0 + (0..excess.len()).map(term).sum::<f64>()
                }
                Shape::Dense { factor } => {
                    (0..=row).map(|column| factor.entry(row, column).powi(2)).sum()
                }
            }
        };
        self.scales.iter().enumerate().map(|(row, scale)| scale * scale * shape(row)).collect()
    }
}

#[inline(always)]
fn multiply(a: &[f64], b: &[f64], out: &mut [f64]) {
    for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
        *out = a * b;
    }
}
