//! A block-Jacobi preconditioner for effects that have many values in each year.
//!
//! How such values lean on each other depends on that year's gaps, so there are thousands of
//! correlated directions: too many for a metric of low rank. Each year's block of the Hessian is
//! measured at the start, and the chains move in coordinates that whiten it.

use faer::{Mat, Side};
use rand::RngExt;

use crate::lbfgs::Point;
use crate::start::Start;
use phcdsl_compile::{Compiled, Parameter};
use phcdsl_graph::Matrix;
use phcdsl_math::random::{Rng, stream};
use phcdsl_math::simd::Isa;
use phcdsl_sampler::Density;

/// Smaller blocks are left to the metric. Larger ones cost too many gradients to measure.
const SIZES: std::ops::RangeInclusive<usize> = 8..=256;
/// A smaller effect has few enough directions for the metric.
const MIN_VALUES: usize = 400;
/// Bounds the entries of an effect's matrices, to 32 MB.
const MAX_ENTRIES: usize = 4_000_000;
/// How often each column is measured, in each round. A round works in the coordinates that the last
/// one gave, and so sees directions that were lost in its noise.
const ROUNDS: [usize; 3] = [1, 2, 2];
/// The least curvature that one round believes, where the typical one is 1.
const MIN_CURVATURE: f64 = 0.05;
/// Blocks are not worth their cost unless the squares off their diagonals are this share of those on it.
const MIN_COUPLING: f64 = 0.15;

/// Maps a chain's coordinates to the model's. It is linear, so the posterior needs no Jacobian.
pub struct Blocks {
    centre: Vec<f64>,
    blocks: Vec<Block>,
}

pub static NO_BLOCKS: Blocks = Blocks { centre: Vec::new(), blocks: Vec::new() };

struct Block {
    coordinates: Vec<usize>,
    root: Matrix,
}

impl Blocks {
    /// The map leaves the start where it is, and with the same scales.
    pub fn measure(compiled: &Compiled, start: &Start, density: &mut dyn Density) -> Blocks {
        let effects = compiled.parameters.iter().filter_map(|one| by_year(compiled, one));
        Blocks::of(effects, (&start.centre, &start.scales), density)
    }

    fn of(
        effects: impl Iterator<Item = Vec<Vec<usize>>>,
        (point, scales): (&Point, &[f64]),
        density: &mut dyn Density,
    ) -> Blocks {
        let mut blocks = Vec::new();
        for years in effects {
            let probe = Probe { point, scale: scales[years[0][0]], years: &years };
            let roots = probe.roots(density).unwrap_or_default();
            blocks.extend(years.into_iter().zip(roots).map(|(coordinates, root)| {
                let values = root.col_iter().flat_map(|column| column.iter().copied()).collect();
                Block { root: Matrix::new(coordinates.len(), values), coordinates }
            }));
        }
        Blocks { centre: point.position.clone(), blocks }
    }

    pub fn mapper(&self) -> Mapper<'_> {
        Mapper { blocks: self, position: Vec::new(), input: Vec::new(), output: Vec::new() }
    }

    /// The same density, over a chain's coordinates.
    pub fn precondition<'a>(&'a self, density: Box<dyn Density + 'a>) -> Box<dyn Density + 'a> {
        if self.blocks.is_empty() {
            return density;
        }
        Box::new(Preconditioned { mapper: self.mapper(), density })
    }
}

/// Each year's coordinates, if the parameter is worth measuring.
fn by_year(compiled: &Compiled, parameter: &Parameter) -> Option<Vec<Vec<usize>>> {
    let axis = |name: &String| compiled.axes.iter().find(|axis| axis.name == *name);
    let axes = parameter.quantity.dims.iter().map(axis).collect::<Option<Vec<_>>>()?;
    let time = axes.iter().position(|axis| axis.is_time)?;
    let count = |from: usize| axes[from..].iter().map(|axis| axis.labels.len()).product::<usize>();
    let (values, years, stride) = (count(0), axes[time].labels.len(), count(time + 1));
    let size = values / years.max(1);
    let is_suited = values == parameter.dimension
        && values >= MIN_VALUES
        && SIZES.contains(&size)
        && values * size <= MAX_ENTRIES;
    let of_year = |year| {
        let own = (0..values).filter(|at| at / stride % years == year);
        own.map(|at| parameter.offset + at).collect()
    };
    is_suited.then(|| (0..years).map(of_year).collect())
}

