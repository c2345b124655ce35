//! A whitening matrix as a piecewise cubic in one number, built piece by piece on first use.
//!
//! A piece depends only on its interval, so the order in which chains reach it does not matter.

use std::sync::OnceLock;

use pulp::Scalar;

use crate::pattern::Pattern;
use crate::triangle::{Entries, Triangle, Vectors, extract_diagonal};
use phcdsl_math::pack::{Pack, Wide, flat, flat_mut};

/// An interval that still fails its check after this many halvings is left untabulated.
const MAX_HALVINGS: u32 = 3;

pub(crate) struct Table {
    start: f64,
    width: f64,
    /// The error allowed in the log density of a typical field; `None` where any cubic will do.
    tolerance: Option<f64>,
    cells: Vec<OnceLock<Cell>>,
}

enum Cell {
    Piece(Piece),
    Halves(Box<[OnceLock<Cell>; 2]>),
    Untabulated,
}

struct Piece {
    rows: Vec<[Pack; 4]>,
    diagonal: Vec<[Pack; 4]>,
}

impl Table {
    pub fn new(start: f64, end: f64, width: f64, tolerance: Option<f64>) -> Table {
        let cells = (0..((end - start) / width).ceil() as usize).map(|_| OnceLock::new()).collect();
        Table { start, width, tolerance, cells }
    }

    /// `exact` computes the matrix at a value, or fails. `None` where the table does not serve.
    pub fn at<'a>(
        &'a self,
        value: f64,
        pattern: &'a Pattern,
        exact: &dyn Fn(f64) -> Option<Vec<Pack>>,
    ) -> Option<Triangle<'a>> {
        let place = Some((value - self.start) / self.width).filter(|place| *place >= 0.0)?.floor();
        let mut cell = self.cells.get(place as usize)?;
        let (mut centre, mut half) = (self.start + (place + 0.5) * self.width, self.width / 2.0);
        for halvings in 0.. {
            match cell.get_or_init(|| self.build(centre, half, halvings, pattern, exact)) {
                Cell::Piece(piece) => {
                    return Some(piece.at(pattern, (value - centre) / half, 1.0 / half));
                }
                Cell::Halves(halves) => {
                    let upper = value >= centre;
                    half /= 2.0;
                    centre += if upper { half } else { -half };
                    cell = &halves[usize::from(upper)];
                }
                Cell::Untabulated => break,
            }
        }
        None
    }

    fn build(
        &self,
        centre: f64,
        half: f64,
        halvings: u32,
        pattern: &Pattern,
        exact: &dyn Fn(f64) -> Option<Vec<Pack>>,
    ) -> Cell {
        // Chebyshev's extreme points: pieces meet at their ends, and err most in the middle.
        let knots: Option<Vec<_>> =
            [-1.0, -0.5, 0.5, 1.0].iter().map(|x| exact(centre + x * half)).collect();
        let Some(knots) = knots else { return Cell::Untabulated };
        let piece = Piece::through(pattern, &knots);
        let Some(tolerance) = self.tolerance else { return Cell::Piece(piece) };
        match exact(centre).map(|truth| piece.error(pattern, &truth)) {
            Some(error) if error <= tolerance => Cell::Piece(piece),
            Some(_) if halvings < MAX_HALVINGS => Cell::Halves(Box::default()),
            _ => Cell::Untabulated,
        }
    }
}

impl Piece {
    fn through(pattern: &Pattern, knots: &[Vec<Pack>]) -> Piece {
        let mut diagonals = vec![Vec::new(); knots.len()];
        for (rows, diagonal) in knots.iter().zip(&mut diagonals) {
            extract_diagonal(pattern, rows, diagonal);
        }
        Piece { rows: cubics(knots), diagonal: cubics(&diagonals) }
    }

    fn at<'a>(&'a self, pattern: &'a Pattern, x: f64, speed: f64) -> Triangle<'a> {
        let entries = Entries::Cubic { rows: &self.rows, diagonal: &self.diagonal, x, speed };
        Triangle { pattern, entries }
    }

    /// How far the middle of the piece is from whitening a field drawn from the process. That
    /// distance is about the sd of the error in the log density.
    fn error(&self, pattern: &Pattern, truth: &[Pack]) -> f64 {
        let mut vectors = Vectors::default();
        vectors.fit(pattern.len());
        let mut rng = phcdsl_math::random::stream(0, 0);
        for z in &mut flat_mut(&mut vectors.white)[..pattern.len()] {
            *z = rand::RngExt::sample(&mut rng, rand_distr::StandardNormal);
        }
        let drawn = vectors.white.clone();
        let mut diagonal = Vec::new();
        extract_diagonal(pattern, truth, &mut diagonal);
        let exact =
            Triangle { pattern, entries: Entries::Plain { rows: truth, diagonal: &diagonal } };
        exact.log_determinant(&mut vectors);
        exact.colour(&mut vectors, 0);
        self.at(pattern, 0.0, 0.0).whiten(&mut vectors);
        let pairs = flat(&drawn).iter().zip(flat(&vectors.white));
        pairs.map(|(drawn, found)| (drawn - found).powi(2)).sum::<f64>().sqrt()
    }
}

/// Coefficients of the cubics through values at -1, -1/2, 1/2 and 1.
fn cubics(knots: &[Vec<Pack>]) -> Vec<[Pack; 4]> {
    let [half, four_thirds] = [0.5, 4.0 / 3.0].map(|value| Wide::splat(Scalar, value));
    let cubic = |at: usize| {
        let [low, inner_low, inner_high, high] =
            [0, 1, 2, 3].map(|knot| knots[knot][at].on(Scalar));
        let (even, odd) = ((high + low) * half, (high - low) * half);
        let second = (even - (inner_high + inner_low) * half) * four_thirds;
        let third = (odd - (inner_high - inner_low)) * four_thirds;
        [even - second, odd - third, second, third].map(|wide| wide.pack)
    };
    (0..knots[0].len()).map(cubic).collect()
}
