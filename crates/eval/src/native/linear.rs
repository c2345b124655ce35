//! Sums of gathered values times data, a block of rows at a time, and their adjoints.

use pulp::Simd;

use phcdsl_math::pack::{Pack, Wide};
use phcdsl_math::simd::LANES;

/// A factor that is the same for all rows, or a column of data.
pub trait Factor: Copy {
    /// For `len` packs from `first` on. Cutting a column once spares its loop the bounds checks.
    fn cut(self, first: usize, len: usize) -> Self;
    fn at<S: Simd>(self, simd: S, pack: usize) -> Wide<S>;
}

impl Factor for f64 {
    #[inline(always)]
    fn cut(self, _: usize, _: usize) -> f64 {
        self
    }

    #[inline(always)]
    fn at<S: Simd>(self, simd: S, _: usize) -> Wide<S> {
        Wide::splat(simd, self)
    }
}

impl Factor for &[Pack] {
    #[inline(always)]
    fn cut(self, first: usize, len: usize) -> Self {
        &self[first..][..len]
    }

    #[inline(always)]
    fn at<S: Simd>(self, simd: S, pack: usize) -> Wide<S> {
        self[pack].on(simd)
    }
}

#[inline(always)]
fn put<const FIRST: bool, S: Simd>(simd: S, out: &mut Pack, value: Wide<S>) {
    *out = if FIRST { value.pack } else { (out.on(simd) + value).pack };
}

/// `out += a * b`, or `out = a * b` for the first term of a sum.
#[inline(always)]
pub fn product<const FIRST: bool>(
    simd: impl Simd,
    out: &mut [Pack],
    a: impl Factor,
    b: impl Factor,
) {
    let (a, b) = (a.cut(0, out.len()), b.cut(0, out.len()));
    for (pack, out) in out.iter_mut().enumerate() {
        put::<FIRST, _>(simd, out, a.at(simd, pack) * b.at(simd, pack));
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
    fn runs(&self, block: usize) -> &[Run] {
        &self.runs[self.blocks[block]..self.blocks[block + 1]]
    }

    #[inline(always)]
    pub fn forward<const FIRST: bool>(
        &self,
        simd: impl Simd,
        block: usize,
        source: &[f64],
        factor: impl Factor,
        out: &mut [Pack],
    ) {
        let mut done = 0;
        for run in self.runs(block) {
            let (from, len) = (run.source as usize, run.packs as usize);
            let (out, factor) = (&mut out[done..][..len], factor.cut(done, len));
            match run.layout {
                Layout::Same => product::<FIRST>(simd, out, source[from], factor),
                Layout::Consecutive => {
                    for (pack, (out, values)) in
                        out.iter_mut().zip(source[from..].as_chunks().0).enumerate()
                    {
                        put::<FIRST, _>(simd, out, Pack(*values).on(simd) * factor.at(simd, pack));
                    }
                }
                Layout::Listed => {
                    for (pack, (out, index)) in out.iter_mut().zip(&self.listed[from..]).enumerate()
                    {
                        let mut values = Pack::ZERO;
                        phcdsl_graph::gather(source, index, &mut values.0);
                        put::<FIRST, _>(simd, out, values.on(simd) * factor.at(simd, pack));
                    }
                }
            }
            done += len;
        }
    }

    #[inline(always)]
    pub fn backward(
        &self,
        simd: impl Simd,
        block: usize,
        adjoint: &[Pack],
        factor: impl Factor,
        source: &mut [f64],
    ) {
        let mut done = 0;
        for run in self.runs(block) {
            let (from, len) = (run.source as usize, run.packs as usize);
            let (adjoint, factor) = (adjoint.cut(done, len), factor.cut(done, len));
            match run.layout {
                Layout::Same => {
                    let mut total = Wide::splat(simd, 0.0);
                    for pack in 0..len {
                        total += adjoint.at(simd, pack) * factor.at(simd, pack);
                    }
                    source[from] += total.sum();
                }
                Layout::Consecutive => {
                    for (pack, values) in (0..len).zip(source[from..].as_chunks_mut().0) {
                        let amount = adjoint.at(simd, pack) * factor.at(simd, pack);
                        *values = (Pack(*values).on(simd) + amount).pack.0;
                    }
                }
                Layout::Listed => {
                    for (pack, index) in (0..len).zip(&self.listed[from..]) {
                        let amounts = adjoint.at(simd, pack) * factor.at(simd, pack);
                        for (&at, amount) in index.iter().zip(amounts.pack.0) {
                            if let Some(total) = source.get_mut(at as usize) {
                                *total += amount;
                            }
                        }
                    }
                }
            }
            done += len;
        }
    }
}
