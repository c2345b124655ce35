//! Runs fused instructions over blocks of rows that stay in the cache.

use std::ops::Range;
use std::sync::Arc;

use pulp::Simd;

use super::fuse::{Coefficient, Fused, Instruction, Operand, Source, Summand};
use super::kernels;
use super::linear::{Gather, product};
use super::slot::Slot;
use phcdsl_graph::{Binary, MISSING};
use phcdsl_math::pack::{Pack, Wide, flat, flat_mut, packs_for, prefetch, with_simd};
use phcdsl_math::simd::{Isa, LANES};

const BLOCK_PACKS: usize = 32;
const BLOCK_ROWS: usize = BLOCK_PACKS * LANES;

/// A sum is cut into parts for threads by its size alone, so the thread count changes no bit.
const PART_ROWS: usize = 64 * BLOCK_ROWS;
const MAX_PARTS: usize = 16;

/// The columns of fewer rows stay in the cache from one gradient to the next.
const MAX_CACHED_ROWS: usize = 32 * BLOCK_ROWS;

/// By a pack's number of rows: 1 for each of them, and 0 for its padding.
static WEIGHTS: [Pack; LANES + 1] = {
    let (mut weights, mut lane) = ([Pack::ZERO; LANES + 1], 0);
    while lane < LANES {
        weights[lane + 1] = weights[lane];
        weights[lane + 1].0[lane] = 1.0;
        lane += 1;
    }
    weights
};

/// A stretch of rows with everything needed to run them.
pub struct Stage {
    instructions: Arc<[Instruction]>,
    columns: Vec<Vec<Pack>>,
    /// How many of each pack's lanes are rows; padding follows them.
    filled: Vec<u8>,
    inputs: Vec<StageInput>,
}

struct StageInput {
    gather: Gather,
    /// The part of the arena that it reads.
    arena: Range<usize>,
    /// Where its adjoints are gathered before they join the arena's.
    local: Range<usize>,
}

type Block = [Pack; BLOCK_PACKS];

pub struct Registers {
    values: Vec<Block>,
    partials: Vec<[Block; 2]>,
    adjoints: Vec<Block>,
    input_adjoints: Vec<f64>,
}

/// Rows in groups, each group filled to whole packs with weightless copies of its last row.
fn padded(rows: usize, same_group: impl Fn(usize, usize) -> bool) -> Vec<(usize, bool)> {
    let mut order = Vec::with_capacity(rows + rows / 4);
    for row in 0..rows {
        order.push((row, true));
        if row + 1 == rows || !same_group(row, row + 1) {
            order.resize(order.len().next_multiple_of(LANES), (row, false));
        }
    }
    order
}

impl Stage {
    /// For a sum, whose rows may be padded so that a pack never spans two counties.
    pub fn parts(mut fused: Fused, slots: &[Slot]) -> Vec<Stage> {
        let changes = |index: &[u32]| index.windows(2).filter(|pair| pair[0] != pair[1]).count();
        let indexes = fused.inputs.iter().map(|input| &input.index[..]);
        let grouping = indexes.filter(|index| changes(index) * LANES * 2 < fused.rows);
        let order = match grouping.max_by_key(|index| changes(index)) {
            Some(index) => padded(fused.rows, |a, b| index[a] == index[b]),
            None => padded(fused.rows, |_, _| true),
        };
        let instructions: Arc<[_]> = std::mem::take(&mut fused.instructions).into();
        let parts = (order.len() / PART_ROWS).clamp(1, MAX_PARTS);
        let rows = order.chunks(order.len().div_ceil(parts).next_multiple_of(BLOCK_ROWS));
        rows.map(|rows| Stage::new(instructions.clone(), &fused, rows, slots)).collect()
    }

    /// For values, which keep their order.
    pub fn whole(mut fused: Fused, slots: &[Slot]) -> Stage {
        let instructions = std::mem::take(&mut fused.instructions).into();
        Stage::new(instructions, &fused, &padded(fused.rows, |_, _| true), slots)
    }

