//! A field's density, kept up to date as a few of its values or its covariance move.
//!
//! The whitened field `z = W f` is kept, so moving one value adds one column of `W` to it.

use std::sync::Arc;

use crate::triangle::{Entries, Triangle, extract_diagonal};
use crate::{Covariance, Process, Workspace};
use phcdsl_math::LN_SQRT_2PI;
use phcdsl_math::pack::{Pack, flat, flat_mut};
use phcdsl_math::simd::{Isa, LANES, dot};

/// When more than one value in this many moves, whitening afresh is quicker than adding columns.
const FEW: usize = 8;

/// Where each column of a process's whitening matrix is, among its rows.
pub struct Columns {
    process: Arc<Process>,
    starts: Vec<usize>,
    /// An entry's place in the matrix, and the site of its row.
    entries: Vec<(u32, u32)>,
}

impl Columns {
    pub fn new(process: Arc<Process>) -> Columns {
        let pattern = &process.pattern;
        let mut columns = vec![Vec::new(); pattern.len()];
        for (row, &own) in pattern.order.iter().enumerate() {
            let members =
                if pattern.is_dense() { &pattern.order[..=row] } else { pattern.members(row) };
            for (place, &site) in (pattern.packs(row).start * LANES..).zip(members) {
                columns[site as usize].push((place as u32, own));
            }
        }
        let mut starts = vec![0];
        columns.iter().for_each(|column| starts.push(starts[starts.len() - 1] + column.len()));
        Columns { entries: columns.concat(), starts, process }
    }

    pub fn are_of(&self, process: &Arc<Process>) -> bool {
        Arc::ptr_eq(&self.process, process)
    }

    /// The column for one of a field's values, and where that value's replicate starts.
    fn of(&self, value: usize) -> (&[(u32, u32)], usize) {
        let site = value % (self.starts.len() - 1);
        (&self.entries[self.starts[site]..self.starts[site + 1]], value - site)
    }

    fn add(&self, matrix: &Matrix, value: usize, change: f64, white: &mut [f64]) {
        let ((column, first), rows) = (self.of(value), flat(&matrix.rows));
        for &(place, site) in column {
            white[first + site as usize] += change * rows[place as usize];
        }
    }
}

/// A whitening matrix at one range. Without a nugget it is that of a unit sill.
#[derive(Default)]
struct Matrix {
    rows: Vec<Pack>,
    diagonal: Vec<Pack>,
}

/// All that the log density depends on.
#[derive(Clone, Copy, Default)]
struct Sums {
    log_determinant: f64,
    squares: f64,
    /// The variance that the matrix leaves out, and its log.
    variance: f64,
    log_variance: f64,
}

/// What a proposal has prepared, beyond its sums.
#[derive(Clone, Copy)]
enum Pending {
    Nothing,
    Column { value: usize, change: f64 },
    White,
    Everything,
}

pub struct LocalField {
    columns: Arc<Columns>,
    /// Each pair is the accepted state, then the proposed one.
    matrices: [Matrix; 2],
    whites: [Vec<f64>; 2],
    sums: [Sums; 2],
    range: [f64; 2],
    pending: Pending,
    workspace: Workspace,
}

impl LocalField {
    pub fn new(columns: Arc<Columns>, len: usize) -> LocalField {
        LocalField {
            columns,
            matrices: Default::default(),
            whites: [vec![0.0; len], vec![0.0; len]],
            sums: Default::default(),
            range: [f64::NAN; 2],
            pending: Pending::Nothing,
            workspace: Workspace::default(),
        }
    }

    /// Returns the log density.
    pub fn reset(&mut self, field: &[f64], covariance: Covariance) -> f64 {
        if self.propose_whole(field, covariance) {
            self.accept();
            return self.log_density(0);
        }
        self.propose_matrix(field, covariance);
        self.propose_sill(covariance);
        self.accept();
        self.log_density(0) - field.len() as f64 * LN_SQRT_2PI
    }

    /// The change in log density when `old` becomes `new`, which differs from it only at `moved`.
    /// `may_reshape` is false if the covariance is known to be as it was.
    pub fn propose(
        &mut self,
        [old, new]: [&[f64]; 2],
        moved: impl Iterator<Item = usize> + Clone,
        covariance: Covariance,
        may_reshape: bool,
    ) -> f64 {
        (self.sums[1], self.range[1]) = (self.sums[0], self.range[0]);
        self.pending = Pending::Nothing;
        if self.propose_whole(new, covariance) {
            return self.log_density(1) - self.log_density(0);
        }
        if may_reshape && (covariance.range != self.range[0] || !covariance.nugget.is_empty()) {
            self.propose_matrix(new, covariance);
        } else {
            self.propose_values([old, new], moved);
        }
        if may_reshape {
            self.propose_sill(covariance);
        }
        self.log_density(1) - self.log_density(0)
    }

