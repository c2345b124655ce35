//! The matrix inside a metric, laid out for one fast pass.
//!
//! Entries are `f32`, to halve the cache they take, but all arithmetic is `f64`: the rounded
//! matrix simply is the metric.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use phcdsl_math::simd::{LANES, Lanes, lane_sum};

/// Columns are taken this many at a time, so that their sums run side by side.
pub const PANEL: usize = 4;

type Tile = [[f32; LANES]; PANEL];

#[derive(Clone, Serialize, Deserialize)]
pub struct Columns {
    rows: usize,
    /// Each holds its columns' last tiles: those above a triangular matrix's diagonal are left out.
    panels: Vec<Vec<Tile>>,
}

impl Columns {
    pub fn full(rows: usize, columns: usize, entry: &dyn Fn(usize, usize) -> f64) -> Columns {
        Columns::pack(rows, columns, &|_| 0..rows, entry)
    }

    pub fn lower_triangle(rows: usize, entry: &dyn Fn(usize, usize) -> f64) -> Columns {
        Columns::pack(rows, rows, &|column| column..rows, entry)
    }

    fn pack(
        rows: usize,
        columns: usize,
        filled: &dyn Fn(usize) -> Range<usize>,
        entry: &dyn Fn(usize, usize) -> f64,
    ) -> Columns {
        let panel = |first: usize| {
            let skipped = filled(first).start / LANES;
            let mut tiles = vec![[[0.0; LANES]; PANEL]; rows.div_ceil(LANES) - skipped];
            for column in first..columns.min(first + PANEL) {
                for row in filled(column) {
                    tiles[row / LANES - skipped][column - first][row % LANES] =
                        entry(row, column) as f32;
                }
            }
            tiles
        };
        Columns { rows, panels: (0..columns).step_by(PANEL).map(panel).collect() }
    }

    /// The number of columns, with those of zeros that fill the last panel.
    pub fn width(&self) -> usize {
        self.panels.len() * PANEL
    }

    pub fn entry(&self, row: usize, column: usize) -> f64 {
        let panel = &self.panels[column / PANEL];
        let tile = (row / LANES + panel.len()).checked_sub(self.rows.div_ceil(LANES));
        tile.map_or(0.0, |tile| f64::from(panel[tile][column % PANEL][row % LANES]))
    }

    /// `out += A diag(weight) A' vector`
    #[inline(always)]
    pub fn add_gram(&self, weight: impl Fn(usize) -> f64, vector: &[Lanes], out: &mut [Lanes]) {
        for (index, panel) in self.panels.iter().enumerate() {
            let mut amounts = dots(panel, vector);
            for (column, amount) in amounts.iter_mut().enumerate() {
                *amount *= weight(index * PANEL + column);
            }
            add_panel(panel, amounts, out);
        }
    }

    /// `out = A' vector`
    #[inline(always)]
    pub fn project(&self, vector: &[Lanes], out: &mut [f64]) {
        for (panel, out) in self.panels.iter().zip(out.as_chunks_mut().0) {
            *out = dots(panel, vector);
        }
    }

    /// `out += A amounts`
    #[inline(always)]
    pub fn add_product(&self, amounts: &[f64], out: &mut [Lanes]) {
        for (panel, amounts) in self.panels.iter().zip(amounts.as_chunks().0) {
            add_panel(panel, *amounts, out);
        }
    }

    /// Solves `A' out = right` for a lower triangle.
    #[inline(always)]
    pub fn solve_transposed(&self, right: &[f64], out: &mut [Lanes]) {
        out.fill([0.0; LANES]);
        for (index, panel) in self.panels.iter().enumerate().rev() {
            let known = dots(panel, out);
            let out = out.as_flattened_mut();
            let (first, end) = (index * PANEL, self.rows.min((index + 1) * PANEL));
            for column in (first..end).rev() {
                let entry = |row: usize| f64::from(panel[0][column - first][row % LANES]);
                let near: f64 = (column + 1..end).map(|row| entry(row) * out[row]).sum();
                out[column] = (right[column] - known[column - first] - near) / entry(column);
            }
        }
    }
}

#[inline(always)]
fn dots(panel: &[Tile], vector: &[Lanes]) -> [f64; PANEL] {
    let mut totals = [[0.0; LANES]; PANEL];
    for (tile, values) in panel.iter().zip(&vector[vector.len() - panel.len()..]) {
        for column in 0..PANEL {
            for lane in 0..LANES {
                totals[column][lane] += f64::from(tile[column][lane]) * values[lane];
            }
        }
    }
    // Seeing the sums below, the compiler would vectorise across columns instead of lanes.
    let [a, b, c, d] = std::hint::black_box(totals);
    [lane_sum(a), lane_sum(b), lane_sum(c), lane_sum(d)]
}

#[inline(always)]
fn add_panel(panel: &[Tile], amounts: [f64; PANEL], out: &mut [Lanes]) {
    let skipped = out.len() - panel.len();
    for (tile, out) in panel.iter().zip(&mut out[skipped..]) {
        let mut total = *out;
        for column in 0..PANEL {
            for lane in 0..LANES {
                total[lane] += f64::from(tile[column][lane]) * amounts[column];
            }
        }
        *out = total;
        // Keeps the compiler from vectorising across tiles, which takes gathers.
        std::hint::black_box(());
    }
}
