//! A robust trend of up to three straight segments, in the style of Harri, Coble, Ker and Goodwin
//! (2011).
//!
//! Least squares places the knots, and AIC picks their number. The coefficients are M-estimates by
//! iteratively reweighted least squares, with Huber's weights and then Tukey's bisquare.

use nalgebra::{Matrix4, Vector4};

use super::History;
use super::line::Line;
use phcdsl_math::simd::dot;

/// In years, between knots and, by custom, from a knot to either end.
pub const MIN_GAP: f64 = 10.0;
/// The other reading of how near to an end a knot may be.
pub const NEAR_ENDS: f64 = 3.0;
/// With many years missing, a long segment can still be nearly empty.
const MIN_YIELDS_PER_SEGMENT: usize = 3;
/// The usual constants, each 95% efficient for normal errors.
const HUBER: f64 = 1.345;
const BISQUARE: f64 = 4.685;
/// The median of the absolute value of a standard normal.
const NORMAL_MAD: f64 = 0.674_489_750_196_081_7;

pub struct Spline {
    pub knots: Vec<f64>,
    /// Intercept, first slope, and the change of slope at each knot.
    coefficients: Vector4<f64>,
}

impl Spline {
    pub fn fit(history: &History, margin: f64) -> Spline {
        let line = Line::fit(&history.times, &history.yields);
        let coefficients = Vector4::new(line.intercept, line.slope, 0.0, 0.0);
        let mut spline = Spline { knots: choose_knots(history, margin), coefficients };
        spline.refit(history, &vec![1.0; history.times.len()]);
        for _ in 0..100 {
            let before = spline.coefficients;
            spline.reweight(history, |z| (HUBER / z).min(1.0));
            if (spline.coefficients - before).norm() <= 1e-8 * before.norm() {
                break;
            }
        }
        for _ in 0..2 {
            spline.reweight(history, |z| (1.0 - (z / BISQUARE).powi(2)).max(0.0).powi(2));
        }
        spline
    }

    pub fn at(&self, time: f64) -> f64 {
        self.basis(time).dot(&self.coefficients)
    }

    fn basis(&self, time: f64) -> Vector4<f64> {
        let past = |knot: usize| self.knots.get(knot).map_or(0.0, |knot| hinge(time, *knot));
        Vector4::new(1.0, time, past(0), past(1))
    }

    /// `weight` is given the size of each residual, in robust standard deviations.
    fn reweight(&mut self, history: &History, weight: impl Fn(f64) -> f64) {
        let points = history.times.iter().zip(&history.yields);
        let sizes: Vec<f64> = points.map(|(time, y)| (y - self.at(*time)).abs()).collect();
        let mut sorted = sizes.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        let sd = sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2]) / NORMAL_MAD;
        if sd > 0.0 {
            self.refit(history, &sizes.iter().map(|size| weight(size / sd)).collect::<Vec<_>>());
        }
    }

    /// Keeps the last fit if the weights leave a segment undetermined.
    fn refit(&mut self, history: &History, weights: &[f64]) {
        let (mut gram, mut moments) = (Matrix4::zeros(), Vector4::zeros());
        for ((time, y), weight) in history.times.iter().zip(&history.yields).zip(weights) {
            let basis = self.basis(*time);
            gram += basis * *weight * basis.transpose();
            moments += basis * (weight * y);
        }
        for unused in 2 + self.knots.len()..4 {
            gram[(unused, unused)] = 1.0;
        }
        if let Some(factor) = gram.cholesky()
            && (0..4).all(|k| factor.l_dirty()[(k, k)].powi(2) > 1e-10 * gram[(k, k)])
        {
            self.coefficients = factor.solve(&moments);
        }
    }
}

fn hinge(time: f64, knot: f64) -> f64 {
    (time - knot).max(0.0)
}

/// A possible knot. With the line taken out of its column and of the yields, what one or two
/// knots explain follows from a few dot products.
struct Candidate {
    time: f64,
    yields_up_to: usize,
    /// Of unit length.
    column: Vec<f64>,
    projection: f64,
}

/// By least squares and AIC, in which a knot costs two parameters: its place and its slope.
fn choose_knots(History { times, yields }: &History, margin: f64) -> Vec<f64> {
    let detrended = |values: &[f64]| Line::fit(times, values).residuals(times, values);
    let residuals = detrended(yields);
    let (first, last) = (times[0] + margin, times[times.len() - 1] - margin);
    // Yearly, unless a wrong year has stretched the history over centuries.
    let step = ((last - first) / 200.0).ceil().max(1.0);
    let grid = (0..).map(|index| first + step * f64::from(index)).take_while(|time| *time <= last);
    let candidates: Vec<Candidate> = grid
        .map(|time| (time, times.partition_point(|observed| *observed <= time)))
        .filter(|(_, up_to)| (*up_to).min(times.len() - up_to) >= MIN_YIELDS_PER_SEGMENT)
        .map(|(time, yields_up_to)| {
            let mut column = detrended(&times.iter().map(|t| hinge(*t, time)).collect::<Vec<_>>());
            let length = dot(&column, &column).sqrt();
            column.iter_mut().for_each(|value| *value /= length);
            Candidate { time, yields_up_to, projection: dot(&column, &residuals), column }
        })
        .collect();

    // AIC orders fits as the sum of squares does when each knot multiplies it by this.
    let penalty = (4.0 / times.len() as f64).exp();
    let (squares, rounding) = (dot(&residuals, &residuals), 1e-14 * dot(yields, yields));
    let mut best = (squares.max(rounding), Vec::new());
    let mut consider = |explained: f64, knots: &[f64]| {
        let cost = (squares - explained).max(rounding) * penalty.powi(knots.len() as i32);
        if cost < best.0 {
            best = (cost, knots.to_vec());
        }
    };
    for (index, a) in candidates.iter().enumerate() {
        consider(a.projection.powi(2), &[a.time]);
        for b in &candidates[index + 1..] {
            if b.time - a.time >= MIN_GAP
                && b.yields_up_to - a.yields_up_to >= MIN_YIELDS_PER_SEGMENT
            {
                let overlap = dot(&a.column, &b.column);
                let added =
                    (b.projection - overlap * a.projection).powi(2) / (1.0 - overlap * overlap);
                consider(a.projection.powi(2) + added, &[a.time, b.time]);
            }
        }
    }
    best.1
}