    fn new(
        instructions: Arc<[Instruction]>,
        fused: &Fused,
        rows: &[(usize, bool)],
        slots: &[Slot],
    ) -> Stage {
        let column = |values: &Arc<[f64]>| {
            let mut packs = packs_for(rows.len());
            flat_mut(&mut packs).iter_mut().zip(rows).for_each(|(out, row)| *out = values[row.0]);
            packs
        };
        let mut local = 0;
        let inputs = fused.inputs.iter().map(|input| {
            let index = || rows.iter().map(|row| input.index[row.0]);
            let low = index().min().filter(|low| *low != MISSING).unwrap_or(0);
            let len =
                index().filter(|at| *at != MISSING).max().map_or(0, |high| high + 1 - low) as usize;
            let relative: Vec<u32> = index().map(|at| at - low).collect();
            let start = slots[input.node].start + low as usize;
            local += len;
            let gather = Gather::new(&relative, BLOCK_PACKS, len);
            StageInput { gather, arena: start..start + len, local: local - len..local }
        });
        Stage {
            instructions,
            inputs: inputs.collect(),
            columns: fused.columns.iter().map(column).collect(),
            filled: rows
                .chunks(LANES)
                .map(|pack| pack.iter().map(|row| u8::from(row.1)).sum())
                .collect(),
        }
    }

    pub fn rows(&self) -> usize {
        self.filled.len() * LANES
    }

    pub fn registers(&self) -> Registers {
        let (count, block) = (self.instructions.len(), [Pack::ZERO; BLOCK_PACKS]);
        Registers {
            values: vec![block; count],
            partials: vec![[block; 2]; count],
            adjoints: vec![block; count],
            input_adjoints: vec![0.0; self.inputs.last().map_or(0, |input| input.local.end)],
        }
    }

    fn blocks(&self) -> Range<usize> {
        0..self.filled.len().div_ceil(BLOCK_PACKS)
    }

    /// The sum over the rows. Its derivatives wait in the registers for `add_adjoints`.
    pub fn sum(&self, isa: Isa, arena: &[f64], registers: &mut Registers) -> f64 {
        registers.input_adjoints.fill(0.0);
        let mut total = 0.0;
        for block in self.blocks() {
            total += self.forward(isa, block, arena, registers);
            if self.rows() > MAX_CACHED_ROWS {
                self.columns.iter().for_each(|column| prefetch(column, self.packs(block + 1)));
            }
            self.backward(isa, block, registers);
        }
        total
    }

    pub fn values(&self, isa: Isa, arena: &[f64], registers: &mut Registers, out: &mut [f64]) {
        for (block, out) in out.chunks_mut(BLOCK_ROWS).enumerate() {
            self.forward(isa, block, arena, registers);
            out.copy_from_slice(&flat(&registers.values[self.instructions.len() - 1])[..out.len()]);
        }
    }

    /// Takes the adjoint of `values` back to the inputs, to wait for `add_adjoints`.
    pub fn pull_back(&self, isa: Isa, arena: &[f64], registers: &mut Registers, adjoint: &[f64]) {
        registers.input_adjoints.fill(0.0);
        // Partial derivatives are computed again, which is cheaper than storing them for every row.
        let has_partials =
            self.instructions.iter().any(|one| !matches!(one, Instruction::Linear(_)));
        for (block, adjoint) in adjoint.chunks(BLOCK_ROWS).enumerate() {
            if has_partials {
                self.forward(isa, block, arena, registers);
            }
            let seed = flat_mut(&mut registers.adjoints[self.instructions.len() - 1]);
            seed[..adjoint.len()].copy_from_slice(adjoint);
            seed[adjoint.len()..].fill(0.0);
            self.backward(isa, block, registers);
        }
    }

    pub fn add_adjoints(&self, registers: &Registers, arena: &mut [f64]) {
        for input in &self.inputs {
            let local = &registers.input_adjoints[input.local.clone()];
            arena[input.arena.clone()]
                .iter_mut()
                .zip(local)
                .for_each(|(total, part)| *total += part);
        }
    }

    #[inline(always)]
    fn packs(&self, block: usize) -> Range<usize> {
        block * BLOCK_PACKS..((block + 1) * BLOCK_PACKS).min(self.filled.len())
    }

