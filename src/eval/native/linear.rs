//! Sums of gathered values times data, a block of rows at a time, and their adjoints.

use crate::math::pack::{Pack, one_pack_a_turn};
use crate::math::simd::LANES;

/// A factor that is the same for all rows, or a column of data.
pub trait Factor: Copy {
    fn at(self, pack: usize) -> Pack;
}

impl Factor for f64 {
    #[inline(always)]
    fn at(self, _: usize) -> Pack {
        Pack::splat(self)
    }
}

impl Factor for &[Pack] {
    #[inline(always)]
    fn at(self, pack: usize) -> Pack {
        self[pack]
    }
}

#[inline(always)]
fn put<const FIRST: bool>(out: &mut Pack, value: Pack) {
    *out = if FIRST { value } else { *out + value };
    one_pack_a_turn();
}

/// `out += a * b`, or `out = a * b` for the first term of a sum.
#[inline(always)]
pub fn product<const FIRST: bool>(out: &mut [Pack], a: impl Factor, b: impl Factor) {
    for (pack, out) in out.iter_mut().enumerate() {
        put::<FIRST>(out, a.at(pack) * b.at(pack));
    }
}

/// Packs whose elements come from their source in one way.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Run {
    layout: Layout,
    packs: u32,
    source: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Layout {
    /// All the one element, as for the rows of a county.
    Same,
    /// Consecutive elements, as for its years.
    Consecutive,
    /// Anything else; the source is then a position among the listed packs.
    Listed,
}

/// An index into an array, coded as runs.
#[derive(Debug, Default)]
pub struct Gather {
    runs: Vec<Run>,
    /// Where each block's runs begin, and the last one's end.
    blocks: Vec<usize>,
    listed: Vec<[u32; LANES]>,
}

impl Gather {
    /// Positions outside the array give NaN.
    pub fn new(index: &[u32], block_packs: usize, source_len: usize) -> Gather {
        let mut gather = Gather { blocks: vec![0], ..Gather::default() };
        for block in index.as_chunks::<LANES>().0.chunks(block_packs) {
            let mut runs: Vec<Run> = Vec::new();
            for pack in block {
                let inside = pack.iter().all(|&at| (at as usize) < source_len);
                let steps_by =
                    |step| inside && pack.windows(2).all(|pair| pair[0] + step == pair[1]);
                let (layout, source, stride) = if steps_by(0) {
                    (Layout::Same, pack[0], 0)
                } else if steps_by(1) {
                    (Layout::Consecutive, pack[0], LANES as u32)
                } else {
                    gather.listed.push(*pack);
                    (Layout::Listed, gather.listed.len() as u32 - 1, 1)
                };
                match runs.last_mut() {
                    Some(run)
                        if run.layout == layout && run.source + run.packs * stride == source =>
                    {
                        run.packs += 1;
                    }
                    _ => runs.push(Run { layout, packs: 1, source }),
                }
            }
            gather.runs.extend(runs);
            gather.blocks.push(gather.runs.len());
        }
        gather
    }

    #[inline(always)]
    pub fn forward<const FIRST: bool>(
        &self,
        block: usize,
        source: &[f64],
        factor: impl Factor,
        out: &mut [Pack],
    ) {
        let mut done = 0;
        for run in &self.runs[self.blocks[block]..self.blocks[block + 1]] {
            let (from, packs) =
                (run.source as usize, (done..).zip(&mut out[done..][..run.packs as usize]));
            match run.layout {
                Layout::Same => {
                    let value = Pack::splat(source[from]);
                    for (pack, out) in packs {
                        put::<FIRST>(out, value * factor.at(pack));
                    }
                }
                Layout::Consecutive => {
                    for ((pack, out), values) in packs.zip(source[from..].as_chunks().0) {
                        put::<FIRST>(out, Pack(*values) * factor.at(pack));
                    }
                }
                Layout::Listed => {
                    for ((pack, out), index) in packs.zip(&self.listed[from..]) {
                        let mut values = Pack::ZERO;
                        crate::graph::gather(source, index, &mut values.0);
                        put::<FIRST>(out, values * factor.at(pack));
                    }
                }
            }
            done += run.packs as usize;
        }
    }

    #[inline(always)]
    pub fn backward(
        &self,
        block: usize,
        adjoint: &[Pack],
        factor: impl Factor,
        source: &mut [f64],
    ) {
        let mut done = 0;
        for run in &self.runs[self.blocks[block]..self.blocks[block + 1]] {
            let (from, packs) =
                (run.source as usize, (done..).zip(&adjoint[done..][..run.packs as usize]));
            match run.layout {
                Layout::Same => {
                    let mut total = Pack::ZERO;
                    for (pack, &adjoint) in packs {
                        total += adjoint * factor.at(pack);
                    }
                    source[from] += total.sum();
                }
                Layout::Consecutive => {
                    for ((pack, &adjoint), values) in packs.zip(source[from..].as_chunks_mut().0) {
                        *values = (Pack(*values) + adjoint * factor.at(pack)).0;
                        one_pack_a_turn();
                    }
                }
                Layout::Listed => {
                    for ((pack, &adjoint), index) in packs.zip(&self.listed[from..]) {
                        for (&at, amount) in index.iter().zip((adjoint * factor.at(pack)).0) {
                            if let Some(total) = source.get_mut(at as usize) {
                                *total += amount;
                            }
                        }
                    }
                }
            }
            done += run.packs as usize;
        }
    }
}
