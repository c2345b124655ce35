//! A block-Jacobi preconditioner for effects that have many values in each year.
//!
//! How such values lean on each other depends on that year's gaps, so there are thousands of
//! correlated directions: too many for a metric of low rank. Each year's block of the Hessian is
//! measured at the start, and the chains move in coordinates that whiten it.

mod probe;
#[cfg(test)]
mod tests;

use crate::lbfgs::Point;
use crate::start::Start;
use phcdsl_compile::{Compiled, Parameter};
use phcdsl_graph::Matrix;
use phcdsl_math::simd::Isa;
use phcdsl_sampler::Density;
use probe::Probe;

/// Smaller blocks are left to the metric. Larger ones cost too many gradients to measure.
const SIZES: std::ops::RangeInclusive<usize> = 8..=256;
/// A smaller effect has few enough directions for the metric.
const MIN_VALUES: usize = 400;
/// Bounds the entries of an effect's matrices, to 32 MB.
const MAX_ENTRIES: usize = 4_000_000;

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
