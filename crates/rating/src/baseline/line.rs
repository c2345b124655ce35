//! Straight lines by least squares.

#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub intercept: f64,
    pub slope: f64,
}

impl Line {
    pub fn fit(x: &[f64], y: &[f64]) -> Line {
        Line::fit_weighted(x, y, &vec![1.0; x.len()])
    }

    /// Level where `x` does not vary.
    pub fn fit_weighted(x: &[f64], y: &[f64], weights: &[f64]) -> Line {
        let points = || x.iter().zip(y).zip(weights);
        let [total, x_sum, y_sum] = points()
            .fold([0.0; 3], |[total, x_sum, y_sum], ((x, y), w)| {
                [total + w, x_sum + w * x, y_sum + w * y]
            });
        let (x_mean, y_mean) = (x_sum / total, y_sum / total);
        let [squares, products] = points().fold([0.0; 2], |[squares, products], ((x, y), w)| {
            [squares + w * (x - x_mean).powi(2), products + w * (x - x_mean) * (y - y_mean)]
        });
        let varies = squares > 1e-20 * total * x_mean * x_mean;
        let slope = if varies { products / squares } else { 0.0 };
        Line { intercept: y_mean - slope * x_mean, slope }
    }

    #[inline(always)]
    pub fn at(self, x: f64) -> f64 {
        self.intercept + self.slope * x
    }

    pub fn residuals(self, x: &[f64], y: &[f64]) -> Vec<f64> {
        x.iter().zip(y).map(|(x, y)| y - self.at(*x)).collect()
    }
}