    #[inline(never)]
    fn forward(&self, isa: Isa, block: usize, arena: &[f64], registers: &mut Registers) -> f64 {
        with_simd!(isa, |simd| self.forward_on(simd, isa, block, arena, registers))
    }

    #[inline(always)]
    fn forward_on(
        &self,
        simd: impl Simd,
        isa: Isa,
        block: usize,
        arena: &[f64],
        registers: &mut Registers,
    ) -> f64 {
        let filled = &self.filled[self.packs(block)];
        let (len, mut total) = (filled.len(), 0.0);
        for (at, instruction) in self.instructions.iter().enumerate() {
            let (earlier, later) = registers.values.split_at_mut(at);
            let out = &mut later[0][..len];
            let [by_a, by_b] = &mut registers.partials[at];
            match *instruction {
                Instruction::Linear(ref summands) => {
                    self.add_summand::<true>(simd, block, summands[0], arena, earlier, out);
                    for &summand in &summands[1..] {
                        self.add_summand::<false>(simd, block, summand, arena, earlier, out);
                    }
                }
                Instruction::Unary(op, x) => {
                    kernels::unary(
                        isa,
                        op,
                        flat(&earlier[x.register]),
                        flat_mut(out),
                        flat_mut(by_a),
                    );
                }
                Instruction::Binary(Binary::Multiply, [a, b]) => {
                    product::<true>(simd, out, &earlier[a.register][..], &earlier[b.register][..]);
                }
                Instruction::Binary(op, operands) => {
                    let inputs = operands.map(|operand| flat(&earlier[operand.register]));
                    kernels::binary(
                        isa,
                        op,
                        inputs,
                        flat_mut(out),
                        [flat_mut(by_a), flat_mut(by_b)],
                    );
                }
                Instruction::Sum(register) => {
                    let mut sum = Wide::splat(simd, 0.0);
                    for ((weight, value), adjoint) in weights(filled)
                        .zip(&earlier[register])
                        .zip(&mut registers.adjoints[register])
                    {
                        sum += weight.on(simd) * value.on(simd);
                        *adjoint = *weight;
                    }
                    total += sum.sum();
                }
                Instruction::NormalSum(residual, sd) => {
                    let (before, after) = registers.adjoints.split_at_mut(sd);
                    let adjoints = [&mut before[residual], &mut after[0]];
                    total += normal_sum(simd, filled, [&earlier[residual], &earlier[sd]], adjoints);
                }
            }
        }
        total
    }

    #[inline(always)]
    fn add_summand<const FIRST: bool>(
        &self,
        simd: impl Simd,
        block: usize,
        summand: Summand,
        arena: &[f64],
        values: &[Block],
        out: &mut [Pack],
    ) {
        with_factor!(self, block, summand.factor, |factor| match summand.source {
            Source::One => product::<FIRST>(simd, out, 1.0, factor),
            Source::Register(from) =>
                product::<FIRST>(simd, out, &values[from.register][..], factor),
            Source::Input(input) => {
                let input = &self.inputs[input];
                let source = &arena[input.arena.clone()];
                input.gather.forward::<FIRST>(simd, block, source, factor, out);
            }
        })
    }

    #[inline(never)]
    fn backward(&self, isa: Isa, block: usize, registers: &mut Registers) {
        with_simd!(isa, |simd| self.backward_on(simd, block, registers));
    }

    #[inline(always)]
    fn backward_on(&self, simd: impl Simd, block: usize, registers: &mut Registers) {
        let Registers { values, partials, adjoints, input_adjoints } = registers;
        let len = self.packs(block).len();
        for (at, instruction) in self.instructions.iter().enumerate().rev() {
            let (earlier, later) = adjoints.split_at_mut(at);
            let adjoint = &later[0][..len];
            match instruction {
                Instruction::Linear(summands) => {
                    for &summand in summands {
                        self.pull_summand(simd, block, summand, adjoint, earlier, input_adjoints);
                    }
                }
                Instruction::Unary(_, x) => {
                    pull_operand(simd, *x, adjoint, &partials[at][0], earlier)
                }
                // Each factor is the other's derivative, so none was stored.
                &Instruction::Binary(Binary::Multiply, [a, b]) => {
                    pull_operand(simd, a, adjoint, &values[b.register], earlier);
                    pull_operand(simd, b, adjoint, &values[a.register], earlier);
                }
                Instruction::Binary(_, operands) => {
                    for (&operand, partials) in operands.iter().zip(&partials[at]) {
                        pull_operand(simd, operand, adjoint, partials, earlier);
                    }
                }
                Instruction::Sum(_) | Instruction::NormalSum(..) => {}
            }
        }
    }

