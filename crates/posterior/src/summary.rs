//! Each quantity's moments, quantiles and convergence diagnostics, as ArviZ defines them.

mod convergence;
mod ranks;
mod spectrum;
#[cfg(test)]
pub(crate) mod tests;

use rayon::prelude::*;

use self::convergence::Sequences;
use self::ranks::{NormalScores, Sorted};
use crate::Draws;
use phcdsl_math::simd::{Isa, dot, sum};

/// The diagnostics need two draws in each half of a chain.
const MIN_LENGTH: usize = 4;
/// Columns gathered at once: a cache line of each draw.
const BLOCK: usize = 8;

/// A figure that the draws do not define is NaN.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    pub name: String,
    pub mean: f64,
    pub sd: f64,
    pub q05: f64,
    pub q50: f64,
    pub q95: f64,
    pub mcse_mean: f64,
    pub ess_bulk: f64,
    pub ess_tail: f64,
    /// NaN for a single chain, as in ArviZ.
    pub rhat: f64,
    /// `rhat`, but also defined for a single chain, whose halves it compares.
    pub split_rhat: f64,
    pub ess_mean: f64,
}

impl Summary {
    fn undefined(name: &str) -> Summary {
        Summary {
            name: name.to_string(),
            mean: f64::NAN,
            sd: f64::NAN,
            q05: f64::NAN,
            q50: f64::NAN,
            q95: f64::NAN,
            mcse_mean: f64::NAN,
            ess_bulk: f64::NAN,
            ess_tail: f64::NAN,
            rhat: f64::NAN,
            split_rhat: f64::NAN,
            ess_mean: f64::NAN,
        }
    }
}

/// The length to which unequal chains are cut; shorter ones are left out. It keeps two chains if
/// it can, and then as many draws as it can. It is never 0.
pub fn common_length(lengths: &[usize]) -> usize {
    let merit = |&length: &usize| {
        let chains = lengths.iter().filter(|&&other| other >= length).count();
        (length >= MIN_LENGTH, chains > 1, chains * length, chains)
    };
    lengths.iter().copied().filter(|&length| length > 0).max_by_key(merit).unwrap_or(1)
}

/// One summary for each name. Only the values of the draws are read, not their statistics.
pub fn summarize(draws: &Draws) -> Vec<Summary> {
    let width = draws.names.len().max(1);
    let lengths: Vec<usize> = draws.chains.iter().map(|chain| chain.values.len() / width).collect();
    let length = common_length(&lengths);
    let chains: Vec<&[f64]> =
        draws.chains.iter().filter_map(|chain| chain.values.get(..length * width)).collect();
    if chains.is_empty() {
        return draws.names.iter().map(|name| Summary::undefined(name)).collect();
    }
    let rows = split_rows(&chains, width, length);
    let scores = NormalScores::new(2 * chains.len() * (length / 2));
    let shape = Shape { chains: chains.len(), length, scores };
    let of_block = |(columns, work): &mut (Vec<f64>, Workspace), (block, names): (_, &[String])| {
        columns.resize(rows.len() * names.len(), 0.0);
        for (draw, row) in rows.iter().enumerate() {
            for (column, &value) in row[block * BLOCK..][..names.len()].iter().enumerate() {
                columns[column * rows.len() + draw] = value;
            }
        }
        let named = names.iter().zip(columns.chunks_exact(rows.len()));
        named.map(|(name, column)| work.summarize(name, column, &shape)).collect::<Vec<_>>()
    };
    let blocks = draws.names.par_chunks(BLOCK).enumerate();
    blocks.map_init(Default::default, of_block).flatten_iter().collect()
}

/// The Monte Carlo standard error of the mean of a series that holds one chain after another.
pub fn mean_error(series: &[f64], chains: usize) -> f64 {
    let (count, half) = (series.len() as f64, series.len() / (2 * chains));
    if 2 * half < MIN_LENGTH {
        return f64::NAN;
    }
    let mean = sum(series) / count;
    let mut centred: Vec<f64> = series.iter().map(|value| value - mean).collect();
    let variance = dot(&centred, &centred) / (count - 1.0);
    (variance / Sequences::new(Isa::best(), &mut centred[..2 * chains * half], half).ess()).sqrt()
}

/// The draws of each half of each chain, then the middle draws that halves leave out.
fn split_rows<'a>(chains: &[&'a [f64]], width: usize, length: usize) -> Vec<&'a [f64]> {
    let (first_end, second_start) = (length / 2 * width, length.div_ceil(2) * width);
    let halves = chains.iter().flat_map(|chain| [&chain[..first_end], &chain[second_start..]]);
    let middles = chains.iter().map(|chain| &chain[first_end..second_start]);
    halves.chain(middles).flat_map(|part| part.chunks_exact(width)).collect()
}

/// What all columns share.
struct Shape {
    chains: usize,
    length: usize,
    scores: NormalScores,
}

#[derive(Default)]
struct Workspace {
    sorted: Sorted,
    series: Vec<f64>,
}

impl Workspace {
    fn summarize(&mut self, name: &str, column: &[f64], shape: &Shape) -> Summary {
        let mut summary = Summary::undefined(name);
        if column.iter().fold(false, |found, value| found | value.is_nan()) {
            return summary;
        }
        let Workspace { sorted, series } = self;
        sorted.sort(column);
        let count = column.len() as f64;
        // A rounded mean would give a constant a spread.
        let mean = if sorted.is_constant() { column[0] } else { sum(column) / count };
        series.clear();
        series.extend(column.iter().map(|value| value - mean));
        summary.mean = mean;
        summary.sd = (dot(series, series) / (count - 1.0)).sqrt();
        summary.q05 = sorted.quantile(0.05);
        summary.q50 = sorted.median();
        summary.q95 = sorted.quantile(0.95);
        if shape.length < MIN_LENGTH {
            return summary;
        }

        let (isa, half) = (Isa::best(), shape.length / 2);
        series.truncate(2 * shape.chains * half);
        summary.ess_mean = Sequences::new(isa, series, half).ess();
        summary.mcse_mean = summary.sd / summary.ess_mean.sqrt();

        sorted.score(&shape.scores, series);
        let bulk = Sequences::new(isa, series, half);
        summary.ess_bulk = bulk.ess();
        let bulk_rhat = bulk.rhat();
        sorted.score_folded(&shape.scores, series);
        summary.split_rhat = bulk_rhat.max(Sequences::new(isa, series, half).rhat());
        if shape.chains > 1 {
            summary.rhat = summary.split_rhat;
        }

        for limit in [summary.q05, summary.q95] {
            for (below, &value) in series.iter_mut().zip(column) {
                *below = if value <= limit { 1.0 } else { 0.0 };
            }
            summary.ess_tail = summary.ess_tail.min(Sequences::new(isa, series, half).ess());
        }
        summary
    }
}
