//! The empirical variogram, from which models make priors.
//!
//! It is Matheron's classical estimator: half the mean squared difference between sites, in bins of
//! distance. A sill and a range are fitted to it by weighted least squares, with the sill in closed
//! form at each range on a grid.

use crate::{Kernel, Points};

const BINS: usize = 15;

#[derive(Clone, Debug)]
pub struct Variogram {
    bins: Vec<Bin>,
    reach: f64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Bin {
    distance: f64,
    semivariance: f64,
    pairs: f64,
}

impl Variogram {
    /// Half the mean squared difference of `values`, in equal bins of distance. `None` if fewer
    /// than two bins hold a pair.
    pub fn new(points: &Points, values: &[f64]) -> Option<Variogram> {
        let reach = points.extreme_distances().1;
        let mut bins = vec![Bin::default(); BINS];
        for (a, b, distance) in points.pairs() {
            let bin = &mut bins[((distance / reach * BINS as f64) as usize).min(BINS - 1)];
            bin.distance += distance;
            bin.semivariance += 0.5 * (values[a] - values[b]).powi(2);
            bin.pairs += 1.0;
        }
        bins.retain(|bin| bin.pairs > 0.0);
        for bin in &mut bins {
            bin.distance /= bin.pairs;
            bin.semivariance /= bin.pairs;
        }
        (bins.len() >= 2).then_some(Variogram { bins, reach })
    }

    pub fn semivariances(&self) -> Vec<f64> {
        self.bins.iter().map(|bin| bin.semivariance).collect()
    }

    /// The sill and range that fit best by least squares, each bin weighted by its pairs. The
    /// range is searched from 1% to 100% of the greatest distance.
    pub fn fit(&self, kernel: Kernel) -> (f64, f64) {
        let at_range = |range: f64| {
            let (mut cross, mut square) = (0.0, 0.0);
            for bin in &self.bins {
                let shape = 1.0 - kernel.at(bin.distance / range).0;
                cross += bin.pairs * shape * bin.semivariance;
                square += bin.pairs * shape * shape;
            }
            (cross * cross / square, cross / square, range)
        };
        let fits =
            (0..=400).map(|step| at_range(self.reach * 0.01f64.powf(f64::from(step) / 400.0)));
        let best = fits.max_by(|a, b| a.0.total_cmp(&b.0));
        best.map_or((f64::NAN, f64::NAN), |(_, sill, range)| (sill, range))
    }
}
