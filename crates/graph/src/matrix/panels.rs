//! A matrix laid out for its product with another, a block of registers at a time.

use phcdsl_math::simd::{LANES, Lanes};

/// With [`LANES`] columns, the sums of this many rows fill half the registers of AVX2.
const HEIGHT: usize = 4;
/// So many rows of the other matrix stay in the first cache while every panel passes over them.
const DEPTH: usize = 48;

#[derive(Debug)]
pub struct Panels {
    /// For each stretch of [`DEPTH`] columns and each band of [`HEIGHT`] rows, those columns.
    entries: Vec<[f64; HEIGHT]>,
    rows: usize,
}

impl Panels {
    pub fn new((rows, columns): (usize, usize), entry: impl Fn(usize, usize) -> f64) -> Panels {
        let mut entries = Vec::new();
        for first in (0..columns).step_by(DEPTH) {
            for top in (0..rows).step_by(HEIGHT) {
                let padded = |row, column| if row < rows { entry(row, column) } else { 0.0 };
                let band = |column| std::array::from_fn(|row| padded(top + row, column));
                entries.extend((first..columns.min(first + DEPTH)).map(band));
            }
        }
        Panels { entries, rows }
    }

    /// Adds the product to `out`. Both it and `input` have one row of `width` after another.
    #[inline(always)]
    pub fn add_product(&self, width: usize, input: &[f64], out: &mut [f64]) {
        let (blocks, bands) = (width.div_ceil(LANES), self.rows.div_ceil(HEIGHT));
        let mut packed = vec![[[0.0; LANES]; DEPTH]; blocks];
        for (input, entries) in input.chunks(DEPTH * width).zip(self.entries.chunks(DEPTH * bands))
        {
            for (at, row) in input.chunks_exact(width).enumerate() {
                let (whole, rest) = row.as_chunks::<LANES>();
                packed.iter_mut().zip(whole).for_each(|(block, lanes)| block[at] = *lanes);
                packed[blocks - 1][at][..rest.len()].copy_from_slice(rest);
            }
            let panels = entries.chunks_exact(input.len() / width);
            for (panel, out) in panels.zip(out.chunks_mut(HEIGHT * width)) {
                for (at, block) in packed.iter().enumerate() {
                    for (out, sums) in out.chunks_exact_mut(width).zip(block_product(panel, block))
                    {
                        let out = &mut out[at * LANES..];
                        match out.first_chunk_mut::<LANES>() {
                            Some(out) => *out = add_scaled(*out, 1.0, &sums),
                            None => out.iter_mut().zip(sums).for_each(|(out, sum)| *out += sum),
                        }
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn add_scaled(mut sums: Lanes, scale: f64, values: &Lanes) -> Lanes {
    for lane in 0..LANES {
        sums[lane] += scale * values[lane];
    }
    sums
}

#[inline(always)]
fn block_product(panel: &[[f64; HEIGHT]], block: &[Lanes]) -> [Lanes; HEIGHT] {
    let mut sums = [[0.0; LANES]; HEIGHT];
    for (column, lanes) in panel.iter().zip(block) {
        for row in 0..HEIGHT {
            sums[row] = add_scaled(sums[row], column[row], lanes);
        }
    }
    sums
}
