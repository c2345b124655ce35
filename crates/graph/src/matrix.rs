//! A fixed matrix, and its products with vectors.

mod panels;

use std::sync::{Arc, OnceLock};

use panels::Panels;
use phcdsl_math::simd::{add_scaled, dot};

#[derive(Clone, Debug)]
pub struct Matrix {
    /// One line after another: its columns, or its rows if it is transposed.
    values: Arc<[f64]>,
    line: usize,
    is_transposed: bool,
    width: usize,
    /// Of the values as columns, and as rows. Each is made when a width above 1 first needs it.
    panels: Arc<[OnceLock<Panels>; 2]>,
}

impl Matrix {
    /// `values` has one column after another.
    pub fn new(rows: usize, values: Arc<[f64]>) -> Matrix {
        Matrix { values, line: rows, is_transposed: false, width: 1, panels: Arc::default() }
    }

    /// At 1, the vectors that it multiplies follow one another. Otherwise so many lie side by side,
    /// as the columns of a matrix that is stored by rows, and so do their products.
    pub fn width(&self) -> usize {
        self.width
    }

    pub fn with_width(&self, width: usize) -> Matrix {
        Matrix { width, ..self.clone() }
    }

    pub fn transposed(&self) -> Matrix {
        Matrix { is_transposed: !self.is_transposed, ..self.clone() }
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        let lines = self.values.len() / self.line;
        if self.is_transposed { (lines, self.line) } else { (self.line, lines) }
    }

    /// Multiplies each of the vectors in `input`.
    #[inline(always)]
    pub fn apply(&self, input: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        self.add_product(self.is_transposed, input, out);
    }

    /// Adds the adjoint of the input to `totals`.
    #[inline(always)]
    pub fn pull_back(&self, adjoint: &[f64], totals: &mut [f64]) {
        self.add_product(!self.is_transposed, adjoint, totals);
    }

    #[inline(always)]
    fn add_product(&self, by_rows: bool, input: &[f64], out: &mut [f64]) {
        let (line, lines) = (self.line, self.values.len() / self.line);
        if self.width > 1 {
            let panels = self.panels[usize::from(by_rows)].get_or_init(|| match by_rows {
                true => Panels::new((lines, line), |row, column| self.values[row * line + column]),
                false => Panels::new((line, lines), |row, column| self.values[column * line + row]),
            });
            return panels.add_product(self.width, input, out);
        }
        if by_rows {
            for (input, out) in input.chunks_exact(line).zip(out.chunks_exact_mut(lines)) {
                for (out, row) in out.iter_mut().zip(self.values.chunks_exact(line)) {
                    *out += dot(row, input);
                }
            }
            return;
        }
        for (input, out) in input.chunks_exact(lines).zip(out.chunks_exact_mut(line)) {
            // Four columns at a time, so that the sums are loaded and stored less often.
            let (fours, rest) = input.as_chunks::<4>();
            for (x, block) in fours.iter().zip(self.values.chunks_exact(4 * line)) {
                let (ab, cd) = block.split_at(2 * line);
                let ((a, b), (c, d)) = (ab.split_at(line), cd.split_at(line));
                for ((((out, a), b), c), d) in out.iter_mut().zip(a).zip(b).zip(c).zip(d) {
                    *out += (x[0] * a + x[1] * b) + (x[2] * c + x[3] * d);
                }
            }
            for (x, column) in rest.iter().zip(self.values.chunks_exact(line).skip(4 * fours.len()))
            {
                add_scaled(out, *x, column);
            }
        }
    }
}
