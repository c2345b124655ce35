//! Cubic B-splines on equally spaced knots, with a penalty on differences of their coefficients
//! (Eilers and Marx 1996, "Flexible smoothing with B-splines and penalties"). The penalised part is
//! turned by the penalty's eigenvectors, so that independent Normal coefficients give the random
//! walk prior of Lang and Brezger (2004), "Bayesian P-splines".

use faer::Mat;

use crate::eigen;

pub struct Spline {
    lower: f64,
    step: f64,
    /// For each column, its coefficients on the B-splines.
    columns: Vec<Vec<f64>>,
}

impl Spline {
    /// `size` columns for the range of `fitted`, which must have one. There are `size + penalty`
    /// B-splines, at least 4, and `penalty` is the order of the differences, at most 2.
    ///
    /// Under a penalty, each column is uncorrelated over `fitted` with what is not penalised (a
    /// level, and for order 2 a line), and the columns' mean squares sum to 1.
    pub fn new(fitted: &[f64], size: usize, penalty: usize) -> Spline {
        let count = size + penalty;
        let lower = fitted.iter().copied().fold(f64::INFINITY, f64::min);
        let step = (fitted.iter().copied().fold(lower, f64::max) - lower) / (count - 3) as f64;
        let mut spline = Spline { lower, step, columns: penalised(count, penalty) };
        if penalty == 0 {
            return spline;
        }
        let average = |of: &dyn Fn(f64) -> f64| {
            fitted.iter().map(|&x| of(x)).sum::<f64>() / fitted.len() as f64
        };
        let centre = average(&|x| x);
        let (variance, mut total) = (average(&|x| (x - centre).powi(2)), 0.0);
        for at in 0..size {
            let level = average(&|x| spline.value(at, x));
            let slope = match penalty {
                1 => 0.0,
                _ => average(&|x| spline.value(at, x) * (x - centre)) / variance,
            };
            // A line's coefficient on a B-spline is its value at that one's peak.
            for (knot, coefficient) in spline.columns[at].iter_mut().enumerate() {
                *coefficient -= level + slope * (lower + (knot as f64 - 1.0) * step - centre);
            }
            total += average(&|x| spline.value(at, x).powi(2));
        }
        spline.columns.iter_mut().flatten().for_each(|x| *x /= total.sqrt());
        spline
    }

    /// Beyond the fitted range, a column goes on as a straight line.
    pub fn value(&self, column: usize, x: f64) -> f64 {
        let (all, place) = (&self.columns[column], (x - self.lower) / self.step);
        let inside = place.clamp(0.0, (all.len() - 3) as f64);
        let first = (inside as usize).min(all.len() - 4);
        let (t, [a, b, c, d]) = (inside - first as f64, [0, 1, 2, 3].map(|at| all[first + at]));
        let [linear, square, cube] =
            [(c - a) / 2.0, (a - 2.0 * b + c) / 2.0, (d - a) / 6.0 + (b - c) / 2.0];
        let value = (a + 4.0 * b + c) / 6.0 + t * (linear + t * (square + t * cube));
        value + (place - inside) * (linear + t * (2.0 * square + 3.0 * t * cube))
    }
}

/// From the smoothest to the roughest, each with a penalty of 1.
fn penalised(count: usize, penalty: usize) -> Vec<Vec<f64>> {
    let difference: &[f64] = match penalty {
        0 => {
            return (0..count).map(|k| (0..count).map(|at| f64::from(at == k)).collect()).collect();
        }
        1 => &[-1.0, 1.0],
        _ => &[1.0, -2.0, 1.0],
    };
    let mut matrix = Mat::zeros(count, count);
    for first in 0..count - penalty {
        for (row, a) in (first..).zip(difference) {
            (first..).zip(difference).for_each(|(column, b)| matrix[(row, column)] += a * b);
        }
    }
    let (values, vectors) = eigen(&matrix);
    let column =
        |at: usize| vectors.col_as_slice(at).iter().map(|x| x / values[at].sqrt()).collect();
    (penalty..count).map(column).collect()
}