    /// A proposal that is not accepted needs no undoing.
    pub fn accept(&mut self) {
        (self.sums[0], self.range[0]) = (self.sums[1], self.range[1]);
        match self.pending {
            Pending::Nothing => {}
            Pending::Column { value, change } => {
                self.columns.add(&self.matrices[0], value, change, &mut self.whites[0]);
            }
            Pending::White => self.whites.swap(0, 1),
            Pending::Everything => {
                self.whites.swap(0, 1);
                self.matrices.swap(0, 1);
            }
        }
    }

    fn log_density(&self, state: usize) -> f64 {
        let Sums { log_determinant, squares, variance, log_variance } = self.sums[state];
        log_determinant - 0.5 * (squares / variance + self.whites[0].len() as f64 * log_variance)
    }

    /// Evaluates the density afresh if it has no whitening matrix, and says whether that is so.
    fn propose_whole(&mut self, field: &[f64], covariance: Covariance) -> bool {
        let process = &self.columns.process;
        if process.is_latent(covariance) {
            let whole = process.log_density(field, covariance, None, &mut self.workspace);
            self.sums[1] = Sums { log_determinant: whole, variance: 1.0, ..Sums::default() };
        }
        process.is_latent(covariance)
    }

    fn propose_sill(&mut self, covariance: Covariance) {
        let variance = if covariance.nugget.is_empty() { covariance.sill } else { 1.0 };
        (self.sums[1].variance, self.sums[1].log_variance) = (variance, phcdsl_math::ln(variance));
    }

    fn propose_values(
        &mut self,
        [old, new]: [&[f64]; 2],
        moved: impl Iterator<Item = usize> + Clone,
    ) {
        let count = moved.clone().take(1 + new.len().div_ceil(FEW)).count();
        let mut changes = moved.map(|value| (value, new[value] - old[value]));
        if count > new.len().div_ceil(FEW) {
            self.whiten(0, new);
            self.pending = Pending::White;
        } else if count > 1 {
            let [accepted, white] = &mut self.whites;
            white.copy_from_slice(accepted);
            changes.for_each(|(at, change)| self.columns.add(&self.matrices[0], at, change, white));
            self.sums[1].squares = dot(white, white);
            self.pending = Pending::White;
        } else if let Some((value, change)) = changes.next() {
            let ((column, first), rows) = (self.columns.of(value), flat(&self.matrices[0].rows));
            let white = &self.whites[0][first..];
            let growth = column.iter().map(|&(place, site)| {
                let added = change * rows[place as usize];
                added * (added + 2.0 * white[site as usize])
            });
            self.sums[1].squares += growth.sum::<f64>();
            self.pending = Pending::Column { value, change };
        }
    }

    fn propose_matrix(&mut self, field: &[f64], covariance: Covariance) {
        let (process, matrix) = (&*self.columns.process, &mut self.matrices[1]);
        let sill = if covariance.nugget.is_empty() { 1.0 } else { covariance.sill };
        let Workspace { vectors, direct, .. } = &mut self.workspace;
        (self.range[1], self.pending) = (covariance.range, Pending::Everything);
        matrix.rows.resize(process.pattern.pack_count(), Pack::ZERO);
        let Some((triangle, _)) = process.triangle(Covariance { sill, ..covariance }, direct)
        else {
            self.sums[1].log_determinant = f64::NAN;
            return;
        };
        copy_entries(triangle.entries, &mut matrix.rows);
        extract_diagonal(&process.pattern, &matrix.rows, &mut matrix.diagonal);
        vectors.fit(process.sites());
        let replicates = (field.len() / process.sites()) as f64;
        self.sums[1].log_determinant = replicates * triangle.log_determinant(vectors).0;
        self.whiten(1, field);
    }

    /// Proposes the white values of a whole field, under the accepted or the proposed matrix.
    fn whiten(&mut self, state: usize, field: &[f64]) {
        let (process, Matrix { rows, diagonal }) = (&self.columns.process, &self.matrices[state]);
        let triangle =
            Triangle { pattern: &process.pattern, entries: Entries::Plain { rows, diagonal } };
        let (sites, white) = (process.sites(), &mut self.whites[1]);
        let vectors = &mut self.workspace.vectors;
        vectors.fit(sites);
        for (values, white) in field.chunks(sites).zip(white.chunks_mut(sites)) {
            flat_mut(&mut vectors.field)[..sites].copy_from_slice(values);
            triangle.whiten(vectors);
            white.copy_from_slice(&flat(&vectors.white)[..sites]);
        }
        self.sums[1].squares = dot(white, white);
    }
}

fn copy_entries(entries: Entries, out: &mut [Pack]) {
    match entries {
        Entries::Plain { rows, .. } => out.copy_from_slice(rows),
        Entries::Cubic { rows, x, .. } => Isa::best().run(
            #[inline(always)]
            || {
                for (out, [a, b, c, d]) in out.iter_mut().zip(rows) {
                    for lane in 0..LANES {
                        out.0[lane] = a.0[lane] + (b.0[lane] + (c.0[lane] + d.0[lane] * x) * x) * x;
                    }
                    // Keeps the compiler from vectorising across packs, which is slower.
                    std::hint::black_box(());
                }
            },
        ),
    }
}