struct Probe<'a> {
    point: &'a Point,
    scale: f64,
    years: &'a [Vec<usize>],
}

impl Probe<'_> {
    /// For each year a matrix `R` that makes `R' H R` about the identity over the scale squared.
    fn roots(&self, density: &mut dyn Density) -> Option<Vec<Mat<f64>>> {
        let size = self.years[0].len();
        let mut roots = vec![Mat::<f64>::identity(size, size); self.years.len()];
        let rng = &mut stream(0, self.years[0][0] as u64);
        for (round, repeats) in ROUNDS.into_iter().enumerate() {
            let curvatures = self.curvatures(density, &roots, repeats, rng);
            if round == 0 && !are_coupled(&curvatures) {
                return None;
            }
            for (root, curvature) in roots.iter_mut().zip(&curvatures) {
                *root = &*root * inverse_root(curvature)?;
            }
        }
        Some(roots)
    }

    /// One gradient gives a column of every year's block. The years move with random signs, so what
    /// they do to each other is noise.
    fn curvatures(
        &self,
        density: &mut dyn Density,
        roots: &[Mat<f64>],
        repeats: usize,
        rng: &mut Rng,
    ) -> Vec<Mat<f64>> {
        let size = self.years[0].len();
        let span = self.years[0][0]..self.years[0][0] + size * self.years.len();
        let weight = self.scale * self.scale / repeats as f64;
        let mut responses = vec![Mat::<f64>::zeros(size, size); roots.len()];
        let mut direction = vec![0.0; span.len()];
        for column in 0..size {
            let mut signs: Vec<f64> =
                roots.iter().map(|_| if rng.random() { 1.0 } else { -1.0 }).collect();
            for _ in 0..repeats {
                for ((year, root), sign) in self.years.iter().zip(roots).zip(&signs) {
                    for (at, entry) in year.iter().zip(root.col_as_slice(column)) {
                        direction[at - span.start] = sign * entry;
                    }
                }
                let response = self.point.response(density, span.clone(), |at| direction[at]);
                for ((year, sum), sign) in self.years.iter().zip(&mut responses).zip(&signs) {
                    for (at, entry) in year.iter().zip(sum.col_as_slice_mut(column)) {
                        *entry += weight * sign * response[*at];
                    }
                }
                // The repeat then cancels the effect of the years next door, which is the greatest.
                signs.iter_mut().step_by(2).for_each(|sign| *sign = -*sign);
            }
        }
        roots.iter().zip(responses).map(|(root, response)| root.transpose() * response).collect()
    }
}

/// An entry and its mirror image have independent noise, so their product estimates its square.
fn are_coupled(curvatures: &[Mat<f64>]) -> bool {
    let (mut on, mut off) = (0.0, 0.0);
    for own in curvatures {
        for row in 0..own.nrows() {
            on += own[(row, row)].powi(2);
            off += (0..row).map(|at| 2.0 * own[(row, at)] * own[(at, row)]).sum::<f64>();
        }
    }
    off > MIN_COUPLING * on
}

/// A Hessian is symmetric, so its asymmetry shows its noise. No curvature is taken to be below that.
fn inverse_root(measured: &Mat<f64>) -> Option<Mat<f64>> {
    let symmetric = 0.5 * (measured + measured.transpose());
    let eigen =
        symmetric.is_all_finite().then(|| symmetric.self_adjoint_eigen(Side::Lower))?.ok()?;
    let (values, vectors) = (eigen.S().column_vector(), eigen.U());
    let noise = (measured - &symmetric) * vectors;
    let lengths: Vec<f64> = (0..values.nrows())
        .map(|at| values[at].abs().max(noise.col(at).norm_l2()).max(MIN_CURVATURE).sqrt().recip())
        .collect();
    let scaled =
        Mat::from_fn(lengths.len(), lengths.len(), |row, at| vectors[(row, at)] * lengths[at]);
    Some(scaled * vectors.transpose())
}

