//! A covariance's parameters, and the derivatives by them.

use crate::pattern::Pattern;
use crate::{Kernel, Points};

/// `sill * correlation(distance / range)`, plus the nugget on the diagonal.
#[derive(Clone, Copy, Debug)]
pub struct Covariance<'a> {
    pub sill: f64,
    pub range: f64,
    /// None, one variance for all sites, or one for each.
    pub nugget: &'a [f64],
}

impl Covariance<'_> {
    pub(crate) fn nugget_at(&self, site: usize) -> f64 {
        self.nugget.get(site).or(self.nugget.first()).copied().unwrap_or(0.0)
    }

    pub(crate) fn is_valid(&self) -> bool {
        self.sill > 0.0 && self.range > 0.0 && self.nugget.iter().all(|nugget| *nugget >= 0.0)
    }
}

/// Derivatives by the parts of a [`Covariance`].
#[derive(Clone, Debug, Default)]
pub struct Partials {
    pub sill: f64,
    pub range: f64,
    pub nugget: Vec<f64>,
}

impl Partials {
    /// To the site's own nugget or the shared one, if there is any.
    #[inline(always)]
    pub(crate) fn add_to_nugget(&mut self, site: usize, derivative: f64) {
        if let Some(last) = self.nugget.len().checked_sub(1) {
            self.nugget[last.min(site)] += derivative;
        }
    }

    pub(crate) fn clear(&mut self, covariance: Covariance) {
        (self.sill, self.range) = (0.0, 0.0);
        self.nugget.clear();
        self.nugget.resize(covariance.nugget.len(), 0.0);
    }
}

/// What an untabulated whitening matrix is made from.
#[derive(Clone, Copy)]
pub(crate) struct Recipe<'a> {
    pub points: &'a Points,
    pub kernel: Kernel,
    /// Added to each site's correlation with itself.
    pub jitter: f64,
    pub pattern: &'a Pattern,
    pub covariance: Covariance<'a>,
}