    #[inline(always)]
    fn pull_summand(
        &self,
        simd: impl Simd,
        block: usize,
        summand: Summand,
        adjoint: &[Pack],
        adjoints: &mut [Block],
        input_adjoints: &mut [f64],
    ) {
        with_factor!(self, block, summand.factor, |factor| match summand.source {
            Source::One => {}
            Source::Register(from) => {
                let out = &mut adjoints[from.register][..adjoint.len()];
                match from.sets_adjoint {
                    true => product::<true>(simd, out, adjoint, factor),
                    false => product::<false>(simd, out, adjoint, factor),
                }
            }
            Source::Input(input) => {
                let input = &self.inputs[input];
                let source = &mut input_adjoints[input.local.clone()];
                input.gather.backward(simd, block, adjoint, factor, source);
            }
        })
    }
}

/// Compiles `$body` once for a fixed factor and once for a column.
macro_rules! with_factor {
    ($stage:expr, $block:expr, $coefficient:expr, |$factor:ident| $body:expr) => {
        match $coefficient {
            Coefficient::Fixed($factor) => $body,
            Coefficient::Column(column) => {
                let $factor = &$stage.columns[column][$stage.packs($block)];
                $body
            }
        }
    };
}
use with_factor;

#[inline(always)]
fn pull_operand(
    simd: impl Simd,
    operand: Operand,
    adjoint: &[Pack],
    partials: &Block,
    adjoints: &mut [Block],
) {
    for ((out, adjoint), derivative) in
        adjoints[operand.register].iter_mut().zip(adjoint).zip(partials)
    {
        let amount = (adjoint.on(simd) * derivative.on(simd)).unless_zero(adjoint.on(simd));
        *out = if operand.sets_adjoint { amount.pack } else { (out.on(simd) + amount).pack };
    }
}

#[inline(always)]
fn weights(filled: &[u8]) -> impl Iterator<Item = &Pack> {
    filled.iter().map(|&rows| &WEIGHTS[usize::from(rows)])
}

/// The Normal kernel and its derivatives in one loop, with one logarithm a lane for the block.
#[inline(always)]
fn normal_sum(
    simd: impl Simd,
    filled: &[u8],
    [residuals, sds]: [&Block; 2],
    [by_residual, by_sd]: [&mut Block; 2],
) -> f64 {
    /// A block's product of sds within this factor of 1 cannot overflow.
    const TAME: f64 = 1e9;
    let (zero, one) = (Wide::splat(simd, 0.0), Wide::splat(simd, 1.0));
    let (mut squares, mut product, mut least, mut greatest) = (zero, one, one, one);
    for (pack, weight) in (0..BLOCK_PACKS).zip(weights(filled)) {
        let (weight, sd) = (weight.on(simd), sds[pack].on(simd));
        let inverse = one / sd;
        let z = residuals[pack].on(simd) * inverse;
        let weighted = z * weight;
        squares += z * weighted;
        by_residual[pack] = (zero - weighted * inverse).pack;
        by_sd[pack] = ((z * weighted - weight) * inverse).pack;
        product = product * (sd * weight + (one - weight));
        (least, greatest) = (least.min(sd), greatest.max(sd));
    }
    let mut lanes = least.pack.0.into_iter().zip(greatest.pack.0);
    let logs = if lanes.all(|(least, greatest)| least > 1.0 / TAME && greatest < TAME) {
        product.ln().sum()
    } else {
        weights(filled)
            .flat_map(|pack| pack.0)
            .zip(flat(sds))
            .map(|(weight, sd)| weight * sd.ln())
            .sum()
    };
    -logs - 0.5 * squares.sum()
}