/// One thread's memory for the map.
pub struct Mapper<'a> {
    blocks: &'a Blocks,
    position: Vec<f64>,
    input: Vec<f64>,
    output: Vec<f64>,
}

impl Mapper<'_> {
    /// The model's coordinates at these of a chain.
    pub fn map(&mut self, from: &[f64]) -> &[f64] {
        let Mapper { blocks: Blocks { centre, blocks }, position, input, output } = self;
        from.clone_into(position);
        Isa::best().run(
            #[inline(always)]
            || {
                for Block { coordinates, root } in blocks {
                    input.clear();
                    input.extend(coordinates.iter().map(|&at| from[at] - centre[at]));
                    output.resize(input.len(), 0.0);
                    root.apply(input, output);
                    coordinates
                        .iter()
                        .zip(&*output)
                        .for_each(|(&at, x)| position[at] = centre[at] + x);
                }
            },
        );
        position
    }

    fn pull_back(&mut self, gradient: &mut [f64]) {
        let Mapper { blocks, input, output, .. } = self;
        Isa::best().run(
            #[inline(always)]
            || {
                for Block { coordinates, root } in &blocks.blocks {
                    input.clear();
                    input.extend(coordinates.iter().map(|&at| gradient[at]));
                    output.clear();
                    output.resize(input.len(), 0.0);
                    root.pull_back(input, output);
                    coordinates.iter().zip(&*output).for_each(|(&at, &slope)| gradient[at] = slope);
                }
            },
        );
    }
}

struct Preconditioned<'a> {
    mapper: Mapper<'a>,
    density: Box<dyn Density + 'a>,
}

impl Density for Preconditioned<'_> {
    fn log_density_gradient(&mut self, position: &[f64], gradient: &mut [f64]) -> f64 {
        let value = self.density.log_density_gradient(self.mapper.map(position), gradient);
        self.mapper.pull_back(gradient);
        value
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIZE: usize = 12;
    const YEARS: usize = 40;

    /// A Normal about 1. In each year two values are tied so strongly, and a year leans on the last.
    struct Tied(f64);

    impl Density for Tied {
        fn log_density_gradient(&mut self, position: &[f64], gradient: &mut [f64]) -> f64 {
            gradient.iter_mut().zip(position).for_each(|(slope, x)| *slope = 1.0 - x);
            let mut tie = |a: usize, b: usize, strength: f64| {
                gradient[a] -= strength * (position[a] - position[b]);
                gradient[b] -= strength * (position[b] - position[a]);
            };
            for year in 0..YEARS {
                tie(year % SIZE * YEARS + year, (year + 5) % SIZE * YEARS + year, self.0);
            }
            (1..SIZE * YEARS).for_each(|at| tie(at - 1, at, 0.1));
            0.5 * position.iter().zip(&*gradient).map(|(x, slope)| (x - 1.0) * slope).sum::<f64>()
        }
    }

    fn measured(strength: f64) -> Blocks {
        let years = (0..YEARS).map(|year| (year..SIZE * YEARS).step_by(YEARS).collect()).collect();
        let point = Point::at(&mut Tied(strength), vec![1.0; SIZE * YEARS]);
        Blocks::of([years].into_iter(), (&point, &[0.5; SIZE * YEARS]), &mut Tied(strength))
    }

    #[test]
    fn each_years_block_is_whitened_and_the_gradient_follows() {
        let blocks = measured(100.0);
        let mut density = blocks.precondition(Box::new(Tied(100.0)));
        for moved in 0..SIZE * YEARS {
            let mut position = vec![1.0; SIZE * YEARS];
            position[moved] += 0.5;
            let point = Point::at(density.as_mut(), position);
            // A move of one scale costs a half, and pulls on nothing else of its year.
            assert!((point.log_density + 0.5).abs() < 0.05, "{}", point.log_density);
            assert!((0.25 * point.gradient[moved] - point.log_density).abs() < 1e-9);
            let others = (moved % YEARS..SIZE * YEARS).step_by(YEARS).filter(|at| *at != moved);
            assert!(others.map(|at| point.gradient[at]).all(|slope| slope.abs() < 0.2));
        }
    }

    #[test]
    fn values_that_hardly_lean_on_each_other_get_no_blocks() {
        assert!(measured(0.2).blocks.is_empty());
    }
}
